"""A model's own words for data that it rejects, and for a statement that fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

from llpdsl import ir
from llpdsl.data import Data
from llpdsl.errors import DataError
from llpdsl.instance import Engine, Infeasible, Instance, Settings, Solved
from llpdsl.ir.program import Program
from llpdsl.native.threads import Stop


class Problem(Protocol):
    """What is needed here of `api.problem.Problem`, which imports this file."""

    model: Any
    data: Data
    program: Program
    instance: Instance
    checks_passed: set[object]

    def __init__(self, model: Any, data: Data, like: Any, program: Program) -> None: ...

    def engine(self, name: str) -> Engine: ...


def solved(problem: Problem, engine: str, settings: Settings, stop: Stop) -> Solved:
    """Checks the data and solves. An `Infeasible` has the text of the statement that failed, if there is one."""
    check_data(problem, engine, stop, settings.threads)
    try:
        return problem.engine(engine).solve(settings, stop)
    except Infeasible as infeasible:

        def final() -> Solved:
            solver = _engine_for(problem, problem.program.without_requirements, engine)
            return solver.solve(replace(settings, stats=dict(settings.stats)), stop)

        raise Infeasible(_words(problem, infeasible, stop, final), infeasible.cycle) from None


def check_data(problem: Problem, engine: str, stop: Stop, threads: int = 1) -> None:
    """Raises a `DataError` for the first `require ... else error` that the data fails."""
    checks = problem.program.data_checks
    key = tuple(rule.statement.span for rule in checks)
    if checks and key not in problem.checks_passed:
        try:
            _engine_for(problem, problem.program.of_data_checks, engine).solve(Settings(threads), stop)
        except Infeasible as infeasible:
            raise DataError(_words(problem, infeasible, stop, None)) from None
        problem.checks_passed.add(key)


def _engine_for(problem: Problem, program: Program, engine: str) -> Engine:
    return type(problem)(problem.model, problem.data, problem, program).engine(engine)


def _words(problem: Problem, infeasible: Infeasible, stop: Stop, final: Callable[[], Solved] | None) -> str:
    if infeasible.violation is None:
        return infeasible.reason
    from llpdsl.reference import reasons
    from llpdsl.reference.evaluate import Evaluator, Inputs, from_stored

    statement, row, bound = infeasible.violation
    assert statement.reason is not None
    evaluator = Evaluator(problem.instance, Inputs(problem.instance), stop, {}, {}, problem.program.constrained)
    at = {ir.name_of(local): value for local, value in reversed(list(bound.items()))}
    expressions = statement.reason.expressions
    if statement.keyword == "ensure":  # where a solve stops depends on the schedule, so no state can be quoted
        is_bound = all(ref.partition("#")[0] in at for each in expressions for ref in each.free)
        if not is_bound or not all(each.known_at_bind for each in expressions):
            return infeasible.reason
    elif final and any(each.reads_state for each in expressions):
        state = final()
        for var in problem.program.vars:
            indices = (index for index, _ in evaluator.over(var.space))
            evaluator.state[var] = dict(zip(indices, from_stored(state.cells(var)), strict=True))
    evaluator.statement, evaluator.row = statement, row
    return reasons.filled(evaluator, statement, at)
