"""Reads a result back: as `llp run` writes it, or as another tool or a person has."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from llpdsl.data import formats
from llpdsl.data.formats.workbook import Workbook
from llpdsl.data.given import nearest_member, shown
from llpdsl.data.members import Label, Members, label_of
from llpdsl.data.result import Result
from llpdsl.data.source import Source, source_from
from llpdsl.data.tables.table import Table, tidy_rows
from llpdsl.errors import DataError, UsageError, did_you_mean
from llpdsl.instance.grid import cell_name
from llpdsl.values import INF
from llpdsl.writers.as_csv import unescaped
from llpdsl.writers.table import key_headers, spelled

Index = tuple[Label, ...]
_NOTHING = ("", "none", "null")
_MOST_COMMAS = 8


@dataclass(frozen=True)
class Written:
    """One var or output, by the labels of its indices. `shape` is the problem's own, whose values are not read."""

    shape: Result
    cells: dict[Index, Any]
    where: str | None

    def values(self) -> list[Any]:
        """In the order of `shape`, as JSON has them. Every index must be there, and no other."""
        indices = list(self.shape.indices())
        known = set(indices)
        for index in (index for index in self.cells if index not in known):
            near = nearest_member(self.shape.axes[0], index[0]) if len(index) == 1 else None
            fix = near or "Is it the result for other data?"
            raise DataError(f"the problem has no {cell_name(self.shape.name, index)}", self.where, fix)
        for index in (index for index in indices if index not in self.cells):
            fix = "Give every member a row, with an empty value for `none`."
            raise DataError(f"the result lacks {cell_name(self.shape.name, index)}", self.where, fix)
        return [self.value(index) for index in indices]

    def value(self, index: Index, strict: bool = True) -> Any:
        """Unless `strict`, a label need not be a member."""
        kind, cell = self.shape.kinds[0], self.cells[index]
        if is_compound(self.shape):
            return cell
        if cell is None or (isinstance(cell, float) and math.isnan(cell)):
            return None
        if isinstance(kind, Members) and (place := kind.position(cell)) is not None:
            return kind.labels[place]
        if str(cell).casefold() in _NOTHING:
            return None
        found = (None if strict else label_of(cell)) if isinstance(kind, Members) else _scalar(kind, cell)
        if found is None:
            fix = nearest_member(kind, cell) if isinstance(kind, Members) else None
            raise DataError(f"{cell_name(self.shape.name, index)} cannot be {shown(cell)}", self.where, fix)
        return found


def is_compound(result: Result) -> bool:
    return result.groups is not None or len(result.kinds) > 1


def entries(cell: Any, shape: Result) -> list[str]:
    """Those of a set, a list or a pair, alike from JSON and from a table. A pair or a label may hold commas itself."""
    if isinstance(cell, list | tuple):
        return [", ".join(_between_commas(spelled([entry]))) for entry in cell]
    parts = [] if cell is None else _between_commas(spelled(cell))

    def is_entry(text: str) -> bool:
        if len(shape.kinds) > 1 and shape.groups is not None:
            return text.startswith("(") and text.endswith(")") and "), (" not in text
        return any(isinstance(each, Members) and _is_member(each, text) for each in shape.kinds)

    start, found = 0, []
    while start < len(parts):
        ends = range(min(len(parts), start + _MOST_COMMAS), start, -1)
        end = next((end for end in ends if is_entry(", ".join(parts[start:end]))), start + 1)
        found.append(", ".join(parts[start:end]))
        start = end
    return found


def _is_member(members: Members, text: str) -> bool:
    return members.position(text) is not None or members.position(text.replace(", ", ",")) is not None


