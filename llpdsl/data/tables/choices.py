"""Tables with a row for each list: finds the label among the columns, and the list from best to worst."""

from __future__ import annotations

import re

from llpdsl.data.given import shown, some
from llpdsl.data.headers import (
    Role,
    folded,
    is_further_choice,
    is_named,
    place_in,
    role_of,
    speaks_of_choice,
    speaks_of_list,
    words,
)
from llpdsl.data.notation import says_no_member
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.rankings import as_rank
from llpdsl.data.tables.roles import LABELS, column_of_set, label_column, role, tells_rows_apart
from llpdsl.data.tables.sheet import Sheet
from llpdsl.ir.schema import Input

Series = dict[int, int]
"""The place in the list of each of some columns."""
_FIRST_CHOICE = re.compile("(top |best |main )?(choice|preference|wish|pick|favou?rite)")
_ENOUGH_CELLS = 8
"""A column of choices with so many cells would share a member with the others. With fewer, its header decides."""


def as_label_and_list(sheet: Sheet, spec: Input) -> Sheet:
    """The sheet with the label first, then the list from best to worst. Columns that `,columns=` picked stay so."""
    if sheet.reading.source.columns or len(spec.axes) != 1 or sheet.width < 2:
        return sheet
    series = numbered_series(sheet, spec)
    numbered = [k for each in series for k in each]
    stated = numbered or [k for k in range(sheet.width) if _heads_list(sheet, spec, k)]
    if not (free := [k for k in range(sheet.width) if k not in stated and (sheet.title(k) or not k)]):
        return sheet
    label = _label(sheet, spec, free, bool(stated))
    listed = [k for k in range(sheet.width) if k != label]
    if spec.values.refers_to_members and stated:
        places = _only_series(sheet, spec, label, series) if series else dict.fromkeys(stated, 1)
        listed = _around(sheet, spec, listed, places)
    elif spec.values.refers_to_members:
        listed = _without_details(sheet, spec, listed)
        _suspect_ranks(sheet, spec, listed)
    sheet.note_left_out([k for k in range(sheet.width) if k != label and k not in listed])
    if label or listed != sorted(listed):
        titles = some(list(map(sheet.title, listed)), 8)
        sheet.reading.note(
            f"the column {shown(sheet.title(label))} names the rows, and a list is read in the order {titles}"
        )
    return sheet if [label, *listed] == list(range(sheet.width)) else sheet.picked([label, *listed])


def numbered_series(sheet: Sheet, spec: Input) -> list[Series]:
    """The columns that the header numbers as choices. Failing those, each series such as `School 1`, `School 2`."""
    found = {k: place for k, cell in enumerate(sheet.header or ()) if (place := place_in(cell))}
    found = {k: place for k, place in found.items() if role_of(sheet.title(k)) is not Role.REMARK}
    titles = [folded(cell) for cell in sheet.header or ()]
    if {"first", "last"} <= {*titles[:3]} and [place for place, _ in found.values()].count(1) > 1:
        found.pop(titles.index("first"), None)  # a person's first name
    certain = {
        k: (place, set(rest.split()))
        for k, (place, rest) in found.items()
        if rest in ("", "rank") or speaks_of_choice(rest) or speaks_of_list(rest) or _names_the_values(rest, spec)
    }
    # `first choice tutor` says something about `first choice`.
    shortest = dict(sorted(certain.values(), key=lambda each: -len(each[1])))
    choices = {
        k: place
        for k, (place, rest) in certain.items()
        if not shortest[place] < rest or all(map(speaks_of_choice, rest - shortest[place]))
    }
    by_words: dict[str, Series] = {}
    for k, (at, rest) in found.items():
        by_words.setdefault(rest, {}).update({k: at} if k and k not in certain else {})
    others = [each for each in by_words.values() if len(each) > 1]
    if len(choices) == 1:  # as in `first choice`, `School 2`, `School 3`
        return [choices | each for each in others if {*choices.values()}.isdisjoint(each.values())] or [choices]
    return [choices] if choices else others


