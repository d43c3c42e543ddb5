"""Values at some pairs of two axes.

Grouping is a counting sort in two steps, because one that scatters over all of memory misses the cache at
every pair. The first deals the pairs into a few hundred buckets of neighbouring keys; each thread has counted
its own slice, so it writes without atomics. The second sorts each bucket while it is in the cache.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from llpdsl.data import limits
from llpdsl.native import routine
from llpdsl.native.primitives import I32, I64, lesser, prefetch
from llpdsl.native.threads import cores, in_slices, together

_BUCKET_BITS = 8
_AHEAD = 16
_NO_ROWS, _NO_OTHERS = np.empty(0, np.int64), np.empty(0, np.int32)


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

    def as_symmetric(self) -> Pairs:
        """For pairs that are their own transpose: one grouping serves both axes."""
        self._by = dict.fromkeys((0, 1), next(iter(self._by.values())))
        return self

    def by(self, axis: int) -> Rows:
        if axis not in self._by:
            self._by[axis] = transposed(self._by[1 - axis], self.shape[axis])
        return self._by[axis]


class NarrowPairs(Pairs):
    """Pairs whose values fit in 32 bits, each beside its `other`: half the memory, and as push reads its arcs."""

    def __init__(self, shape: tuple[int, int], axis: int, offsets: NDArray[np.int64], words: NDArray[np.int32]) -> None:
        self.shape, self.values, self._by = shape, words[1::2], {}
        self.axis, self.offsets, self.words = axis, offsets, words

    def has(self, axis: int) -> bool:
        return axis == self.axis or axis in self._by

    def by(self, axis: int) -> Rows:
        if axis not in self._by:
            rows = Rows(self.offsets, self.words[::2].copy(), self.words.view(np.int64))
            if axis != self.axis:  # a pair moves as one word, and is narrowed to its value in place
                rows = transposed(rows, self.shape[axis])
            values = np.empty_like(rows.values) if axis == self.axis else rows.values
            self._by[axis] = Rows(rows.offsets, rows.others, np.right_shift(rows.values, 32, out=values))
        return self._by[axis]


def owners_of(offsets: NDArray[np.int64]) -> NDArray[np.int32]:
    """For each entry, the row that holds it."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def offsets_of(lengths: NDArray[Any]) -> NDArray[np.int64]:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def group_offsets(groups: NDArray[Any], count: int) -> NDArray[np.int64]:
    """Where each of `count` groups starts, once the items are sorted by group."""
    return offsets_of(np.bincount(groups, minlength=count))


