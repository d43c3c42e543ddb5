"""A table as a reader hands it over: its first rows, to find the header in, and then its body."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Protocol

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.labels import Labels, labels_from, table_of
from llpdsl.errors import DataError

HEAD_ROWS = 100
"""The layout of a table is told from so many of its first rows."""
MOST_TITLE_ROWS = 8
_WHOLE_WITH_COMMA = re.compile(r"[0-9]+,0")


@dataclass(frozen=True)
class Row:
    """Cells are stripped, and the last is not empty."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def tidy_rows(rows: Iterable[tuple[int, Iterable[str]]]) -> list[Row]:
    """The cells are stripped already."""
    tidy = []
    for line, written in rows:
        cells = list(written)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            tidy.append(Row(line, cells))
    return tidy


def text_labels(cells: Sequence[str], codes: Array | None = None) -> Labels:
    """As `labels_from`, but an id saved as `1,0` is 1 too. With `codes`, the column is `cells[codes]`."""
    if "," in "".join(cells):
        cells = [cell[:-2] if _WHOLE_WITH_COMMA.fullmatch(cell) else cell for cell in cells]
    return labels_from(cells) if codes is None else Labels(codes, table_of(cells))


class Body(ABC):
    """The rows below the header. A row that is too short has empty cells at its end."""

    count: int
    width: int

    @abstractmethod
    def line_of(self, row: int) -> int: ...

    @abstractmethod
    def rows(self) -> list[list[str]]: ...

    @abstractmethod
    def labels(self, column: int) -> Labels: ...

    @abstractmethod
    def picked(self, columns: Sequence[int]) -> Body: ...

    @abstractmethod
    def texts(self, column: int) -> list[str]: ...

    @abstractmethod
    def first_rows(self) -> list[list[str]]:
        """Enough to tell what the columns hold."""

    @abstractmethod
    def last_row(self) -> list[str]: ...

    @abstractmethod
    def without_last(self) -> Body: ...

    def plain_numbers(self, column: int, mark: str | None) -> Array | None:
        """The column as numbers, if that can be had quickly. Without a decimal `mark`, only whole ones."""
        return None

    def cells(self, columns: Sequence[int]) -> list[str]:
        """Row by row."""
        return list(chain.from_iterable(zip(*map(self.texts, columns), strict=True)))

    def kept(self, rows: Sequence[int]) -> Body:
        columns = [Texts([cells[row] for row in rows]) for cells in map(self.texts, range(self.width))]
        return ColumnBody(columns, len(rows), lambda row: self.line_of(rows[row]))

    def first_other_than(self, width: int) -> int | None:
        """The first row that has more cells or fewer."""
        return 0 if self.count and self.width != width else None

    def first_longer_than(self, width: int) -> int | None:
        if self.width <= width:
            return None
        return next((k for k, row in enumerate(self.rows()) if any(row[width:])), None)


class RowBody(Body):
    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self.count, self.width = len(rows), max((len(row.cells) for row in rows), default=0)

    def line_of(self, row: int) -> int:
        return self._rows[row].line

    def rows(self) -> list[list[str]]:
        return [row.cells for row in self._rows]

    def first_rows(self) -> list[list[str]]:
        return [row.cells for row in self._rows[:HEAD_ROWS]]

    def last_row(self) -> list[str]:
        return self._rows[-1].cells

    def without_last(self) -> RowBody:
        return RowBody(self._rows[:-1])

    def first_other_than(self, width: int) -> int | None:
        return next((k for k, row in enumerate(self._rows) if len(row.cells) != width), None)

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self._rows]

    def cells(self, columns: Sequence[int]) -> list[str]:
        if not isinstance(columns, range) or any(len(row.cells) < columns.stop for row in self._rows):
            return super().cells(columns)
        return list(chain.from_iterable(row.cells[columns.start : columns.stop] for row in self._rows))

    def labels(self, column: int) -> Labels:
        return text_labels(self.texts(column))

    def picked(self, columns: Sequence[int]) -> Body:
        limits.require_memory(16 * self.count * len(columns), "these columns")
        lines = (row.line for row in self._rows)
        return RowBody(tidy_rows(zip(lines, zip(*map(self.texts, columns), strict=True), strict=True)))


