"""Lists from a table with a row for each wish: an owner, a member, and a rank or score."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.given import Given, keyed, shown, some
from llpdsl.data.headers import Role, folded, is_person, speaks_of_choice, speaks_of_list, words
from llpdsl.data.labels import Labels, labels_from
from llpdsl.data.members import Members
from llpdsl.data.notation import says_no_number
from llpdsl.data.pairs import group_offsets
from llpdsl.data.tables.choices import numbered_series
from llpdsl.data.tables.figures import is_figure
from llpdsl.data.tables.heading import row_above_numbers, sheet_from, stated_header, with_columns
from llpdsl.data.tables.rankings import as_costs, as_rank, levels_of, marks_in
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.roles import LABELS, column_of_set, label_column, role, tells_rows_apart
from llpdsl.data.tables.sheet import Sheet
from llpdsl.data.tables.table import text_labels
from llpdsl.ir.schema import Input

_MARKS = (Role.RANK, Role.SCORE, Role.PRIORITY)
_CHOICE = re.compile("choice|pref|preference|option|wish")
_OF_A_LABEL = re.compile("id|code|number|e|e?mail|your|address|first|last|(sur|fore|first|last)?name")
_WIDEST = 64


def long_form(reading: Reading, spec: Input) -> Given | None:
    """None if the table has another shape."""
    source, head, start = reading.source, reading.table.head, row_above_numbers(reading)
    if source.shared or source.layout == "matrix" or not 3 <= len(head[start].cells) <= _WIDEST:
        return None
    trial = replace(reading, notes=[])
    has_header = stated_header(trial)
    if source.columns:
        sheet = with_columns(trial, spec if any(map(is_figure, head[start].cells)) else None)
    else:
        sheet = sheet_from(
            trial, start, not any(map(is_figure, head[start].cells)) if has_header is None else has_header
        )
    if sheet.width < 3 or not (marks := _mark_columns(sheet, spec)) or (sides := _sides(sheet, spec, marks)) is None:
        return None
    mark, title = marks[0], sheet.title(marks[0])
    if not (source.ranks or source.scores or role(sheet, mark) in _MARKS or speaks_of_choice(title)):
        fix = f", or pick them as members: {sheet.picking(range(3))}" if tells_rows_apart(sheet, 0) else ""
        summary = f"the numbers in the column {shown(title or mark + 1)} could be ranks or scores"
        raise sheet.fault(summary, None, f"Add `,ranks` or `,scores`{fix}.")
    if len(marks) > 1:
        options = (
            sheet.picking([*_owner_and_member(sheet, spec, sides, marks_in(sheet, spec, [k])), k]) for k in marks
        )
        summary = f"which of the columns {some(list(map(sheet.title, marks)))} orders the lists of `{spec.name}`?"
        raise sheet.fault(summary, None, f"Add {' or '.join(options)}.")
    given = _lists(sheet, spec, sides, mark)
    reading.notes.extend(trial.notes)
    return given


def _mark_columns(sheet: Sheet, spec: Input) -> list[int]:
    """Those of ranks or scores: by the header, or because nothing else explains numbers beside two labels."""
    source = sheet.reading.source
    if numbered_series(sheet, spec) or sheet.column_of(spec) is not None:
        return []
    if any(map(speaks_of_list, sheet.header or ())):
        return []
    numeric = [k for k in range(sheet.width) if any(is_figure(as_rank(cell)) for cell in sheet.sample(k)[:10])]
    choices = [k for k in range(sheet.width) if speaks_of_choice(sheet.title(k))]
    ranks, scores, priorities = ([k for k in numeric if role(sheet, k) is each] for each in _MARKS)
    if len(choices) == 1 and choices[0] in numeric and _CHOICE.fullmatch(folded(sheet.title(choices[0]))):
        others = [k for k in range(sheet.width) if k not in (*choices, *ranks, *scores)]
        ranks += choices if sum(role(sheet, k) in (None, *LABELS) for k in others) > 1 or not ranks + scores else []
    if found := (scores if source.scores else []) or ranks or scores or priorities:
        return found
    if sheet.width != 3 or not numeric or (2 not in numeric and (numeric != [1] or tells_rows_apart(sheet, 0))):
        return []
    mark = numeric[-1]
    cells = sheet.sample(3 - mark)
    has_text = bool(cells) and not any(is_figure(cell) or says_no_number(cell) for cell in cells)
    if source.ranks or source.scores:
        return [mark] if has_text or source.layout == "rows" else []
    is_unexplained = not source.columns and role(sheet, mark) in (None, Role.MEASURE) and not choices
    are_no_members = all(is_figure(x) and not sheet.reading.knows(spec.values.domain, x) for x in sheet.sample(mark))
    return [mark] if has_text and is_unexplained and are_no_members and not source.by_column else []


def _sides(sheet: Sheet, spec: Input, marks: list[int]) -> list[list[int]] | None:
    """Two groups of columns, each about one thing, as `student id` and `student name` are."""
    mark, others = marks[0], [k for k in range(sheet.width) if k not in marks]
    if len(others) == 2 == sheet.width - 1 and (sheet.header is None or sheet.reading.source.columns):
        return [[k] for k in others]
    groups: dict[str, list[int]] = {}
    for k in others:
        subject = " ".join(word for word in words(sheet.title(k)) if not _OF_A_LABEL.fullmatch(word))
        subject = sheet.title(k) if role(sheet, k) is Role.DETAIL else subject
        if role(sheet, k) not in (Role.STAMP, Role.REMARK, Role.ROW_ID, *([Role.CONTACT] if subject else [])):
            groups.setdefault(subject, []).append(k)
    likely = {subject: group for subject, group in groups.items() if role(sheet, group[0]) in (None, *LABELS)}
    groups = likely if len(likely) > 1 or len(groups) > 2 else groups
    if len(groups) > 2:
        groups.pop("", None)
    sides = list(groups.values())
    if len(sides) > 2:
        named = [side for side in sides[1:] if column_of_set(sheet, spec.values.domain, side) is not None]
        if len(named) != 1:
            if tells_rows_apart(sheet, sides[0][0]) and all(map(is_figure, sheet.sample(sides[-1][0]))):
                return None  # a matrix, with a member such as `Law and Order`
            summary = f"which of the columns {some(list(map(sheet.title, others)), 8)} ranks which?"
            fix = f"Pick an owner, a member and its rank, as in {sheet.picking([sides[0][0], sides[1][0], mark])}."
            raise sheet.fault(summary, None, fix)
        sides = [sides[0], named[0]]
    if len(sides) < 2:
        return None
    return sides if any(_is_long(sheet, spec, k, sides[1][0], mark) for k in sides[0]) else None


def _is_long(sheet: Sheet, spec: Input, one: int, other: int, mark: int) -> bool:
    """Whether each row is one wish. If no label repeats, it could be a matrix of two columns, or a list and a rank."""
    owners, cells = sheet.sample(one), sheet.sample(other)
    if len(set(owners)) < len(owners) or {*map(as_rank, sheet.sample(mark))} == {"1"}:
        return True
    if not all(map(is_figure, cells)):
        return not any(re.search("[,;|]", cell) for cell in cells) and not speaks_of_choice(sheet.title(mark))
    sets = (spec.axes[0], spec.values.domain)
    is_named = role(sheet, other) in (Role.ID, Role.NAME) or any(column_of_set(sheet, x, [other]) for x in sets)
    return is_named or folded(sheet.title(mark)) == "score" or sheet.reading.source.layout == "rows"


def _owner_is_second(sheet: Sheet, spec: Input, sides: list[list[int]], costs: Array) -> bool:
    """By the first sign that decides: an option, the sets' names, known members, ranks from 1, a header for people."""
    reading, sets = sheet.reading, (spec.axes[0], spec.values.domain)
    if reading.source.columns or reading.source.by_column:
        return reading.source.by_column

    def is_named(side: int, owner: int) -> bool:
        return column_of_set(sheet, sets[side != owner], sides[side]) is not None

    def is_known(side: int, owner: int) -> bool:
        return any(reading.knows_earlier(sets[side != owner], cell) for k in sides[side] for cell in sheet.sample(k))

    def is_counted(side: int, owner: int) -> bool:
        counts = side == owner and any(_counts_from_one(sheet.body.labels(k), costs) for k in sides[side])
        return counts and not is_people(1 - side, 1 - side)

    def is_people(side: int, owner: int) -> bool:
        return side == owner and any(is_person(sheet.title(k)) or role(sheet, k) is Role.CONTACT for k in sides[side])

    for fits in (is_named, is_known, is_counted, is_people):
        straight, crossed = (fits(0, owner) + fits(1, owner) for owner in (0, 1))
        if straight != crossed:
            return crossed > straight
    return False


