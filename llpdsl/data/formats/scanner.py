"""Splits a large, regular table into columns without making a Python object for each cell.

It only ever speeds things up: at anything irregular it gives way to the reader of small files.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.blocks import in_blocks
from llpdsl.data.labels import Labels
from llpdsl.data.numbers import number_from
from llpdsl.data.tables.table import Body, ColumnBody, text_labels
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, U8, prefetch
from llpdsl.native.threads import cores, in_slices, together

_LINE_FEED, _SPACE, _QUOTE, _MINUS, _POINT, _ZERO = b'\n "-.0'
_LENGTH_BITS = 12
_LONGEST = (1 << _LENGTH_BITS) - 1
"""A cell is held as one word: its start, then its length."""
_NO_NUMBER = 255
_MOST_DECIMALS = 22
_POWERS = np.array([float(10**k) if k <= _MOST_DECIMALS else np.nan for k in range(_NO_NUMBER + 1)])
_AHEAD = 16


def scanned(data: bytes, line: int, separator: str, width: int, comments: str) -> Body | None:
    """The rows from `line` on, if each has `width` cells. Lines that start with one of `comments` are skipped."""
    start = 0
    for _ in range(line - 1):
        start = data.index(b"\n", start) + 1
    data = data if data.endswith(b"\n") else data + b"\n"
    text, parts = np.frombuffer(data, np.uint8), cores()
    cuts = [start, *(data.index(b"\n", start + (len(data) - 1 - start) * k // parts) + 1 for k in range(1, parts + 1))]
    firsts = np.cumsum([0, *together(parts, lambda k: _count_lines(text, cuts[k], cuts[k + 1]))]).tolist()
    limits.require_memory(17 * width * firsts[-1], "the cells of this file")
    spans = np.empty((width, firsts[-1]), np.int64)
    is_comment = np.zeros(256, np.uint8)
    is_comment[list(comments.encode())] = 1
    ends = together(
        parts, lambda k: _split(text, cuts[k], cuts[k + 1], ord(separator), is_comment, spans, width, firsts[k])
    )
    if min(ends) < 0:
        return None
    count = 0
    for first, end in zip(firsts, ends, strict=False):
        if first > count:
            spans[:, count : count + end - first] = spans[:, first:end]
        count += end - first
    columns = [_Cells(data, spans[k, :count]) for k in range(width)]
    return ColumnBody(columns, count, lambda row: data.count(b"\n", 0, int(spans[0, row]) >> _LENGTH_BITS) + 1)


class _Cells:
    def __init__(self, data: bytes, spans: Array) -> None:
        self._data, self._text, self._spans = data, np.frombuffer(data, np.uint8), spans

    def _decoded(self, spans: Array) -> list[str]:
        data, starts = self._data, spans >> _LENGTH_BITS
        ends = (starts + (spans & _LONGEST)).tolist()
        return [data[start:end].decode().strip() for start, end in zip(starts.tolist(), ends, strict=True)]

    @cached_property
    def _decimals(self) -> tuple[Array, Array]:
        """Each cell's digits, and how many of them follow the point."""
        digits, places = np.empty(len(self._spans), np.int64), np.empty(len(self._spans), np.uint8)
        in_slices(len(digits), lambda first, last: _parse(self._text, self._spans, first, last, digits, places))
        return digits, places

    @cached_property
    def _interned(self) -> tuple[Array, list[str]]:
        count, room = len(self._spans), 1 << 10
        codes, hashes = np.empty(count, np.int32), np.empty(count, np.int64)
        in_slices(count, lambda first, last: _hash(self._text, self._spans, first, last, hashes))
        while True:
            limits.require_memory(48 * room, "the labels of this file")
            distinct = np.empty(room, np.int64)
            if (found := _intern(self._spans, hashes, np.zeros(4 * room, np.int64), codes, distinct)) >= 0:
                break
            room = min(32 * room, 1 << count.bit_length())
        if any(in_slices(count, lambda first, last: _collides(self._text, self._spans, first, last, codes, distinct))):
            return np.arange(count), self._decoded(self._spans)
        return codes, self._decoded(distinct[:found])

    def texts(self) -> list[str]:
        codes, distinct = self._interned
        return [distinct[code] for code in codes.tolist()]

    def labels(self) -> Labels:
        if self._decoded(self._spans[:1])[0][-1:].isdigit():
            digits, places = self._decimals
            if not places.any():
                return Labels(digits)
        codes, distinct = self._interned
        return text_labels(distinct, codes)

    def plain_numbers(self) -> Array | None:
        digits, places = self._decimals
        if not places.any():
            return digits
        numbers = np.empty(len(digits))

        def divide(block: slice) -> None:
            powers, own = _POWERS[places[block]], digits[block]
            quotients = own / powers  # exact operands, so one correct rounding
            long = np.flatnonzero(np.abs(own) >= 2**53)
            quotients[long] = np.where(powers[long] == 1, np.nan, _long_quotients(own[long], powers[long]))
            numbers[block] = quotients

        in_blocks(len(digits), divide)
        others = np.flatnonzero(np.isnan(numbers))
        rest = [number_from(cell) if cell else np.nan for cell in self._decoded(self._spans[others])]
        if None in rest or any(isinstance(x, int) and abs(x) >= 2**53 for x in rest):
            return None
        numbers[others] = rest
        return numbers


