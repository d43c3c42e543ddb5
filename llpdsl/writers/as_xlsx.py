"""A workbook with a sheet for each table, and one for the single values."""

from __future__ import annotations

import io
import re
from typing import Any

import xlsxwriter

from llpdsl.errors import UsageError
from llpdsl.writers.report import Report
from llpdsl.writers.table import Table, spelled, unused

_MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767
_LARGEST_EXACT = 10**15
_INSTEAD = "Write .csv or .json instead."


def xlsx_bytes(report: Report) -> bytes:
    sheets: list[tuple[str, Table]] = [
        (" by ".join(table.headers[: table.keys]) or "table", table) for table in report.all_tables()
    ]
    if singles := report.single_values():
        sheets.append(("summary", Table(["name", "value"], [list(singles), list(singles.values())], 1)))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        taken: list[str] = []
        for title, table in sheets:
            title = re.sub(r"[^\w ]", "_", title)[:26]
            taken.append(unused(title.lower(), taken))
            _fill(book.add_worksheet(title + taken[-1][len(title.lower()) :]), table, bold)
    return content.getvalue()


def _fill(sheet: Any, table: Table, bold: Any) -> None:
    if len(table) > _MOST_ROWS:
        raise UsageError(f"a sheet holds {_MOST_ROWS:,} rows, and this table has {len(table):,}", None, _INSTEAD)
    for place, (header, cells) in enumerate(zip(table.headers, table.columns, strict=True)):
        sheet.write_string(0, place, header, bold)
        for row, cell in enumerate(cells, 1):
            _write(sheet, row, place, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofit()


def _write(sheet: Any, row: int, place: int, cell: Any) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, place, cell)
    elif isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < _LARGEST_EXACT):
        sheet.write_number(row, place, cell)
    elif cell is not None:
        if len(text := spelled(cell)) > _LONGEST_TEXT:
            raise UsageError(f"a cell holds {_LONGEST_TEXT:,} characters, and one needs {len(text):,}", None, _INSTEAD)
        sheet.write_string(row, place, text)
