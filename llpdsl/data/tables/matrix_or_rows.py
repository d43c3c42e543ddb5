"""Whether the table for an input over pairs is a matrix, or has a row of i, j and value for each pair."""

from __future__ import annotations

import numpy as np

from llpdsl.data.headers import Role, ends_in, folded, is_named, role_of
from llpdsl.data.labels import interleaved
from llpdsl.data.notation import says_no_member
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.heading import (
    first_wide_row,
    is_usual_header,
    row_above_numbers,
)
from llpdsl.data.tables.reading import Reading
from llpdsl.ir.schema import Input

_VALUES = ("value", "weight", "cost", "price", "bid", "offer", "amount")
_READ_AS_ROWS = "the rows are read as i, j and value; for a matrix add `,matrix`"


def is_matrix(reading: Reading, spec: Input) -> bool:
    if reading.source.layout is not None:
        return reading.source.layout == "matrix"
    if reading.source.columns:
        return len(reading.source.columns) > 3 or ".." in "".join(map(str, reading.source.columns))
    first, *below = (row.cells for row in reading.table.head[row_above_numbers(reading) :])
    width, is_numeric = len(first), all(is_figure(cell) for cell in first if cell)
    labels = [row[0] for row in below]
    has_corner = not first[0] and not all(map(is_figure, labels))
    if width > 3 and folded(spec.name) in map(folded, first[1:]) and first[1:] != labels and not has_corner:
        return False
    if _names_indices(first, below, spec):
        return False
    if not first[0]:  # an empty corner, unless it is above the row numbers of pandas or R
        counts = any(labels == list(map(str, range(start, start + len(below)))) for start in (0, 1))
        return not (width == 4 and counts and spec.stored_as_pairs) or is_numeric or _is_grid(first, below)
    has_repeats = len(set(labels)) < len(labels)
    if spec.stored_as_pairs:
        if width == 3 and is_numeric and len(below) == 2 and reading.table.separator != " ":
            reading.note("three rows of three numbers are read as i, j and value; for a matrix add `,matrix`")
        if width - sum(role_of(cell) in (Role.REMARK, Role.ROW_ID) for cell in first) <= 3:
            return False
        if is_numeric:
            return spec.axes[0] != spec.axes[1] or reading.table.body(first_wide_row(reading)).count == width
        return not has_repeats and (
            spec.axes[0] != spec.axes[1] or bool(set(labels) & set(first[1:])) or is_figure(first[1])
        )
    ends_in_value = bool(first[0]) and folded(first[-1]) in (*_VALUES, folded(spec.name) if spec.name[1:] else "")
    if width != 3:
        has_labels = width > 3 and all(len(row) > 2 and row[1][:1].isalpha() for row in below)
        return not (has_labels and (has_repeats or (ends_in_value and all(row[2][:1].isalpha() for row in below))))
    if not is_numeric:
        has_text = spec.values.kind not in ("member", "bool") and any(
            len(row) > 1 and row[1] and not is_figure(row[1]) and not says_no_member(row[1]) for row in below or [first]
        )
        if has_repeats or has_text or not ends_in_value or role_of(first[1]) is Role.MEASURE:
            return not (has_repeats or has_text)
        reading.note(_READ_AS_ROWS)
        return False
    return _is_matrix_of_three_columns(reading)


def _is_matrix_of_three_columns(reading: Reading) -> bool:
    """Three columns of numbers are rows only if the first two give every pair once."""
    body = reading.table.body(first_wide_row(reading))
    down, across = body.labels(0), body.labels(1)
    pairs = interleaved([down, across]).numbers.reshape(-1, 2)
    sizes = len(down.distinct()), len(across.distinct())
    if min(sizes) > 1 and sizes[0] * sizes[1] == body.count == len(np.unique(pairs, axis=0)):
        reading.note(_READ_AS_ROWS)
        return False
    reading.note("three columns of numbers are read as a matrix; for rows of i, j and value add `,rows`")
    return True


def _names_indices(header: list[str], rows: list[list[str]], spec: Input) -> bool:
    """Whether two columns are headed as the indices are, and not by members that happen to bear those names."""
    are_named = all(axis.op == "set" and any(is_named(cell, axis.ref) for cell in header) for axis in spec.axes)
    if are_named and spec.axes[0] != spec.axes[1]:
        return True
    if (ends := ends_in(header)) is None:
        return False
    if spec.axes[0] == spec.axes[1]:
        return not ({header[k] for k in ends} & {row[0] for row in rows} and 0 not in ends)
    return 0 in ends or any(row[ends[0]][:1].isalpha() for row in rows if len(row) > ends[0])


def _is_grid(header: list[str], rows: list[list[str]]) -> bool:
    """Under an empty corner, 1, 2, 3... are members and not row numbers, unless the header or the cells name arcs."""
    if not rows or rows[0][0] != "1" or all(is_usual_header(cell, []) for cell in header[1:3]):
        return False
    return all(is_figure(cell) for row in rows for cell in row[1:3] if cell)
