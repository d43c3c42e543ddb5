"""How two solutions differ."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from llpdsl.api import Model, Solution
from llpdsl.api.conflict import added_constraints, keeping, with_directions
from llpdsl.data.members import Label
from llpdsl.data.result import Result
from llpdsl.explore.arguments import require_solution
from llpdsl.native.threads import Stop, interruptibly
from llpdsl.writers.table import spelled


def spoken(value: Any) -> str:
    """A value that is held as JSON has it, for people to read."""
    return "{" + ", ".join(map(spoken, value)) + "}" if isinstance(value, list) else spelled(value)


@dataclass(frozen=True)
class Change:
    name: str
    index: tuple[Label, ...]
    before: Any
    after: Any

    def __str__(self) -> str:
        index = f"[{', '.join(map(str, self.index))}]" if self.index else ""
        return f"{self.name}{index}: {spoken(self.before)} → {spoken(self.after)}"

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "index": list(self.index), "from": self.before, "to": self.after}


def differences(before: Result, after: Result) -> list[Change]:
    rows = zip(after.indices(), before.values(), after.values(), strict=True)
    return [Change(after.name, index, old, new) for index, old, new in rows if old != new]


def without_constraints(solution: Solution, stop: Stop) -> Solution | None:
    """The first solution if nothing had been added to the model. None if nothing was."""
    if not added_constraints(solution.problem.model.source):
        return None
    problem, stats = solution.problem, solution.stats
    return problem.under(Model(keeping(with_directions(problem.model.source, problem.program), []))).solve_from(
        None, stop, threads=stats["threads"], engine=solution.engine
    )


def changes(solution: Solution, *, time_limit: float | None = None) -> list[Change]:
    """Every value of a var or an output that the added constraints changed."""
    require_solution(solution)
    solution.state()  # refuses an infeasible one

    def work(stop: Stop) -> list[Change]:
        free = without_constraints(solution, stop) or solution
        pairs = [(free.result(name, stop), solution.result(name, stop)) for name in free.names]
        return [change for pair in pairs for change in differences(*pair)]

    return interruptibly(work, time_limit)
