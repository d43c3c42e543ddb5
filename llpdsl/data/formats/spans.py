"""A column of a large file, held as spans of its bytes, and read as numbers or labels when asked for."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.blocks import in_blocks
from llpdsl.data.labels import Labels
from llpdsl.data.numbers import number_from
from llpdsl.data.tables.table import text_labels
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, U8, prefetch
from llpdsl.native.threads import in_slices

LENGTH_BITS = 12
LONGEST = (1 << LENGTH_BITS) - 1
"""A span is one word: its start, then its length."""
_MINUS, _POINT, _ZERO = b"-.0"
_NO_NUMBER = 255
_MOST_DECIMALS = 22
_POWERS = np.array([float(10**k) if k <= _MOST_DECIMALS else np.nan for k in range(_NO_NUMBER + 1)])
_AHEAD = 16


class Spans:
    def __init__(self, data: bytes, spans: Array) -> None:
        self._data, self._text, self._spans = data, np.frombuffer(data, np.uint8), spans

    def _decoded(self, spans: Array) -> list[str]:
        data, starts = self._data, spans >> LENGTH_BITS
        ends = (starts + (spans & LONGEST)).tolist()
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

    def taken(self, rows: slice) -> Spans:
        return Spans(self._data, self._spans[rows])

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
def _parse(text: U8, spans: I64, first: int, last: int, digits: I64, places: U8) -> None:
    """Only numbers as a program prints them: `007`, `+1` and `-0` could be labels."""
    for k in range(first, last):
        at = spans[k] >> LENGTH_BITS
        end = at + (spans[k] & LONGEST)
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
        at = spans[k] >> LENGTH_BITS
        value = 1
        for place in range(at, at + (spans[k] & LONGEST)):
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
            prefetch(text, distinct[codes[k + _AHEAD]] >> LENGTH_BITS)
        one = spans[k]
        other = distinct[codes[k]]
        if one & LONGEST != other & LONGEST:
            return 1
        for place in range(one & LONGEST):
            if text[(one >> LENGTH_BITS) + place] != text[(other >> LENGTH_BITS) + place]:
                return 1
    return 0
