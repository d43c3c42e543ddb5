"""A table given without a name: a column for each input, or else a list of arcs."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from llpdsl.data.given import Given, some
from llpdsl.data.graphs import from_arcs, graph_input
from llpdsl.data.headers import Role, ends_in, folded, is_named
from llpdsl.data.tables.edges import arcs_from
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.heading import (
    first_wide_row,
    headed,
    picks,
    refuse_late_header,
    sheet_from,
    with_columns,
)
from llpdsl.data.tables.layouts import by_header, input_from
from llpdsl.data.tables.links import link_columns
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.roles import column_of_set, key_columns, named_ends, role
from llpdsl.data.tables.sheet import Sheet
from llpdsl.data.tables.table import HEAD_ROWS, MOST_TITLE_ROWS
from llpdsl.data.tables.tasks import Columns, first_table, tasks_in, with_row_numbers
from llpdsl.errors import did_you_mean
from llpdsl.ir.schema import Input


def inputs_from(reading: Reading, overridden: Collection[str]) -> list[Given]:
    source, table, schema = reading.source, reading.table, reading.schema
    if not table.head:
        raise table.fault("this table is empty")
    refuse_late_header(reading)
    usual = [spec for spec in schema.inputs.values() if spec.headers]
    if source.columns and usual and not any(len(spec.axes) == 2 and not spec.link for spec in usual):
        return _records(*_picked_columns(reading, usual), overridden)
    if (start := _header_row(reading)) is not None:
        trial = replace(reading, notes=[])
        sheet = with_columns(trial, None) if source.columns else sheet_from(trial, start, True)
        sheet = first_table(sheet) if any(spec.link for spec in usual) else sheet
        columns = _input_columns(sheet)
        if sheet.width > len(columns) + max((len(spec.axes) for spec in columns.values()), default=0):
            sheet = sheet.without_row_numbers()
            columns = _input_columns(sheet)
        sets = [name for name in schema.sets if sheet.width == 1 and sheet.column_named(name) is not None]
        if columns or len(sets) == 1:
            reading.notes.extend(trial.notes)
            if columns:
                return _records(replace(sheet, reading=reading), columns, overridden)
            return [Given(sets[0], table.file, (), sheet.body.labels(0), line_of=sheet.body.line_of)]
    return [given for given in [_graph(reading, overridden)] if given.name not in overridden]


def _records(sheet: Sheet, columns: Columns, overridden: Collection[str]) -> list[Given]:
    last = columns.get(len(sheet.header or []) - 1)
    if last is None or not last.is_list or last.link:
        sheet.require_width(len(sheet.header or range(sheet.width)))
    if all(spec.is_optional for spec in columns.values()):
        sheet.reading.meant.extend(spec.name for spec in columns.values())
    indexed = [spec for spec in columns.values() if spec.axes]
    keys = {spec.name: key_columns(sheet, spec, columns) for spec in indexed}
    for spec in indexed:
        if keys[spec.name][:1] == keys[indexed[0].name][:1] and spec.axes[0] != indexed[0].axes[0]:
            summary = f"`{indexed[0].name}` and `{spec.name}` are over different sets, so they cannot share rows"
            raise sheet.fault(summary, None, "Give each set a table of its own.")
    used = {*columns, *(k for each in keys.values() for k in each)}
    givens: list[Given] = []
    rows = next((spec for spec in indexed if len(spec.axes) == 1), None)
    links = [
        spec for spec in sheet.reading.schema.inputs.values() if spec.link and rows and spec.axes[0] == rows.axes[0]
    ]
    if rows and links:
        sheet = replace(sheet, label=keys[rows.name][0]) if keys[rows.name] else with_row_numbers(sheet)
        sheet, givens = tasks_in(sheet, columns, links, overridden)
        used |= {k for k in range(sheet.width) if role(sheet, k) in (Role.LEVEL, Role.OUTLINE)}
        used |= {each for k, spec in columns.items() if spec.link for each in link_columns(sheet, k)}
    if not sheet.reading.source.columns or not links:
        # A second column that names the rows, as `Task` beside `ID`, is no misspelt input.
        sets = [axis.ref for spec in indexed for axis in spec.axes if axis.op == "set"]
        names = [k for k in range(sheet.width) if k not in used and any(is_named(sheet.title(k), x) for x in sets)]
        sheet.note_left_out(names)
        used.update(names)
        sheet.reading.unused.extend(cell for k, cell in enumerate(sheet.header or []) if cell and k not in used)
    for column, spec in columns.items():
        if spec.name not in overridden and not (spec.link and len(spec.axes) == 1):
            with sheet.reading.unless_optional(spec):
                givens.append(by_header(sheet, spec, column, columns) if spec.axes else _unindexed(sheet, spec, column))
    return givens


def _in_one_cell(spec: Input) -> Input:
    """In a task table, a row holds all the links into one task."""
    return replace(spec, axes=spec.axes[1:], is_list=True) if spec.link else spec


def _input_columns(sheet: Sheet) -> Columns:
    schema = sheet.reading.schema
    columns: Columns = {}
    for spec in schema.inputs.values():
        column = sheet.column_of(spec)
        if column is not None and sheet.title(column) not in {*schema.inputs, *schema.sets} - {spec.name}:
            columns[column] = spec
    if any(len(spec.axes) == 1 for spec in columns.values()) or not any(spec.link for spec in columns.values()):
        columns = {k: spec for k, spec in columns.items() if not spec.link}
        usual = [
            (sheet.column_named(name + ending), spec)
            for ending in ("", "(s)", " 1", " details")
            for spec in schema.inputs.values()
            if spec.link
            for name in spec.headers
        ]
        found = [(k, spec) for k, spec in usual if k is not None]
        # Primavera writes the kinds and lags only under `Predecessor Details`.
        found.sort(key=lambda each: not any(re.search(": *[FS][FS]", cell) for cell in sheet.sample(each[0])))
        columns |= {k: _in_one_cell(spec) for k, spec in found[:1]}
    certain = [spec for spec in columns.values() if spec.axes and not spec.is_optional]
    is_edges = not any(len(spec.axes) == 1 for spec in certain)
    values = [k for k, spec in columns.items() if len(spec.axes) == 2 and not spec.link]
    ends = (is_edges and _has_pairs(sheet.reading) and ends_in(sheet.header or (), values)) or []
    if values and not ends and sheet.width == 3:  # as in `s,t,w`
        ends = [k for k, spec in columns.items() if not spec.axes]
    return {
        k: spec
        for k, spec in columns.items()
        if k not in ends and not (spec.is_optional and certain and spec.axes[:1] not in ((), certain[0].axes[:1]))
    }


def _picked_columns(reading: Reading, usual: list[Input]) -> tuple[Sheet, Columns]:
    """Picked columns whose headers name no input are the label, then the inputs with usual headers, in order."""
    sheet, picked = picks(reading, usual[0])
    named = _input_columns(sheet.picked(picked))
    columns = {picked[k]: spec for k, spec in named.items()}
    rest = [k for k in picked if k not in columns]
    lacking = [_in_one_cell(spec) for spec in usual if all(spec.name != each.name for each in columns.values())]
    if any(len(spec.axes) > 1 for spec in columns.values()) or not usual[0].axes:
        return sheet.picked(picked), named
    label = column_of_set(sheet, usual[0].axes[0], rest)
    label = rest[0] if label is None and rest else label
    names = [sheet.column_named(name) for each in reading.schema.headers.values() for name in each]
    rest = [k for k in rest if k != label and k not in names]
    columns |= dict(zip(rest, lacking, strict=False))
    sheet.note_left_out(rest[len(lacking) :])
    return (with_row_numbers(sheet) if label is None else replace(sheet, label=label)), columns


def _has_pairs(reading: Reading) -> bool:
    return any(len(spec.axes) == 2 and not spec.is_list for spec in reading.schema.inputs.values())


def _header_row(reading: Reading) -> int | None:
    head, schema = reading.table.head, reading.schema
    if reading.source.header is False:
        return None
    specs = [spec for spec in schema.inputs.values() if spec.axes or (spec.is_list and not spec.is_optional)]
    indexed = {folded(name) for spec in specs for name in (spec.name, *spec.headers)}
    known = {folded(name) for name in (*schema.inputs, *schema.sets)}
    has_graph = any(spec.sparse is not None and spec.link is None for spec in schema.inputs.values())
    start = first_wide_row(reading)
    # In a list of arcs, a vertex may bear an input's name.
    rows = [start] if has_graph else [*range(start, min(len(head), start + MOST_TITLE_ROWS)), *range(start)]
    if any(spec.headers for spec in specs):  # a title may hold one of the usual names, as in `Duration:,12 days`
        rows.sort(key=lambda k: -len(indexed.intersection(map(folded, head[k].cells))))
    for k in rows:
        names = set(map(folded, head[k].cells))
        is_match = names & indexed or (names <= known if has_graph else names & known)
        if is_match and not (has_graph and any(map(is_figure, head[k].cells))):
            return k
    return start if any(spec.headers for spec in specs) and not has_graph else None


def _graph(reading: Reading, overridden: Collection[str]) -> Given:
    table, schema = reading.table, reading.schema
    cells = table.head[first_wide_row(reading)].cells
    is_edge_list = len(cells) in (2, 3) and table.separator in (" ", "\t") and all(map(is_figure, cells))
    if not (is_edge_list or _has_pairs(reading)) or any(spec.link for spec in schema.inputs.values()):
        raise _no_input(reading, cells)
    spec = graph_input(schema, table.file, set(overridden))
    if not spec.is_list:
        return input_from(reading, spec)
    sheet = headed(reading, spec)
    return from_arcs(spec, arcs_from(sheet, named_ends(sheet, spec, ()) or [0, 1]), reading.notes)


def _no_input(reading: Reading, header: list[str]) -> Exception:
    inputs, head = reading.schema.inputs, reading.table.head
    names = [spec.headers[0] for spec in inputs.values() if spec.headers]
    fix = (
        "or pick the label and those with `,columns=`"
        if names
        else "or say which input the table gives, as `name=FILE`"
    )
    names = names or [name for name, spec in inputs.items() if spec.axes] or list(inputs)
    close = next(filter(None, (did_you_mean(cell, names) for cell in header if len(cell) > 2)), "")
    limit = f"A header is looked for in the first {HEAD_ROWS} rows." if len(head) == HEAD_ROWS else ""
    return reading.table.fault(
        f"none of the columns {some(header, 8)} is an input of the model",
        head[first_wide_row(reading)].line,
        f"{close} Head the columns {some(names, 8)}, {fix}. {limit}".strip(),
    )


def _unindexed(sheet: Sheet, spec: Input, column: int) -> Given:
    given = Given(spec.name, sheet.reading.table.file, (), [])
    cells = [cell for cell in sheet.body.texts(column) if cell]
    if spec.is_list:
        return sheet.with_lists(spec, given, [cells])
    distinct = list(dict.fromkeys(cells))
    if len(distinct) > 1:
        raise sheet.fault(f"`{spec.name}` takes one value, but its column has {some(distinct)}")
    return Given(spec.name, given.file, (), sheet.with_lists(spec, given, [distinct or [""]]).values)
