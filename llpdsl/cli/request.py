"""The groups of parameters that commands share: what to solve, and how."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from llpdsl.cli import options, process
from llpdsl.errors import NotLatticeLinear

if TYPE_CHECKING:
    from llpdsl.api import Model, Problem, Solution
    from llpdsl.cli.respond import Job
    from llpdsl.writers import Report

_SECONDS_TO_WRITE = 0.5


@dataclass(frozen=True)
class Request:
    model_name: options.ModelName
    words: options.DataWords = None
    ensure: options.Ensure = None
    with_files: options.With = None
    numbered_from: options.NumberedFrom = None
    lottery: options.Lottery = None
    draw: options.Draw = None

    @property
    def inputs(self) -> list[str]:
        """Every word that may name a file that is read."""
        return [self.model_name, *(self.words or ()), *(self.with_files or ())]

    def model(self, note: Callable[[str], None]) -> Model:
        from llpdsl.api import load

        files = [Path(each) for each in self.with_files or ()]
        model = load(self.model_name).constrain([*files, *(self.ensure or ())])
        heard = {item.span.file for item in model.source.added} | {row.span.file for row in model.constraints}
        for file in (file for file in files if str(file) not in heard):
            note(f"{file}: there are no constraints in this file")
        return model

    def problem(self, job: Job) -> Problem:
        from llpdsl.data import bind, from_command_line

        with job.phase("read"):
            files, named = from_command_line(self.words or ())
            given: dict[str, Any] = {"numbered_from": self.numbered_from, "lottery": self.lottery, "draw": self.draw}
            with NotLatticeLinear.on_data(lambda schema: bind(schema, files, named, **given)):
                problem = self.model(job.note).bind_with(files, named, **given)
        job.note(*problem.notes)
        return problem

    def model_or_problem(self, job: Job) -> Model | Problem:
        return self.problem(job) if self.words else self.model(job.note)


@dataclass(frozen=True)
class Solving:
    threads: options.Threads = None
    schedule: options.Schedule = "auto"
    engine: options.Engine = None
    time_limit: options.TimeLimit = None

    def check(self) -> None:
        from llpdsl.api.options import check_options

        check_options(self.threads, self.schedule, self.engine, self.time_limit)

    @property
    def keywords(self) -> dict[str, Any]:
        """For the searches of the Python API."""
        return asdict(self)

    def first(self, problem: Problem, job: Job) -> Solution:
        return problem.solve_from(None, job.stop, threads=self.threads, schedule=self.schedule, engine=self.engine)

    def report(self, solution: Solution, job: Job) -> Report:
        """The search for a conflict ends in time to write it: one that is not minimal beats no answer."""
        solution.seconds_left = process.BEGAN + (self.time_limit or math.inf) - time.monotonic() - _SECONDS_TO_WRITE
        return solution.report(job.stop)