class Cells(Protocol):
    def labels(self) -> Labels: ...
    def texts(self) -> list[str]: ...
    def taken(self, rows: slice) -> Cells: ...
    def plain_numbers(self, mark: str | None) -> Array | None: ...


@dataclass(frozen=True)
class Texts:
    cells: list[str]

    def labels(self) -> Labels:
        return text_labels(self.cells)

    def texts(self) -> list[str]:
        return self.cells

    def taken(self, rows: slice) -> Texts:
        return Texts(self.cells[rows])

    def plain_numbers(self, mark: str | None) -> None:
        return None


class ColumnBody(Body):
    """For large tables and data frames, where no Python object is made for a cell unless it is needed."""

    def __init__(self, columns: Sequence[Cells], count: int, line_of: Callable[[int], int]) -> None:
        self._columns, self._line_of = columns, line_of
        self.count, self.width = count, len(columns)

    def line_of(self, row: int) -> int:
        return self._line_of(row)

    def rows(self) -> list[list[str]]:
        return [list(row) for row in zip(*map(self.texts, range(self.width)), strict=True)]

    def first_rows(self) -> list[list[str]]:
        return self._taken(slice(HEAD_ROWS)).rows()

    def last_row(self) -> list[str]:
        return self._taken(slice(-1, None)).rows()[0]

    def without_last(self) -> Body:
        return self._taken(slice(-1))

    def _taken(self, rows: slice) -> ColumnBody:
        kept = range(self.count)[rows]
        return ColumnBody([each.taken(rows) for each in self._columns], len(kept), lambda row: self._line_of(kept[row]))

    def texts(self, column: int) -> list[str]:
        limits.require_memory(80 * self.count, "this table's cells")
        return self._columns[column].texts() if column < self.width else [""] * self.count

    def labels(self, column: int) -> Labels:
        return self._columns[column].labels() if column < self.width else labels_from(self.texts(column))

    def plain_numbers(self, column: int, mark: str | None) -> Array | None:
        return self._columns[column].plain_numbers(mark) if column < self.width else np.full(self.count, np.nan)

    def picked(self, columns: Sequence[int]) -> Body:
        cells = [self._columns[k] if k < self.width else Texts(self.texts(k)) for k in columns]
        return ColumnBody(cells, self.count, self._line_of)


class Table:
    """`file` is None for a Python object. `separator` is a space where any white space separates."""

    has_header: bool | None = None
    undirected = False

    def __init__(self, file: str | None, rows: list[Row], separator: str | None = None) -> None:
        self.file, self.separator = file, separator
        self._given = rows
        wide = [row for row in rows[:HEAD_ROWS] if row.filled > 1] or rows[:HEAD_ROWS]
        self.margin = min((next(k for k, cell in enumerate(row.cells) if cell) for row in wide), default=0)
        self.head = self._without_margin(rows[:HEAD_ROWS])

    def where(self, line: int | None) -> str | None:
        return self.file if self.file is None or line is None else f"{self.file}:{line}"

    def fault(self, summary: str, line: int | None = None, fix: str | None = None) -> DataError:
        return DataError(summary, self.where(line), fix)

    def as_written(self, line: int) -> str:
        """With the spaces before its cells, where those are known."""
        return ""

    def _all_rows(self) -> list[Row]:
        return self._given

    @cached_property
    def rows(self) -> list[Row]:
        return self._without_margin(self._all_rows())

    def body(self, start: int) -> Body:
        """From `head[start]` on."""
        return RowBody(self.rows[start:])

    def _without_margin(self, rows: list[Row]) -> list[Row]:
        """A table need not start in column A, though its title may."""
        if not self.margin:
            return rows
        for row in rows:
            if any(row.cells[: self.margin]) and row.filled > 1:
                raise self.fault("this row starts to the left of those above it", row.line)
        return [Row(row.line, row.cells[self.margin :] or row.cells[-1:]) for row in rows]

    def transposed(self) -> Table:
        start = next((k for k, row in enumerate(self.head) if row.filled > 1), 0)
        rows = self.rows[start:]
        body = RowBody(rows)
        limits.require_memory(16 * body.count * body.width, "turning this table", self.file)
        return Table(self.file, tidy_rows((rows[0].line, body.texts(k)) for k in range(body.width)), self.separator)
