"""A column of typed links such as `3SS+2d`, as planning tools export it."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from llpdsl.data.given import shown
from llpdsl.data.headers import IDS, Role, folded, place_in
from llpdsl.data.labels import Unfit
from llpdsl.data.members import Label, Members, label_of
from llpdsl.data.notation import UNIT, in_days, says_no_member
from llpdsl.data.slot import hint
from llpdsl.data.tables.cells import Listed
from llpdsl.data.tables.figures import evident_mark, figure
from llpdsl.data.tables.roles import role
from llpdsl.data.tables.sheet import Sheet

_LAG = re.compile(rf"(.*?)\s*([-+−])\s*([0-9]*[.,]?[0-9]+)\s*({UNIT})?\??", re.IGNORECASE)
_KIND = re.compile(r"(.*?)\s*(FS|SS|FF|SF)", re.IGNORECASE)
_RESPELLED = re.compile(r"(?:-|\*?: *)(FS|SS|FF|SF)(?:(?:[=>]P| +)\+?(-?[0-9].*))?$|\*$", re.IGNORECASE)
"""GanttProject's `3-SS=P2D`, and Primavera's `A10: SS 2` and `A10*`."""
_AS_LABELLED = re.compile(r"[!-~][ -~]*[A-Za-z]|[0-9]+(?:,[0-9]+)+")
"""Text that `label_of` would leave as it is. Matching it saves that call."""
_MOST_COMMAS = 8
_TWICE = -1
_AS_WRITTEN = "A link is written as `3`, `3SS` or `3FS+2d`, with a lag in working days, weeks or hours."

Naming = Mapping[Label | None, int]
"""The row that each label stands for, or `_TWICE`."""
Link = tuple[int, str, float]
"""The row of the predecessor, the kind of link, and the lag in days."""


class _UnreadError(Exception):
    def __init__(self, text: str, problem: str | None = None, fix: str | None = None) -> None:
        self.text, self.problem, self.fix, self.row = text, problem, fix, 0


class _Parser:
    def __init__(self, naming: Naming, commas: str | None) -> None:
        """`commas` is what the one in `3FS+1,5` is: `list`, `decimal`, or None if nothing tells."""
        self.naming, self.commas = naming, commas
        self._by_text = {str(label): row for label, row in naming.items()}
        self._has_commas = "," in "".join(self._by_text)

    def links(self, cell: str) -> list[Link]:
        if isinstance(cell, Listed):
            return [self._required(item) for item in cell.items]
        if (row := self._row(cell)) is not None:
            return [(row, "FS", 0)]
        if not cell or says_no_member(cell):
            return []
        if cell[0] + cell[-1] == "[]":  # as pandas saves a list
            cell = re.sub(r"""^['"]|['"]$|['"](?=, )|(?<=, )['"]""", "", cell[1:-1])
        return [link for piece in re.split("[;|\n]", cell) for link in self._between_commas(piece)]

    def _between_commas(self, text: str) -> Iterator[Link]:
        """The longest run of parts that is a link comes first, since a name or a lag may hold a comma."""
        parts, start = text.split(","), 0
        while start < len(parts):
            longest = _MOST_COMMAS if self._has_commas else 1 + bool(_LAG.fullmatch(parts[start]))
            ends = range(min(len(parts), start + longest), start + 1, -1)
            end = next((end for end in ends if self._is_one(parts[start:end])), start + 1)
            piece, start = ",".join(parts[start:end]).strip(), end
            if link := self._link(piece):
                yield link
            elif all(map(self._link, piece.split())):
                yield from map(self._required, piece.split())
            else:
                raise _UnreadError(piece)

    def _is_one(self, parts: Sequence[str]) -> bool:
        text = ",".join(parts).strip()
        if self._link(text) is None:
            return False
        if self._row(text) is not None or not self._link(parts[-1].strip()) or not parts[-1][:1].isdigit():
            return True
        if self.commas is None:
            fix = "Write the lag's unit, or add `,decimal-comma` for one link or `,decimal-point` for two."
            raise _UnreadError(text, "could be one link or two", fix)
        return self.commas == "decimal"

    def _required(self, text: str) -> Link:
        if link := self._link(text):
            return link
        raise _UnreadError(text)

    def _link(self, text: str) -> Link | None:
        return self._plain(text) or self._respelled(text)

    def _plain(self, text: str) -> Link | None:
        if (row := self._row(text)) is not None:
            return row, "FS", 0
        lag, is_range = 0.0, False
        if found := _LAG.fullmatch(text):
            number = figure(found[3], "," if "," in found[3] else ".")
            text, lag = found[1], in_days(number or 0, found[4]) * (1 if found[2] == "+" else -1)
            is_range = found[2] == "-" and not found[4]  # `3-5` may mean 3, 4 and 5
            if not is_range and (row := self._row(text)) is not None:
                return row, "FS", lag
        if (found := _KIND.fullmatch(text)) and (row := self._row(found[1])) is not None:
            return row, found[2].upper(), lag
        return None

    def _respelled(self, text: str) -> Link | None:
        if (found := _RESPELLED.search(text)) is None:
            return None
        lag = f"+{found[2]}".replace("+-", "-") if found[2] else ""
        return self._plain(text[: found.start()] + (found[1] or "") + lag)

    def _row(self, text: str) -> int | None:
        row = self._by_text.get(text)
        if row is None and not _AS_LABELLED.fullmatch(text):
            row = self.naming.get(label_of(text))
        if row == _TWICE:
            raise _UnreadError(text, "names more than one row", "Give each a name of its own.")
        return row


def labels_in(sheet: Sheet, column: int) -> list[Label | None]:
    labels = sheet.body.labels(column)
    numbers: list[Any] = labels.numbers.tolist()
    if (table := labels.table) is None:
        return numbers
    return [None if isinstance(label := table[k], Unfit) else label for k in numbers]


def _naming(sheet: Sheet, column: int) -> Naming:
    naming: dict[Label | None, int] = {}
    for row, label in enumerate(labels_in(sheet, column)):
        if label is not None:
            naming[label] = _TWICE if label in naming else row
    return naming


def _namings(sheet: Sheet, label: int, column: int) -> Iterator[tuple[Naming, str | None]]:
    """The ways in which links may name their rows, likeliest first, each with what to say of it."""
    own = _naming(sheet, label)
    yield own, None
    roles = {k: role(sheet, k) for k in range(sheet.width) if k not in (label, column)}
    has_id = role(sheet, label) in (*IDS, Role.OUTLINE) or all(not isinstance(each, str) for each in own)

    def others(*wanted: Role) -> Iterator[tuple[Naming, str]]:
        return ((_naming(sheet, k), f"the column {shown(sheet.title(k))}") for k in roles if roles[k] in wanted)

    if roles.get(0, Role.ID) is None and all(map(str.isdecimal, sheet.sample(0))) and _counts_up(sheet.sample(0)):
        roles[0] = Role.ID
    yield from () if has_id else others(*IDS)
    usual = {sheet.column_named(name) for names in sheet.reading.schema.headers.values() for name in names}
    names = [dict(_naming(sheet, k)) for k in roles if k in usual and roles[k] not in (*IDS, Role.OUTLINE)]
    rows: dict[Label | None, int] = {} if has_id else {k + 1: k for k in range(sheet.body.count)}
    yield ChainMap(dict(own), *names, rows), None if has_id else "their row, counted from 1 without the empty ones"
    lines = [] if has_id else list(map(sheet.body.line_of, range(sheet.body.count)))
    if lines and lines[-1] - lines[0] >= len(lines):
        rows = {line - lines[0] + 1: k for k, line in enumerate(lines)}
        yield ChainMap(dict(own), *names, rows), "their row, counted from 1 with the empty ones"
    yield from others(Role.OUTLINE)


def _counts_up(cells: list[str]) -> bool:
    return len(cells) > 1 and all(int(b[:18]) - int(a[:18]) == 1 for a, b in pairwise(cells))


def link_columns(sheet: Sheet, column: int) -> list[int]:
    """With `Predecessor 1` go `Predecessor 2` and so on."""
    stems = [
        folded(found[1] if (found := place_in(title)) else title) for title in map(sheet.title, range(sheet.width))
    ]
    return [k for k, stem in enumerate(stems) if k == column or (stem == stems[column] and place_in(sheet.title(k)))]


def links_in(sheet: Sheet, label: int, column: int) -> list[list[Link]]:
    """For each row. One way of naming the rows must serve them all, and one that links no row to itself wins."""
    cells, source = sheet.body.texts(column), sheet.reading.source
    if len(columns := link_columns(sheet, column)) > 1:
        rows = zip(*map(sheet.body.texts, columns), strict=True)
        cells = ["|".join(cell for cell in row if cell and not says_no_member(cell)) for row in rows]
    mark = source.decimal or evident_mark(
        [cell for row in sheet.first_rows for cell in row[:column] + row[column + 1 :]], True
    )
    if source.decimal is not None:
        commas: str | None = "decimal" if mark == "," else "list"
    elif sheet.reading.table.separator != ";" and mark == ".":
        commas = "list"
    else:
        commas = "decimal" if any(";" in cell for cell in cells) else None
    failures, readings = [], []
    for naming, remark in _namings(sheet, label, column):
        parser, links = _Parser(naming, commas), []
        try:
            for cell in cells:
                links.append(parser.links(cell))
        except _UnreadError as failure:
            failure.row = len(links)
            failures.append(failure)
            if failure.problem:
                break
            continue
        readings.append((links, remark))
        if not any(link[0] == row for row, each in enumerate(links) for link in each):
            readings = readings[-1:]
            break
    for links, remark in readings[:1]:
        if remark:
            sheet.reading.note(f"{shown(sheet.title(column))} names the tasks by {remark}")
        return links
    worst = max(reversed(failures), key=lambda failure: failure.row)
    near = hint(Members(sheet.body.labels(label).distinct()), worst.text) if worst.text[:1].isalpha() else None
    problem = worst.problem or "is no task of this table, nor a link to one"
    summary = f"{shown(worst.text)} under {shown(sheet.title(column))} {problem}"
    raise sheet.fault(summary, worst.row, worst.fix or near or _AS_WRITTEN)