def _long_quotients(digits: Array, powers: Array) -> Array:
    """Divides in extended precision. NaN where rounding twice could differ from rounding once."""
    if np.finfo(np.longdouble).nmant < 63:
        return np.full(len(digits), np.nan)
    wide = digits.astype(np.longdouble) / powers
    rounded = wide.astype(np.float64)
    error, step = np.abs((wide - rounded).astype(np.float64)), np.spacing(np.abs(rounded))
    return np.where((error == step / 2) | (error == step / 4), np.nan, rounded)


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


@routine
def _split(text: U8, at: int, last: int, separator: int, is_comment: U8, spans: I64, width: int, row: int) -> int:
    """Returns the row after its last, or -1. Every line ends in a line feed, which stops each inner loop."""
    rows = len(spans) // width
    while at < last:
        at = _after_blanks(text, at, separator)
        if is_comment[text[at]] != 0 or text[at] == _LINE_FEED:
            while text[at] != _LINE_FEED:
                at += 1
            at += 1
            continue
        for column in range(width):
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
            if end - start > _LONGEST or (end == start and (column == 0 or separator == _SPACE)):
                return -1
            spans[column * rows + row] = (start << _LENGTH_BITS) | (end - start)
            at = _after_blanks(text, at, separator)
            if column < width - 1 and separator != _SPACE:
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


@routine
def _parse(text: U8, spans: I64, first: int, last: int, digits: I64, places: U8) -> None:
    """Only numbers as a program prints them: `007`, `+1` and `-0` could be labels."""
    for k in range(first, last):
        at = spans[k] >> _LENGTH_BITS
        end = at + (spans[k] & _LONGEST)
        sign = 1
        if at < end and text[at] == _MINUS:
            sign = -1
            at += 1
        is_plain = at < end and not (text[at] == _ZERO and (text[at + 1] != _POINT if at + 1 < end else sign < 0))
        value = 0
        point = end - 1
        for place in range(at, end):
            digit = text[place] - _ZERO
            if 0 <= digit <= 9 and value < 900_000_000_000_000_000:
                value = value * 10 + digit
            elif text[place] == _POINT and point == end - 1 and at < place < end - 1:
                point = place
            else:
                is_plain = False
        digits[k] = sign * value
        places[k] = end - 1 - point if is_plain and end - 1 - point <= _MOST_DECIMALS else _NO_NUMBER


@routine
def _hash(text: U8, spans: I64, first: int, last: int, hashes: I64) -> None:
    """Never 0, which marks a free slot."""
    for k in range(first, last):
        at = spans[k] >> _LENGTH_BITS
        value = 1
        for place in range(at, at + (spans[k] & _LONGEST)):
            value = ((value & 0x3FFFFFFFFFFFFF) ^ ((value >> 54) * 2654435761)) * 257 + text[place] + 1
        hashes[k] = value


@helper
def _slot_of(value: int, mask: int) -> int:
    mixed = (value & 0x3FFFFFFF) * 2654435761 + ((value >> 30) & 0x3FFFFFFF) * 2246822519
    return ((mixed ^ (mixed >> 29)) & mask) * 2


@routine
def _intern(spans: I64, hashes: I64, slots: I64, codes: I32, distinct: I64) -> int:
    """Numbers the distinct hashes and returns their count, or -1 if there is no room. A slot is a hash and a code."""
    mask = len(slots) // 2 - 1
    found = 0
    for k in range(len(spans)):
        if k + _AHEAD < len(spans):
            prefetch(slots, _slot_of(hashes[k + _AHEAD], mask))
        slot = _slot_of(hashes[k], mask)
        while slots[slot] != 0 and slots[slot] != hashes[k]:
            slot = (slot + 2) & (len(slots) - 1)
        if slots[slot] == 0:
            if found == len(distinct):
                return -1
            slots[slot] = hashes[k]
            slots[slot + 1] = found
            distinct[found] = spans[k]
            found += 1
        codes[k] = slots[slot + 1]
    return found


@routine
def _collides(text: U8, spans: I64, first: int, last: int, codes: I32, distinct: I64) -> int:
    """Whether a cell differs from the first of its hash. In a pass of its own, these reads can be prefetched."""
    for k in range(first, last):
        if k + 2 * _AHEAD < last:
            prefetch(distinct, codes[k + 2 * _AHEAD])
            prefetch(text, distinct[codes[k + _AHEAD]] >> _LENGTH_BITS)
        one = spans[k]
        other = distinct[codes[k]]
        if one & _LONGEST != other & _LONGEST:
            return 1
        for place in range(one & _LONGEST):
            if text[(one >> _LENGTH_BITS) + place] != text[(other >> _LENGTH_BITS) + place]:
                return 1
    return 0
