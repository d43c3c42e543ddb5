"""Rows and columns of totals. One that is called so is left out only if it does sum up the others."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product
from statistics import fmean

import numpy as np

from llpdsl.data.given import shown
from llpdsl.data.headers import Role, role_of, words
from llpdsl.data.notation import in_days, number_and_unit
from llpdsl.data.tables.figures import figure
from llpdsl.data.tables.sheet import Sheet
from llpdsl.data.tables.table import Body

_SUMMARIES: dict[str, Callable[[list[float]], float]] = {
    **dict.fromkeys(("average", "avg", "mean"), fmean),
    **dict.fromkeys(("min", "lowest"), min),
    **dict.fromkeys(("max", "highest"), max),
}
_MAY_BE_TOTAL = re.compile("tot|sum|gesamt|all|" + "|".join(_SUMMARIES))
_MOST_COLUMNS = 12
_MOST_TOTALS = 1000
_ENOUGH_VALUES = 4


def without_last_total(sheet: Sheet) -> Sheet:
    """Drops a last row of totals from any table. It is enough that one of its cells is the sum of its column."""
    body = sheet.body
    if sheet.reading.table.file is None or body.count < 2:
        return sheet
    last = body.last_row()
    name = next(filter(None, last), "")
    is_margin = name == "All" == sheet.title(sheet.width - 1)  # as pandas heads its totals
    if not (is_margin or (_says_total(name) and (body.count > 2 or len(words(name)) == 1 or "grand" in words(name)))):
        return sheet
    rest, line = body.without_last(), body.line_of(body.count - 1)
    for k, mark in product(range(len(last)), ".,"):
        total = _amount(last[k], mark)
        if total is not None and math.isclose(_sum(rest, k, mark), total, rel_tol=1e-6):
            sheet.reading.note("this row of totals is skipped", line)
            return replace(sheet, body=rest)
    sheet.reading.note(_kept(name, "row"), line)
    return sheet


def columns_of_totals(sheet: Sheet, columns: list[int], is_member: Callable[[int], bool]) -> set[int]:
    """Among the `columns` of a matrix."""
    titles = {k: sheet.title(k) for k in columns}
    named = _named(titles.items())
    found = _totals(titles, [k for k in named if not is_member(k)], sheet.first_rows)
    for k in named:
        if k in found:
            sheet.reading.note(f"the column {shown(titles[k])} sums up the others, and is ignored")
        elif _says_total(titles[k]):
            sheet.reading.note(_kept(titles[k], "column"))
    if not named and len(columns) > 2 < sheet.body.count and _sums_up(sum, columns[-1], columns[:-1], sheet.first_rows):
        sheet.reading.note(f"{shown(titles[columns[-1]])} adds up the other columns; if it is no label, remove it")
    return found


def without_rows_of_totals(sheet: Sheet, is_member: Callable[[str], bool]) -> Sheet:
    """For a matrix whose first column holds the labels."""
    body, table = sheet.body, sheet.body.labels(0).table
    if table is None or not _MAY_BE_TOTAL.search("".join([each for each in table if type(each) is str]).lower()):
        return sheet
    titles = dict(enumerate(body.texts(0)))
    named = _named(titles.items())
    lines = [body.texts(k) for k in range(1, min(sheet.width, _MOST_COLUMNS))] if named else []
    found = _totals(titles, [row for row in named if not is_member(titles[row])], lines)
    for row in named:
        if row in found:
            # `without_last_total` may have noted it as a label, since subtotals spoil its sum.
            sheet.reading.notes[:] = [note for note in sheet.reading.notes if _kept(titles[row], "row") not in note]
            sheet.reading.note(f"the row {shown(titles[row])} sums up the others, and is skipped", body.line_of(row))
        elif _says_total(titles[row]):
            sheet.reading.note(_kept(titles[row], "row"), body.line_of(row))
    return replace(sheet, body=body.kept([row for row in titles if row not in found])) if found else sheet


def _named(titles: Iterable[tuple[int, str]]) -> list[int]:
    """Those that are called a total, or that put such a word before a measure, as `Max bid` does."""
    likely = ((k, words(title)[0], role_of(title)) for k, title in titles if _MAY_BE_TOTAL.search(title.lower()))
    measures = (Role.MEASURE, Role.SCORE, Role.RANK)
    return [k for k, word, role in likely if role is Role.TOTAL or (role in measures and word in _SUMMARIES)]


def _says_total(title: str) -> bool:
    return role_of(title) is Role.TOTAL and any(re.search("total|^sum|gesamt", word) for word in words(title))


def _kept(title: str, what: str) -> str:
    return f"{shown(title)} is taken as a label; if this is a {what} of totals, remove it"


def _totals(titles: dict[int, str], named: list[int], lines: Sequence[Sequence[str]]) -> set[int]:
    """Those of `named` that sum up all the others, or the run before or after them."""
    if len(named) > _MOST_TOTALS:
        return set()
    people = {k for k in named if words(titles[k]) in (["max"], ["min"])}  # Max and Min may be names
    plain, found = [k for k in titles if k not in named], set()
    for before, k, after in zip([-1, *named], named, [*named[1:], math.inf], strict=False):
        summary = next((_SUMMARIES[word] for word in words(titles[k]) if word in _SUMMARIES), sum)
        runs = ([x for x in plain if first < x < last] for first, last in ((before, k), (k, after)))
        groups = [plain, [*plain, *people - {k}], *(runs if "sub" in titles[k].lower() else ())]
        if any(group and _sums_up(summary, k, group, lines) for group in groups):
            found.add(k)
    if len(found) == 1 and found <= people:  # among few different values, that may be chance
        return {k for k in found if len({line[k] for line in lines if k < len(line)}) >= _ENOUGH_VALUES}
    return found


def _sums_up(
    summary: Callable[[list[float]], float], at: int, others: list[int], lines: Sequence[Sequence[str]]
) -> bool:
    """Whether in each line the cell `at` is the summary of the `others`, to the digits that it shows."""
    filled = [line for line in lines if at < len(line) and line[at]]

    def holds(line: Sequence[str], mark: str) -> bool:
        parts = [x for k in others if k < len(line) and (x := figure(line[k], mark)) is not None and abs(x) < 1e300]
        if (total := figure(line[at], mark)) is None or abs(total) > 1e300 or not parts:
            return total is not None and (total == 0 or abs(total) > 1e300)
        decimals = len(line[at].partition(mark)[2])
        rounded = (len(parts) + 1 if summary is sum else 2) if decimals else summary is fmean
        return math.isclose(total, summary(parts), rel_tol=1e-9, abs_tol=10.0**-decimals * rounded / 2)

    return bool(filled) and any(all(holds(line, mark) for line in filled) for mark in ".,")


def _sum(body: Body, column: int, mark: str) -> float:
    if (numbers := body.plain_numbers(column, mark)) is not None:
        return float(np.nansum(numbers, dtype=float))
    return sum(_amount(cell, mark) or 0 for cell in body.texts(column))


def _amount(cell: str, mark: str) -> float | None:
    text, unit = number_and_unit(cell)
    return None if (number := figure(text, mark)) is None else in_days(float(str(number)), unit)
