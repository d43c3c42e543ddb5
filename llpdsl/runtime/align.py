"""Aligns two sides' lists in linear time: for each entry, where its owner stands in the other side's list.

Looking each one up would miss the cache every time. So the other side's entries are first dealt into blocks of
neighbouring owners, and each block is then matched through a hash table that stays in the cache. A record is
one word: the pair (owner within its block, member) above the position.
"""

from __future__ import annotations

from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, fetch_add, lesser, prefetch

SLOTS_A_RECORD = 4


@routine
def count_by_block(offsets: I64, entries: I32, first: int, last: int, shift: int, counts: I64) -> None:
    for k in range(offsets[first], offsets[last]):
        counts[entries[k] >> shift] += 1


@routine
def deal_by_block(
    offsets: I64, entries: I32, first: int, last: int, shift: int, bits: int, cursors: I64, records: I64
) -> None:
    """A position takes `bits` bits."""
    members, within = len(offsets) - 1, (1 << shift) - 1
    for member in range(first, last):
        start = offsets[member]
        for k in range(start, offsets[member + 1]):
            owner = entries[k]
            place = cursors[owner >> shift]
            cursors[owner >> shift] = place + 1
            prefetch(records, place + 12)
            records[place] = ((owner & within) * members + member) << bits | (k - start + 1)


@helper
def _slot(table: I64, slots: int, pairs: int, pair: int, bits: int) -> int:
    """Where the pair's record is, or the empty slot for it."""
    if pairs <= slots:
        return pair
    slot = (((pair ^ pair >> 31) & 0x7FFFFFFF) * 0x9E3779B1 >> 4 & 0xFFFFFFF) * slots >> 28
    while table[slot] != 0 and table[slot] >> bits != pair:
        slot = slot + 1 if slot + 1 < slots else 0
    return slot


@routine
def match_blocks(
    offsets: I64,
    entries: I32,
    members: int,
    shift: int,
    bits: int,
    starts: I64,
    records: I64,
    taken: I64,
    table: I64,
    column: I32,
) -> None:
    """Threads take blocks in turn."""
    pairs = members << shift
    while True:
        block = fetch_add(taken, 0, 1)
        if block >= len(starts) - 1:
            return
        slots = lesser(SLOTS_A_RECORD * (starts[block + 1] - starts[block]) + 1, pairs)
        for slot in range(slots):
            table[slot] = 0
        for k in range(starts[block], starts[block + 1]):
            table[_slot(table, slots, pairs, records[k] >> bits, bits)] = records[k]
        for owner in range(block << shift, lesser((block + 1) << shift, len(offsets) - 1)):
            row = (owner - (block << shift)) * members
            for k in range(offsets[owner], offsets[owner + 1]):
                column[k] = table[_slot(table, slots, pairs, row + entries[k], bits)] & ((1 << bits) - 1)
