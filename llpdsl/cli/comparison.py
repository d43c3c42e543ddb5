"""How `llp run` shows what differs: from the solution without the added constraints, or from an earlier result."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from llpdsl.api import Solution
from llpdsl.api.result_file import entries, is_compound, read_result
from llpdsl.check.computed import reads_finished_solution
from llpdsl.cli.output import Output
from llpdsl.cli.respond import Job
from llpdsl.errors import DataError, RunError
from llpdsl.explore.differences import spoken, without_constraints
from llpdsl.explore.placement import placing_output
from llpdsl.explore.variants import reported
from llpdsl.writers import Report, Table
from llpdsl.writers.as_text import shown_cell
from llpdsl.writers.table import scalars_of, tables_of, unused

_ABSENT = "(not there)"


def compared(report: Report, solution: Solution, earlier: str, job: Job) -> Report:
    """With the placements that differ from an earlier result's; in other models, with all outputs that do."""
    if solution.status != "solved":
        return report
    placing = placing_output(solution.problem.program)
    names = [placing.name] if placing else reported(solution.problem)
    found = read_result(earlier, report.results, [])
    if not found.keys() & names:
        raise DataError(f"there is no `{names[0]}` in this result to compare with", earlier)
    moves: list[dict[str, Any]] = []
    for written in (found[name] for name in names if name in found):
        job.stop.check()
        now = dict(zip(written.shape.indices(), written.shape.values(), strict=True))
        for index in now | written.cells:
            ends = {"from": written.value(index, strict=False)} if index in written.cells else {}
            ends |= {"to": now[index]} if index in now else {}
            values = [
                sorted(entries(end, written.shape)) if is_compound(written.shape) else end for end in ends.values()
            ]
            if len(values) < 2 or values[0] != values[1]:
                moves.append({"name": written.shape.name, "index": list(index)} | ends)

    def who(move: dict[str, Any]) -> str:
        index = ", ".join(map(str, move["index"]))
        return index if placing else f"{move['name']}[{index}]" if index else str(move["name"])

    sides = ([spoken(move.get(end, _ABSENT)) for move in moves] for end in ("from", "to"))
    table = Table(["moved", "from", "to"], [list(map(who, moves)), *sides])
    return replace(
        report, details={"moved": moves}, tables=[table] * bool(moves), facts={**report.facts, "moves": len(moves)}
    )


def marked(report: Report, solution: Solution, output: Output, job: Job) -> Report:
    """In the table for people, what the added constraints changed stands beside what it was."""
    if solution.status != "solved":
        return _without_empty_conflict(report)
    # Slack, dates and routes follow from the other results, and would crowd them out.
    skipped = {each.name for each in solution.problem.program.outputs if reads_finished_solution(each.value)}
    shown, before = report.for_people().results, None
    with suppress(RunError), job.phase("compare"):  # the constraints may be what keeps it from a fault
        free = without_constraints(solution, job.stop)
        if free and free.status == "solved":
            before = [each if each.name in skipped else free.result(each.name, job.stop) for each in shown]
    if before is None:
        return report
    tables = [_with_changes(*pair) for pair in zip(tables_of(shown), tables_of(before), strict=True)]
    was = scalars_of(before)
    singles = {
        name: value
        if was.get(name, value) == value
        else f"{shown_cell(value, False)} (was {shown_cell(was[name], False)})"
        for name, value in report.single_values().items()
    }
    facts = {name: "none" if value is None else value for name, value in singles.items()}
    return replace(report, text=str(output.render(Report(tables=tables, facts=facts), None)))


def _without_empty_conflict(report: Report) -> Report:
    if report.facts.get("conflict") != []:
        return report
    return replace(report, facts={**report.facts, "conflict": "none: it is infeasible without the added constraints"})


def _with_changes(table: Table, before: Table) -> Table:
    notes = [""] * len(table)
    for header, now, then in list(zip(table.headers, table.columns, before.columns, strict=True))[table.keys :]:
        for row in (row for row, (new, old) in enumerate(zip(now, then, strict=True)) if new != old):
            notes[row] += f"{'; ' if notes[row] else '* '}{header} {shown_cell(then[row], False)}"
    if not any(notes):
        return table
    return Table(
        [*table.headers, unused("without the constraints", table.headers)], [*table.columns, notes], table.keys
    )
