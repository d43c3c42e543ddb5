"""Aligns two sides' lists in linear time: for each entry, where its owner stands in the other side's list.

Looking each one up would miss the cache every time. So the other side's entries are first dealt into blocks of
neighbouring owners, and each block is then matched in the cache: by searching, if the lists are short, else through a
hash table. A record is one word: the owner within its block, then `member_bits` of member, then `bits` of position.
"""

from __future__ import annotations

from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, NEAR, fetch_add, find_near, lesser, prefetch

SLOTS_A_RECORD = 4
STRIP = 16


@routine
def count_by_block(offsets: I64, entries: I32, first: int, last: int, shift: int, counts: I64) -> None:
    for k in range(offsets[first], offsets[last]):
        counts[entries[k] >> shift] += 1


@routine
def deal_by_block(
    offsets: I64,
    entries: I32,
    first: int,
    last: int,
    shift: int,
    member_bits: int,
    bits: int,
    cursors: I64,
    records: I64,
) -> None:
    within = (1 << shift) - 1
    for member in range(first, last):
        start = offsets[member]
        for k in range(start, offsets[member + 1]):
            owner = entries[k]
            place = cursors[owner >> shift]
            cursors[owner >> shift] = place + 1
            prefetch(records, place + 12)
            records[place] = ((owner & within) << member_bits | member) << bits | (k - start + 1)


@routine
def search_blocks(
    offsets: I64,
    entries: I32,
    member_bits: int,
    shift: int,
    bits: int,
    starts: I64,
    records: I64,
    taken: I64,
    column: I32,
) -> None:
    """Threads take blocks in turn."""
    while True:
        block = fetch_add(taken, 0, 1)
        if block >= len(starts) - 1:
            return
        last = offsets[lesser((block + 1) << shift, len(offsets) - 1)]
        for k in range(offsets[block << shift], last):
            column[k] = entries[k] >> 63  # 0, and both arrays come into the cache in order
        for k in range(starts[block], starts[block + 1]):
            owner = (block << shift) + (records[k] >> (bits + member_bits))
            member = records[k] >> bits & ((1 << member_bits) - 1)
            place, end, step = offsets[owner], offsets[owner + 1], NEAR
            while step == NEAR and place < end:
                step = find_near(entries, place, end, member)
                place += step
            if place < end:
                column[place] = records[k] & ((1 << bits) - 1)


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
    member_bits: int,
    shift: int,
    bits: int,
    starts: I64,
    records: I64,
    taken: I64,
    table: I64,
    column: I32,
) -> None:
    """Threads take blocks in turn."""
    pairs = 1 << (member_bits + shift)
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
            row = (owner - (block << shift)) << member_bits
            for k in range(offsets[owner], offsets[owner + 1]):
                column[k] = table[_slot(table, slots, pairs, row + entries[k], bits)] & ((1 << bits) - 1)


@routine
def fill_matrix(offsets: I64, entries: I32, first: int, last: int, strip: I32, matrix: I32) -> None:
    """For lists that are nearly complete: positions by owner and member, a cache line of members at a time."""
    members, owners = len(offsets) - 1, len(strip) // STRIP
    for start in range(first, last, STRIP):
        width = lesser(STRIP, last - start)
        for k in range(len(strip)):
            strip[k] = 0
        for member in range(width):
            origin = offsets[start + member]
            for k in range(origin, offsets[start + member + 1]):
                strip[entries[k] * STRIP + member] = k - origin + 1
        for owner in range(owners):
            prefetch(matrix, (owner + 8) * members + start)
            prefetch(matrix, (owner + 8) * members + start + STRIP - 1)
            for member in range(width):
                matrix[owner * members + start + member] = strip[owner * STRIP + member]


@routine
def read_matrix(offsets: I64, entries: I32, first: int, last: int, matrix: I32, row: I32, column: I32) -> None:
    """Each row is copied first, so that with complete lists `column` may be the matrix itself."""
    for owner in range(first, last):
        for member in range(len(row)):
            row[member] = matrix[owner * len(row) + member]
        for k in range(offsets[owner], offsets[owner + 1]):
            column[k] = row[entries[k]]


@routine
def sort_by_marks(
    offsets: I64, entries: I32, first: int, last: int, marks: I32, ascending: I32, positions: I32
) -> None:
    """Each list in ascending order, with the positions. `marks` has a zero for each member."""
    for owner in range(first, last):
        place = offsets[owner]
        for k in range(place, offsets[owner + 1]):
            marks[entries[k]] = k - place + 1
        for member in range(len(marks)):
            if marks[member] != 0:
                ascending[place], positions[place], marks[member] = member, marks[member], 0
                place += 1
