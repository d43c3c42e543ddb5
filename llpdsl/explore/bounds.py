"""Whether the solutions come to an end."""

from __future__ import annotations

import math

from llpdsl import ir
from llpdsl.errors import Error, RunError, UsageError
from llpdsl.explore.cells import Point
from llpdsl.explore.search import Search

FAR = 2**61
"""A cell that gets this far is taken to have no bound. It leaves room to add without overflow."""
_NEAR_THE_END = 2**48


class Endless(UsageError):
    """The solutions do not come to an end."""


def unbounded(search: Search, cell: int, fix: str = "") -> Endless:
    var = search.cells.var(cell)
    move, sign = ("rise", "<=") if var.direction > 0 else ("fall", ">=")
    indices = ", ".join(map(ir.name_of, var.space.locals))
    return Endless(
        f"there is no end to the solutions: {search.cells.name(cell)} can {move} without bound",
        None,
        f"Add a bound, such as `{var.name}{f'[{indices}]' if indices else ''} {sign} ...`{fix}.",
    )


def at_overflow(search: Search, last: Point, overflow: RunError, fix: str = "") -> Error:
    """The error if every step past `last` overflows: `Endless` if a cell is near the end of the ints, else that."""
    cells = search.cells
    near = (cell for cell in range(len(cells)) if _NEAR_THE_END <= cells.height(last, cell) < math.inf)
    cell = next((cell for cell in near if cells.height(last, cell) > cells.height(search.least, cell)), None)
    return overflow if cell is None else unbounded(search, cell, fix)


def require_steps(search: Search) -> None:
    """Solutions can be listed only if each real cell is the same in all of them."""
    for cell in filter(search.cells.is_real, range(len(search.cells))):
        height = search.cells.height(search.least, cell)
        further = -1e300 if height == -math.inf else height + 2 * search.rounding(height)
        if height < math.inf and search.reaching(search.least, cell, further):
            raise Endless(
                f"{search.cells.name(cell)} is real and differs between solutions, so they cannot be listed",
                None,
                "Give whole numbers, in smaller units if need be.",
            )


def require_an_end(search: Search, fix: str = "") -> None:
    cells = search.cells
    ranged = {var for var in cells.grids if var.far is not None and _is_finite(var.far)}
    for cell in (cell for cell in range(len(cells)) if not cells.is_real(cell)):
        height = cells.height(search.least, cell)
        if height == -math.inf and _takes_values_near(search, cell, -FAR, fix):
            raise Endless(
                f"there is no end to the solutions: {cells.name(cell)} starts infinite, and any number will do",
                None,
                f"Add a constraint that makes it finite{fix}.",
            )
        if height < FAR and cells.var(cell) not in ranged and _takes_values_near(search, cell, FAR, fix):
            raise unbounded(search, cell, fix)


def _is_finite(end: ir.Expr) -> bool:
    if end.op == "const":
        return end.ref is not None and abs(end.ref) < FAR
    return end.op == "len" or (end.op in ("+", "-", "*") and all(map(_is_finite, end.args)))


def _takes_values_near(search: Search, cell: int, height: int, fix: str) -> bool:
    try:
        found = search.reaching(search.least, cell, height)
    except RunError as error:
        if not error.is_overflow:
            raise
        if height > 0:
            _require_end_before(search, cell, height, error, fix)
        return height < 0
    return found is not None and FAR // 2 <= abs(search.cells.height(found.point, cell)) < math.inf


def _require_end_before(search: Search, cell: int, high: int, overflow: RunError, fix: str) -> None:
    """The cell overflows something at `high`. Halving finds whether a constraint stops it sooner."""
    last, low = search.least, int(max(search.cells.height(search.least, cell), -FAR))
    while high - low > 1:
        middle = (low + high) // 2
        try:
            found = search.reaching(last, cell, middle)
        except RunError as error:
            if not error.is_overflow:
                raise
            high, overflow = middle, error
            continue
        if found is None:
            return
        last, low = found.point, middle
    raise at_overflow(search, last, overflow, fix)
