"""Tells a table's title and header from its data, and picks the columns that were asked for."""

from __future__ import annotations

import re
from collections.abc import Sequence

from llpdsl.data.given import shown, some
from llpdsl.data.headers import ends_in, folded, role_of
from llpdsl.data.notation import day_from, number_and_unit
from llpdsl.data.numbers import truth_from
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.sheet import Sheet
from llpdsl.data.tables.table import HEAD_ROWS, MOST_TITLE_ROWS, Row
from llpdsl.data.tables.totals import without_last_total
from llpdsl.errors import did_you_mean
from llpdsl.ir import Expr
from llpdsl.ir.schema import Input

SAY_WHICH = "Add `,header` or `,no-header` to the file's name."
_UNIT = re.compile(
    r":?-+:?|[–%€$£]|\([^\d()]+\)|\[[^\d\[\]'\"]+\]|(?:[kcm]?m|kg|s|h|min|kWh|EUR|USD|(?:minute|hour|day|week)s?)"
)
_USUAL_HEADERS = re.compile(
    r"(name|id|code|label|from|to|source|target|weight|value|first|1st|choice|pref|preference|rank|score)s?[0-9]*"
    r"|.+(choice|name)"
)


def is_usual_header(cell: str, names: Sequence[str]) -> bool:
    word = folded(cell)
    own = (folded(name) + ending for name in names for ending in ("", "s", "id"))
    return _USUAL_HEADERS.fullmatch(word) is not None or word in own


def names_in(spec: Input) -> list[str]:
    return [spec.name, *(axis.ref for axis in (*spec.axes, spec.values.domain) if axis and axis.op == "set")]


def first_wide_row(reading: Reading) -> int:
    """The first row that is not a title: one of a single cell, or one of a few short rows above an empty line."""
    head = reading.table.head
    first = next((k for k, row in enumerate(head) if len(row.cells) > 1 and (row.filled > 1 or _continues(head, k))), 0)
    for k in range(first + 1, min(len(head) - 1, MOST_TITLE_ROWS)):
        if len(head[k - 1].cells) > 2:
            break
        follows_gap = head[k].line > head[k - 1].line + 1 and head[k + 1].line == head[k].line + 1
        if follows_gap and head[k].filled > 1 and any(row.cells[0].endswith(":") for row in head[:k]):
            return k
    return first


def row_above_numbers(reading: Reading) -> int:
    """For a table of numbers: `first_wide_row`, or the next if that one only groups the columns under fewer names."""
    start = first_wide_row(reading)
    rows = reading.table.head[start : start + 3]
    if len(rows) < 3 or stated_header(reading) is False:
        return start
    groups, names, first = rows
    has_gaps = len(groups.cells) < len(names.cells) or not all(groups.cells[1:])
    is_text = all(cell[:1].isalpha() and not is_figure(cell) for cell in groups.cells + names.cells if cell)
    is_header = all(names.cells[1:]) and len(names.cells) == len(first.cells) and any(map(is_figure, first.cells))
    return start + 1 if has_gaps and is_text and is_header and groups.cells[0] else start


def _continues(head: list[Row], k: int) -> bool:
    """Whether row `k` is a header of one cell beside an empty corner, directly above a row of two cells."""
    return (
        k + 1 < len(head)
        and len(head[k].cells) == 2
        and head[k + 1].line == head[k].line + 1
        and (len(head[k + 1].cells) == 2)
    )


def sheet_from(reading: Reading, start: int, has_header: bool) -> Sheet:
    head = reading.table.head
    if start:
        reading.note(
            f"skipped as a title: {some([' '.join(row.cells).strip() for row in head[:start]], 2)}", head[0].line
        )
    if not has_header or start >= len(head):
        return without_last_total(Sheet(reading, None, reading.table.body(start)).without_footer())
    has_units = start + 2 < len(head) and _gives_units(head[start + 1])
    if has_units:
        reading.note("this row of units or dashes is skipped", head[start + 1].line)
    sheet = Sheet(reading, head[start].cells, reading.table.body(start + 1 + has_units), head[start].line)
    for row in head[start + 1 :]:
        if row.cells == head[start].cells and not is_figure(row.cells[0]):
            raise reading.table.fault("this row repeats the header", row.line, "Remove it.")
    if not sheet.body.count:
        reading.note("there are no rows below the header")
    return without_last_total(sheet.without_footer())


