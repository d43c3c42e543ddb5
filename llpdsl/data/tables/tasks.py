"""The rows of a task table: which are tasks, and the links between those."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from llpdsl.data import limits
from llpdsl.data.given import Axis, Given, shown, some
from llpdsl.data.headers import IDS, Role, folded
from llpdsl.data.members import Members
from llpdsl.data.notation import UNIT, in_days
from llpdsl.data.slot import first_repeat
from llpdsl.data.tables.links import links_in
from llpdsl.data.tables.outline import summary_rows
from llpdsl.data.tables.roles import role
from llpdsl.data.tables.sheet import Sheet
from llpdsl.data.tables.table import ColumnBody, Texts
from llpdsl.errors import DataError, nearest
from llpdsl.ir.schema import Input

Columns = dict[int, Input]
"""The input that each of some columns gives."""


def tasks_in(
    sheet: Sheet, columns: Columns, links: list[Input], overridden: Collection[str]
) -> tuple[Sheet, list[Given]]:
    """The sheet with just its tasks, and the inputs of `links` that nothing else gives."""
    assert sheet.label is not None
    column = next((k for k, spec in columns.items() if spec.link), None)
    elsewhere = {*overridden, *(spec.name for spec in columns.values() if not spec.link)}
    wanted = [spec for spec in links if elsewhere.isdisjoint([spec.name, spec.sparse.lists if spec.sparse else ""])]
    if not sheet.reading.source.columns:
        if column is None and wanted == links:
            _refuse_unnamed_links(sheet, sheet.label, columns, [name for spec in links for name in spec.headers])
        _refuse_detached_terms(sheet, sheet.label, columns, links)
    tasks, givens = _tasks_and_links(sheet, sheet.label, column, links)
    if role(sheet, sheet.label) not in IDS:
        _refuse_repeated_name(tasks, sheet.label, columns)
    if column is not None and any(in_days(1, sheet.stated_unit(k)) != 1 for k in columns):
        bare = re.compile(r"[-+]\s*[0-9.]+\s*([,;]|$)")
        if any(map(bare.search, sheet.body.texts(column))):
            sheet.reading.note("a lag without a unit is in days, though the durations are not")
    for k, spec in columns.items():
        lost = sum(map(bool, sheet.body.texts(k))) - sum(map(bool, tasks.body.texts(k)))
        if lost and spec.default is not None and not spec.link:
            sheet.reading.note(f"the `{spec.name}` of a summary row is left out with it; give it to the tasks beneath")
    return tasks, [given for given, spec in zip(givens, links, strict=False) if spec in wanted]


def _refuse_repeated_name(sheet: Sheet, label: int, columns: Columns) -> None:
    names = sheet.body.labels(label)
    if len(distinct := names.distinct()) < len(names) and (places := names.positions(Members(distinct))).min() >= 0:
        row = first_repeat(places) or 0
        fix = f"Give each a name of its own, or label the tasks by their rows with {sheet.picking(columns)}."
        raise sheet.fault(f"the task {shown(names[row])} is given twice", row, fix)


def _refuse_detached_terms(sheet: Sheet, label: int, columns: Columns, links: list[Input]) -> None:
    """A column of lags, kinds of link or units changes what its row says, so it cannot just be left out."""
    for k in range(sheet.width):
        cells = set(sheet.sample(k)) if k not in columns and k != label else set()
        is_lag = any(folded(sheet.title(k)) == folded(spec.name) for spec in links) and re.search(
            "[1-9]", "".join(cells)
        )
        is_kind = re.search("type|kind|link|rel|dep", folded(sheet.title(k))) and cells & {"SS", "FF", "SF"}
        is_unit = "unit" in folded(sheet.title(k)) and all(re.fullmatch(UNIT, cell.lower()) for cell in cells)
        if is_lag or is_kind or (is_unit and any(in_days(1, cell) != 1 for cell in cells)):
            without = sheet.picking([label, *columns])
            fix = f"Write it in their cells, as in `2 wks` or `3SS+2d`, or leave it out with {without}."
            raise sheet.fault(f"the column {shown(sheet.title(k))} seems to qualify the durations or links", None, fix)


def _refuse_unnamed_links(sheet: Sheet, label: int, columns: Columns, usual: list[str]) -> None:
    """Without its links a plan would still be solved, and wrongly."""
    for k in range(sheet.width):
        if k in columns or k == label or not sheet.sample(k):
            continue
        holds_links = nearest(sheet.title(k), usual, 0.6) is not None
        with suppress(DataError):
            trial = replace(sheet, reading=replace(sheet.reading, notes=[]))
            holds_links = holds_links or {*map(bool, links_in(trial, label, k))} == {False, True}
        if holds_links:
            yes, no = (sheet.picking([label, *columns, *more]) for more in ([k], []))
            raise sheet.fault(f"does {shown(sheet.title(k))} hold the links?", None, f"Add {yes} if so, or {no}.")
    sheet.reading.note(f"no column is headed {some(usual)}, so this table gives no links")


def first_table(sheet: Sheet) -> Sheet:
    """GanttProject puts its resources below the tasks, after an empty line and under a header of their own."""
    body = sheet.body
    if sheet.title(0) and sheet.title(0) in (cells := body.texts(0))[1:]:
        row = cells.index(sheet.title(0), 1)
        if body.line_of(row) > body.line_of(row - 1) + 1 and body.rows()[row][1:2] == [sheet.title(1)]:
            sheet.reading.note("a second table begins here, and is skipped", body.line_of(row))
            return replace(sheet, body=body.kept(range(row)))
    return sheet


def with_row_numbers(sheet: Sheet) -> Sheet:
    """For a table in which no column names the rows."""
    width, body = sheet.width, sheet.body
    columns = [*map(body.texts, range(width)), [str(k + 1) for k in range(body.count)]]
    numbered = ColumnBody(list(map(Texts, columns)), body.count, body.line_of)
    return replace(sheet, header=[*map(sheet.title, range(width)), ""], body=numbered, label=width)


def _without_spacers(sheet: Sheet, label: int) -> Sheet:
    """Drops the rows that hold only an id: planning tools number their empty rows too."""
    roles, body = [role(sheet, k) for k in range(sheet.width)], sheet.body
    if roles[label] is not Role.ID or Role.NAME not in roles:
        return sheet
    rows = [k for k, cells in enumerate(body.rows()) if any(cells[:label] + cells[label + 1 :])]
    if len(rows) == body.count:
        return sheet
    sheet.reading.note(f"rows that hold nothing but an id are skipped ({body.count - len(rows):,})")
    return replace(sheet, body=body.kept(rows))


def _tasks_and_links(sheet: Sheet, label: int, column: int | None, specs: Sequence[Input]) -> tuple[Sheet, list[Given]]:
    """The sheet without its summary rows, and an input for each kind of link if there is a `column` of them."""
    sheet = _without_spacers(sheet, label)
    body, beneath = sheet.body, summary_rows(sheet, label)
    labels = body.labels(label)
    found: dict[str | None, list[tuple[int, int, float, int]]] = {spec.link: [] for spec in specs}

    def tasks(row: int) -> list[int]:
        return [k for k in beneath[row] if k not in beneath] if row in beneath else [row]

    are_successors = column is not None and folded(sheet.title(column)).startswith("successor")
    for row, links in enumerate([] if column is None else links_in(sheet, label, column)):
        for other, kind, lag in links:
            earlier, later = (row, other) if are_successors else (other, row)
            if kind not in found:
                raise sheet.fault(f"the model has no input for a link of the kind {kind}", row)
            if earlier not in beneath and later not in beneath:
                found[kind].append((earlier, later, lag, row))
                continue
            summary = min(k for k in (row, other) if k in beneath)
            if kind != "FS" or max(row, other) in beneath.get(min(row, other), ()):
                problem = (
                    f"its links can only be FS, not {kind}"
                    if kind != "FS"
                    else "no task beneath it can be linked to it"
                )
                summary_text = f"{shown(labels[summary])} is a summary row, so {problem}"
                raise sheet.fault(summary_text, row, "Link the tasks themselves instead.")
            tails, heads = tasks(earlier), tasks(later)
            limits.require_memory(160 * len(tails) * len(heads), "the links of these summary rows")
            found[kind] += [(tail, head, lag, row) for tail, head in product(tails, heads)]
    if beneath:
        sheet.reading.note(f"left out as summary rows: {some([labels[row] for row in beneath])}")
        sheet = replace(sheet, body=body.kept([k for k in range(body.count) if k not in beneath]))
    every = sheet.body.labels(label) if beneath else labels

    def given(spec: Input) -> Given:
        links = found[spec.link]
        ends = (labels.taken(np.array([link[k] for link in links], np.int64)) for k in (0, 1))
        return Given(
            spec.name,
            sheet.reading.table.file,
            tuple(Axis(len(keys), keys, also=every) for keys in ends),
            [link[2] for link in links],
            scattered=True,
            merge="greatest",
            line_of=lambda entry: body.line_of(links[entry][3]),
        )

    return sheet, [] if column is None else list(map(given, specs))
