"""Inputs with a value at some pairs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array, Ragged
from llpdsl.data.merging import merged, mirrored
from llpdsl.data.numbers import finite_bounds, stored_values
from llpdsl.data.pairs import NarrowPairs, Pairs, Rows, grouped, owners_of, transposed
from llpdsl.data.slot import Slot
from llpdsl.errors import DataError
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64
from llpdsl.native.threads import in_slices

_SAME_PAIRS = "Give both a value there, or neither."


def no_pairs(shape: tuple[int, ...], dtype: type) -> Pairs:
    rows = Rows(np.zeros(shape[0] + 1, np.int64), np.empty(0, np.int32), np.empty(0, dtype))
    return Pairs((shape[0], shape[1]), 0, rows)


def sparse_pairs(slot: Slot) -> Pairs:
    given, shape = slot.given, (slot.shape[0], slot.shape[1])
    both_ways = slot.input.symmetric or given.undirected
    count = (slot.size if given.everywhere else len(given.values)) * (1 + both_ways)
    limits.require_count(count, f"pairs of `{given.name}`", given.file)
    limits.require_memory((12 if given.compressed else 40) * count + 8 * sum(shape), f"`{given.name}`", given.file)
    if not both_ways and (narrow := _as_narrow(slot)):
        return narrow
    values, gaps = stored_values(slot, private=given.compressed is not None)  # sorting makes a copy
    if given.everywhere:
        others = np.tile(np.arange(shape[1], dtype=np.int32), shape[0])
        rows = Rows(np.arange(shape[0] + 1) * shape[1], others, np.full(slot.size, values[0]))
        return Pairs(shape, 0, rows) if gaps is None else no_pairs(shape, values.dtype.type)
    if gaps is None and (pairs := _as_given(slot, values)) and (not both_ways or _is_symmetric(slot, pairs)):
        return pairs.as_symmetric() if both_ways else pairs
    slot = replace(slot, given=given.expanded())
    first, second = slot.entry_positions()
    if gaps is not None:
        if given.scattered and slot.input.default is None:
            raise slot.bad_value(int(np.argmax(gaps)), "but needs a value", "Give a value, or leave the pair out.")
        slot.note_gaps(gaps if given.scattered else None)
        first, second, values = first[~gaps], second[~gaps], values[~gaps]
    if not given.scattered and slot.input.sparse and (zeros := int(np.count_nonzero(values == 0))):
        text = f"the {zeros:,} zeros in `{given.name}` count as pairs; leave a cell empty where there is no pair"
        slot.notes.append(given.remark(text))
    if both_ways:
        first, second, values = mirrored(first, second, values)
    by_second = grouped(second, shape[1], first, values)
    del first, second, values
    return Pairs(shape, 0, _without_repeats(slot, transposed(by_second, shape[0])))


def _as_given(slot: Slot, values: Array) -> Pairs | None:
    """Compressed rows that are in order and without repeats need only be copied."""
    if slot.given.compressed is None or len(values) < limits.NATIVE_FROM:
        return None
    axis, offsets = slot.given.compressed
    places = slot.given.axes[1 - axis].places
    assert places is not None
    source = np.ascontiguousarray(places, np.int32)
    others = np.empty_like(source) if source is places else source

    def work(first: int, last: int) -> int:
        rows = np.searchsorted(offsets, [first, last]).tolist()
        return int(_copy_rows(offsets, *rows, source, others))

    if any(in_slices(len(source), work)):
        return None
    return Pairs((slot.shape[0], slot.shape[1]), axis, Rows(offsets, others, values))


def _as_narrow(slot: Slot) -> Pairs | None:
    """As `_as_given`, for small ints, checked and copied in one pass. None if anything is unusual."""
    given, wanted = slot.given, slot.input.values
    values = given.values
    is_plain = wanted.kind in ("int", "number") and slot.domain is None and len(values) >= limits.NATIVE_FROM
    if given.compressed is None or not (is_plain and isinstance(values, np.ndarray) and values.dtype == np.int64):
        return None
    axis, offsets = given.compressed
    source, values = np.ascontiguousarray(given.axes[1 - axis].places, np.int32), np.ascontiguousarray(values)
    lowest, highest = finite_bounds(slot)
    lowest, highest = max(lowest, 1 if wanted.positive else -(2**31)), min(highest, 2**31 - 1)
    words = np.empty(2 * len(source), np.int32)

    def work(first: int, last: int) -> int:
        rows = np.searchsorted(offsets, [first, last]).tolist()
        return int(_pack_rows(offsets, *rows, source, values, lowest, highest, words))

    is_unusual = any(in_slices(len(source), work))
    return None if is_unusual else NarrowPairs((slot.shape[0], slot.shape[1]), axis, offsets, words)


@routine
def _pack_rows(
    offsets: I64, first: int, last: int, others: I32, values: I64, lowest: int, highest: int, words: I32
) -> int:
    """Returns 0 if every row ascends and every value is within the bounds."""
    outside = 0
    for k in range(offsets[first], offsets[last]):
        words[2 * k] = others[k]
        words[2 * k + 1] = values[k]
        outside |= int(values[k] < lowest) | int(values[k] > highest)
    return outside + _descents(offsets, first, last, others)


@routine
def _copy_rows(offsets: I64, first: int, last: int, source: I32, target: I32) -> int:
    """Returns 0 if every row ascends."""
    for k in range(offsets[first], offsets[last]):
        target[k] = source[k]
    return _descents(offsets, first, last, target)


@helper
def _descents(offsets: I64, first: int, last: int, target: I32) -> int:
    """Counting all descents, less those between rows, spares a branch at the end of each short row."""
    start = offsets[first]
    end = offsets[last]
    descents = 0
    for k in range(start + 1, end):
        descents += int(target[k] <= target[k - 1])
    for row in range(first + 1, last):
        k = offsets[row]
        if offsets[row - 1] < k < end:
            descents -= int(target[k] <= target[k - 1])
    return descents


def _is_symmetric(slot: Slot, pairs: Pairs) -> bool:
    if slot.given.merge == "sum":
        return False
    rows = pairs.by(0 if pairs.has(0) else 1)
    columns = transposed(rows, pairs.shape[0])
    return all(np.array_equal(getattr(rows, part), getattr(columns, part)) for part in ("offsets", "others", "values"))


def _without_repeats(slot: Slot, rows: Rows) -> Rows:
    is_first = np.ones(len(rows.others) + 1, bool)
    np.not_equal(rows.others[1:], rows.others[:-1], out=is_first[1:-1])
    is_first[rows.offsets] = True
    is_first = is_first[:-1]
    if is_first.all():
        return rows

    def index_of(k: int) -> tuple[int, int]:
        return int(np.searchsorted(rows.offsets, k, "right")) - 1, int(rows.others[k])

    values = merged(slot, rows.values, is_first, index_of)
    dropped_before = np.searchsorted(np.flatnonzero(~is_first), rows.offsets)
    return Rows(rows.offsets - dropped_before, rows.others[is_first], values)


def check_against_lists(slot: Slot, pairs: Pairs, lists: Ragged, source: str | None) -> None:
    """A sparse input must have values for just the pairs of its list. `source` is the input that gave those, if any."""
    sparse = slot.input.sparse
    assert sparse is not None
    rows, width = pairs.by(sparse.owner), pairs.shape[1 - sparse.owner]
    if np.array_equal(rows.offsets, lists.offsets) and np.array_equal(rows.others, lists.values):
        return
    valued = owners_of(rows.offsets).astype(np.int64) * width + rows.others
    listed = owners_of(lists.offsets).astype(np.int64) * width + lists.values

    def fault(key: int, problem: str, fix: str) -> DataError:
        owner, other = divmod(key, width)
        pair = slot.named_at((other, owner) if sparse.owner else (owner, other))
        return slot.given.fault(f"{pair} {problem}", None, fix)

    if len(extra := np.setdiff1d(valued, listed, assume_unique=True)):
        if source is not None:
            raise fault(int(extra[0]), f"is given, but `{source}` has no value at that pair", _SAME_PAIRS)
        fix = f"Add it to `{sparse.lists}`, or leave `{sparse.lists}` out: it follows from `{slot.input.name}`."
        raise fault(int(extra[0]), f"is given, but `{sparse.lists}` does not list that pair", fix)
    if slot.input.default is None and len(lacking := np.setdiff1d(listed, valued, assume_unique=True)):
        if source is not None:
            raise fault(int(lacking[0]), f"is missing, though `{source}` has a value at that pair", _SAME_PAIRS)
        fix = f"Give it a value, or take the pair out of `{sparse.lists}`."
        raise fault(int(lacking[0]), f"is missing, though `{sparse.lists}` lists that pair", fix)
