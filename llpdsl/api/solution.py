"""What a solve found."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from llpdsl.api.conflict import Conflict, added_constraints, find_conflict, with_directions
from llpdsl.api.lookup import value_at
from llpdsl.api.notes import warn
from llpdsl.check import Source
from llpdsl.data.arrays import Array
from llpdsl.data.members import Label
from llpdsl.data.numbers import is_none
from llpdsl.data.result import Result
from llpdsl.errors import UsageError, did_you_mean
from llpdsl.instance import Infeasible, Settings, Solved
from llpdsl.ir.program import Output, Var
from llpdsl.native.threads import Stop, interruptibly
from llpdsl.syntax import tree
from llpdsl.writers import Report
from llpdsl.writers.as_html import html_text
from llpdsl.writers.as_text import table_text

if TYPE_CHECKING:
    import pandas

    from llpdsl.api.problem import Problem

_MOST_PRINTED_ROWS = 40
_ONLY_TESTED = "the model has no `var`, so constraints only test its result: another result may meet them"


def _with_hints(reason: str, source: Source) -> str:
    """Adds the text of each `require: true because "..."`, a model's advice for when added constraints fail."""
    required = (item for item in source.items if isinstance(item, tree.Require))
    hints = [each.because.words for each in required if each.because and each.condition.span.text == "true"]
    return ". ".join([reason, *hints]) if hints and added_constraints(source) else reason


