"""A table whose header has been found, and the reading of its columns as labels, values and lists."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.given import Axis, Column, Given, keyed, shown, some
from llpdsl.data.headers import Role, folded, role_of
from llpdsl.data.members import label_of
from llpdsl.data.notation import UNIT, in_days, number_and_unit, says_no_member, says_no_number
from llpdsl.data.pairs import offsets_of
from llpdsl.data.source import columns_option
from llpdsl.data.tables.cell_lists import SEPARATORS, items_in, items_in_column
from llpdsl.data.tables.cells import Listed
from llpdsl.data.tables.figures import evident_mark, figures, is_figure
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.table import HEAD_ROWS, Body, text_labels
from llpdsl.errors import DataError
from llpdsl.ir.schema import Input

_FOOTER = re.compile(
    r"(?i)(source|note)s?: |(exported|generated|printed|saved|updated)(:| on| by| at| from) "
    r"|\([0-9]+ rows?( affected)?\)"
)
_WITH_UNIT = re.compile(rf"(.*?)[\s_(\[]+(?:in )?(?:working |work ?|business )?({UNIT})[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    reading: Reading
    header: list[str] | None
    body: Body
    header_line: int | None = None
    label: int | None = None
    """The column that names the rows, once that is settled."""

    @property
    def width(self) -> int:
        return max(self.body.width, len(self.header or ()))

    def fault(self, summary: str, row: int | None = None, fix: str | None = None) -> DataError:
        return self.reading.table.fault(summary, self.header_line if row is None else self.body.line_of(row), fix)

    def title(self, column: int) -> str:
        return self.header[column] if self.header and column < len(self.header) else ""

    @cached_property
    def first_rows(self) -> list[list[str]]:
        return self.body.first_rows()

    def sample(self, column: int) -> list[str]:
        """The first cells that are filled."""
        return [row[column] for row in self.first_rows if column < len(row) and row[column]]

    def picking(self, columns: Iterable[int]) -> str:
        """The option that picks these columns, ready to paste."""
        titles = list(map(self.title, range(self.width)))
        return columns_option(titles, list(columns), self.reading.table.file is None)

    def is_input(self, column: int) -> bool:
        return folded(self.title(column)) in map(folded, self.reading.schema.inputs)

    def note_left_out(self, columns: Sequence[int]) -> None:
        """Notes that these columns are ignored, except those that are empty, count the rows, or give another input."""
        columns = [k for k in columns if not self.is_input(k)]
        names = [self.title(k) or k + 1 for k in columns if self.title(k) or (k and self.sample(k))]
        if names:
            self.reading.note(
                f"the column {some(names)} is ignored"
                if len(names) == 1
                else f"the columns {some(names, 8)} are ignored"
            )

    def column_of(self, spec: Input) -> int | None:
        """Headed by the input's name, else by a usual one. That of a duration may name its unit."""
        names = (spec.name, *(() if spec.link else spec.headers))
        found = next((k for k in map(self.column_named, names) if k is not None), None)
        if found is None and spec.values.notation == "duration":
            bare = [match[1] if (match := _WITH_UNIT.fullmatch(cell)) else "" for cell in self.header or ()]
            return next((k for k in map(replace(self, header=bare).column_named, names) if k is not None), None)
        return found

    def column_named(self, name: str) -> int | None:
        header = self.header or []
        found = [k for k, cell in enumerate(header) if cell == name]
        found = found or [k for k, cell in enumerate(header) if folded(cell) == folded(name)]
        if len(found) > 1:
            raise self.fault(f"two columns are headed {shown(name)}", None, "Rename or remove one of them.")
        return found[0] if found else None

    def picked(self, columns: Sequence[int]) -> Sheet:
        header = self.header and list(map(self.title, columns))
        return replace(self, header=header, body=self.body.picked(columns))

    def without_row_numbers(self) -> Sheet:
        """pandas and R save their own row numbers in a first column without a name."""
        if not self.header or self.header[0] not in ("", "Unnamed: 0") or self.width < 2:
            return self
        labels, count = self.body.labels(0), self.body.count
        numbers = labels.numbers if labels.table is None else np.array(labels.distinct(), object)
        counts = any(np.array_equal(numbers, np.arange(first, first + count)) for first in (0, 1))
        return self.picked(range(1, self.width)) if counts else self

    def without_remarks(self) -> Sheet:
        remarks = [k for k, cell in enumerate(self.header or ()) if k and role_of(cell) is Role.REMARK]
        remarks = [k for k in remarks if not any(map(is_figure, self.body.texts(k)[:HEAD_ROWS]))]
        if not remarks or self.header is None or self.reading.source.columns:
            return self
        self.note_left_out(remarks)
        return self.picked([k for k in range(self.width) if k not in remarks])

    def without_footer(self) -> Sheet:
        body = self.body
        lines: list[tuple[str, int]] = []
        while self.reading.table.file is not None and body.width > 1 and body.count > 1 and len(lines) < HEAD_ROWS:
            first, *others = body.last_row() or [""]
            if any(others) or not _FOOTER.match(first):
                break
            lines.insert(0, (first, body.line_of(body.count - 1)))
            body = body.without_last()
        if lines:
            self.reading.note(f"skipped as a footer: {some([text for text, _ in lines], 2)}", lines[0][1])
        return replace(self, body=body)

    def require_width(self, width: int) -> None:
        if (row := self.body.first_longer_than(width)) is not None:
            cells = self.body.rows()[row]
            fix = "Put quotes round a cell that holds the separator, or pick columns with `,columns=`."
            raise self.fault(f"this row has {len(cells)} cells, not {width}: {some(cells, 8)}", row, fix)

    def counted_rows(self) -> Axis:
        """Rows without labels stand for the members in order, so an empty one that was skipped matters."""
        body = self.body
        if body.count and (skipped := body.line_of(body.count - 1) - body.line_of(0) + 1 - body.count) > 0:
            self.reading.note(f"{skipped:,} empty lines between the rows are not counted as members")
        return Axis(body.count)

    def values(self, spec: Input, columns: Sequence[int]) -> Column:
        """The cells of these columns as values of the input, row by row."""
        if spec.values.kind == "member":
            if spec.values.or_none and spec.default is not None and spec.default.ref is None:
                return text_labels(self.without_absent(spec, self.cells(columns)))
            return self.body.labels(columns[0]) if len(columns) == 1 else text_labels(self.cells(columns))
        if spec.values.notation == "date":
            return self.cells(columns)
        return self._durations(columns) if spec.values.notation == "duration" else self.numbers(columns)

    def _durations(self, columns: Sequence[int]) -> Column:
        stated = self.stated_unit(columns[0]) if len(columns) == 1 else None
        if not stated and all(self.body.plain_numbers(k, None) is not None for k in columns):
            return self.numbers(columns)
        cells = self.cells(columns)
        split = {cell: number_and_unit(cell) for cell in set(cells)}
        written = [cell if split[cell][0] == cell else split[cell][0] for cell in cells]
        numbers: Any = self.figures(written, lambda item: item // len(columns))
        days: list[object] = []
        for cell, number in zip(cells, numbers if isinstance(numbers, list) else numbers.tolist(), strict=True):
            unit = split[cell][1] or stated
            days.append(in_days(number, unit) if not isinstance(number, str) else cell if number else "")
        return days

    def numbers(self, columns: Sequence[int]) -> Column:
        mark = self.reading.source.decimal or self._evident_mark(columns)
        plain = [self.body.plain_numbers(k, mark) for k in columns]
        arrays = [each for each in plain if each is not None]
        whole = [each for each in arrays if each.dtype.kind != "f"]
        if arrays and len(arrays) == len(plain):
            mixed = 0 < len(whole) < len(arrays)
            if not mixed or all(np.abs(each).max(initial=0) < 2**53 for each in whole):
                return arrays[0] if len(arrays) == 1 else np.stack(arrays, axis=1).ravel()
        return self.figures(self.cells(columns), lambda item: item // len(columns))

    def _evident_mark(self, columns: Sequence[int]) -> str | None:
        """The decimal mark, if the first rows or the last settle it."""
        rows = [*self.body.first_rows(), self.body.last_row()] if self.body.count else []
        cells = [row[k] for row in rows for k in columns if k < len(row)]
        return evident_mark(cells, self.reading.table.separator != ";")

    def cells(self, columns: Sequence[int]) -> list[str]:
        limits.require_memory(48 * self.body.count * len(columns), "this table", self.reading.table.file)
        return self.body.cells(columns)

    def figures(self, cells: list[str], row_of: Callable[[int], int]) -> Column:
        if "n" in "".join(cells).lower() and (absent := set(filter(says_no_number, set(cells)))):  # each has an n
            first = next(item for item, cell in enumerate(cells) if cell in absent)
            self.reading.note(f"{some(sorted(absent))} is read as an empty cell", self.body.line_of(row_of(first)))
            cells = ["" if cell in absent else cell for cell in cells]
        return figures(
            cells,
            self.reading.source.decimal,
            self.reading.table.separator != ";",
            lambda summary, item, fix: self.fault(summary, row_of(item), fix),
        )

    def stated_unit(self, column: int) -> str | None:
        """The unit that its header gives, as in `Duration (hours)`."""
        return found[2] if (found := _WITH_UNIT.fullmatch(self.title(column))) else None

    def without_absent(self, spec: Input, cells: list[str]) -> list[str]:
        """With an empty cell for `N/A` and the like, unless the rest of the data has a member of that name."""
        absent = {
            cell for cell in filter(says_no_member, set(cells)) if not self.reading.knows(spec.values.domain, cell)
        }
        if not absent:
            return cells
        self.reading.note(f"{some(sorted(absent))} is read as an empty cell")
        return ["" if cell in absent else cell for cell in cells]

    def given(self, spec: Input, keys: Sequence[int], columns: Sequence[int]) -> Given:
        """One entry a row: its index from the columns `keys`, its value or list from `columns`."""
        axes = tuple(keyed(self.body.labels(k)) for k in keys) if keys else (self.counted_rows(),)
        given = Given(spec.name, self.reading.table.file, axes, [], scattered=len(keys) > 1, line_of=self.body.line_of)
        if not spec.is_list:
            return replace(given, values=self.values(spec, columns))
        own, domain = axes[0].keys if spec.axes[0] == spec.values.domain else None, spec.values.domain

        def is_member(cell: str) -> bool:
            label = label_of(cell)
            return (own is not None and label is not None and own.holds(label)) or self.reading.knows(domain, cell)

        if spec.values.refers_to_members and len(columns) == 1:
            cells = self.body.texts(columns[0])
            in_names = (own is not None and own.has_any(SEPARATORS)) or self.reading.in_names(domain, SEPARATORS)
            if not in_names and Listed not in set(map(type, cells)):
                return self._with_items(spec, given, *items_in_column(cells, is_member))
        rows, first, last = self.body.rows(), min(columns, default=0), max(columns, default=-1)
        lists = [list(filter(None, row[first : last + 1])) for row in rows]
        if spec.values.refers_to_members or len(columns) == 1:
            is_item = is_member if spec.values.refers_to_members else lambda cell: " " not in cell and "," not in cell
            lists = [items_in(cells[0], is_item, len(columns) == 1) if len(cells) == 1 else cells for cells in lists]
        return self.with_lists(spec, given, lists)

    def with_lists(self, spec: Input, given: Given, lists: Sequence[Sequence[str]]) -> Given:
        offsets = offsets_of(np.fromiter(map(len, lists), np.int64, len(lists)))
        return self._with_items(spec, given, offsets, list(chain.from_iterable(lists)))

    def _with_items(self, spec: Input, given: Given, offsets: Array, items: list[str]) -> Given:
        if not spec.values.refers_to_members:
            given = replace(given, offsets=offsets)
            return replace(given, values=items if spec.values.notation else self.figures(items, given.entry_of))
        if (kept := self.without_absent(spec, items)) is not items:
            offsets, items = offsets_of(np.array(kept, object) != "")[offsets], list(filter(None, kept))
        return replace(given, values=text_labels(items), offsets=offsets)
