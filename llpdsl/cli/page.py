"""What `llp run` adds to the HTML page: where the result came from, and who is placed where."""

from __future__ import annotations

from dataclasses import replace

from llpdsl.api import Solution
from llpdsl.api.conflict import added_constraints
from llpdsl.cli.request import Request
from llpdsl.cli.respond import Job
from llpdsl.explore.placement import placement_of
from llpdsl.writers import Report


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