def _gives_units(row: Row) -> bool:
    return (
        not row.cells[0].strip(":-") and len(row.cells) > 1 and all(_UNIT.fullmatch(cell) for cell in row.cells if cell)
    )


def stated_header(reading: Reading) -> bool | None:
    return reading.table.has_header if reading.source.header is None else reading.source.header


def refuse_late_header(reading: Reading) -> None:
    """A title that fills all the rows that are searched for a header would be read as a table of one column."""
    head = reading.table.head
    if len(head) < HEAD_ROWS or any(row.filled > 1 for row in head) or is_figure(head[-1].cells[-1]):
        return
    for row in reading.table.rows[HEAD_ROWS : 100 * HEAD_ROWS]:
        cells = [part.strip('" ') for cell in row.cells for part in re.split("[,;|\t]", cell)]
        if len(cells) > 1 and any(
            role_of(cell) or is_usual_header(cell, list(reading.schema.inputs)) for cell in cells
        ):
            summary = f"this looks like the header, but a header is looked for in the first {HEAD_ROWS} rows only"
            raise reading.table.fault(summary, row.line, "Remove the rows above it.")


def with_columns(reading: Reading, spec: Input | None) -> Sheet:
    sheet, columns = picks(reading, spec)
    return sheet.picked(columns)


def picks(reading: Reading, spec: Input | None) -> tuple[Sheet, list[int]]:
    """The whole sheet, and what `,columns=` names, by header or by number from 1. `a..b` and `a..` are runs."""
    wanted = [str(each).strip() for each in reading.source.columns or ()]
    names = {folded(end) for each in wanted for end in each.split("..") if end and not end.isdecimal()}
    head = reading.table.head
    start = next((k for k, row in enumerate(head) if names & set(map(folded, row.cells))), first_wide_row(reading))
    by_name = bool(names) or bool(reading.table.has_header)
    sheet = sheet_from(reading, start, by_name)

    def column(name: str) -> int:
        if (found := sheet.column_named(name)) is not None:
            return found
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= sheet.width:
            return int(name) - 1
        fix = (
            did_you_mean(name, sheet.header or [])
            or f"The columns are {some(sheet.header or range(1, sheet.width + 1), 12)}."
        )
        raise sheet.fault(f"there is no column {shown(name)}", None, fix)

    columns: list[int] = []
    for each in wanted:
        first, is_run, last = each.partition("..")
        if not is_run or sheet.column_named(each) is not None:
            columns.append(column(each))
        else:
            columns += range(column(first) if first else 0, column(last) + 1 if last else sheet.width)
    if not columns:
        raise sheet.fault("`columns` picks no column", None, "Write a run from left to right, as in `first..last`.")
    if by_name or start >= len(head):
        return sheet, columns
    cells = [head[start].cells[k] if k < len(head[start].cells) else "" for k in columns]
    has_header = stated_header(reading)
    if has_header is None:
        has_header = spec is None or not _is_data(reading, spec, cells)
    if has_header:
        sheet = Sheet(reading, head[start].cells, reading.table.body(start + 1), head[start].line)
    return sheet, columns


