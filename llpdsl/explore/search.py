"""What all searches share. Each asks the solver only for the first solution at or past some state."""

from __future__ import annotations

import collections
import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from llpdsl.api import Problem, Solution
from llpdsl.api.options import check_options, chosen_engine
from llpdsl.data.arrays import Array
from llpdsl.errors import Error, TimeLimit
from llpdsl.explore.arguments import require_problem
from llpdsl.explore.cells import Cells, Height, Point
from llpdsl.ir.program import Output
from llpdsl.native.threads import Stop, cores, interruptibly, together
from llpdsl.values import SLACK

T = TypeVar("T")
_CELLS_FOR_THREADS, _CELLS_FOR_SHARED_SOLVES = 200, 50_000


class NotClosedUnderJoins(Error):
    """The search needs the cell-by-cell furthest of some solutions to be a solution, and it is not."""


@dataclass(frozen=True)
class Found:
    point: Point
    solution: Solution


class Search:
    """Its methods run inside `run`, which answers Ctrl-C and holds all its calls together to one time limit."""

    def __init__(
        self,
        problem: Problem,
        threads: int | None = None,
        schedule: str = "auto",
        engine: str | None = None,
        time_limit: float | None = None,
    ) -> None:
        require_problem(problem)
        check_options(threads, schedule, engine, time_limit)
        self.problem, self.stop, self.solves = problem, Stop(), 0
        self._threads, self._schedule, self._engine = int(threads or cores()), schedule, chosen_engine(engine)
        self._time_limit, self._spent = time_limit or math.inf, 0.0
        self.deadline = math.inf
        """On the monotonic clock, for work that cannot poll `stop`."""

    def run(self, work: Callable[[], T]) -> T:
        def with_stop(stop: Stop) -> T:
            self.stop = stop
            return work()

        began = time.monotonic()
        self.deadline = began + self._time_limit - self._spent
        try:
            if self._spent >= self._time_limit:
                raise TimeLimit("")
            return interruptibly(with_stop, self._time_limit - self._spent)
        except TimeLimit:
            raise TimeLimit(f"the search did not end within the time limit of {self._time_limit:g} s") from None
        finally:
            self._spent += time.monotonic() - began

    def finished(self, solution: Solution) -> Solution:
        """The answer, with the counts of the whole search."""
        solution.stats.update(solves=self.solves, seconds=self._spent)
        solution.seconds_left = self._time_limit - self._spent
        return solution

    @functools.cached_property
    def cells(self) -> Cells:
        engine = self.problem.engine(self._engine)
        return Cells({var: engine.grid(var.space, self.stop) for var in self.problem.program.vars})

    def solve(self, floor: Point | None, problem: Problem | None = None) -> Solution:
        self.stop.check()
        self.solves += 1
        return (problem or self.problem).solve_from(
            self.cells.bottom() if floor is None else self.cells.state(floor),
            self.stop,
            threads=self._threads if len(self.cells) >= _CELLS_FOR_SHARED_SOLVES else 1,
            schedule=self._schedule,
            engine=self._engine,
        )

    @functools.cached_property
    def first(self) -> Solution:
        return self.solve(None)

    @functools.cached_property
    def least(self) -> Point:
        return self.cells.point(self.first.state())

    @functools.cached_property
    def furthest(self) -> Point | None:
        """A state that no solution is past, if the compiler knows one. Small searches end sooner without it."""
        if self._engine == "reference" or (self._engine == "auto" and len(self.cells) < _CELLS_FOR_THREADS):
            return None
        from llpdsl.pipeline.furthest import furthest_state

        state = furthest_state(self.problem.compiled, self._threads, self.stop)
        return None if state is None else self.cells.point(state)

    def ends(self) -> dict[str, Array]:
        """The far end of each cell's range, for vars that have one."""
        ends = (Output(var.name, var.space, var.far) for var in self.problem.program.vars if var.far)
        return {end.name: self.first.evaluate(end, self.stop).columns[0] for end in ends}

    def past(self, floor: Point) -> Found | None:
        solution = self.solve(floor)
        return Found(self.cells.point(solution.state()), solution) if solution.status == "solved" else None

    def at(self, point: Point) -> Found | None:
        """The solution that is this state, if it is one."""
        found = self.past(point)
        return found if found and np.array_equal(found.point, point) else None

    def reaching(self, start: Point, cell: int, height: Height) -> Found | None:
        """The first solution past `start` in which `cell` is at `height` or further."""
        return self.past(self.cells.placed(start, cell, height))

    def for_each_cell(self, work: Callable[[int], None]) -> None:
        """Solves of middling size gain more from running side by side than from sharing threads."""
        count = len(self.cells)
        side_by_side = self._engine != "reference" and _CELLS_FOR_THREADS <= count < _CELLS_FOR_SHARED_SOLVES
        pending = iter(range(count))

        def serve(_: int) -> Exception | None:
            try:
                for cell in pending:
                    work(cell)
            except Exception as error:  # raised once every thread has ended
                collections.deque(pending, maxlen=0)  # leaves the other threads nothing to take
                return error
            return None

        for error in together(self._threads if side_by_side else 1, serve):
            if error is not None:
                raise error

    @functools.cached_property
    def _magnitude(self) -> float:
        data = self.problem.data
        arrays = [*self.first.state().values(), *map(data.stored_values, data.schema.inputs)]
        reals = [np.abs(each[np.isfinite(each)]).max(initial=0) for each in arrays if each.dtype.kind == "f"]
        return float(max(reals, default=0)) or 1.0

    def rounding(self, height: Height) -> float:
        """How far a real cell near this height may be off by rounding alone."""
        return 8 * SLACK * max(self._magnitude, abs(height) if math.isfinite(height) else 0)