def _owner_and_member(sheet: Sheet, spec: Input, sides: list[list[int]], costs: Array) -> tuple[int, int]:
    """Of several columns about the owner, one that neither counts the rows nor joins two people of one name."""
    is_crossed = _owner_is_second(sheet, spec, sides, costs)
    owners, members = sides[is_crossed], sides[not is_crossed]
    if len(owners) > 1:
        counting = [k for k in owners if _counts_from_one(sheet.body.labels(k), costs)]
        columns = {k: sheet.body.texts(k) for k in counting or owners}
        columns = {k: cells for k, cells in columns.items() if len(set(cells)) < len(cells)} or columns
        people = len(set(zip(*columns.values(), strict=True)))
        if not (owners := [k for k, cells in columns.items() if len(set(cells)) == people]):
            summary = f"none of the columns {some(list(map(sheet.title, columns)))} tells the owners apart by itself"
            raise sheet.fault(summary, None, "Join them in one column.")
    return label_column(sheet, spec.axes[0], owners), label_column(sheet, spec.values.domain, members)


def _counts_from_one(owners: Labels, ranks: Array) -> bool:
    """Whether each owner's ranks are 1, 2, 3 and so on."""
    places = owners.positions(Members(owners.distinct()))[~np.isnan(ranks)]
    ranks = ranks[~np.isnan(ranks)]
    order = np.lexsort((ranks, places))
    return np.array_equal(ranks[order], np.arange(len(order)) - np.searchsorted(places[order], places[order]) + 1)