def runs(starts: NDArray[Any], lengths: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Runs of consecutive indices, laid end to end: where each begins among them, and the indices."""
    offsets = offsets_of(lengths)
    return offsets, np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def transposed(rows: Rows, size: int) -> Rows:
    """The same pairs grouped by `others`, which are below `size`."""
    if len(rows.others) < limits.NATIVE_FROM:
        return grouped(rows.others, size, owners_of(rows.offsets), rows.values)
    return _counting_sort(rows.others, size, rows.values, np.ascontiguousarray(rows.offsets, np.int64), _NO_OTHERS)


def grouped(keys: NDArray[np.int32], size: int, others: NDArray[np.int32], values: NDArray[Any]) -> Rows:
    """Pairs grouped by `keys`, which are below `size`. Each row keeps the order in which they were given."""
    if len(keys) < limits.NATIVE_FROM:
        order = np.argsort(keys, kind="stable")
        return Rows(group_offsets(keys, size), others[order], values[order])
    return _counting_sort(keys, size, values, _NO_ROWS, np.ascontiguousarray(others, np.int32))


def _counting_sort(
    keys: NDArray[np.int32], size: int, values: NDArray[Any], rows: NDArray[np.int64], others: NDArray[np.int32]
) -> Rows:
    """The pairs' other ends are given by the offsets of their `rows`, or one by one."""
    count = len(keys)
    if values.itemsize != 8:
        moved = _counting_sort(keys, size, np.arange(count), rows, others)
        return Rows(moved.offsets, moved.others, values[moved.values])
    limits.require_memory(16 * count + 8 * size, f"grouping {count:,} pairs")
    keys, words = np.ascontiguousarray(keys, np.int32), np.ascontiguousarray(values).view(np.int64)
    threads = max(1, min(cores(), count // 100_000))
    cuts = [count * part // threads for part in range(threads + 1)]
    shift = max(0, size.bit_length() - _BUCKET_BITS)
    counts = np.zeros((threads, (size >> shift) + 1), np.int64)
    together(threads, lambda part: _count(keys, cuts[part], cuts[part + 1], shift, counts[part]))
    starts = offsets_of(counts.T.ravel())
    cursors, buckets = starts[:-1].reshape(-1, threads).T.copy(), starts[::threads].copy()
    dealt = np.empty(count, np.int32), np.empty(count, np.int32), np.empty_like(words)

    def deal(part: int) -> None:
        row = int(np.searchsorted(rows, cuts[part], "right")) - 1
        _scatter(rows, others, row, cuts[part], cuts[part + 1], keys, words, shift, cursors[part], *dealt)

    together(threads, deal)
    offsets = np.zeros(size + 1, np.int64)

    def finish(first: int, last: int) -> None:
        start, stop = np.searchsorted(buckets, [first, last]).tolist()
        stop = len(buckets) - 1 if last == count else stop
        room = int(np.diff(buckets[start : stop + 1]).max(initial=0))
        _sort_buckets(buckets, start, stop, shift, *dealt, offsets, np.empty(room, np.int32), np.empty(room, np.int64))

    in_slices(count, finish)
    return Rows(offsets, dealt[1], dealt[2].view(values.dtype))


@routine
def _count(keys: I32, first: int, last: int, shift: int, counts: I64) -> None:
    for k in range(first, last):
        counts[keys[k] >> shift] += 1


@routine
def _scatter(
    offsets: I64,
    others: I32,
    row: int,
    first: int,
    last: int,
    keys: I32,
    values: I64,
    shift: int,
    cursors: I64,
    dealt_keys: I32,
    dealt_others: I32,
    dealt_values: I64,
) -> None:
    """Without `others`, a pair's other end is its row in `offsets`, which is `row` for the first."""
    for k in range(first, last):
        while len(others) == 0 and offsets[row + 1] <= k:
            row += 1
        place = cursors[keys[k] >> shift]
        cursors[keys[k] >> shift] = place + 1
        prefetch(dealt_keys, place + _AHEAD)
        prefetch(dealt_others, place + _AHEAD)
        prefetch(dealt_values, place + _AHEAD)
        dealt_keys[place] = keys[k]
        dealt_others[place] = others[k] if len(others) > 0 else row
        dealt_values[place] = values[k]


@routine
def _sort_buckets(
    buckets: I64,
    first: int,
    last: int,
    shift: int,
    keys: I32,
    others: I32,
    values: I64,
    offsets: I64,
    spare_others: I32,
    spare_values: I64,
) -> None:
    """`offsets[key + 1]` is the key's count, then its cursor, and so at last where its row ends."""
    for bucket in range(first, last):
        start = buckets[bucket]
        end = buckets[bucket + 1]
        for k in range(start, end):
            offsets[keys[k] + 1] += 1
            spare_others[k - start] = others[k]
            spare_values[k - start] = values[k]
        total = start
        for key in range(bucket << shift, lesser((bucket + 1) << shift, len(offsets) - 1)):
            count = offsets[key + 1]
            offsets[key + 1] = total
            total += count
        for k in range(start, end):
            place = offsets[keys[k] + 1]
            offsets[keys[k] + 1] = place + 1
            others[place] = spare_others[k - start]
            values[place] = spare_values[k - start]
