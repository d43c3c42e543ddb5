"""Lists made from scores or ranks, best first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.given import Axis, Given, keyed, shown
from llpdsl.data.headers import place_in, speaks_of_choice
from llpdsl.data.numbers import is_blank
from llpdsl.data.pairs import offsets_of
from llpdsl.data.source import Source
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.heading import first_wide_row, headed
from llpdsl.data.tables.matrix import matrix_from
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.sheet import Sheet
from llpdsl.errors import DataError, UsageError
from llpdsl.ir.schema import Input, Values


def require_lists(spec: Input, file: str | None) -> None:
    if not spec.is_list or not spec.values.refers_to_members or len(spec.axes) > 1:
        summary = f"scores and ranks make lists of members, and `{spec.name}` does not hold those"
        raise UsageError(summary, file, "Leave the option out.")


def ranked_table(reading: Reading, spec: Input) -> Given:
    source = reading.source
    require_lists(spec, reading.table.file)
    if _is_one_ranking(reading, spec):
        assert spec.values.domain is not None
        sheet = headed(reading, replace(spec, axes=(spec.values.domain,), values=Values("real"), is_list=False))
        sheet.require_width(2)
        members = keyed(sheet.body.labels(0)) if sheet.width > 1 else sheet.counted_rows()
        marks = marks_in(sheet, spec, [max(0, sheet.width - 1)])
        given = ranked(spec, reading.table.file, marks[None, :], Axis(1), members, source, reading.notes)
        return replace(given, axes=(), everywhere=bool(spec.axes))
    sets = (spec.axes[0], spec.values.domain)
    matrix = matrix_from(reading, *(sets[::-1] if source.by_column else sets))
    sheet = matrix.sheet
    marks = marks_in(sheet, spec, matrix.cells)
    marks = marks.reshape(sheet.body.count, len(matrix.cells))
    if source.by_column:
        given = ranked(spec, reading.table.file, marks.T, matrix.columns, matrix.rows, source, reading.notes)
        header_line = sheet.header_line
        return replace(
            given, line_of=None if header_line is None else lambda _: header_line, among_line_of=sheet.body.line_of
        )
    given = ranked(spec, reading.table.file, marks, matrix.rows, matrix.columns, source, reading.notes)
    return replace(
        given, line_of=sheet.body.line_of, among_line_of=lambda _: sheet.header_line or sheet.body.line_of(0)
    )


def _is_one_ranking(reading: Reading, spec: Input) -> bool:
    """A label and one number a row, unless the number's column is headed by a member."""
    source, head = reading.source, reading.table.head[first_wide_row(reading) :]
    if source.shared or not spec.axes:
        return True
    if source.columns:
        names = [str(each) for each in source.columns]
        if len(names) != 2 or ".." in "".join(names):
            return False
    elif head and max(len(row.cells) for row in head) == 2:
        names = head[0].cells
    else:
        return False
    down, across = (spec.values.domain, spec.axes[0]) if source.by_column else (spec.axes[0], spec.values.domain)
    is_row = reading.knows(spec.values.domain, names[0]) or reading.knows(down, names[0])
    return is_row or not reading.knows(across, names[-1])


def as_rank(cell: str) -> str:
    """`2` for `2nd` or `second choice`. Other cells stay as they are."""
    found = None if not cell or is_figure(cell) else place_in(cell)
    return str(found[0]) if found and (not found[1] or speaks_of_choice(found[1])) else cell


def marks_in(sheet: Sheet, spec: Input, columns: Sequence[int]) -> Array:
    """Scores or ranks, row by row, with NaN for an empty cell."""

    def fault(summary: str, item: int, fix: str) -> DataError:
        return sheet.fault(summary, item // len(columns), fix)

    if any(as_rank(cell) != cell for k in columns[:8] for cell in sheet.sample(k)[:8]):
        column = sheet.figures(list(map(cache(as_rank), sheet.cells(columns))), lambda item: item // len(columns))
    else:
        column = sheet.numbers(columns)
    if isinstance(column, np.ndarray):
        return column.astype(np.float64)
    assert isinstance(column, list)
    for item, cell in enumerate(column):
        if isinstance(cell, str) and not is_blank(cell):
            fix = "Write a number, or leave the cell empty if the pair is not acceptable."
            raise fault(f"a score or rank for `{spec.name}` is {shown(cell)}, not a number", item, fix)
        if isinstance(cell, int) and cell.bit_length() > 1023:
            raise fault(f"a score or rank for `{spec.name}` overflows", item, "Write a smaller number.")
    return np.array([np.nan if isinstance(cell, str) else cell for cell in column], np.float64)


def ranked_array(spec: Input, value: object, source: Source, notes: list[str]) -> Given:
    require_lists(spec, None)
    try:
        marks = np.array(value, np.float64)
    except (TypeError, ValueError, OverflowError):
        marks = np.empty(())
    if marks.ndim == 1:
        given = ranked(spec, None, marks[None, :], Axis(1), Axis(len(marks)), source, notes)
        return replace(given, axes=(), everywhere=bool(spec.axes))
    if marks.ndim != 2 or not spec.axes:
        raise DataError(f"the scores or ranks for `{spec.name}` are not an array of numbers or a table")
    marks = marks.T if source.by_column else marks
    return ranked(spec, None, marks, Axis(len(marks)), Axis(marks.shape[1]), source, notes)


def as_costs(marks: Array, are_scores: bool) -> Array:
    """Lower is better, and NaN is not acceptable."""
    return np.where(marks == 0, np.nan, -marks) if are_scores else marks


def levels_of(costs: Array) -> Array:
    return np.cumsum(np.concatenate([[True], costs[1:] != costs[:-1]]))[: len(costs)]


def ranked(
    spec: Input, file: str | None, marks: Array, owners: Axis, among: Axis, source: Source, notes: list[str]
) -> Given:
    """A list from each row of `marks`, in which NaN is an empty cell."""
    limits.require_memory(48 * marks.size, f"`{spec.name}`", file)
    costs = as_costs(marks, source.scores)
    order = np.argsort(costs, axis=1, kind="stable")
    costs = np.take_along_axis(costs, order, axis=1)
    acceptable = ~np.isnan(costs)
    places, costs = order[acceptable], costs[acceptable]
    given = Given(
        spec.name,
        file,
        (owners,),
        places if among.keys is None else among.keys.taken(places),
        offsets_of(acceptable.sum(axis=1)),
        levels=levels_of(costs),
        among=among,
    )
    if source.scores and (marks < 0).any():
        notes.append(given.remark("a negative score is acceptable, and comes last; only 0 and an empty cell are not"))
    if source.ranks and ((marks == 0).sum(axis=1) > 1).any():
        notes.append(given.remark("a rank of 0 is the best; leave a cell empty if the pair is not acceptable"))
    return given
