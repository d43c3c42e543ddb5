"""All the cells of a problem as one vector of ints that rises as the state advances."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Mapping

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.instance import Grid
from llpdsl.ir.program import Var
from llpdsl.values import INF

Point = Array
"""A state, so encoded that the meet of two is their `minimum` and the join their `maximum`."""
Height = int | float
"""A cell's value, negated if the cell falls."""


def _swap_order(words: Array) -> Array:
    """Turns the bits of doubles into ints of the same order, and back."""
    swapped: Array = words ^ ((words >> 63) & INF)
    return swapped


class Cells:
    def __init__(self, grids: Mapping[Var, Grid]) -> None:
        self.grids, self._vars = grids, list(grids)
        self._firsts = [0, *itertools.accumulate(grid.size for grid in grids.values())]
        self._parts = [slice(*ends) for ends in itertools.pairwise(self._firsts)]

    def __len__(self) -> int:
        return self._firsts[-1]

    def locate(self, cell: int) -> tuple[Var, int]:
        k = bisect.bisect_right(self._firsts, cell) - 1
        return self._vars[k], cell - self._firsts[k]

    def first_of(self, var: Var) -> int:
        return self._firsts[self._vars.index(var)]

    def var(self, cell: int) -> Var:
        return self.locate(cell)[0]

    def is_real(self, cell: int) -> bool:
        return self.var(cell).type.kind == "real"

    def name(self, cell: int) -> str:
        var, number = self.locate(cell)
        return self.grids[var].cell_name(var.name, number)

    def point(self, state: Mapping[str, Array]) -> Point:
        parts = [state[var.name] * var.direction for var in self._vars]
        return np.concatenate([np.empty(0, np.int64), *map(self.at_heights, parts)])

    @staticmethod
    def at_heights(heights: Array) -> Point:
        """For cells that are all ints, or all reals."""
        return _swap_order((heights + 0.0).view(np.int64)) if heights.dtype.kind == "f" else heights

    def state(self, point: Point) -> dict[str, Array]:
        return {
            var.name: (_swap_order(point[part]).view(np.float64) if var.type.kind == "real" else point[part])
            * var.direction
            for var, part in zip(self._vars, self._parts, strict=True)
        }

    def bottom(self) -> dict[str, Array]:
        """A floor that asks nothing."""
        return {
            var.name: np.full(grid.size, -var.direction * (math.inf if var.type.kind == "real" else INF))
            for var, grid in self.grids.items()
        }

    def height(self, point: Point, cell: int) -> Height:
        if self.is_real(cell):
            return float(_swap_order(point[cell : cell + 1]).view(np.float64)[0])
        word = int(point[cell])
        return math.copysign(math.inf, word) if abs(word) == INF else word

    def placed(self, point: Point, cell: int, height: Height) -> Point:
        """A copy with one cell at another height."""
        point = point.copy()
        if self.is_real(cell):
            point[cell] = _swap_order(np.array([height + 0.0]).view(np.int64))[0]
        else:
            point[cell] = max(-INF, min(INF, height))
        return point
