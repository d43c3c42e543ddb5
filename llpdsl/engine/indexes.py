"""Fills the tables that `runtime.indexes` reads. Each function returns False if the values do not allow its table."""

from __future__ import annotations

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.pairs import grouped
from llpdsl.engine.context import Context
from llpdsl.ir.program import Table
from llpdsl.native.threads import in_slices
from llpdsl.runtime.cells import stored
from llpdsl.runtime.indexes import INDEX_HEADER, add_up, best_so_far, build_tree, total_of
from llpdsl.values import INF, NONE

_SPARE_KEYS = 1024


def words_for(table: Table, count: int) -> int:
    if table.kind == "index":
        return INDEX_HEADER + 2 * count + _most_keys(count) + 1
    return 2 * count if table.name in ("least", "most") else count + 1


def _most_keys(count: int) -> int:
    return 2 * count + _SPARE_KEYS


def _as_words(values: Array, direction: int = 1) -> Array:
    """Ints of the same rank, with `none` the least."""
    is_none = np.isnan(values) if values.dtype.kind == "f" else values == NONE
    return np.where(is_none, NONE, stored(values, direction))


def _as_given(context: Context, table: Table) -> Array | None:
    """The terms, if they are an input as it is stored."""
    data, term = context.instance.data, table.body
    is_input = term.op == "input" and term.args == table.space.locals and term.ref in data.dense
    fits = is_input and data.schema.inputs[term.ref].axes == table.space.domains and term.ref not in data.narrow
    return data.dense[term.ref].reshape(-1) if fits else None


def _add_up(terms: Array, sums: Array) -> bool:
    def summed(first: int, last: int) -> tuple[int, int, int]:
        total_of(terms[first:last], found := np.empty(2, np.int64))
        return first, int(found[0]), int(found[1])

    parts = in_slices(len(terms), summed)
    if any((bits + 1) * len(terms) >= INF // 2 for _, _, bits in parts):
        return False

    def add(first: int, last: int) -> None:
        add_up(terms[first:last], sum(total for start, total, _ in parts if start < first), sums[first:last])

    in_slices(len(terms), add)
    return True


def fill_windows(context: Context, table: Table, into: Array) -> bool:
    count, is_real = context.layout.count(table.space), table.type.kind == "real"
    terms = into[len(into) - count :].view(np.float64 if is_real else np.int64)
    if table.name == "total":
        into[0] = 0
    if table.name == "total" and not is_real:
        given = _as_given(context, table)
        return _add_up(context.values.scalars(context.plan.filling(table), terms) if given is None else given, terms)
    context.values.scalars(context.plan.filling(table), terms)
    if table.name != "total":
        direction, words = 1 if table.name.startswith("most") else -1, terms.view(np.int64)
        if is_real:
            words[:], direction = _as_words(terms, direction), 1
        if " " in table.name:
            best_so_far(into, direction, table.name.endswith("back"))
        else:
            build_tree(into, direction)
        return True
    with np.errstate(all="ignore"):
        np.cumsum(np.where(np.isnan(terms), 0.0, terms), out=terms)
    return not np.isnan(terms[-1:]).any()


def fill_index(context: Context, table: Table, into: Array) -> bool:
    keys = context.values.scalars(context.plan.filling(table))
    keys, count = _as_words(keys) if keys.dtype.kind == "f" else keys, len(keys)
    if table.name == "in order" and (keys[1:] < keys[:-1]).any():
        return False
    lowest, highest = int(keys.min(initial=INF, where=keys != NONE)), int(keys.max(initial=NONE))
    is_dense = 0 <= highest - lowest < _most_keys(count) - 1
    into[:INDEX_HEADER] = (count, lowest, highest) if is_dense else (count, 1, 0)
    order: Array = np.arange(count, dtype=np.int32)
    if is_dense:  # a counting sort, with `none` in the first row
        rows = grouped(
            (np.maximum(keys, lowest - 1) - (lowest - 1)).astype(np.int32), highest - lowest + 2, order, keys
        )
        into[INDEX_HEADER + 2 * count :][: highest - lowest + 2] = rows.offsets[1:]
        order, keys = rows.others, rows.values
    elif (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
    into[INDEX_HEADER:][:count], into[INDEX_HEADER + count :][:count] = keys, order
    return True
