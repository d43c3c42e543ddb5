"""Turns wide or real priorities into ranks, key by key."""

from __future__ import annotations

from llpdsl.native import routine
from llpdsl.native.primitives import I32, I64, address_of, i64s, prefetch
from llpdsl.runtime.reading import sort_pairs


@routine
def rank_entries(offsets: I64, entries: I32, priorities: I64, first: int, last: int, spare: I64, table: I32) -> int:
    """Sorts each key's `entries` by priority, and writes their ranks into the table. Returns how many tie."""
    ties = 0
    for key in range(first, last):
        start, size = offsets[key], offsets[key + 1] - offsets[key]
        pairs = i64s(address_of(spare, 0), 2 * size)
        for k in range(size):
            pairs[2 * k] = priorities[start + k]
            pairs[2 * k + 1] = entries[start + k]
            prefetch(table, 2 * entries[start + k])
        sort_pairs(pairs, 0)
        for rank in range(size):
            entries[start + rank] = pairs[2 * rank + 1]
            table[2 * pairs[2 * rank + 1] + 1] |= rank << 2
            ties += int(rank > 0 and pairs[2 * rank] == pairs[2 * rank - 2])
    return ties
