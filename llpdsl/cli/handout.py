"""What `llp run` adds to a result that is handed on: where it came from, and who has moved since an earlier one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from llpdsl.api import Solution
from llpdsl.api.conflict import added_constraints
from llpdsl.api.result_file import entries, is_compound, read_result
from llpdsl.cli.request import Request
from llpdsl.cli.respond import Job
from llpdsl.errors import DataError
from llpdsl.explore.differences import spoken
from llpdsl.explore.placement import placement_of, placing_output
from llpdsl.explore.variants import reported
from llpdsl.writers import Report, Table

_ABSENT = "(not there)"


def for_page(report: Report, solution: Solution, request: Request, search: str | None, job: Job) -> Report:
    problem = solution.problem
    seeds = {"--lottery": request.lottery, "--draw": request.draw}
    about = {
        "Model": [request.model_name],
        "Data": list(request.words or ()),
        "Lottery": [f"{option} {seed}" for option, seed in seeds.items() if seed is not None],
        "Chosen by": [search] if search else [],
        "Constraints": [each.span.text for each in added_constraints(problem.model.source)] or ["none"],
        "Notes": [*problem.notes, *report.notes],
    }
    return replace(report, about=about, placement=placement_of(solution, job.stop))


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