def _names_the_values(title: str, spec: Input) -> bool:
    domain = spec.values.domain
    return domain is not None and domain.op == "set" and domain != spec.axes[0] and is_named(title, domain.ref)


def _heads_list(sheet: Sheet, spec: Input, column: int) -> bool:
    title = sheet.title(column)
    is_said = speaks_of_list(title) and role(sheet, column) in (None, Role.ID, Role.NAME)
    return is_said or (bool(title) and column == sheet.column_of(spec))


def _label(sheet: Sheet, spec: Input, free: list[int], is_stated: bool) -> int:
    """The column that names the rows. Unless the choices are stated, a column without a role may be one of them."""
    if is_stated:
        return label_column(sheet, spec.axes[0], free)
    if role(sheet, 0) is None and sheet.width > 2 and words(sheet.title(free[-1])) == ["id"]:
        return free[-1]
    leading = next((k for k in free[: sheet.width - 1] if role(sheet, k) not in (Role.STAMP, Role.ROW_ID)), free[0])
    later = {cell for k in range(leading + 1, sheet.width) for cell in sheet.sample(k)}
    is_numbered = not sheet.title(0) and sheet.sample(0)[:1] != ["0"]  # pandas counts from 0, and people from 1
    is_among_values = spec.axes[0] != spec.values.domain and not later.isdisjoint(sheet.sample(leading))
    if role(sheet, leading) is None and (is_numbered or is_among_values):
        leading = 0
    titles = {k: sheet.title(k) for k in free if k > leading}
    others = [k for k, title in titles.items() if not speaks_of_choice(title) and not _names_the_values(title, spec)]
    named = [k for k in others if role_of(titles[k]) in LABELS or column_of_set(sheet, spec.axes[0], [k])]
    return label_column(sheet, spec.axes[0], [*range(leading + 1), *named]) if sheet.width > 2 else free[0]


def _only_series(sheet: Sheet, spec: Input, label: int, series: list[Series]) -> Series:
    """Of several numbered series, the one that holds the choices."""
    series = [each for each in series if role(sheet, min(each)) is None] or series
    series = [each for each in series if len(series) > 1 and _is_like(sheet, spec, min(each), [])] or series
    if len(series) > 1:
        titles = some([sheet.title(min(each)) for each in series])
        fix = f"Pick them, as in {' or '.join(sheet.picking([label, *each]) for each in series[:3])}."
        raise sheet.fault(f"which of the columns {titles} begins the choices?", None, fix)
    return series[0]


def _around(sheet: Sheet, spec: Input, columns: list[int], places: Series) -> list[int]:
    """The stated columns, in order, with those that fill a place that the numbering skips, or that continue it."""
    stated = sorted(places)
    ordered = sorted(stated, key=places.__getitem__) if len({*places.values()}) == len(places) else stated
    in_order, chosen = iter(ordered), {cell for k in stated for cell in sheet.sample(k)}
    listed: list[int] = []
    for k in columns:
        title, is_plain, follows = sheet.title(k), role(sheet, k) is None, k > stated[0]
        is_further = follows and is_further_choice(title) and role(sheet, k) not in (*LABELS, Role.REMARK)
        runs_on = not title and is_plain and k - 1 in (*places, *listed)
        is_twin = k + 1 in places and words(title) == words(sheet.title(k + 1))[:-1]  # pandas makes `a`, `a.1`
        fills_gap = (before := places.get(k + 1, 0) - 1) > 0 and before not in places.values()
        may_be = fills_gap or (is_plain and (follows or speaks_of_choice(title)))
        is_short = len(sheet.sample(k)) < _ENOUGH_CELLS
        if k in places or runs_on or is_twin or (is_further and not chosen.isdisjoint(sheet.sample(k))):
            listed.append(next(in_order) if k in places else k)
        elif ((is_further or (fills_gap and is_plain)) and is_short) or (may_be and _is_like(sheet, spec, k, stated)):
            listed.append(k)
            _note_guess(sheet, k, columns, ordered)
    return listed


