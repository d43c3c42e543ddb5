"""A column of a large file, held as spans of its bytes, and read as numbers or labels when asked for."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.formats.decimals import LENGTH_BITS, LONGEST, ints_in, reals_in
from llpdsl.data.formats.file import Bytes
from llpdsl.data.labels import Labels
from llpdsl.data.tables.figures import figure
from llpdsl.data.tables.table import text_labels
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, U8, prefetch
from llpdsl.native.threads import in_slices

_QUOTE = ord('"')
_AHEAD = 16


class Spans:
    def __init__(self, data: Bytes, spans: Array) -> None:
        self._data, self._text, self._spans = data, np.frombuffer(data, np.uint8), spans

    def _decoded(self, spans: Array) -> list[str]:
        data, starts = self._data, spans >> LENGTH_BITS
        ends = (starts + (spans & LONGEST)).tolist()
        cells = [data[start:end].decode().strip() for start, end in zip(starts.tolist(), ends, strict=True)]
        if '""' in "".join(cells):
            for k in np.flatnonzero(self._text[starts - 1] == _QUOTE).tolist():
                cells[k] = cells[k].replace('""', '"')
        return cells

    @cached_property
    def _ints(self) -> Array | None:
        return ints_in(self._text, self._spans)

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
        return self._labels

    @cached_property
    def _labels(self) -> Labels:
        if self._ints is not None:
            return Labels(self._ints)
        codes, distinct = self._interned
        return text_labels(distinct, codes)

    def plain_numbers(self, mark: str | None) -> Array | None:
        if self._ints is not None or mark is None:
            return self._ints
        numbers = reals_in(self._text, self._spans, mark)
        others = np.flatnonzero(np.isnan(numbers))
        others = others[self._spans[others] & LONGEST > 0]
        cells = self._decoded(self._spans[others])
        if ("," if mark == "." else ".") in "".join(cells):  # which mark is meant is a question for all the cells
            return None
        rest = [figure(cell, mark) if cell else np.nan for cell in cells]
        if None in rest or any(isinstance(x, int) and abs(x) >= 2**53 for x in rest):
            return None
        numbers[others] = rest
        return numbers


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
