"""The search behind the built-in `greatest`.

The first solution of the reversed program (see `backward`), from a limit down, is an upper bound on every solution.
If it is no solution itself, the cells are tried one by one until it is, or until none can be greatest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from llpdsl.api.backward import State
from llpdsl.data.arrays import Array
from llpdsl.values import INF, SLACK

Solve = Callable[[State], State | None]
"""Gives the first solution at or past the values of some vars, if there is one."""


@dataclass(frozen=True)
class Greatest:
    forward: Solve
    backward: Solve
    is_complete: bool
    directions: Mapping[str, int]
    likely: Iterable[tuple[str, int]]
    """The cells to try first."""

    def within(self, state: State, limit: float) -> State | None:
        """The vars of `state` in the greatest solution in which none of their cells is past `limit`."""
        top = {name: _filled(cells, limit, self.directions[name]) for name, cells in state.items()}
        is_bounded = all(_ends_by(cells, limit, self.directions[name]) for name, cells in state.items())
        top = self._lowered(top)
        if any((np.abs(cells) >= INF).any() for cells in top.values() if abs(limit) == math.inf):
            return None
        if (self.is_complete and is_bounded) or self._is_solution(top):
            reals = {name: cells for name, cells in state.items() if cells.dtype.kind == "f" and is_bounded}
            return top | self._join(reals, top)  # rounding may have left a real just short
        return self._by_cells(top)

    def _lowered(self, top: dict[str, Array]) -> dict[str, Array]:
        found = self.backward(top)
        return top if found is None else {name: found[name] for name in top}

    def _join(self, one: State, other: State) -> dict[str, Array]:
        return {name: (np.maximum if self.directions[name] > 0 else np.minimum)(one[name], other[name]) for name in one}

    def _is_before(self, state: State | None, top: State) -> bool:
        return state is not None and all(
            bool((way * state[name] <= way * top[name] + _rounding(top[name])).all())
            for name, way in self.directions.items()
            if name in top
        )

    def _is_solution(self, top: State) -> bool:
        return self._is_before(self.forward(top), top)

    def _by_cells(self, top: dict[str, Array]) -> State | None:
        least = self.forward({})
        if least is None or not self._is_before(least, top):
            return None
        reached = {name: least[name] for name in top}
        every = ((name, cell) for name in top for cell in range(len(top[name])))
        for name, cell in (each for part in (self.likely, every) for each in part if each[0] in top):
            if reached[name][cell] == top[name][cell]:
                continue
            value, found = self._furthest(least, top, name, cell)
            reached = self._join(reached, found)
            if not self._is_before(self.forward(reached), top):
                return None
            if value != top[name][cell]:
                top = self._lowered(top | {name: _placed(top[name], cell, value)})
                if self._is_solution(top):
                    return top
        return reached

    def _furthest(self, least: State, top: State, name: str, cell: int) -> tuple[float, State]:
        """How far one cell can go, by halving, and the first solution in which it does."""

        def reaching(value: float) -> State | None:
            found = self.forward({name: _placed(least[name], cell, value)})
            return found if self._is_before(found, top) else None

        good, bad, rounding = least[name][cell].item(), top[name][cell].item(), _rounding(top[name])
        if (found := reaching(bad)) is not None:
            return bad, found
        is_real = isinstance(good, float)
        while abs(bad - good) > (rounding / 16 if is_real else 1) and math.isfinite(bad - good):
            middle = (good + bad) / 2 if is_real else (good + bad) // 2
            good, bad = (good, middle) if reaching(middle) is None else (middle, bad)
        if is_real:  # halving ends inside the tolerance of the limits, so the value is rounded back
            short = float(f"{good:.9e}")
            good = (
                short if abs(short - good) <= rounding and reaching(short) else good - self.directions[name] * rounding
            )
        return good, reaching(good) or least


def _rounding(cells: Array) -> float:
    return 8 * SLACK * float(np.abs(cells).max(where=np.isfinite(cells), initial=0)) if cells.dtype.kind == "f" else 0


def _ends_by(cells: Array, limit: float, direction: int) -> bool:
    return not len(cells) or bool(cells.max() <= limit if direction > 0 else cells.min() >= limit)


def _filled(cells: Array, limit: float, direction: int) -> Array:
    if cells.dtype.kind == "i":
        limit = (math.floor if direction > 0 else math.ceil)(max(-INF, min(INF, limit)))
    return np.full_like(cells, limit)


def _placed(cells: Array, cell: int, value: float) -> Array:
    cells = cells.copy()
    cells[cell] = value
    return cells
