"""Builds a kernel's frame, runs it on the threads, and turns a recorded fault into an error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from llpdsl.codegen import Kernel
from llpdsl.codegen.writer import Argument
from llpdsl.data.arrays import Array
from llpdsl.engine.team import NO_ITEMS, Launch, ThreadTeam
from llpdsl.ir.program import Table
from llpdsl.runtime import thread_state as words

_FIRST_STRETCH, _WORDS_AT_ONCE = 256, 1 << 20
_DTYPES = {"I64": np.int64, "I32": np.int32, "U8": np.uint8, "F64": np.float64}


class Host(Protocol):
    """What the launcher asks of the solve that it works for."""

    def supply(self, argument: Argument) -> Any: ...
    def refresh(self, table: Table) -> None: ...
    def wrote(self, launch: Launch, moves: int) -> None: ...
    def explain(self, thread: Array, launch: Launch) -> Exception: ...


class Launcher:
    def __init__(self, team: ThreadTeam, host: Host) -> None:
        self.team, self._host = team, host
        self.launches: list[Launch] = []

    def registered(self, launch: Launch) -> Launch:
        """Gives a launch the number by which a thread's fault names it."""
        self.launches.append(launch)
        launch.frame[0] = len(self.launches)
        return launch

    def new_launch(self, kernel: Kernel, **given: Array | int | Callable[..., Array]) -> Launch:
        """A launch for one use. `given` supplies arguments by name, or functions of what they are about."""
        frame, arrays = [0], []
        for _, argument in kernel.arguments:  # a table that is too large is ruled out before its size is asked for
            if argument[0] == "table" and "table" not in given:
                self._host.supply(argument)
        for kind, argument in kernel.arguments:
            value: Any = given[argument[0]] if argument[0] in given else self._host.supply(argument)
            value = value(*argument[1:]) if callable(value) else value
            if kind in _DTYPES:
                assert value.dtype == _DTYPES[kind] and value.flags.c_contiguous, (argument[0], value.dtype)
                frame += [value.ctypes.data, value.size]
                arrays.append(value)
            else:
                frame.append(int(np.float64(value).view(np.int64)) if kind == "float" else value)
        supplied = [argument for _, argument in kernel.arguments if argument[0] not in given]
        launch = Launch(kernel.routine, kernel.sites, np.array(frame, np.int64), arrays)
        launch.tables = [argument[1] for argument in supplied if argument[0] == "table"]
        launch.writes = [argument for argument in supplied if argument[0] in ("targets", "started")]
        return launch

    def refresh(self, launch: Launch) -> None:
        for table in launch.tables:
            self._host.refresh(table)

    @contextmanager
    def mode(self, *flags: int) -> Iterator[None]:
        """Sets the threads' modes to just `flags`."""
        modes = self.team.states[:, words.TRACK : words.LOCKSTEP + 1]
        before = modes.copy()
        modes[:] = [flag in flags for flag in range(words.TRACK, words.LOCKSTEP + 1)]
        try:
            yield
        finally:
            modes[:] = before

    def parallel_for(
        self, launch: Launch, count: int, *flags: int, items: Array = NO_ITEMS, in_order: bool = False
    ) -> int:
        """Runs a kernel on `count` items, and says how many moves it made."""
        self.refresh(launch)
        before = self.team.total(words.MOVES)
        with self.mode(*flags):
            self.team.run(launch, 0, count, items, in_order)
        moves = self.team.total(words.MOVES) - before
        self._host.wrote(launch, moves + self.team.total(words.FAULT))  # a fault may follow an uncounted move
        self.raise_fault(self.team, launch)
        return moves

    def listed(self, launch: Launch, count: int, width: int, *flags: int, items: Array = NO_ITEMS) -> Iterator[Array]:
        """What a kernel lists, as rows of `width` words, a stretch of items at a time to bound the memory."""
        self.refresh(launch)
        first, stretch = 0, _FIRST_STRETCH
        while first < count:
            with self.mode(words.TRACK, *flags):
                self.team.run(launch, first, min(count, first + stretch), items)
            self.raise_fault(self.team, launch)
            listed = self.team.take_listed()
            first, stretch = first + stretch, min(8 * stretch, stretch * _WORDS_AT_ONCE // (len(listed) + 1) + 1)
            yield listed.reshape(-1, width)

    def raise_fault(self, team: ThreadTeam, launch: Launch | None = None) -> None:
        if (thread := team.faulty_thread()) is not None:
            error = self._host.explain(thread, launch or self.launches[thread[words.FAULT_KERNEL] - 1])
            team.states[:, [words.FAULT, words.OUT + 1, words.SCRATCH + 1]] = 0
            raise error