def _between_commas(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _scalar(kind: str, cell: Any) -> Any:
    text = str(cell).casefold()
    if kind == "date":
        return str(label_of(cell))
    if kind == "bool":
        return {"true": True, "false": False, "1": True, "0": False}.get(text)
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    if number.is_nan():
        return None
    if kind == "real" or number.is_infinite():
        return float(number) if math.isfinite(number) else str(float(number))
    return int(number) if -INF < number < INF and number == int(number) else None


def read_result(result: object, shapes: Sequence[Result], notes: list[str]) -> dict[str, Written]:
    """Those of `shapes` that `result` holds. It is a path, or a mapping like `Solution.to_dict()` or its `values`."""
    where = None
    if isinstance(result, str | os.PathLike):
        source = source_from(result) if isinstance(result, str) else Source(os.fspath(result))
        where = str(source.content)
        result = formats.read(where, source, notes)
    if isinstance(result, Workbook):
        sheets = [result.chosen(name, None) for name in (result.names if source.sheet is None else [source.sheet])]
        found = dict(pair for sheet in sheets for pair in _in_table(_as_columns(sheet), shapes, notes))
    elif isinstance(result, Table):
        found = dict(_in_table(result, shapes, notes))
    elif isinstance(result, Mapping):
        found = dict(_in_mapping(result, shapes, where, notes))
    elif where is None:
        raise UsageError(f"a result is a solution, a path or a dict of values, not {type(result).__name__}")
    else:
        found = {}
    if not found:
        summary = "there is no var or output of the model in this result"
        raise DataError(summary, where, f"Name a column or key after one: {', '.join(each.name for each in shapes)}.")
    return {shape.name: Written(shape, found[shape.name], where) for shape in shapes if shape.name in found}


def _in_mapping(
    result: Mapping[Any, Any], shapes: Sequence[Result], where: str | None, notes: list[str]
) -> Iterator[tuple[str, dict[Index, Any]]]:
    by_name = {shape.name: shape for shape in shapes}
    is_whole = isinstance(result.get("values"), Mapping) and ("status" in result or "values" not in by_name)

    def flattened(name: str, nested: Any, index: Index) -> Iterator[tuple[Index, Any]]:
        if len(index) == len(by_name[name].axes):
            yield index, nested
        elif isinstance(nested, Mapping):
            for key, inner in nested.items():
                yield from flattened(name, inner, (*index, _label(key)))
        else:
            raise DataError(f"expected {cell_name(name, index)} keyed by member, not {shown(nested)}", where)

    for name, nested in (result["values"] if is_whole else result).items():
        if name in by_name:
            yield name, dict(flattened(name, nested, ()))
        elif name != "status":
            notes.append(f"`{name}` in the result is left out. {did_you_mean(str(name), by_name) or ''}".strip())


def _label(cell: object) -> Label:
    label = label_of(cell)
    return str(cell) if label is None else label


def _as_columns(sheet: Table) -> Table:
    """A workbook's summary has a row for each single value."""
    if not sheet.head or sheet.head[0].cells != ["name", "value"]:
        return sheet
    return Table(sheet.file, tidy_rows((sheet.head[0].line, sheet.body(1).texts(k)) for k in (0, 1)))


def _in_table(table: Table, shapes: Sequence[Result], notes: list[str]) -> Iterator[tuple[str, dict[Index, Any]]]:
    """Tables over several indices may stand one under another, each with its own key columns filled."""
    start = next((k for k, row in enumerate(table.head) if _columns(row.cells, shapes)), None)
    if start is None:
        return
    columns = _columns(table.head[start].cells, shapes)
    width, body = len(table.head[start].cells), table.body(start + 1)
    rows = [[*map(unescaped, row), *[""] * (width - len(row))] for row in body.rows()]
    every_key = {k for _, keys, _ in columns for k in keys}
    read = every_key | {column for _, _, column in columns}
    for name in (name for k, name in enumerate(table.head[start].cells) if name and k not in read):
        notes.append(f"the column {shown(name)} is no var or output, and is not checked")
    for shape, keys, column in columns:
        cells: dict[Index, Any] = {}
        for number, row in enumerate(rows if keys else rows[:1]):
            if keys and {k for k in every_key if row[k]} != set(keys):
                continue
            index, cell = tuple(_label(row[k]) for k in keys), row[column]
            if table.separator == ";" and shape.kinds == ("real",):
                cell = cell.replace(",", ".")
            if cells.setdefault(index, cell) != cell:
                raise table.fault(f"{cell_name(shape.name, index)} is given twice", body.line_of(number))
        yield shape.name, cells


def _columns(header: Sequence[str], shapes: Sequence[Result]) -> list[tuple[Result, list[int], int]]:
    """Each shape that has a column, with the columns of its index and its own.

    `Hospital` is the key of `filled` if that is there, and otherwise may stand for the output `hospital`.
    """
    folded = [cell.casefold() for cell in header]
    places = {shape.name: header.index(shape.name) for shape in shapes if shape.name in header}
    taken = {*places, *(key for shape in shapes if shape.name in places for key in shape.axis_names)}
    for shape in (shape for shape in shapes if shape.name not in places and shape.name.casefold() in folded):
        if header[k := folded.index(shape.name.casefold())] not in taken:
            places[shape.name] = k
    free, found = [k for k in range(len(header)) if k not in places.values()], []
    for shape in (shape for shape in shapes if shape.name in places):
        wanted = key_headers(shape, list(places))
        keys = [k for name in wanted for k in [k for k in free if folded[k] == name.casefold()][:1]]
        keys = keys if len(keys) == len(wanted) else free[: len(wanted)]
        if len(keys) == len(wanted):
            found.append((shape, keys, places[shape.name]))
    return found
