"""What the formats share that state their sizes and then list one entry a line."""

from __future__ import annotations

from collections.abc import Sequence

from llpdsl.data import limits
from llpdsl.data.formats.file import File
from llpdsl.data.given import shown
from llpdsl.data.members import Members
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.sheet import Sheet
from llpdsl.data.tables.table import Table


def counts_in(file: File, line: int, words: Sequence[str]) -> list[int]:
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) < 100):
            raise file.fault(f"expected a whole number, not {shown(word)}", line)
    return [int(word) for word in words]


def vertex_set(file: File, size: int, line: int) -> Members:
    limits.require_count(size, "vertices", f"{file.path}:{line}")
    limits.require_memory(32 * size, f"{size:,} vertices", f"{file.path}:{line}")
    return Members(range(1, size + 1), f"Line {line} of {file.path} makes it 1..{size}.")


def entries_of(file: File, table: Table, start: int, count: int, form: str) -> Sheet:
    """The `count` rows from `table.head[start]` on, each with a cell for each word of `form`."""
    line = table.head[start - 1].line
    limits.require_count(count, "entries", f"{file.path}:{line}")
    sheet = Sheet(Reading(table, file.source), None, table.body(start))
    if (row := sheet.body.first_other_than(len(form.split()))) is not None:
        raise sheet.fault(f"expected `{form}`, not {shown(' '.join(sheet.body.rows()[row]))}", row)
    if sheet.body.count != count:
        summary = f"this line promises {count:,} entries, but {sheet.body.count:,} follow"
        raise file.fault(summary, line, "Is the file cut short? If it was edited, correct the count.")
    return sheet
