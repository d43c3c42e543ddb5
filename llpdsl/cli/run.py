"""`llp run`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from llpdsl.cli import options
from llpdsl.cli.output import Output
from llpdsl.cli.request import Request
from llpdsl.cli.respond import Job, respond
from llpdsl.writers import Report

if TYPE_CHECKING:
    from llpdsl.api import Solution


def run(
    model: options.ModelName,
    data: options.DataWords = None,
    ensure: options.Ensure = None,
    with_files: options.With = None,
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

    def work(job: Job) -> Report:
        from llpdsl.api.problem import check_options

        check_options(threads, schedule, engine, time_limit)
        problem = request.problem(job)
        with job.phase("solve"):
            solution = problem.solve_from(None, job.stop, threads=threads, schedule=schedule, engine=engine)
        if engine == "compiled":
            job.afterwards = problem.precompile
        return report_of(solution, job)

    respond(work, Output(form, output, stats, request.inputs, plot), time_limit)


def report_of(solution: Solution, job: Job) -> Report:
    with job.phase("outputs"):
        return solution.report(job.stop)
