"""Splits a large, regular table into columns without making a Python object for each cell.

It is only a fast path: at anything irregular it returns None, and the reader of small files takes over.
"""

from __future__ import annotations

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.formats.decimals import LENGTH_BITS, LONGEST
from llpdsl.data.formats.file import Bytes
from llpdsl.data.formats.spans import Spans
from llpdsl.data.labels import Labels
from llpdsl.data.tables.table import Body, Cells, ColumnBody
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, U8
from llpdsl.native.threads import cores, together

_LINE_FEED, _RETURN, _SPACE, _QUOTE, _HASH, _MINUS, _ZERO = b'\n\r "#-0'


@dataclass(frozen=True)
class Dialect:
    separator: str
    comments: str
    """Lines that start with one of these are skipped."""
    margin: int
    """The number of empty cells that each row starts with."""


def scanned(data: Bytes, line: int, dialect: Dialect, whole: Sequence[bool]) -> Body | None:
    """The rows from `line` on, if none has more cells than `whole`, which marks the likely columns of small ints."""
    start = len(codecs.BOM_UTF8) if data[:3] == codecs.BOM_UTF8 else 0
    for _ in range(line - 1):
        start = data.find(b"\n", start) + 1
    data = data if data[-1:] == b"\n" else b"".join([data, b"\n"])

    @cache
    def all_as_spans() -> list[Array] | None:
        return _columns(data, start, dialect, [False] * len(whole))

    def line_of(row: int) -> int:
        columns = all_as_spans()
        assert columns is not None
        return int(_count_lines(np.frombuffer(data, np.uint8), 0, int(columns[0][row]) >> LENGTH_BITS)) + 1

    columns = (any(whole) and _columns(data, start, dialect, whole)) or all_as_spans()
    if columns is None:
        return None
    cells: list[Cells] = [_Ints(each) if each.dtype == np.int32 else Spans(data, each) for each in columns]
    return ColumnBody(cells, len(columns[0]), line_of)


def _columns(data: Bytes, start: int, dialect: Dialect, whole: Sequence[bool]) -> list[Array] | None:
    """For each column, its ints or its spans."""
    text, parts = np.frombuffer(data, np.uint8), cores()
    cuts = [start, *(data.find(b"\n", start + (len(data) - 1 - start) * k // parts) + 1 for k in range(1, parts + 1))]
    firsts = np.cumsum([0, *together(parts, lambda k: _count_lines(text, cuts[k], cuts[k + 1]))]).tolist()
    rows, is_whole = firsts[-1], np.array(whole, np.uint8)
    limits.require_memory((17 * len(whole) - 13 * sum(whole)) * rows, "the cells of this file")
    ints, spans = np.empty((sum(whole), rows), np.int32), np.empty((len(whole) - sum(whole), rows), np.int64)
    is_comment = np.zeros(256, np.uint8)
    is_comment[list(dialect.comments.encode())] = 1
    layout = ord(dialect.separator), dialect.margin, is_comment, is_whole, rows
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

    def plain_numbers(self, mark: str | None) -> Array:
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
    is_quoted = text[at] == _QUOTE and separator != _SPACE
    at += int(is_quoted)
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
    if is_quoted:
        return at + 1 if text[at] == _QUOTE else -1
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
        while text[at] >= _SPACE and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
            at += 1 + int(text[at] == _QUOTE)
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


@helper
def _after_empty_cells(text: U8, at: int, separator: int) -> int:
    while text[at] == separator or (text[at] == _QUOTE and text[at + 1] == _QUOTE and separator != _SPACE):
        at = _after_blanks(text, at + 1 + int(text[at] == _QUOTE), separator)
    return at


@helper
def _holds_no_row(text: U8, at: int, separator: int) -> bool:
    """Whether the line is empty cells, or one cell that is a `# comment`."""
    if text[at] == _HASH and text[at + 1] == _SPACE:
        while text[at] != separator and text[at] != _LINE_FEED:
            at += 1
    return text[_after_empty_cells(text, at, separator)] == _LINE_FEED


@helper
def _take_row(text: U8, at: int, row: int, separator: int, is_whole: U8, rows: int, ints: I32, spans: I64) -> int:
    """Returns where the next line starts, or -1."""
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
        if column < len(is_whole) - 1 and separator != _SPACE and text[at] != _LINE_FEED:
            if text[at] != separator:
                return -1
            at = _after_blanks(text, at + 1, separator)
    if text[at] == separator:
        at = _after_empty_cells(text, at, separator)
    return at + 1 if text[at] == _LINE_FEED else -1


@helper
def _take_bare_row(text: U8, at: int, row: int, separator: int, is_whole: U8, rows: int, ints: I32, spans: I64) -> int:
    """`_take_row` in half the time, for the usual row: no quote, blank or empty cell, and no negative int."""
    int_place = row
    span_place = row
    for column in range(len(is_whole)):
        if column > 0 and text[at] != separator:
            return -1
        at += int(column > 0)
        start = at
        if is_whole[column] != 0:
            value = 0
            while _ZERO <= text[at] <= _ZERO + 9:
                value = (value & 0xFFFFFFFF) * 10 + text[at] - _ZERO
                at += 1
            if at - start > 9 or (text[start] == _ZERO and at - start > 1):
                return -1
            ints[int_place] = value
            int_place += rows
        else:
            while text[at] != separator and text[at] > _QUOTE:
                at += 1
            spans[span_place] = (start << LENGTH_BITS) | (at - start)
            span_place += rows
        if not 0 < at - start <= LONGEST:
            return -1
    while text[at] == separator or text[at] == _RETURN:
        at += 1
    return at + 1 if text[at] == _LINE_FEED else -1


@routine
def _split(
    text: U8,
    at: int,
    last: int,
    row: int,
    separator: int,
    margin: int,
    is_comment: U8,
    is_whole: U8,
    rows: int,
    ints: I32,
    spans: I64,
) -> int:
    """Returns the row after its last, or -1. Every line ends in a line feed, which stops each inner loop."""
    while at < last:
        while margin == 0 and at < last and text[at] != _HASH and is_comment[text[at]] == 0:
            end = _take_bare_row(text, at, row, separator, is_whole, rows, ints, spans)
            if end < 0:
                break
            at = end
            row += 1
        if at == last:
            break
        at = _after_blanks(text, at, separator)
        if is_comment[text[at]] != 0 or _holds_no_row(text, at, separator):
            while text[at] != _LINE_FEED:
                at += 1
            at += 1
            continue
        for _ in range(margin):
            if text[at] != separator:
                return -1
            at = _after_blanks(text, at + 1, separator)
        at = _take_row(text, at, row, separator, is_whole, rows, ints, spans)
        if at < 0:
            return -1
        row += 1
    return row
