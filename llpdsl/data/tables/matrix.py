"""Tables with a row for each member of one set and a column for each of another."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from llpdsl.data.given import Axis, Given, keyed, shown, some
from llpdsl.data.headers import IDS, Role, folded, is_named, is_person, role_of, words
from llpdsl.data.members import label_of
from llpdsl.data.notation import says_no_number
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.heading import (
    SAY_WHICH,
    is_usual_header,
    row_above_numbers,
    sheet_from,
    stated_header,
    with_columns,
)
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.roles import LABELS, label_column, role, with_labels_first
from llpdsl.data.tables.sheet import Sheet
from llpdsl.data.tables.table import text_labels
from llpdsl.data.tables.totals import columns_of_totals, without_rows_of_totals
from llpdsl.ir import Expr
from llpdsl.ir.schema import Input

_STATE = re.compile("[A-Z]{2}")
"""Among such codes, `ID` is Idaho and `NO` is Norway."""
_IN_GRID = re.compile(r".+ \[(.+)\]")


@dataclass(frozen=True)
class Matrix:
    sheet: Sheet
    rows: Axis
    columns: Axis
    cells: range
    """The columns of the sheet that hold values."""


def matrix_from(reading: Reading, down: Expr | None, across: Expr | None) -> Matrix:
    """`down` and `across` are the sets of the rows and of the columns."""
    head, start = reading.table.head, row_above_numbers(reading)
    has_header = stated_header(reading)
    if reading.source.columns:
        sheet = with_columns(reading, None)
    else:
        if has_header is None:
            has_header = bool(head) and not is_figure(head[start].cells[0])
        sheet = sheet_from(reading, start, has_header)
    sheet = sheet.without_remarks()
    sets = [axis.ref for axis in (down, across) if axis is not None and axis.op == "set"]
    if _has_corner_last(sheet, sets):
        sheet = with_labels_first(sheet, 1)
    header = sheet.header
    if header is None:
        is_labelled = any(cell and not is_figure(cell) for cell in sheet.body.texts(0)[:1])
        rows = keyed(sheet.body.labels(0)) if is_labelled else sheet.counted_rows()
        return Matrix(sheet, rows, Axis(sheet.width - is_labelled), range(is_labelled, sheet.width))
    if header[0] and sheet.body.count and all(len(row) == len(header) + 1 for row in sheet.body.rows()[:100]):
        sheet = replace(sheet, header=(header := ["", *header]))  # R leaves the corner out
    sheet.require_width(len(header))
    label, cells = 0, [k for k in range(1, len(header)) if header[k] or any(sheet.body.texts(k))]
    if not reading.source.columns:
        label, cells = _label_and_values(sheet, cells, down, across)
    if [label, *cells] != list(range(len(header))):
        sheet = sheet.picked([label, *cells])
    names = [header[k] for k in cells]
    if not reading.source.columns:
        sheet = without_rows_of_totals(
            sheet, lambda name: name in names if down == across else reading.knows(down, name)
        )
    # A form heads each column of a grid with its question, and then the member in brackets.
    inner = [found[1] for name in names if (found := _IN_GRID.fullmatch(name))]
    names = inner if len(inner) == len(names) and any(reading.knows(across, name) for name in inner) else names
    matrix = Matrix(sheet, keyed(sheet.body.labels(0)), keyed(text_labels(names)), range(1, len(cells) + 1))
    if reading.source.header is None and not reading.source.columns:
        _refuse_doubtful_labels(matrix, down, across)
    return matrix


def _label_and_values(sheet: Sheet, cells: list[int], down: Expr | None, across: Expr | None) -> tuple[int, list[int]]:
    """Leaves out the columns that describe a row, and those that sum it up."""
    about = [k for k in cells if _describes_row(sheet, k, down, across)]
    if len(about) == len(cells):
        return 0, cells
    label = label_column(sheet, down, [0, *about]) if about else 0
    sheet.note_left_out([k for k in (0, *about) if k != label])
    cells = [k for k in cells if k not in about]
    totals = columns_of_totals(sheet, cells, lambda k: _is_member(sheet, k, down, across))
    odd = [k for k in cells if role_of(sheet.title(k)) in (*IDS, Role.CONTACT, Role.DETAIL) or sheet.is_input(k)]
    for title in map(sheet.title, odd[:3] if len(odd) < len(cells) and down != across else ()):
        if len(title) > 2 and not sheet.reading.knows_earlier(across, title):
            sheet.reading.note(f"{shown(title)} is taken as a label; if it only describes the rows, remove its column")
    return label, [k for k in cells if k not in totals]


def _is_member(sheet: Sheet, column: int, down: Expr | None, across: Expr | None) -> bool:
    label = label_of(sheet.title(column))
    is_row = down == across and label is not None and sheet.body.labels(0).holds(label)
    return is_row or sheet.reading.knows(across, sheet.title(column))


def _describes_row(sheet: Sheet, column: int, down: Expr | None, across: Expr | None) -> bool:
    """Numbers are values unless they are ids or another input, since an item may be called `phone` or `key`."""
    title, inputs = sheet.title(column), sheet.reading.schema.inputs.values()
    if not title[:1].isalpha() and title != "#":
        return False
    cells = sheet.sample(column)
    if cells and not any(map(is_figure, cells)) and not all(map(says_no_number, cells)):
        is_about = role(sheet, column) in (*LABELS, Role.STAMP, Role.DETAIL)
        is_about |= down is not None and down.op == "set" and is_named(title, down.ref)
    else:
        *subject, last = words(title)
        is_of_rows = is_person(title) or (down is not None and is_named("".join(subject), str(down.ref)))
        is_id = role_of(title) in IDS and (is_of_rows or last not in ("key", "code", "index"))
        is_id |= words(title) == ["number"] or (role_of(title) is Role.CONTACT and all(len(x) > 6 for x in cells))
        if is_id and _STATE.fullmatch(title):
            is_id = sum(bool(_STATE.fullmatch(cell)) for cell in (sheet.header or [])[1:]) < 2
        is_about = is_id and len(set(cells)) == len(sheet.first_rows) and all(map(str.isalnum, cells))
        is_about |= len(title) > 1 and any(
            folded(spec.name) == folded(title) and spec.axes == (down,) for spec in inputs
        )
    return is_about and not _is_member(sheet, column, down, across)


def _has_corner_last(sheet: Sheet, sets: list[str]) -> bool:
    if sheet.header is None or sheet.width < 3:
        return False
    cells = sheet.header + [""] * (sheet.width - len(sheet.header))
    first, last = (not cell or is_usual_header(cell, sets) for cell in (cells[0], cells[-1]))
    starts = [row[0] for row in sheet.body.first_rows() if row]
    are_no_ids = len(set(starts)) < len(starts) or any(isinstance(label_of(cell), float) for cell in starts)
    return not first and (last or are_no_ids)


def _refuse_doubtful_labels(matrix: Matrix, down: Expr | None, across: Expr | None) -> None:
    """Labels on one side only, or none and an empty first cell, would turn values into members."""
    sheet, knows = matrix.sheet, matrix.sheet.reading.knows
    assert sheet.header is not None and matrix.rows.keys is not None and matrix.columns.keys is not None
    corner, *names = sheet.header
    sets = [axis.ref for axis in (down, across) if axis is not None and axis.op == "set"]
    down_labels, across_labels = matrix.rows.keys.distinct(), matrix.columns.keys.distinct()
    numbers_down = all(not isinstance(label, str) for label in down_labels)
    numbers_across = np.array([label for label in across_labels if not isinstance(label, str)], float)
    if down == across and {*down_labels} == {*across_labels}:
        return
    if len(numbers_across) and all(map(is_figure, filter(None, names))):
        is_known = len(numbers_across) == len(names) and all(knows(across, name) for name in names)
        ascends = len(numbers_across) == len(names) and (np.diff(numbers_across) > 0).all()
        is_row = corner and (knows(down, corner) or _stem(corner) in map(_stem, map(str, down_labels[:9])))
        is_corner = bool(corner) and (numbers_down or is_usual_header(corner, sets))
        if is_row or (not corner and down == across) or not (is_known or ascends or is_corner):
            summary = f"{some(sheet.header)} could be the labels of the columns, or a row of values"
            raise sheet.fault(summary, None, SAY_WHICH)
    elif corner and numbers_down and down_labels:
        has_fractions = any(isinstance(label, float) for label in down_labels) and not is_usual_header(corner, sets)
        if has_fractions or knows(across, corner) or corner != _stem(corner) in map(_stem, names):
            fix = "Add a first column of labels or, if it is one, add `,header` to the file's name."
            raise sheet.fault(
                f"the column under {shown(corner)} could hold the labels of the rows, or values", None, fix
            )
        if not is_usual_header(corner, sets) and not re.search(r"(?i)id\b|[\\/]", corner):
            sheet.reading.note(f"the numbers under {shown(corner)} are taken as the labels of the rows")


def _stem(label: str) -> str:
    """`item12` without its number."""
    return label if label_of(label) != label else re.sub("[0-9]+$", "#", label)


def matrix_given(reading: Reading, spec: Input) -> Given:
    matrix = matrix_from(reading, *spec.axes)
    sheet, width = matrix.sheet, max(1, len(matrix.cells))
    if (
        spec.is_matrix
        and reading.table.separator == " "
        and (row := sheet.body.first_other_than(sheet.body.width)) is not None
    ):
        fix = "Write each row of the matrix on one line, with a number in every column."
        raise sheet.fault(f"this row is shorter than others, which have {sheet.body.width} cells", row, fix)
    down, across = spec.axes
    if down != across and across.op == "set" and is_named(sheet.title(0), across.ref) and not reading.source.by_column:
        reading.note(f"the columns are read as {across.ref}; if the rows are, add `,by-column`")
    return Given(
        spec.name,
        reading.table.file,
        (matrix.rows, matrix.columns),
        sheet.values(spec, matrix.cells),
        line_of=lambda entry: sheet.body.line_of(entry // width),
        column_line=sheet.header_line,
    )
