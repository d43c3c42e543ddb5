"""Other ways into lists of members, each built when a kernel first needs it."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array, Ragged
from llpdsl.data.pairs import Rows, offsets_of, transposed
from llpdsl.native.threads import cores, in_slices, together
from llpdsl.runtime.align import (
    SLOTS_A_RECORD,
    STRIP,
    count_by_block,
    deal_by_block,
    fill_matrix,
    match_blocks,
    read_matrix,
    search_blocks,
    sort_by_marks,
)
from llpdsl.runtime.reading import SHORT_LIST, SHORT_NUMBERS

_NOTHING = np.empty(0, np.int32)
_RECORDS_TO_HASH, _RECORDS_TO_SEARCH = 26_000, 45_000
_SEARCHABLE, _NEARLY_COMPLETE = 256, 16
_LEAST_SLICE = 100_000


class ListIndex:
    def __init__(self, lists: Ragged, members: int) -> None:
        self.offsets, self.entries, self.members = lists.offsets, lists.values, members

    @cached_property
    def longest(self) -> int:
        return int(np.diff(self.offsets).max(initial=0))

    @cached_property
    def by_member(self) -> Rows:
        """For each member, the owners of the lists that hold it, and its position in each."""
        positions = np.repeat(1 - self.offsets[:-1], np.diff(self.offsets))
        positions += np.arange(len(positions), dtype=np.int32)
        rows = transposed(Rows(self.offsets, self.entries, positions), self.members)
        return Rows(rows.offsets, rows.others, rows.values.astype(np.int32))

    def crossed(self, others: ListIndex, into: Array | None = None) -> Array:
        """Beside each entry: where the list's owner stands in the list of the member that it names, or 0."""
        pairs = (len(self.offsets) - 1) * self.members
        is_dense = limits.NATIVE_FROM < pairs <= 2 * len(others.entries)
        count = len(others.entries)
        limits.require_memory(8 * count + 4 * len(self.entries), f"aligning {count:,} list entries")
        column = np.empty(len(self.entries), np.int32) if into is None else into
        (self._cross_by_matrix if is_dense else self._cross_by_blocks)(others, column)
        return column

    def _cross_by_matrix(self, others: ListIndex, column: Array) -> None:
        owners, members = len(self.offsets) - 1, self.members
        matrix = column if len(column) == owners * members else np.empty(owners * members, np.int32)

        def fill(first: int, last: int) -> None:
            fill_matrix(others.offsets, others.entries, first, last, np.empty(STRIP * owners, np.int32), matrix)

        def read(first: int, last: int) -> None:
            read_matrix(self.offsets, self.entries, first, last, matrix, np.empty(members, np.int32), column)

        in_slices(members, fill, STRIP)
        in_slices(owners, read, STRIP)

    def _cross_by_blocks(self, others: ListIndex, column: Array) -> None:
        owners, count = len(self.offsets) - 1, len(others.entries)
        bits, member_bits = others.longest.bit_length(), self.members.bit_length()
        # On small data the hash table serves all, so that nothing more has to be compiled.
        searches = count >= limits.NATIVE_FROM and self.longest <= _SEARCHABLE
        block_records = _RECORDS_TO_SEARCH if searches else _RECORDS_TO_HASH
        shift = max(0, (block_records * owners // max(count, 1)).bit_length() - 1)
        shift = min(shift, owners.bit_length(), 62 - bits - member_bits)
        blocks, threads = (owners >> shift) + 1, max(1, min(cores(), count // _LEAST_SLICE))
        cuts = np.searchsorted(others.offsets, [count * part // threads for part in range(threads)]).tolist()
        parts = [(others.offsets, others.entries, *part, shift) for part in pairwise([*cuts, self.members])]
        counts = np.zeros((threads, blocks), np.int64)
        together(threads, lambda k: count_by_block(*parts[k], counts[k]))
        starts = offsets_of(counts.T.ravel())
        cursors, records = starts[:-1].reshape(blocks, threads).T.copy(), np.empty(count, np.int64)
        together(threads, lambda k: deal_by_block(*parts[k], member_bits, bits, cursors[k], records))
        starts = starts[::threads].copy()
        room, taken = SLOTS_A_RECORD * int(np.diff(starts).max()) + 1, np.zeros(1, np.int64)
        arrays = self.offsets, self.entries, member_bits, shift, bits, starts, records, taken
        if searches:
            together(threads, lambda _: search_blocks(*arrays, column))
        else:
            together(threads, lambda _: match_blocks(*arrays, np.empty(room, np.int64), column))

    @cached_property
    def value_order(self) -> Array:
        """For each long list of numbers, its places by value. Equal values keep their order."""
        if self.longest <= SHORT_NUMBERS:
            return _NOTHING
        limits.require_memory(4 * len(self.entries), f"an index of {len(self.entries):,} list entries")
        order = np.empty(len(self.entries), np.int32)
        for owner in np.flatnonzero(np.diff(self.offsets) > SHORT_NUMBERS):
            start, end = self.offsets[owner : owner + 2]
            order[start:end] = np.argsort(self.entries[start:end], kind="stable")
        return order

    @cached_property
    def searchable(self) -> tuple[Array, Array]:
        """Each list in ascending order, and the positions. Short lists are searched as they are."""
        if self.longest <= SHORT_LIST:
            return _NOTHING, _NOTHING
        owners = len(self.offsets) - 1
        if limits.NATIVE_FROM < owners * self.members <= _NEARLY_COMPLETE * len(self.entries):
            limits.require_memory(8 * len(self.entries), f"an index of {len(self.entries):,} list entries")
            found = np.empty_like(self.entries), np.empty_like(self.entries)

            def invert(first: int, last: int) -> None:
                sort_by_marks(self.offsets, self.entries, first, last, np.zeros(self.members, np.int32), *found)

            in_slices(owners, invert, STRIP)
            return found
        rows = transposed(self.by_member, owners)
        return rows.others, rows.values