class Solution:
    """`solution[name]` is a var or an output, in set order. Each is computed when it is first read."""

    def __init__(self, problem: Problem, engine: str, outcome: Solved | Infeasible, settings: Settings) -> None:
        self.problem, self.stats, self._settings = problem, settings.stats, settings
        self._outcome = outcome
        self.engine = engine
        """As it was asked for. `stats` names the one that ran."""
        self.is_first = False
        """True of what `solve` gives, and not of the later solutions that searches find."""
        self._results: dict[str, Result] = {}
        self.status = "solved"
        self.reason: str | None = None
        self.cycle: list[Label] | None = None
        if isinstance(outcome, Infeasible):
            self.status, self.reason = "infeasible", _with_hints(outcome.reason, problem.model.source)
            self.cycle = list(outcome.cycle) if outcome.cycle else None
        self.seconds_left = math.inf
        """How long the search for `conflict` may take: what the solve left of its time limit."""
        self.objective: float | None = None
        self.notes = settings.notes
        """Remarks on the result. Reading an output may add one."""
        self._warned = 0
        if self.status != "solved" and not problem.program.vars and problem.model.constraints:
            self.notes.append(_ONLY_TESTED)

    def __getstate__(self) -> dict[str, Any]:
        """Every output is computed first, since the engine's state stays behind."""
        results = {name: self.result(name) for name in self.names}
        settings = Settings(
            self._settings.threads, self._settings.schedule, self._settings.floor, self.stats, self.notes
        )
        outcome = self._outcome
        if not isinstance(outcome, Infeasible):
            outcome = _Unpickled(self.problem, self.engine, settings, self.state())
        return vars(self) | {"_results": results, "_settings": settings, "_outcome": outcome}

    def __str__(self) -> str:
        return table_text(self.report(), _MOST_PRINTED_ROWS).rstrip("\n")

    def __repr__(self) -> str:
        return f"<llpdsl.Solution {self.status}: {self.reason or ', '.join(self.names)}>"

    @functools.cached_property
    def _conflict(self) -> Conflict | None:
        if self.status == "solved":
            return None
        # A warm start holds the effects of the very constraints that the trials leave out.
        problem, settings = self.problem, self._settings
        floor = None if self.is_first else settings.floor

        def fails(source: Source, stop: Stop) -> bool:
            trial = problem.under(type(problem.model)(source))
            found = trial.solve_from(
                floor, stop, threads=settings.threads, schedule=settings.schedule, engine=self.engine
            )
            return found.status == "infeasible"

        return find_conflict(
            with_directions(problem.model.source, problem.program), fails, self.stats["seconds"], self.seconds_left
        )

    @property
    def conflict(self) -> list[str] | None:
        """A minimal set of the added constraints that is still infeasible. It is sought when first read."""
        return self._conflict.constraints if self._conflict else None

    @property
    def conflict_is_minimal(self) -> bool | None:
        """False if time ran out before every constraint in `conflict` was shown to be needed."""
        return self._conflict.is_minimal if self._conflict else None

    @property
    def names(self) -> list[str]:
        if self.status != "solved":
            return []
        program, lacking = self.problem.program, self._lacking()
        return [var.name for var in program.vars] + [each.name for each in program.outputs if each.name not in lacking]

    def _lacking(self) -> dict[str, str]:
        """The outputs that are left out, each with the input that it needs."""
        source, data = self.problem.model.source, self.problem.data
        needs = {
            each.name: each.given.name
            for each in source.items + source.added
            if isinstance(each, tree.Output) and each.given
        }
        return {output: name for output, name in needs.items() if is_none(data.stored_values(name)).all()}

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Any:
        return self.result(name).array()

    def value(self, name: str, *labels: Any) -> Any:
        """One value by the labels of its index, in plain Python: a member is its label, and `none` is None."""
        return value_at(self.result(name), labels)

    def warn_of_notes(self) -> None:
        fresh, self._warned = self.notes[self._warned :], len(self.notes)
        warn(fresh)

    def _solved(self) -> Solved:
        if isinstance(self._outcome, Infeasible):
            raise UsageError(f"the problem is infeasible, so it has no values: {self.reason}")
        return self._outcome

    def state(self) -> dict[str, Array]:
        """By var, its cells' values in one flat array."""
        state = {var.name: self._solved().cells(var) for var in self.problem.program.vars}
        return {name: cells.astype(np.int64) if cells.itemsize == 1 else cells for name, cells in state.items()}

    def result(self, name: str, stop: Stop | None = None) -> Result:
        """A var or an output, with its labels. With `stop`, it is computed on the calling thread."""
        if name not in self._results:
            compute = functools.partial(self._compute, name)
            self._results[name] = compute(stop) if stop else interruptibly(compute)
        if stop is None:
            self.warn_of_notes()
        return self._results[name]

    def _compute(self, name: str, stop: Stop) -> Result:
        solved, program = self._solved(), self.problem.program
        for var in program.vars:
            if var.name == name:
                grid = self.problem.engine(self.engine).grid(var.space, stop)
                return grid.result(name, (var.type.kind,), [solved.cells(var)])
        if needed := self._lacking().get(name):
            raise UsageError(f"there is no `{name}` without `{needed}`", None, f"Give it, as `{needed}=...`.")
        for output in program.outputs:
            if output.name == name:
                return self.evaluate(output, stop)
        fix = did_you_mean(str(name), self.names) or f"There are: {', '.join(self.names)}."
        raise UsageError(f"there is no var or output `{name}`", None, fix)

    def evaluate(self, output: Output, stop: Stop) -> Result:
        """Any expression over the program's vars, on this solution."""
        return self._solved().result(output, stop)

    def to_dict(self) -> dict[str, Any]:
        """What `llp run --format json` prints."""
        found: dict[str, Any] = {"status": self.status}
        if self.status == "solved":
            found["values"] = {name: self.result(name).nested() for name in self.names}
        return found | self.report().known_facts

    def to_pandas(self, *names: str) -> pandas.DataFrame:
        """A column for each name; without names, for all that shares the first var's index. Scalars are in `attrs`."""
        if find_spec("pandas") is None:
            raise UsageError("`to_pandas` needs pandas", None, "Install it: pip install pandas")
        from llpdsl.writers.as_pandas import frame_of

        self._solved()  # an infeasible problem has no names, and would give an empty frame
        results = [self.result(name) for name in dict.fromkeys(names or self.names)]
        frame = frame_of(results)
        if left_out := [name for name in names if name not in frame.columns and name not in frame.attrs]:
            summary = f"`{left_out[0]}` is over another index than `{frame.columns[0]}`"
            raise UsageError(summary, None, "Ask for each alone.")
        return frame

    def _repr_html_(self) -> str:
        return html_text(self.report())

    def report(self, stop: Stop | None = None) -> Report:
        """Every var and output, for the writers."""
        facts: dict[str, Any] = {
            "objective": self.objective,
            "reason": self.reason,
            "conflict": self.conflict,
            "cycle": self.cycle,
        }
        if self.conflict_is_minimal is False:
            facts["conflict_is_minimal"] = False
        results = [self.result(name, stop) for name in self.names]
        return Report(status=self.status, results=results, facts=facts, stats=self.stats, notes=self.notes)


@dataclass
class _Unpickled:
    """The solve is made again only if an expression other than an output is asked for."""

    problem: Problem
    engine: str
    settings: Settings
    state: dict[str, Array]

    def cells(self, var: Var) -> Array:
        return self.state[var.name]

    def result(self, output: Output, stop: Stop) -> Result:
        again = self.problem.solve_from(self.settings.floor, stop, threads=self.settings.threads, engine=self.engine)
        return again.evaluate(output, stop)
