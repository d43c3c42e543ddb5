"""Splits a large, regular table into columns without making a Python object for each cell.

It only ever speeds things up: at anything irregular it gives way to the reader of small files.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.formats.spans import LENGTH_BITS, LONGEST, Spans
from llpdsl.data.labels import Labels
from llpdsl.data.tables.table import Body, Cells, ColumnBody
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, U8
from llpdsl.native.threads import cores, together

_LINE_FEED, _SPACE, _QUOTE, _MINUS, _ZERO = b'\n "-0'


def scanned(data: bytes, line: int, separator: str, whole: Sequence[bool], comments: str) -> Body | None:
    """The rows from `line` on, if each has a cell for each of `whole`, which marks the likely columns of small ints.

    Lines that start with one of `comments` are skipped.
    """
    start = 0
    for _ in range(line - 1):
        start = data.index(b"\n", start) + 1
    data = data if data.endswith(b"\n") else data + b"\n"

    @cache
    def all_as_spans() -> list[Array] | None:
        return _columns(data, start, separator, [False] * len(whole), comments)

    def line_of(row: int) -> int:
        columns = all_as_spans()
        assert columns is not None
        return data.count(b"\n", 0, int(columns[0][row]) >> LENGTH_BITS) + 1

    columns = (any(whole) and _columns(data, start, separator, whole, comments)) or all_as_spans()
    if columns is None:
        return None
    cells: list[Cells] = [_Ints(each) if each.dtype == np.int32 else Spans(data, each) for each in columns]
    return ColumnBody(cells, len(columns[0]), line_of)


def _columns(data: bytes, start: int, separator: str, whole: Sequence[bool], comments: str) -> list[Array] | None:
    """For each column, its ints or its spans."""
    text, parts = np.frombuffer(data, np.uint8), cores()
    cuts = [start, *(data.index(b"\n", start + (len(data) - 1 - start) * k // parts) + 1 for k in range(1, parts + 1))]
    firsts = np.cumsum([0, *together(parts, lambda k: _count_lines(text, cuts[k], cuts[k + 1]))]).tolist()
    rows, is_whole = firsts[-1], np.array(whole, np.uint8)
    limits.require_memory((17 * len(whole) - 13 * sum(whole)) * rows, "the cells of this file")
    ints, spans = np.empty((sum(whole), rows), np.int32), np.empty((len(whole) - sum(whole), rows), np.int64)
    is_comment = np.zeros(256, np.uint8)
    is_comment[list(comments.encode())] = 1
    layout = ord(separator), is_comment, is_whole, rows
    ends = together(parts, lambda k: _split(text, cuts[k], cuts[k + 1], firsts[k], *layout, ints, spans))
    if min(ends) < 0:
        return None
    count = 0
    for first, end in zip(firsts, ends, strict=False):
        for table in (ints, spans) if first > count else ():
            table[:, count : count + end - first] = table[:, first:end]
        count += end - first
    sources = iter(spans), iter(ints)
    return [next(sources[each])[:count] for each in whole]


@dataclass(frozen=True)
class _Ints:
    numbers: Array

    def texts(self) -> list[str]:
        return list(map(str, self.numbers.tolist()))

    def taken(self, rows: slice) -> _Ints:
        return _Ints(self.numbers[rows])

    def labels(self) -> Labels:
        return Labels(self.numbers)

    def plain_numbers(self) -> Array:
        return self.numbers


@routine
def _count_lines(text: U8, first: int, last: int) -> int:
    count = 0
    for k in range(first, last):
        count += int(text[k] == _LINE_FEED)
    return count


@helper
def _after_blanks(text: U8, at: int, separator: int) -> int:
    while text[at] <= _SPACE and text[at] != _LINE_FEED and (text[at] != separator or separator == _SPACE):
        at += 1
    return at


@helper
def _take_int(text: U8, at: int, separator: int, ints: I32, place: int) -> int:
    """Returns where the cell ends, or -1 unless it is an int of up to nine digits, as a program prints it."""
    sign = 1
    if text[at] == _MINUS:
        sign = -1
        at += 1
    start = at
    value = 0
    while _ZERO <= text[at] <= _ZERO + 9:
        value = (value & 0xFFFFFFFF) * 10 + text[at] - _ZERO
        at += 1
    if at == start or at - start > 9 or (text[start] == _ZERO and (at - start > 1 or sign < 0)):
        return -1
    ints[place] = sign * value
    return at if text[at] == separator or text[at] <= _SPACE else -1


@helper
def _take_span(text: U8, at: int, separator: int, may_be_empty: bool, spans: I64, place: int) -> int:
    """Returns where the cell ends, or -1."""
    start = at
    if separator == _SPACE:
        while text[at] > _SPACE:
            at += 1
        end = at
    elif text[at] == _QUOTE:
        at += 1
        start = at
        while text[at] != _QUOTE and text[at] >= _SPACE:
            at += 1
        if text[at] != _QUOTE:
            return -1
        end = at
        at += 1
    else:
        while text[at] != separator and text[at] >= _SPACE:
            at += 1
        end = at
        while end > start and text[end - 1] == _SPACE:
            end -= 1
    spans[place] = (start << LENGTH_BITS) | (end - start)
    return -1 if end - start > LONGEST or (end == start and not may_be_empty) else at


@routine
def _split(
    text: U8,
    at: int,
    last: int,
    row: int,
    separator: int,
    is_comment: U8,
    is_whole: U8,
    rows: int,
    ints: I32,
    spans: I64,
) -> int:
    """Returns the row after its last, or -1. Every line ends in a line feed, which stops each inner loop."""
    while at < last:
        at = _after_blanks(text, at, separator)
        if is_comment[text[at]] != 0 or text[at] == _LINE_FEED:
            while text[at] != _LINE_FEED:
                at += 1
            at += 1
            continue
        int_place = row
        span_place = row
        for column in range(len(is_whole)):
            if is_whole[column] != 0:
                at = _take_int(text, at, separator, ints, int_place)
                int_place += rows
            else:
                at = _take_span(text, at, separator, column > 0 and separator != _SPACE, spans, span_place)
                span_place += rows
            if at < 0:
                return -1
            at = _after_blanks(text, at, separator)
            if column < len(is_whole) - 1 and separator != _SPACE:
                if text[at] != separator:
                    return -1
                at = _after_blanks(text, at + 1, separator)
        while text[at] == separator:
            at = _after_blanks(text, at + 1, separator)
        if text[at] != _LINE_FEED:
            return -1
        at += 1
        row += 1
    return row
