"""From the words of a command line to a model and a problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from llpdsl.api import Model, Problem
    from llpdsl.cli.respond import Job


@dataclass(frozen=True)
class Request:
    model_name: str
    words: Sequence[str] | None = None
    ensure: Sequence[str] | None = None
    with_files: Sequence[str] | None = None
    numbered_from: int | None = None
    lottery: int | None = None

    @property
    def inputs(self) -> list[str]:
        """Every word that may name a file that is read."""
        return [self.model_name, *(self.words or ()), *(self.with_files or ())]

    def model(self) -> Model:
        from llpdsl.api import load

        return load(self.model_name).constrain([*map(Path, self.with_files or ()), *(self.ensure or ())])

    def problem(self, job: Job) -> Problem:
        from llpdsl.data import from_command_line

        with job.phase("read"):
            files, named = from_command_line(self.words or ())
            problem = self.model().bind_with(files, named, self.numbered_from, self.lottery)
        job.note(*problem.notes)
        return problem

    def model_or_problem(self, job: Job) -> Model | Problem:
        return self.problem(job) if self.words else self.model()
