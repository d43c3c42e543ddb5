"""Reading arrays and lists. A place is a position from 0, or negative where the index is `none` or absent."""

from __future__ import annotations

from llpdsl.native import helper
from llpdsl.native.primitives import F64, I32, I64, U8, i64s_in
from llpdsl.runtime.scalars import REAL_NONE
from llpdsl.runtime.sorting import sort_pairs
from llpdsl.runtime.thread_state import OUTSIDE, SCRATCH, fault
from llpdsl.values import INF, NONE

SHORT_LIST = 32
"""Up to this length a list is searched from the front, and needs no sorted copy."""
SHORT_NUMBERS = 256
"""The same for a list of numbers, which costs more to sort."""


@helper
def place_in(index: int, first: int, size: int) -> int:
    return index - first if first <= index < first + size else -1


@helper
def checked_place(thread: I64, index: int, first: int, size: int, site: int) -> int:
    if first <= index < first + size:
        return index - first
    return NONE if index == NONE else fault(thread, OUTSIDE, site, index, 0)


@helper
def join(outer: int, size: int, inner: int) -> int:
    return -1 if outer < 0 or inner < 0 else outer * size + inner


@helper
def int_at(values: I64, place: int) -> int:
    return NONE if place < 0 else values[place]


@helper
def int32_at(values: I32, place: int) -> int:
    return NONE if place < 0 else values[place]


@helper
def byte_at(values: U8, place: int) -> int:
    return NONE if place < 0 else values[place]


@helper
def real_at(values: F64, place: int) -> float:
    return REAL_NONE if place < 0 else values[place]


@helper
def crossed_at(column: I32, entry: int) -> int:
    """A position from a column beside the lists, in which 0 stands for `inf`."""
    return NONE if entry < 0 else column[entry] if column[entry] > 0 else INF


@helper
def row_edge(offsets: I64, row: int, side: int) -> int:
    """Where a row starts (side 0) or ends (side 1). An absent row is empty."""
    return 0 if row < 0 else offsets[row + side]


@helper
def entry_number(start: int, end: int, position: int) -> int:
    return start + position - 1 if 1 <= position <= end - start else NONE


@helper
def find(ascending: I32, start: int, end: int, wanted: int) -> int:
    """The place of `wanted` between `start` and `end`."""
    while end - start > 1:
        middle = (start + end) >> 1
        below = wanted < ascending[middle]
        end = middle if below else end
        start = start if below else middle
    return start if start < end and ascending[start] == wanted else -1


@helper
def find_cell(ranges: I64, keys: I32, cells: I32, first: int, rest: int) -> int:
    """A cell of a ragged space, by its place on the first axis and its joined places on the others."""
    place = -1 if first < 0 else find(keys, ranges[first], ranges[first + 1], rest)
    return -1 if place < 0 else cells[place]


@helper
def position_of(entries: I32, ascending: I32, positions: I32, start: int, end: int, member: int) -> int:
    """Where `member` stands in a list of members, from 1, or `inf`."""
    if end - start > SHORT_LIST:
        place = find(ascending, start, end, member)
        return INF if place < 0 else positions[place]
    for place in range(start, end):
        if entries[place] == member:
            return place - start + 1
    return INF


@helper
def first_position_of(entries: I64, order: I32, start: int, end: int, wanted: int) -> int:
    """Where a number first stands in a list that may repeat it, from 1, or `inf`."""
    if end - start > SHORT_NUMBERS:
        low, high = start, end - 1
        while low < high:
            middle = (low + high) >> 1
            is_before = entries[start + order[middle]] < wanted
            low = middle + 1 if is_before else low
            high = high if is_before else middle
        return order[low] + 1 if entries[start + order[low]] == wanted else INF
    for place in range(start, end):
        if entries[place] == wanted:
            return place - start + 1
    return INF


@helper
def drop_repeats(thread: I64, start: int) -> None:
    """From pairs (value, turn) to pairs (turn, value): each value once, in the order of first appearance."""
    kept = start
    for attempt in range(2):
        sort_pairs(i64s_in(thread, SCRATCH), start)
        pairs = i64s_in(thread, SCRATCH)
        for k in range(start, len(pairs) // 2 if attempt == 0 else start):
            value = pairs[2 * k]
            if kept == start or value != pairs[2 * kept - 1]:
                pairs[2 * kept] = pairs[2 * k + 1]
                pairs[2 * kept + 1] = value
                kept += 1
        thread[SCRATCH + 1] = 2 * kept