def _lists(sheet: Sheet, spec: Input, sides: list[list[int]], mark: int) -> Given:
    reading, source, body = sheet.reading, sheet.reading.source, sheet.body
    sheet.require_width(len(sheet.header or range(3)))
    are_scores = source.scores or (not source.ranks and role(sheet, mark) is Role.SCORE)
    marks = marks_in(sheet, spec, [mark])
    costs = as_costs(marks, are_scores)
    owner, member = _owner_and_member(sheet, spec, sides, costs)
    owners, members = body.labels(owner), text_labels(sheet.without_absent(spec, body.texts(member)))
    if role(sheet, mark) is Role.PRIORITY and not (source.ranks or source.scores or _counts_from_one(owners, costs)):
        raise sheet.fault("the best priority could be the lowest or the highest", None, "Add `,ranks` or `,scores`.")
    keys, among = owners.distinct(), members.distinct()
    places = owners.positions(Members(keys))
    if places.min(initial=0) < 0:
        raise sheet.fault(
            "this row does not say whose list it is in", int(np.argmin(places)), "Name the owner in each row."
        )
    is_filled = members.positions(Members(among)) >= 0
    if (is_unranked := is_filled & np.isnan(marks)).any():
        reading.note("a row without a rank or score is not acceptable", body.line_of(int(np.argmax(is_unranked))))
    rows = np.flatnonzero(is_filled & ~np.isnan(costs))
    rows = rows[np.lexsort((costs[rows], places[rows]))]
    first_rows = np.unique(places, return_index=True)[1]
    sheet.note_left_out([k for k in range(sheet.width) if k not in (owner, member, mark)])
    whose, what, by = (shown(sheet.title(k)) if sheet.header else f"column {k + 1}" for k in (owner, member, mark))
    reading.note(f"each {whose} lists {what} by {by}, the {'highest' if are_scores else 'lowest'} first")
    return Given(
        spec.name,
        reading.table.file,
        (keyed(labels_from(keys)),),
        members.taken(rows),
        group_offsets(places[rows], len(keys)),
        levels=levels_of(costs[rows]),
        among=keyed(labels_from(among)),
        line_of=lambda entry: body.line_of(int(first_rows[entry])),
        among_line_of=lambda entry: body.line_of(int(np.argmax(members.positions(Members(among)) == entry))),
    )
