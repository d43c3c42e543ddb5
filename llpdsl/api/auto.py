"""The engine `auto`: a small problem goes to the interpreter, and to compiled code if that takes too long."""

from __future__ import annotations

import contextlib
import time
import weakref
from collections.abc import Callable
from typing import TypeVar

from llpdsl.data.arrays import Array
from llpdsl.data.result import Result
from llpdsl.instance import Engine, Grid, Infeasible, Instance, Settings, Solved
from llpdsl.ir.program import Output, Program, Space, Var
from llpdsl.native.threads import Stop

T = TypeVar("T")
SECONDS = 0.15
"""Of processor time, for all the solves and outputs of one program."""
MOST_VALUES = 5_000
_spent: weakref.WeakKeyDictionary[Program, float] = weakref.WeakKeyDictionary()


class _TooSlow(Exception):
    pass


class _Timed(Stop):
    def __init__(self, stop: Stop, seconds: float) -> None:
        self.word, self._deadline = stop.word, time.thread_time() + seconds

    def check(self) -> None:
        super().check()
        if time.thread_time() > self._deadline:
            raise _TooSlow


class Auto:
    def __init__(self, instance: Instance, engine: Callable[[str], Engine]) -> None:
        self._program, self.engine, data = instance.program, engine, instance.data
        given = data.schema.inputs.keys() - data.derived_lists.keys()
        size = sum(data.stored_values(name).size for name in given) + sum(map(len, data.sets.values()))
        self._is_small = size <= MOST_VALUES

    def within_budget(self, work: Callable[[Stop], T], stop: Stop) -> T:
        began, spent = time.thread_time(), _spent.get(self._program, 0.0)
        if not self._is_small or spent >= SECONDS:
            raise _TooSlow
        try:
            return work(_Timed(stop, SECONDS - spent))
        finally:
            _spent[self._program] = spent + time.thread_time() - began

    def grid(self, space: Space, stop: Stop) -> Grid:
        with contextlib.suppress(_TooSlow):
            return self.within_budget(lambda timed: self.engine("reference").grid(space, timed), stop)
        return self.engine("compiled").grid(space, stop)

    def solve(self, settings: Settings, stop: Stop) -> Solved:
        if settings.schedule == "auto" and self._is_small:
            reference = self.engine("reference")
            settings.stats.update(engine="reference", threads=1)
            try:
                return _Interpreted(
                    self, settings, self.within_budget(lambda timed: reference.solve(settings, timed), stop)
                )
            except _TooSlow:
                pass
            except Infeasible as infeasible:
                if not infeasible.reason.endswith("for ever"):  # only the compiled engine names the cycle
                    raise
        return self.compiled(settings, stop)

    def compiled(self, settings: Settings, stop: Stop) -> Solved:
        settings.stats.update(engine="compiled", threads=settings.threads)
        return self.engine("compiled").solve(settings, stop)


class _Interpreted:
    """If an output takes too long, the solve is made again in compiled code."""

    def __init__(self, auto: Auto, settings: Settings, solved: Solved) -> None:
        self._auto, self._settings, self._solved = auto, settings, solved
        self._compiled: Solved | None = None

    def cells(self, var: Var) -> Array:
        return self._solved.cells(var)

    def result(self, output: Output, stop: Stop) -> Result:
        if self._compiled is None:
            with contextlib.suppress(_TooSlow):
                return self._auto.within_budget(lambda timed: self._solved.result(output, timed), stop)
            self._compiled = self._auto.compiled(self._settings, stop)
        return self._compiled.result(output, stop)
