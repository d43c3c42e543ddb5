"""Inputs with a value at every index."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.merging import merged, mirrored
from llpdsl.data.numbers import as_reals, copied, finite_bounds, stored_values
from llpdsl.data.slot import Slot
from llpdsl.errors import DataError


def whole_array(slot: Slot) -> tuple[Array, tuple[int, int]] | None:
    """A large array of finite ints, copied at its own width, and its range. None for any other data."""
    given, wanted, column = slot.given, slot.input.values, slot.given.values
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "biu" or len(column) < limits.NARROW_FROM:
        return None
    is_plain = wanted.kind in ("int", "number", "bool") and slot.domain is None and wanted.notation != "date"
    if not is_plain or not slot.axes or slot.input.symmetric or given.undirected or not slot.is_in_order():
        return None
    dtype = np.dtype(
        np.uint8 if wanted.kind == "bool" else np.int32 if np.can_cast(column.dtype, np.int32) else np.int64
    )
    limits.require_memory(dtype.itemsize * slot.size, f"`{given.name}`", given.file)
    values, least, most, _ = copied(column.view(np.uint8) if column.dtype == bool else column, dtype.type, True)
    lowest, highest = finite_bounds(slot)
    fits = lowest <= least and most <= highest and (least > 0 or not wanted.positive)
    return (values.reshape(slot.shape), (least, most)) if fits else None


def dense_array(slot: Slot, fill: Array | None) -> Array:
    """`fill` is the one stored value for the gaps, if there may be any."""
    name, given = slot.input.name, slot.given
    limits.require_count(slot.size, f"values of `{name}`", given.file)
    limits.require_memory(8 * slot.size, f"`{name}`", given.file)
    values, gaps = stored_values(slot)
    both_ways = slot.input.symmetric or given.undirected
    if gaps is None and given.everywhere:
        return np.full(slot.shape, values[0])
    if gaps is None and not both_ways and slot.is_in_order():
        return values.reshape(slot.shape)
    cells, values = _by_cell(slot, values, gaps, both_ways)
    if len(cells) < slot.size and fill is None:
        raise _missing(slot, cells, gaps)
    slot.note_gaps(gaps)
    if len(cells) < slot.size and fill is not None and fill.dtype != values.dtype:
        values, fill = as_reals(values), as_reals(fill)
    array = np.empty(slot.size, values.dtype)
    if len(cells) < slot.size and fill is not None:
        array[:] = fill
    array[cells] = values
    return array.reshape(slot.shape)


def _by_cell(slot: Slot, values: Array, gaps: Array | None, both_ways: bool) -> tuple[Array, Array]:
    """The distinct cells that have a value, ascending, and those values."""
    slot = replace(slot, given=slot.given.expanded())
    positions = slot.entry_positions() if slot.given.axes else []
    if not positions or not slot.size:
        return np.empty(0, np.int64), values[:0]
    if gaps is not None:
        positions, values = [each[~gaps] for each in positions], values[~gaps]
    if both_ways:
        *positions, values = mirrored(positions[0], positions[1], values)
    cells = np.ravel_multi_index(positions, slot.shape)
    order = np.argsort(cells, kind="stable")
    cells, values = cells[order], values[order]
    is_first = np.diff(cells, prepend=-1) != 0
    if not is_first.all():
        values = merged(slot, values, is_first, lambda k: tuple(map(int, np.unravel_index(cells[k], slot.shape))))
    return cells[is_first], values


def _missing(slot: Slot, cells: Array, gaps: Array | None) -> DataError:
    fix = f"Give a value, or declare a default for `{slot.input.name}` in the model."
    if gaps is not None and not (slot.input.symmetric or slot.given.undirected):
        return slot.bad_value(int(np.argmax(gaps)), "but needs a value", fix)
    skipped = np.flatnonzero(cells != np.arange(len(cells)))
    cell = int(skipped[0]) if len(skipped) else len(cells)
    others = slot.size - len(cells) - 1
    summary = f"{slot.named_at(list(map(int, np.unravel_index(cell, slot.shape))))} is missing"
    return slot.given.fault(summary + (f", and {others:,} more" if others else ""), None, fix)
