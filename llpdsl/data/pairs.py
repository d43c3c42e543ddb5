"""Values at some pairs of two axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Rows:
    """Pairs grouped by one axis. `offsets` are int64; `others` are int32 positions, ascending in each row."""

    offsets: NDArray[np.int64]
    others: NDArray[np.int32]
    values: NDArray[Any]


class Pairs:
    """Kept as they were given. The other grouping is made when first asked for."""

    def __init__(self, shape: tuple[int, int], axis: int, rows: Rows) -> None:
        self.shape = shape
        self.values = rows.values
        self._by = {axis: rows}

    def has(self, axis: int) -> bool:
        return axis in self._by

    def by(self, axis: int) -> Rows:
        if axis not in self._by:
            self._by[axis] = transposed(self._by[1 - axis], self.shape[axis])
        return self._by[axis]


def transposed(rows: Rows, size: int) -> Rows:
    """The same pairs grouped by `others`, which are below `size`."""
    order = np.argsort(rows.others, kind="stable")
    owners = np.repeat(np.arange(len(rows.offsets) - 1, dtype=np.int32), np.diff(rows.offsets))
    offsets = np.concatenate([[0], np.cumsum(np.bincount(rows.others, minlength=size))])
    return Rows(offsets, owners[order], rows.values[order])
