"""A problem and a solution are easily mixed up, so each entry point says which it takes."""

from __future__ import annotations

from llpdsl.api import Problem, Solution
from llpdsl.errors import UsageError


def require_problem(given: object) -> None:
    if not isinstance(given, Problem):
        raise UsageError(f"expected a problem, not {type(given).__name__}", None, "`model.bind(...)` gives one.")


def require_solution(given: object) -> None:
    if not isinstance(given, Solution):
        raise UsageError(f"expected a solution, not {type(given).__name__}", None, "`problem.solve()` gives one.")
