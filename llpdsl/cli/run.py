"""`llp run`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from llpdsl.cli import explore, options
from llpdsl.cli.output import Output
from llpdsl.cli.request import Request
from llpdsl.cli.respond import Job, respond
from llpdsl.errors import UsageError
from llpdsl.writers import Report

if TYPE_CHECKING:
    from llpdsl.api import Solution


def run(
    model: options.ModelName,
    data: options.DataWords = None,
    ensure: options.Ensure = None,
    with_files: options.With = None,
    greatest: explore.Greatest = False,
    minimize: explore.Minimize = None,
    threads: options.Threads = None,
    schedule: options.Schedule = "auto",
    engine: options.Engine = "compiled",
    time_limit: options.TimeLimit = None,
    numbered_from: options.NumberedFrom = None,
    lottery: options.Lottery = None,
    stats: options.Stats = False,
    form: options.Format = None,
    output: options.OutputFile = None,
    plot: options.Plot = None,
) -> None:
    """Solve a model on data, with any added constraints."""
    request = Request(model, data, ensure, with_files, numbered_from, lottery)
    target = Output(form, output, stats, request.inputs, plot)
    searches = greatest or minimize is not None
    if greatest and minimize is not None:
        raise UsageError("--greatest and --minimize each choose a solution", None, "Give one of them.")

    def work(job: Job) -> Report:
        import llpdsl
        from llpdsl.api.problem import check_options

        check_options(threads, schedule, engine, time_limit)
        problem = request.problem(job)
        how: dict[str, Any] = {"threads": threads, "schedule": schedule, "engine": engine}
        with job.phase("solve"):
            if greatest:
                solution = llpdsl.greatest(problem, time_limit=time_limit, **how)
            elif minimize is not None:
                solution = llpdsl.minimize(problem, minimize, time_limit=time_limit, **how)
            else:
                solution = problem.solve_from(None, job.stop, **how)
        if engine == "compiled":
            job.afterwards = problem.precompile
        report = report_of(explore.with_time_for_conflict(solution, time_limit), job)
        return report if searches or not problem.model.source.added else explore.marked(report, solution, target, job)

    respond(work, target, time_limit)


def report_of(solution: Solution, job: Job) -> Report:
    with job.phase("outputs"):
        return solution.report(job.stop)
