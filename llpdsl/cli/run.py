"""`llp run`."""

from __future__ import annotations

from typing import Annotated

import typer

from llpdsl.cli import options
from llpdsl.cli.output import Output
from llpdsl.cli.request import Request, Solving
from llpdsl.cli.respond import Job, respond
from llpdsl.errors import UsageError
from llpdsl.writers import Report

Greatest = Annotated[bool, typer.Option("--greatest", help="Give the last solution in place of the first.")]
Minimize = Annotated[
    str | None,
    typer.Option("--minimize", metavar="EXPR", help="Give the best solution for a sum of terms that each read a cell."),
]
Maximize = Annotated[
    str | None, typer.Option("--maximize", metavar="EXPR", help="As --minimize, for the greatest value.")
]
Compare = Annotated[
    str | None, typer.Option("--compare", metavar="FILE", help="Show who has moved since this earlier result.")
]


def run(
    request: Request,
    solving: Solving,
    greatest: Greatest = False,
    minimize: Minimize = None,
    maximize: Maximize = None,
    compare: Compare = None,
    stats: options.Stats = False,
    form: options.Format = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
) -> None:
    """Solve a model on data, with any added constraints."""
    target = Output(form, output, stats, [*request.inputs, *filter(None, [compare])], plot)
    asked = {"--greatest": greatest, "--minimize": minimize is not None, "--maximize": maximize is not None}
    searches = [option for option, is_given in asked.items() if is_given]
    if len(searches) > 1:
        raise UsageError(f"{' and '.join(searches)} each choose a solution", None, "Give one of them.")

    def work(job: Job) -> Report:
        import llpdsl

        solving.check()
        problem = request.problem(job)
        with job.phase("solve"):
            if greatest:
                solution = llpdsl.greatest(problem, **solving.keywords)
            elif minimize is not None:
                solution = llpdsl.minimize(problem, minimize, **solving.keywords)
            elif maximize is not None:
                solution = llpdsl.maximize(problem, maximize, **solving.keywords)
            else:
                solution = solving.first(problem, job)
        with job.phase("outputs"):
            report = solving.report(solution, job)
        if target.format() == "html":
            from llpdsl.cli.page import for_page

            report = for_page(report, solution, request, " ".join([*searches, minimize or maximize or ""]).strip(), job)
        if compare is not None:
            from llpdsl.cli.comparison import compared

            return compared(report, solution, compare, job)
        if target.format() == "table" and problem.model.source.added and not searches:
            from llpdsl.cli.comparison import marked

            return marked(report, solution, target, job)
        return report

    respond(work, target, solving.time_limit)
