"""`llp all`, `llp lattice` and `llp why`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from llpdsl.cli import options, process
from llpdsl.cli.output import Output
from llpdsl.cli.progress import Progress
from llpdsl.cli.request import Request, Solving
from llpdsl.cli.respond import Job, respond, within
from llpdsl.cli.streams import print_result, tell
from llpdsl.errors import UsageError
from llpdsl.writers import Report, Table
from llpdsl.writers.as_json import dumps

if TYPE_CHECKING:
    from llpdsl.api import Solution
    from llpdsl.native.threads import Stop


class Drawn(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"
    dot = "dot"
    svg = "svg"


def all_(
    request: Request,
    solving: Solving,
    count: Annotated[bool, typer.Option("--count", help="Only count them.")] = False,
    limit: Annotated[int | None, typer.Option("--limit", metavar="N", help="Stop after this many.")] = None,
    form: options.Format = None,
    output: options.OutputFile = None,
) -> None:
    """List every solution, as it is found."""
    target = Output(form, output, inputs=request.inputs)

    def solutions(job: Job) -> Iterator[Solution]:
        from llpdsl.explore import all_solutions

        problem = request.problem(job)
        for number, solution in enumerate(all_solutions(problem, limit=limit, **solving.keywords), 1):
            job.stop.check()
            job.progress.show(f"{number:,} solutions")
            yield solution

    def notes(found: int) -> list[str]:
        return [f"stopped at the limit of {found:,}; there may be more"] if found == limit else []

    def gathered(job: Job) -> Report:
        found = [() if count else solution.report(job.stop).results for solution in solutions(job)]
        status = "solved" if found else "infeasible"
        return Report(
            status=status, solutions=None if count else found, facts={"count": len(found)}, notes=notes(len(found))
        )

    target.check()
    if count or output is not None or target.format() not in ("table", "json"):
        respond(gathered, target, solving.time_limit)
    stream = _Stream(target)

    def streamed(stop: Stop) -> None:
        job = Job(stop, progress)
        for solution in solutions(job):
            progress.clear()
            stream.add(solution, stop)

    with Progress() as progress:
        within(solving.time_limit, streamed)
    stream.close()
    for note in notes(stream.count):
        progress.note(note)
    raise typer.Exit(process.SOLVED if stream.count else process.INFEASIBLE)


class _Stream:
    """Prints each solution at once. The count comes last, so a list that was cut short has none."""

    def __init__(self, output: Output) -> None:
        self._output, self._is_json, self.count = output, output.format() == "json", 0

    def add(self, solution: Solution, stop: Stop) -> None:
        report = solution.report(stop)
        self.count += 1
        if self._is_json:
            values = dumps({result.name: result.nested() for result in report.results})
            print_result(('{"status": "solved", "solutions": [\n' if self.count == 1 else ",\n") + values)
        else:
            print_result(f"solution {self.count}\n{self._output.render(report, None)!s}\n")

    def close(self) -> None:
        if not self.count:
            print_result(str(self._output.render(Report(status="infeasible", solutions=[], facts={"count": 0}), None)))
        else:
            print_result(f'\n], "count": {self.count}}}\n' if self._is_json else f"count: {self.count}\n")


def lattice(
    request: Request,
    solving: Solving,
    form: Annotated[
        Drawn | None, typer.Option("--format", help="Default: table, or what the name after -o implies.")
    ] = None,
    output: Annotated[
        str | None, typer.Option("-o", "--output", metavar="FILE", help="Write a .svg, .dot, .json, .csv or .txt file.")
    ] = None,
) -> None:
    """Give the poset of the steps that make up all solutions: for marriage, the rotations."""
    implied = os.path.splitext(output or "")[1].lower().removeprefix(".")
    if form and implied in Drawn.__members__ and implied != form:
        raise UsageError(f"--format {form} contradicts the name `{output}`", None, "Leave --format out.")
    picture = (form or implied) if (form or implied) in ("dot", "svg") else None

    def work(job: Job) -> Report:
        from llpdsl import explore

        problem = request.problem(job)
        with job.phase("search"):
            found = explore.lattice(problem, **solving.keywords)
        report = solving.report(found.first, job)
        if report.status != "solved":
            if picture:
                tell(f"infeasible: {found.first.reason}")
            return replace(report, text=picture and (found.to_svg() if picture == "svg" else found.to_dot()))
        if not found.closed_under_joins:
            job.note("the solutions are not closed under joins: each is a set of these steps, but not every set is one")
        details = found.to_dict()
        rows = [(step.number, list(step.after), line) for step in found.steps for line in step.label]
        table = Table(["step", "after", "change"], [[row[k] for row in rows] for k in range(3)], 1)
        text = found.to_svg() if picture == "svg" else found.to_dot() if picture else str(found)
        return Report(details={key: details[key] for key in details if key != "status"}, tables=[table], text=text)

    chosen = options.Form.table if picture else options.Form(form) if form else None
    respond(work, Output(chosen, output, inputs=request.inputs, text_extensions=[".svg", ".dot"]), solving.time_limit)


def why(
    request: Request,
    solving: Solving,
    cell: Annotated[str, typer.Option("--cell", metavar="EXPR", help="""Such as 'G["roof"]' or 'wife("Peter")'.""")],
    form: options.Format = None,
    output: options.OutputFile = None,
) -> None:
    """Give the chain of moves that put a cell where it is."""

    def work(job: Job) -> Report:
        from llpdsl import explore

        solving.check()
        problem = request.problem(job)
        with job.phase("solve"):
            solution = solving.first(problem, job)
        if solution.status != "solved":
            return solving.report(solution, job)
        with job.phase("explain"):
            found = explore.why(solution, cell, time_limit=solving.time_limit)
        details = found.to_dict()
        table = Table.of_records(details["chain"], ["cell", "from", "to", "rule", "place", "witness", "because"])
        return Report(details=details, tables=[table], text=str(found))

    respond(work, Output(form, output, inputs=request.inputs), solving.time_limit)