def _without_details(sheet: Sheet, spec: Input, columns: list[int]) -> list[int]:
    """The columns of the list, where no header states them. One with a role counts if it holds what the others do."""
    heads_run = [k for k in columns if sheet.title(k) and not sheet.title(k + 1) and sheet.sample(k + 1)]
    named = [k for k in columns if role(sheet, k) in (Role.ID, Role.NAME) and speaks_of_choice(sheet.title(k))]
    plain = [k for k in columns if role(sheet, k) is None or k in heads_run + named]
    said = [k for k in plain if _FIRST_CHOICE.fullmatch(" ".join(words(sheet.title(k))))]
    plain = [k for k in plain if k >= min(said, default=0) and not _names_the_rows(sheet, spec, k, plain)]
    listed = [k for k in columns if k in plain or _is_like(sheet, spec, k, plain)]
    for k in listed if plain else ():
        if k not in plain:
            _note_guess(sheet, k, columns, plain)
    return listed or [k for k in columns if role(sheet, k) not in (*LABELS, Role.STAMP)] or columns


def _names_the_rows(sheet: Sheet, spec: Input, column: int, plain: list[int]) -> bool:
    """Whether the first of them has a different non-member in each row, while the later columns repeat members."""
    if len(plain) < 2 or column != plain[0] or len(sheet.sample(column)) < _ENOUGH_CELLS:
        return False
    cells, later = sheet.sample(column), [cell for k in plain[1:] for cell in sheet.sample(k)]
    is_apart = tells_rows_apart(sheet, column) and set(cells).isdisjoint(later) and 2 * len(set(later)) < len(later)
    return is_apart and not any(sheet.reading.knows(spec.values.domain, cell) for cell in cells)


def _note_guess(sheet: Sheet, column: int, beside_label: list[int], certain: list[int]) -> None:
    fix = sheet.picking([min({*range(sheet.width)} - {*beside_label}), *certain])
    sheet.reading.note(f"the column {shown(sheet.title(column))} is taken as part of the list; if it is not, add {fix}")


def _is_like(sheet: Sheet, spec: Input, column: int, choices: list[int]) -> bool:
    """Whether it holds members that its row has not named already. Numbers can be members by chance, so all must be."""
    cells = [cell for cell in sheet.sample(column) if not says_no_member(cell)]
    named = {cell for k in choices for cell in sheet.sample(k)}
    found = {cell: cell in named or sheet.reading.knows(spec.values.domain, cell) for cell in cells}
    rows = [row for row in sheet.first_rows if column < len(row) and row[column] in found]
    if 4 * sum(any(row[k] == row[column] for k in choices if k < len(row)) for row in rows) > len(rows):
        return False
    if not all(map(is_figure, cells)):
        return any(is_member for cell, is_member in found.items() if not is_figure(cell))
    is_as_varied = all(2 * len(found) >= min(len(rows), len({*sheet.sample(k)})) for k in choices)
    is_measured = role(sheet, column) in (Role.RANK, Role.SCORE, Role.PRIORITY, Role.MEASURE, *LABELS)
    is_input = sheet.is_input(column)
    return bool(cells) and bool(choices) and all(found.values()) and is_as_varied and not (is_measured or is_input)


def _suspect_ranks(sheet: Sheet, spec: Input, listed: list[int]) -> None:
    """Stops or notes if the header seems to name the members, and the cells to give their ranks."""
    titles, cells = list(map(sheet.title, listed)), [cell for k in listed for cell in sheet.sample(k)]
    if len(listed) < 2 or not all(titles) or not cells:
        return
    if all(as_rank(cell) != cell and speaks_of_choice(cell) for cell in cells):
        raise sheet.fault(f"{shown(cells[0])} is a rank, not a member", 0, "Add `,ranks` to the file's name.")
    are_members = all(sheet.reading.knows(spec.values.domain, title) for title in titles)
    is_unexplained = spec.axes[0] != spec.values.domain and not any(map(speaks_of_choice, titles))
    if are_members or (is_unexplained and all(map(is_figure, cells))):
        sheet.reading.note("each row is read as a list; if the cells are scores or ranks, add `,scores` or `,ranks`")
