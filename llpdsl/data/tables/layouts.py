"""A table given as `name=FILE`, read by the shape of that input."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from itertools import chain

from llpdsl.data.given import Axis, Given, shown, some
from llpdsl.data.tables.choices import as_label_and_list, numbered_series
from llpdsl.data.tables.edges import pairs_from
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.heading import (
    first_wide_row,
    headed,
    is_usual_header,
    refuse_late_header,
    sheet_from,
    stated_header,
    with_columns,
)
from llpdsl.data.tables.long_form import long_form
from llpdsl.data.tables.matrix import matrix_given
from llpdsl.data.tables.matrix_or_rows import is_matrix
from llpdsl.data.tables.rankings import ranked_table
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.roles import key_columns
from llpdsl.data.tables.sheet import Sheet
from llpdsl.ir import Expr
from llpdsl.ir.schema import Input


def input_from(reading: Reading, spec: Input) -> Given:
    source, rank = reading.source, len(spec.axes)
    if not any(row.filled for row in reading.table.head):
        raise reading.table.fault(f"this table is empty, so it does not give `{spec.name}`")
    refuse_late_header(reading)
    if spec.is_list and rank == 1 and spec.values.refers_to_members and (given := long_form(reading, spec)):
        return given
    if source.scores or source.ranks:
        return ranked_table(reading, spec)
    if source.by_column:
        reading = replace(reading, table=reading.table.transposed())
    if rank == 0 or (spec.is_list and rank == 1 and _is_shared_list(reading, spec)):
        return _single_entry(reading, spec)
    if rank == 2 and not spec.is_list and is_matrix(reading, spec):
        return matrix_given(reading, spec)
    if spec.is_list and source.layout == "matrix" and rank == 1:
        sheet = sheet_from(reading, first_wide_row(reading), bool(source.header))
        return sheet.given(spec, [], range(sheet.width))
    sheet = headed(reading, spec)
    if rank == 2 and not spec.is_list:
        return pairs_from(sheet, spec)
    if (column := sheet.column_of(spec)) is not None and not source.columns and sheet.width > rank + 1:
        sheet = sheet.without_row_numbers() if sheet.width > rank + 2 or column > rank else sheet
        column = sheet.column_of(spec) or 0
        used = {
            column,
            *key_columns(sheet, spec, {column}),
            *chain(*numbered_series(sheet, spec)),
        }
        sheet.note_left_out([k for k in range(sheet.width) if k not in used and sheet.title(k)])
        return by_header(sheet, spec, column, {column})
    sheet = sheet.without_remarks()
    if spec.is_list:
        sheet = as_label_and_list(sheet, spec)
        return sheet.given(spec, range(rank), range(rank, max(rank + 1, sheet.width)))
    return _one_value_a_row(sheet, spec)


def _one_value_a_row(sheet: Sheet, spec: Input) -> Given:
    rank = len(spec.axes)
    if sheet.width > rank + 1:
        sheet = sheet.without_row_numbers()
    if rank == 1 and sheet.header is None and sheet.body.count == 1 and sheet.width > 2:
        return Given(spec.name, sheet.reading.table.file, (Axis(sheet.width),), sheet.values(spec, range(sheet.width)))
    if sheet.header is not None and len(sheet.header) > rank + 1:
        example = sheet.picking([*range(rank), len(sheet.header) - 1])
        fix = f"Head the column `{spec.name}`, or pick {rank + 1} columns, as in {example}."
        raise sheet.fault(f"which of the columns {some(sheet.header, 8)} gives `{spec.name}`?", None, fix)
    sheet.require_width(rank + 1 if sheet.header is None else max(rank, len(sheet.header)))
    if rank == 1 and sheet.width == 1:
        return sheet.given(spec, [], [0])
    value = sheet.column_of(spec)
    if value is None:  # the column that the headers of the indices leave
        is_free = sheet.width > rank and not sheet.reading.source.columns
        keys = key_columns(sheet, spec, ()) if is_free else list(range(rank))
        value = next(k for k in range(rank + 1) if k not in keys)
    return sheet.given(spec, key_columns(sheet, spec, {value}) or range(rank), [value])


def by_header(sheet: Sheet, spec: Input, column: int, taken: Collection[int]) -> Given:
    """The input in one of several columns. A list may run on into columns without a header."""
    header = sheet.header or [""] * sheet.width
    end = next((k for k in range(column + 1, len(header)) if header[k]), sheet.width) if spec.is_list else column + 1
    end = min(end, sheet.label) if sheet.label is not None and sheet.label > column else end
    if column == len(header) - 1 and not spec.is_list:  # else the last column may be a list
        sheet.require_width(len(header))
    elif (row := sheet.body.first_longer_than(len(header))) is not None and not spec.is_list and len(taken) == 1:
        sheet.reading.note("this row has more cells than the header", sheet.body.line_of(row))
    keys = key_columns(sheet, spec, {*taken, *range(column, end), *range(len(header), sheet.width)})
    if not keys and len(spec.axes) > 1:
        raise sheet.fault(f"`{spec.name}` needs {len(spec.axes)} more columns, for its indices")
    title = header[keys[0]] if len(keys) == 1 and keys[0] > 0 and sheet.label is None else ""
    if title and not is_usual_header(title, [str(spec.axes[0].ref)]):
        sheet.reading.note(f"the column {shown(title)} is taken to name the rows")
    return sheet.given(spec, keys, range(column, end))


def _is_shared_list(reading: Reading, spec: Input) -> bool:
    if reading.source.shared or reading.source.applicants:
        return True
    columns = reading.source.columns
    one_column = (
        len(columns) == 1 and ".." not in str(columns[0])
        if columns
        else all(len(row.cells) == 1 for row in reading.table.head)
    )
    if not one_column or spec.axes[0] == spec.values.domain:
        return False
    # A column of owners has only empty lists.
    cells = [row.cells[0] for row in reading.table.head[-2:]]
    owners = not columns and all(
        reading.knows(spec.axes[0], cell) and not reading.knows(spec.values.domain, cell) for cell in cells
    )
    has_wider_header = not columns and reading.table.separator is not None
    return not owners and not has_wider_header


def _single_entry(reading: Reading, spec: Input) -> Given:
    """A value, or a list in one row or one column."""
    alone = replace(spec, axes=())
    sheet = headed(reading, alone)
    given = Given(spec.name, reading.table.file, (), [], everywhere=bool(spec.axes))
    if (column := sheet.column_named(spec.name)) is not None:
        sheet = sheet.picked([column])
    cells = [cell for row in sheet.body.rows() for cell in row if cell]
    if min(sheet.body.count, sheet.body.width) > 1 or not (spec.is_list or len(cells) == 1):
        wanted = "one list, in a row or a column" if spec.is_list else "one value"
        raise sheet.fault(f"`{spec.name}` takes {wanted}, not {some(cells)}", None, "Pick a column with `,columns=`.")
    given = sheet.with_lists(spec, given, [cells])
    return given if spec.is_list else replace(given, offsets=None)


def set_from(reading: Reading, name: str, itself: Expr) -> Given:
    """The members in the first column, in the column headed by the set's name, or in a single row."""
    head, file = reading.table.head, reading.table.file
    if not head:
        raise reading.table.fault(f"this table is empty, so it does not give {name}")
    if reading.source.by_column or (len(head) == 1 and not reading.source.columns and not reading.table.has_header):
        reading = replace(reading, table=reading.table.transposed())
        head = reading.table.head
    start, has_header = first_wide_row(reading), stated_header(reading)
    if has_header is None and head and not reading.source.columns:
        first, below = head[start].cells[0], [row.cells[0] for row in head[start + 1 :]]
        stands_out = bool(below) and not is_figure(first) and all(map(is_figure, below))
        is_known = reading.knows(itself, first)
        has_header = not is_known and (stands_out or any(is_usual_header(cell, [name]) for cell in head[start].cells))
        if not has_header and not is_known and not is_figure(first):
            reading.note(
                f"{shown(first)} is taken as a member of {name}; if it is a header, add `,header`", head[start].line
            )
    sheet = with_columns(reading, None) if reading.source.columns else sheet_from(reading, start, bool(has_header))
    return Given(name, file, (), sheet.body.labels(sheet.column_named(name) or 0), line_of=sheet.body.line_of)