def headed(reading: Reading, spec: Input) -> Sheet:
    """For a table with one entry a row: first its index, then its value or list."""
    if reading.source.columns:
        return with_columns(reading, spec)
    head, has_header = reading.table.head, stated_header(reading)
    start = (
        first_wide_row(reading)
        if spec.is_list or spec.values.kind in ("member", "bool")
        else row_above_numbers(reading)
    )
    if not head:
        return sheet_from(reading, 0, False)
    if all(len(row.cells) == 1 for row in head):
        return _one_column(reading, spec, has_header)
    if has_header is None:
        has_header = _is_header(reading, spec, start)
    if not has_header and len(spec.axes) == 1:
        # A row of one cell may be a member with an empty list or no value.
        after_gap = max((k for k in range(1, start + 1) if head[k].line > head[k - 1].line + 1), default=0)
        known = next((k for k in range(start) if reading.knows(spec.axes[0], head[k].cells[0])), start)
        start = 0 if reading.source.header is False else min(known, after_gap or 1)
    return sheet_from(reading, start, has_header)


def _one_column(reading: Reading, spec: Input, has_header: bool | None) -> Sheet:
    head = reading.table.head[:MOST_TITLE_ROWS]
    start = max((k for k in range(1, min(len(head), 3)) if head[k].line > head[k - 1].line + 1), default=0)
    if any(_is_data(reading, spec, row.cells) for row in head[:start]):
        start = 0
    if has_header is None:
        cell = head[start].cells[0]
        is_usual = is_usual_header(cell, names_in(spec))
        has_header = not _is_data(reading, spec, [cell]) and (is_usual or len(head) > start + 1)
        if has_header and not is_usual:
            reading.note(f"{shown(cell)} is taken as a header; if it is data, add `,no-header`", head[start].line)
    return sheet_from(reading, start, has_header)


def _is_index(reading: Reading, axis: Expr | None, cell: str) -> bool:
    return is_figure(cell) or reading.knows(axis, cell)


def _is_value(reading: Reading, spec: Input, cell: str) -> bool:
    if spec.values.kind == "member":
        parts = [cell, *(part.strip() for part in re.split("[,;|]", cell))] if spec.is_list else [cell]
        return any(_is_index(reading, spec.values.domain, part) for part in dict.fromkeys(parts))
    if spec.values.notation == "date":
        return day_from(cell) is not None
    cell = number_and_unit(cell)[0] if spec.values.notation == "duration" else cell
    return is_figure(re.split(r"[;| ]|, ", cell)[0]) or (spec.values.kind == "bool" and truth_from(cell) is not None)


def _is_data(reading: Reading, spec: Input, cells: list[str]) -> bool:
    rank = len(spec.axes)
    return any(_is_value(reading, spec, cell) for cell in cells[rank if len(cells) > 1 else 0 :] if cell) or any(
        _is_index(reading, axis, cell) for axis, cell in zip(spec.axes, cells, strict=False) if cell
    )


def _is_header(reading: Reading, spec: Input, start: int) -> bool:
    head = reading.table.head
    row, below = head[start], head[start + 1 :]
    first, *later = row.cells
    is_usual = not first or is_usual_header(first, names_in(spec))
    if spec.axes and not _is_index(reading, spec.axes[0], first) and any(map(is_figure, later)):
        # A header may number its columns.
        numbered = len(later) > 1 and later[-2:] in ([str(k), str(k + 1)] for k in range(len(later)))
        if is_usual or (numbered and below and all(is_figure(each.cells[0]) for each in below)):
            return True
        if spec.is_list and later in ([str(k) for k in range(at, at + len(later))] for at in (0, 1)) and numbered:
            raise reading.table.fault(f"{some(row.cells)} could be a header or a list", row.line, SAY_WHICH)
    if _is_data(reading, spec, row.cells):
        return False
    if is_usual or any(is_usual_header(cell, names_in(spec)) for cell in later):
        return True
    if not below:
        return len(later) > 1 and len(spec.axes) == 2 and ends_in(row.cells) is not None
    if spec.is_list and spec.axes:
        reading.doubt(spec.axes[0], first)
        if any(reading.is_doubted(spec.values.domain, cell) for cell in later):
            raise reading.table.fault(f"{some(row.cells)} could be a header or a list", row.line, SAY_WHICH)
    if spec.values.kind == "member" or len(row.cells) <= len(spec.axes):
        reading.note(f"{some(row.cells)} is taken as a header; if it is data, add `,no-header`", row.line)
    return True
