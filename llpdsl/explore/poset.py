"""The join-irreducible solutions J(B, e), and their order (section 7 of Garg's paper).

An event e is one cell reaching one value, and J(B, e) is the first solution that holds it. Every solution is the
join of a down-closed set of these. The converse holds just where the solutions are closed under joins.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from llpdsl.api import Solution
from llpdsl.data import limits
from llpdsl.errors import UsageError
from llpdsl.explore.bounds import require_an_end, require_steps
from llpdsl.explore.cells import Point
from llpdsl.explore.search import Search

T = TypeVar("T")
MOST_ELEMENTS = 50_000


@dataclass(eq=False)
class Element(Generic[T]):
    point: Point
    note: T
    """What the caller read off this solution."""
    before: dict[int, int] = field(default_factory=dict)
    """For each cell that this element moves, where it moves it from."""
    covers: list[int] = field(default_factory=list)
    below: int = 0
    """The elements before this one, a bit for each."""


def members(bits: int) -> Iterator[int]:
    while bits:
        top = bits.bit_length() - 1
        yield top
        bits ^= 1 << top


def irreducibles(search: Search, note: Callable[[Solution], T]) -> list[Element[T]]:
    """Each element stands after those below it."""
    require_steps(search)
    require_an_end(search)
    cells, adding = search.cells, threading.Lock()
    distinct: dict[bytes, Element[T]] = {}

    def climb(cell: int) -> None:
        point = search.least
        while not cells.is_real(cell) and cells.height(point, cell) < math.inf:
            found = search.reaching(point, cell, int(point[cell]) + 1)
            if found is None:
                return
            with adding:
                if (key := found.point.tobytes()) not in distinct:
                    _require_room(len(distinct) + 1, len(key))
                    distinct[key] = Element(np.frombuffer(key, np.int64), note(found.solution))
                distinct[key].before[cell] = int(point[cell])
            point = found.point

    search.for_each_cell(climb)
    elements = sorted(distinct.values(), key=lambda each: _order(each.point, search.least))
    _link(elements, search)
    return elements


def _order(point: Point, least: Point) -> tuple[int, list[int]]:
    moved = np.flatnonzero(point != least)
    return sum(point[moved].tolist()) - sum(least[moved].tolist()), moved.tolist() + point[moved].tolist()


def _require_room(count: int, size: int) -> None:
    if count > MOST_ELEMENTS:
        raise UsageError(
            f"the poset passes the limit of {MOST_ELEMENTS:,} elements: it has one for each value that a cell can take",
            None,
            "Add tighter bounds, or use larger units.",
        )
    if count % 256 == 0:
        limits.require_memory(count * size, f"a poset of {count:,} elements")


def _link(elements: list[Element[T]], search: Search) -> None:
    owner = {(cell, int(each.point[cell])): k for k, each in enumerate(elements) for cell in each.before}
    for each in elements:
        search.stop.check()
        earlier = lowered(each)
        moved = np.flatnonzero(earlier != search.least)
        events = zip(moved.tolist(), earlier[moved].tolist(), strict=True)
        for other in sorted({owner[event] for event in events if event in owner}, reverse=True):
            if not each.below >> other & 1:
                each.covers.insert(0, other)
                each.below |= elements[other].below | 1 << other


def lowered(element: Element[T]) -> Point:
    """The join of all that lies below the element."""
    point = element.point.copy()
    point[list(element.before)] = list(element.before.values())
    return point


def join(least: Point, elements: Iterable[Element[T]]) -> Point:
    point = least.copy()
    for each in elements:
        np.maximum(point, each.point, out=point)
    return point


def is_closed_under_joins(search: Search, elements: list[Element[T]]) -> bool:
    """Every down-closed set is a meet of the whole and of sets "all but what needs x", so these decide."""
    top = join(search.least, elements)
    above: list[int] = [1 << k for k in range(len(elements))]
    for k in reversed(range(len(elements))):
        for other in elements[k].covers:
            above[other] |= above[k]
    for left_out in (0, *above):
        point = top.copy()
        for k in members(left_out):  # from the last down, so each cell ends at its earliest
            for cell, value in elements[k].before.items():
                point[cell] = value
        if search.at(point) is None:
            return False
    return True
