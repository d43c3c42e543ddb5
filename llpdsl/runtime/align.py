"""Aligns two sides' lists in linear time: for each entry, where its owner stands in the other side's list.

Looking each one up would miss the cache every time. So the other side's entries are first dealt into blocks of
neighbouring owners, and each block is then matched through small hash tables that stay in the cache.
"""

from __future__ import annotations

from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, fetch_add, lesser, prefetch

SLOTS_AN_ENTRY = 3


@routine
def count_by_block(offsets: I64, entries: I32, first: int, last: int, shift: int, counts: I64) -> None:
    for k in range(offsets[first], offsets[last]):
        counts[entries[k] >> shift] += 1


@routine
def deal_by_block(offsets: I64, entries: I32, first: int, last: int, shift: int, cursors: I64, records: I32) -> None:
    """A record is (owner, member, position)."""
    for member in range(first, last):
        start = offsets[member]
        for k in range(start, offsets[member + 1]):
            owner = entries[k]
            place = 3 * cursors[owner >> shift]
            cursors[owner >> shift] += 1
            prefetch(records, place + 32)
            records[place] = owner
            records[place + 1] = member
            records[place + 2] = k - start + 1


@helper
def _home(member: int, slots: int, members: int) -> int:
    return member if members <= slots else (member * 0x9E3779B1 & 0xFFFFFFFF) * slots >> 32


@routine
def match_blocks(
    offsets: I64, entries: I32, members: int, shift: int, starts: I64, records: I32, taken: I64, table: I32, column: I32
) -> None:
    """Threads take blocks in turn. Each list has its own stretch of `table`, which holds places in the list."""
    while True:
        block = fetch_add(taken, 0, 1)
        if block >= len(starts) - 1:
            return
        first, last = lesser(block << shift, len(offsets) - 1), lesser((block + 1) << shift, len(offsets) - 1)
        origin = offsets[first]
        for owner in range(first, last):
            start, end = offsets[owner], offsets[owner + 1]
            base, slots = SLOTS_AN_ENTRY * (start - origin), lesser(SLOTS_AN_ENTRY * (end - start), members)
            for slot in range(slots):
                table[base + slot] = -1
            for k in range(start, end):
                column[k] = 0
                slot = _home(entries[k], slots, members)
                while table[base + slot] >= 0:
                    slot = slot + 1 if slot + 1 < slots else 0
                table[base + slot] = k - start
        for record in range(starts[block], starts[block + 1]):
            owner, member = records[3 * record], records[3 * record + 1]
            start = offsets[owner]
            base, slots = (
                SLOTS_AN_ENTRY * (start - origin),
                lesser(SLOTS_AN_ENTRY * (offsets[owner + 1] - start), members),
            )
            slot = _home(member, slots, members)
            while slots > 0 and table[base + slot] >= 0:
                if entries[start + table[base + slot]] == member:
                    column[start + table[base + slot]] = records[3 * record + 2]
                    break
                slot = slot + 1 if slot + 1 < slots else 0
