"""Tables with a row for each pair: two indices, and perhaps a value."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from llpdsl.data.given import Given, shown, some
from llpdsl.data.graphs import Arcs, from_arcs
from llpdsl.data.headers import IDS, Role, end_named_by, folded, may_weigh
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.roles import key_columns, named_ends, role, tells_rows_apart, with_labels_first
from llpdsl.data.tables.sheet import Sheet
from llpdsl.ir.schema import Input

_LIKE_A_NUMBER = re.compile(r"(?!\d+([-/])\d+\1\d)\W{0,2}(?:\d|inf\b)|#", re.IGNORECASE)


def pairs_from(sheet: Sheet, spec: Input) -> Given:
    sheet.require_width(3 if sheet.header is None else max(2, len(sheet.header)))
    value = sheet.column_of(spec)
    if value is None and spec.values.kind not in ("member", "bool") and sheet.width == 3:
        sheet = sheet if named_ends(sheet, spec, ()) else with_labels_first(sheet, 2)
    ends = key_columns(sheet, spec, {value}) if value is not None and sheet.width > 2 else _ends(sheet, spec)
    if value is None:
        value = _value_column(sheet, spec, ends)
    others = [k for k in range(sheet.width) if k not in (*ends, value)]
    sheet.note_left_out(others)
    is_graph, undirected = spec.axes[0] == spec.axes[1], sheet.reading.table.undirected
    sides = [end_named_by(sheet.title(k)) for k in ends]
    if is_graph and sides in ([1, 0], [1, None], [None, 0]) and not sheet.reading.source.columns:
        ends = ends[::-1]
    if is_graph and ends[0] > ends[1]:
        sheet.reading.note(f"an arc runs from {shown(sheet.title(ends[0]))} to {shown(sheet.title(ends[1]))}")
    if is_graph and not sheet.reading.source.undirected and _says_undirected(sheet, others):
        undirected = True
        sheet.reading.note("the rows say `Undirected`, so each edge counts both ways")
    if value is not None:
        return replace(sheet.given(spec, ends, [value]), undirected=undirected)
    if sheet.header is not None:
        numbers = [k for k in others if sheet.title(k) and sheet.sample(k) and all(map(is_figure, sheet.sample(k)))]
        fix = f"; if there is one, pick it, as in {sheet.picking([*ends, numbers[-1]])}" if numbers else ""
        sheet.reading.note(f"there is no column of values, so `{spec.name}` is 1 for each pair{fix}")
    arcs = arcs_from(sheet, ends)
    return from_arcs(spec, replace(arcs, undirected=arcs.undirected or undirected), sheet.reading.notes)


def _says_undirected(sheet: Sheet, columns: Sequence[int]) -> bool:
    """Whether a column says `Undirected` in each row, as Gephi's `Type` does."""
    for k in columns:
        if "undirected" in map(str.lower, sheet.sample(k)):
            if len(kinds := {*map(str.lower, sheet.body.texts(k))}) > 1:
                fix = "Write each undirected edge as two arcs, and remove this column."
                raise sheet.fault(f"the column {shown(sheet.title(k))} mixes {some(sorted(kinds))}", None, fix)
            return True
    return False


def arcs_from(sheet: Sheet, ends: Sequence[int]) -> Arcs:
    table, body = sheet.reading.table, sheet.body
    undirected = table.undirected or sheet.reading.source.undirected
    tails, heads = map(body.labels, ends)
    return Arcs(table.file, tails, heads, None, undirected=undirected, line_of=body.line_of)


def _ends(sheet: Sheet, spec: Input) -> list[int]:
    """Those that the header names, else the two that it gives no other role, else the first two."""
    if ends := named_ends(sheet, spec, ()):
        return ends
    if sheet.header is None or sheet.reading.source.columns or sheet.width < 3:
        return [0, 1]
    is_graph = spec.axes[0] == spec.axes[1]
    other_roles = (Role.ROW_ID, Role.REMARK, Role.STAMP, Role.MEASURE) if is_graph or sheet.width > 3 else ()
    free = [k for k in range(sheet.width) if role(sheet, k) not in other_roles]
    if sheet.width == 3 and role(sheet, 1) in IDS and role(sheet, 2) not in IDS and role(sheet, 0) in IDS:
        return [0, 1]
    if is_graph and len(free) == sheet.width == 3 and not may_weigh(sheet.title(0)) and tells_rows_apart(sheet, 0):
        first, second, third = (set(sheet.sample(k)) for k in free)
        free = free[1:] if first.isdisjoint(second) and not third.isdisjoint(second) else free
    if len(free) == 3 < sheet.width and role(sheet, free[0]) is Role.ID and free[2] == free[1] + 1:
        free = free[1:]
    if len(free) != 2 and sheet.width > 3:
        raise _which(sheet, spec, range(sheet.width), [0, 1, sheet.width - 1])
    return key_columns(sheet, spec, [k for k in range(sheet.width) if k not in free] if len(free) == 2 else ())


def _value_column(sheet: Sheet, spec: Input, ends: Sequence[int]) -> int | None:
    """`weight`, else the one column of numbers that is no id."""
    others = [k for k in range(sheet.width) if k not in ends]
    if (weight := sheet.column_named("weight")) in others:
        return weight
    needs_value = not spec.stored_as_pairs or spec.is_matrix or spec.values.kind in ("member", "bool")
    if len(others) < 2 and (needs_value or sheet.header is None or sheet.reading.source.columns):
        return others[0] if others else 2 if needs_value else None
    found = [k for k in others if role(sheet, k) not in IDS and may_weigh(sheet.title(k)) and _has_numbers(sheet, k)]
    if len(others) == 1 and all(map(is_figure, cells := sheet.sample(others[0]))):
        # An id has no fraction or sign, and drawing programs hold weights as labels.
        is_no_id = any(re.search("^-|[.,][0-9]*[1-9]", cell) for cell in cells)
        found = others if is_no_id or folded(sheet.title(others[0])) == "label" else found
    if len(found) > 1 or (needs_value and not found):
        likeliest = max(found or others, key=lambda k: role(sheet, k) is Role.MEASURE)
        raise _which(sheet, spec, found or others, [*ends, likeliest])
    if found and (spec.axes[0] == spec.axes[1] or len(others) > 1):
        sheet.reading.note(f"`{spec.name}` is taken from the column {shown(sheet.title(found[0]))}")
    return found[0] if found else None


def _has_numbers(sheet: Sheet, column: int) -> bool:
    """Numbers with a unit count too, so that they are refused rather than left out."""
    cells = sheet.sample(column) or sheet.body.texts(column)
    if role(sheet, column) in (Role.STAMP, Role.REMARK):
        return any(map(is_figure, cells))
    return role(sheet, column) is Role.MEASURE or any(map(_LIKE_A_NUMBER.match, cells))


def _which(sheet: Sheet, spec: Input, among: Sequence[int], example: Sequence[int]) -> Exception:
    fix = f"Head the column `{spec.name}`, or pick two indices and a value, as in {sheet.picking(example)}."
    return sheet.fault(f"which of the columns {some(list(map(sheet.title, among)), 8)} gives `{spec.name}`?", None, fix)
