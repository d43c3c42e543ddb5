"""Other ways into lists of members, each built when a kernel first needs it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from llpdsl.data.arrays import Array, Ragged
from llpdsl.data.pairs import Rows, transposed
from llpdsl.runtime.reading import SHORT_LIST

_NOTHING = np.empty(0, np.int32)


class ListIndex:
    def __init__(self, lists: Ragged, members: int) -> None:
        self.offsets, self.entries, self.members = lists.offsets, lists.values, members

    @cached_property
    def longest(self) -> int:
        return int(np.diff(self.offsets).max(initial=0))

    @cached_property
    def by_member(self) -> Rows:
        """For each member, the owners of the lists that hold it, and its position in each."""
        positions = np.arange(1, len(self.entries) + 1) - np.repeat(self.offsets[:-1], np.diff(self.offsets))
        rows = transposed(Rows(self.offsets, self.entries, positions), self.members)
        return Rows(rows.offsets, rows.others, rows.values.astype(np.int32))

    @cached_property
    def searchable(self) -> tuple[Array, Array]:
        """Each list in ascending order, and the positions. Short lists are searched as they are."""
        if self.longest <= SHORT_LIST:
            return _NOTHING, _NOTHING
        rows = transposed(self.by_member, len(self.offsets) - 1)
        return rows.others, rows.values
