"""Gives each column of a sheet its role, and finds those that hold the indices of an input."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from llpdsl.data.headers import IDS, Role, ends_in, folded, is_named, role_of
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.heading import is_usual_header
from llpdsl.data.tables.sheet import Sheet
from llpdsl.ir import Expr
from llpdsl.ir.schema import Input

LABELS = (*IDS, Role.NAME, Role.CONTACT)
"""The roles of columns that may name a row."""
_SHAPES = {
    Role.CONTACT: re.compile(r"[^@\s,;]+@[^@\s,;]+\.\w+"),
    Role.STAMP: re.compile(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}[ T,]+[0-9]{1,2}:[0-9]{2}.*"),
}


def role(sheet: Sheet, column: int) -> Role | None:
    """By its header, else by its cells. A column that gives another input is a detail."""
    title, cells = sheet.title(column), sheet.sample(column)
    if column == 0 and sheet.header and not title and all(map(str.isdecimal, cells)):
        return Role.ROW_ID
    if (found := role_of(title)) is not None:
        return found
    if len(title) > 1 and sheet.is_input(column):
        return Role.DETAIL
    shaped = (each for each, shape in _SHAPES.items() if all(map(shape.fullmatch, cells)))
    return next(shaped, None) if cells and (column == 0 or len(set(cells)) == len(cells)) else None


def tells_rows_apart(sheet: Sheet, column: int) -> bool:
    return len(set(sheet.sample(column))) == len(sheet.first_rows)


def column_of_set(sheet: Sheet, axis: Expr | None, free: Collection[int]) -> int | None:
    """Headed by a name that the model declares for the set, else by the set's own."""
    if axis is None or axis.op != "set" or not sheet.header:
        return None
    usual = (sheet.column_named(name) for name in sheet.reading.schema.headers.get(axis.ref, ()))
    return next((k for k in (*usual, *(k for k in free if is_named(sheet.title(k), axis.ref))) if k in free), None)


def label_column(sheet: Sheet, axis: Expr | None, free: Sequence[int]) -> int:
    """Which of the `free` columns names the rows."""
    roles = {k: role(sheet, k) for k in free}
    order = {Role.NAME: 1, Role.ID: 1, None: 1, Role.ROW_ID: 2, Role.CONTACT: 3, Role.STAMP: 5}
    has_name = any(folded(sheet.title(k)) == "name" for k in free)
    first = min(free, key=lambda k: order.get(roles[k], 4) + (roles[k] is None and has_name))
    if not tells_rows_apart(sheet, first):  # two people of one name
        first = next((k for k in free if roles[k] is Role.CONTACT and tells_rows_apart(sheet, k)), first)
    named = column_of_set(sheet, axis, free)
    return _referred_to(sheet, axis, first if named is None else named, free)


def _referred_to(sheet: Sheet, axis: Expr | None, first: int, free: Sequence[int]) -> int:
    """`first`, unless the rest of the data refers to the rows by another column, as by name where this is an id."""
    for k in free:
        may_name = k != first and (k == 0 or role(sheet, k) in LABELS) and tells_rows_apart(sheet, k)
        is_apart = may_name and sheet.header and set(sheet.sample(k)).isdisjoint(sheet.sample(first))
        if is_apart and any(sheet.reading.knows(axis, cell) for cell in sheet.sample(k)):
            return k
    return first


def named_ends(sheet: Sheet, spec: Input, taken: Collection[int]) -> list[int] | None:
    """The two columns of indices, if the header names both."""
    free = [k for k in range(sheet.width) if k not in taken]
    one, other = (column_of_set(sheet, axis, free) for axis in (spec.axes + (spec.values.domain,))[:2])
    if one is not None and other is not None and one != other:
        return [one, other]
    ends = ends_in(sheet.header or (), taken)
    if ends and sheet.reading.source.columns and folded(sheet.title(ends[0])) not in ("from", "source"):
        return sorted(ends)  # as they were picked
    return ends


def key_columns(sheet: Sheet, spec: Input, taken: Collection[int]) -> list[int]:
    """Those that the header names, else the first that are free. Empty if there are too few."""
    rank = len(spec.axes)
    if rank == 1 and sheet.label is not None:
        return [sheet.label]
    if rank == 2 and (ends := named_ends(sheet, spec, taken)):
        return ends
    free = [k for k in range(sheet.width) if k not in taken]
    unlikely = (Role.STAMP, Role.LEVEL) if rank == 1 else (Role.STAMP, Role.ROW_ID)
    likely = [k for k in free if role(sheet, k) not in unlikely]
    can_spare = len(likely) >= max(rank, 1) + (not taken)
    free = likely if can_spare and role(sheet, likely[0]) is not Role.DETAIL else free
    named = [column_of_set(sheet, axis, free) for axis in spec.axes]
    named = [k if named.count(k) == 1 else None for k in named]
    if named == [None] and free[:1] != [0]:
        named = [next((k for k in free if is_usual_header(sheet.title(k), [])), None)]
    others = iter(k for k in free if k not in named)
    keys = [k for k in (next(others, None) if k is None else k for k in named) if k is not None]
    if len(keys) == rank == 1 and not (spec.axes[0].op == "set" and spec.axes[0].ref in sheet.reading.schema.headers):
        return [_referred_to(sheet, spec.axes[0], keys[0], free)]
    return keys if len(keys) == rank else []


def with_labels_first(sheet: Sheet, count: int) -> Sheet:
    """For an input of numbers: `count` last columns of text, beside nothing but numbers, are its labels."""
    rows, first = sheet.first_rows, sheet.width - count
    if not rows or first < 1 or sheet.reading.source.columns or any(len(row) != sheet.width for row in rows):
        return sheet
    values, labels = [cell for row in rows for cell in row[:first] if cell], [tuple(row[first:]) for row in rows]
    is_text = all(cell[:1].isalpha() and not is_figure(cell) for row in labels for cell in row)
    if not (values and all(map(is_figure, values)) and is_text and len(set(labels)) == len(rows) > 1):
        return sheet
    sheet.reading.note(f"the labels are taken from the last {'column' if count == 1 else f'{count} columns, in order'}")
    return sheet.picked([*range(first, sheet.width), *range(first)])
