"""Which rows of a task table only sum up the tasks beneath them: by outline levels, by codes or by indents."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from llpdsl.data.given import shown
from llpdsl.data.headers import IDS, Role, folded
from llpdsl.data.tables.links import labels_in
from llpdsl.data.tables.roles import role
from llpdsl.data.tables.sheet import Sheet


def summary_rows(sheet: Sheet, label: int) -> dict[int, range]:
    """Each summary row, and the rows beneath it."""
    roles = {role(sheet, k): k for k in reversed(range(sheet.width))}
    if Role.OUTLINE in roles and roles[Role.OUTLINE] != label and _gives_groups(sheet, label, roles[Role.OUTLINE]):
        del roles[Role.OUTLINE]
    column = roles.get(Role.LEVEL, roles.get(Role.OUTLINE, label))
    has_codes, has_levels = role(sheet, column) in (*IDS, Role.OUTLINE), Role.LEVEL in roles
    marks: Sequence[object] = ["" if label is None else label for label in labels_in(sheet, column)]
    if has_levels and (odd := [row for row, mark in enumerate(marks) if not isinstance(mark, int)]):
        raise sheet.fault(f"the outline level is {shown(marks[odd[0]])}", odd[0], "Write a whole number.")
    if not has_levels and Role.OUTLINE not in roles:
        indents = (_indents(sheet, k) for k in {label, roles.get(Role.NAME, label)})
        if levels := next(filter(None, indents), None):
            marks, has_levels = levels, True

    def is_beneath(inner: object, outer: object) -> bool:
        if has_levels:
            return int(str(inner)) > int(str(outer))
        stem = str(outer).rstrip(".") + "."
        is_code = has_codes or stem.replace(".", "").isdecimal()
        return is_code and len(stem) > 1 and str(inner).startswith(stem) and str(inner) != stem

    found: dict[int, range] = {}
    enclosing: list[int] = []
    for row in range(len(marks) + 1):
        while enclosing and not (row < len(marks) and is_beneath(marks[row], marks[enclosing[-1]])):
            if (outer := enclosing.pop()) + 1 < row:
                found[outer] = range(outer + 1, row)
        enclosing.append(row)
    return dict(sorted(found.items()))


def _gives_groups(sheet: Sheet, label: int, column: int) -> bool:
    """Whether it gives the group of each task, as Primavera's `WBS Code` does, and not its own place."""
    if (folded(sheet.title(label)), folded(sheet.title(column))) == ("activityid", "wbscode"):
        return True
    return any(one and one == other for one, other in pairwise(sheet.body.texts(column)))


def _indents(sheet: Sheet, column: int) -> list[int]:
    """The spaces before each cell, if they form an outline: it starts at the left, and deepens by equal steps."""
    table, body = sheet.reading.table, sheet.body

    def before(cells: list[str]) -> list[str]:
        lines = (table.as_written(body.line_of(row)) for row in range(len(cells)))
        return [line[: max(0, line.find(cell))] for line, cell in zip(lines, cells, strict=True)]

    def indent(start: str) -> int:
        return len(start) - len(start.rstrip(" \xa0"))

    starts = before(["".join(row[column : column + 1]) for row in sheet.first_rows])
    if len(set(map(indent, starts))) < 2 or len(set(map(len, starts))) < 2:  # or spaces only line the column up
        return []
    indents = list(map(indent, before(body.texts(column))))
    steps = {deeper - depth for depth, deeper in pairwise(indents) if deeper > depth}
    is_outline = len(steps) == 1 and min(steps) > 1 and indents[0] == min(indents)
    return indents if is_outline and all((depth - indents[0]) % min(steps) == 0 for depth in indents) else []
