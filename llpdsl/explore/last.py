"""The last solution.

Each cell's furthest value over all solutions is found by doubling and halving a floor on that cell alone.
If these values make a solution together it is the greatest, and if not there is none. Where the compiler knows a
state that no solution is past, that one is tried first, and cells that have got there need no search.
"""

from __future__ import annotations

import math
import threading

import numpy as np

from llpdsl.api import Problem, Solution
from llpdsl.errors import RunError
from llpdsl.explore.bounds import FAR, at_overflow, unbounded
from llpdsl.explore.cells import Height, Point
from llpdsl.explore.search import Found, NotClosedUnderJoins, Search
from llpdsl.values import INF

_REAL_FAR = 1e300
_REAL_GROWTH = 256
_FINER = 32


def greatest(
    problem: Problem,
    *,
    threads: int | None = None,
    schedule: str = "auto",
    engine: str | None = None,
    time_limit: float | None = None,
) -> Solution:
    """The solution that is at or past every other in every cell."""
    search = Search(problem, threads, schedule, engine, time_limit)
    return search.finished(search.run(lambda: last_solution(search)))


def last_solution(search: Search) -> Solution:
    if search.furthest is not None and (found := search.at(search.furthest)):
        return found.solution
    if search.first.status != "solved":
        return search.first
    top = _Top(search)
    search.for_each_cell(top.lift)
    reals = [cell for cell in np.flatnonzero(top.point != search.least).tolist() if search.cells.is_real(cell)]
    found = _near(search, top.point, reals) if reals else search.at(top.point)
    if found is None:
        raise NotClosedUnderJoins(
            "there is no greatest solution: the solutions are not closed under joins, "
            "and the cells cannot all be at their furthest together",
            None,
            "`llp all` lists the solutions. A limit on a sum, or a bound by a `min`, is the usual cause.",
        )
    return found.solution


class _Top:
    """The join of the solutions seen so far. Raising one cell carries others along, which saves their searches."""

    def __init__(self, search: Search) -> None:
        self._search, self.point = search, search.least.copy()
        self._joining = threading.Lock()
        if search.furthest is not None:  # where that is just the end of the range, another rule may stop the cell
            floor = np.where(search.furthest == search.cells.point(search.ends()), self.point, search.furthest)
            if found := search.past(floor):
                self.point = found.point

    def _reach(self, start: Point, cell: int, height: Height) -> Found | RunError | None:
        """An overflow says nothing about the heights before it, so the search goes on among those."""
        try:
            found = self._search.reaching(start, cell, height)
        except RunError as error:
            if error.is_overflow:
                return error
            raise
        if found:
            with self._joining:
                self.point = np.maximum(self.point, found.point)
        return found

    def lift(self, cell: int) -> None:
        search, cells = self._search, self._search.cells
        if search.furthest is not None and self.point[cell] >= search.furthest[cell]:
            return
        is_real, start = cells.is_real(cell), search.least
        low, far = cells.height(self.point, cell), _REAL_FAR if is_real else FAR
        if low == math.inf or (cells.var(cell).or_inf and isinstance(self._reach(start, cell, math.inf), Found)):
            return
        step: Height = 2 * search.rounding(low) if is_real else 1
        wanted = -far if low == -math.inf else low + step
        while isinstance(beyond := self._reach(start, cell, wanted), Found):
            start, low = beyond.point, cells.height(beyond.point, cell)
            if low >= (far if is_real else 2 * far):
                raise unbounded(search, cell)
            step = max(step * _REAL_GROWTH, 2 * search.rounding(low)) if is_real else step * 2
            wanted = low + step if is_real else min(low + step, INF - 1)
        high = wanted
        while start is not search.least and high - low > (search.rounding(low) / _FINER if is_real else 1):
            middle = (low + high) / 2 if is_real else (low + high) // 2
            if isinstance(found := self._reach(start, cell, middle), Found):
                start, low = found.point, cells.height(found.point, cell)
            else:
                high, beyond = middle, found
        if beyond is not None:
            raise at_overflow(search, start, beyond)


def _near(search: Search, top: Point, reals: list[int]) -> Found | None:
    """The search for a real ends inside the tolerance of the limits, so each is rounded back to a short number."""
    cells = search.cells
    heights = {cell: height for cell in reals if math.isfinite(height := cells.height(top, cell))}
    for retreat in (0, 2):
        floor = top
        for cell, height in heights.items():
            slack = search.rounding(height)
            floor = cells.placed(floor, cell, _shortest(height - retreat * slack, slack))
        found = search.past(floor)
        if found:  # nothing lies past the top, so this lies between it and the floor
            return found
    return None


def _shortest(height: float, slack: float) -> float:
    """The number with the fewest digits that lies this little below `height`."""
    candidates = (0.0, *(float(f"{height - slack / 4:.{digits}e}") for digits in range(17)))
    return next((each for each in candidates if height - slack <= each <= height + slack / _FINER), height)
