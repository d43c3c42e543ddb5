"""A problem's expressions and rules on a state that no solve has led to."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from llpdsl import ir
from llpdsl.api.backward import State
from llpdsl.check.operations import nodes_in
from llpdsl.data.arrays import Array
from llpdsl.data.members import Label
from llpdsl.data.result import Result
from llpdsl.errors import RunError
from llpdsl.instance import Engine, Instance
from llpdsl.instance.grid import cell_name, kinds_of
from llpdsl.ir.program import Output, Program, Rule, Space
from llpdsl.native.threads import Stop
from llpdsl.plan.records import leading_space
from llpdsl.values import SLACK

if TYPE_CHECKING:
    from llpdsl.api.fixed_state import FixedState
    from llpdsl.reference.evaluate import Locals

_READS_A_STEP = 2_000
"""Compiled code makes about so many reads while the interpreter takes one step."""
_FEWEST_STEPS = 10_000


class Outcome(Protocol):
    """What is read of a `Solution`."""

    status: str
    reason: str | None

    @property
    def names(self) -> list[str]: ...
    def state(self) -> dict[str, Array]: ...
    def result(self, name: str, stop: Stop) -> Result: ...
    def evaluate(self, output: Output, stop: Stop) -> Result: ...


Solve = Callable[[Program, State | None], Outcome]
"""Solves a variant of the program on the same data, from a floor."""


@dataclass(frozen=True)
class Violation:
    rule: str
    """As it was written."""
    at: dict[str, Label]
    because: str

    def to_dict(self) -> dict[str, Any]:
        return {"rule": self.rule, "at": self.at, "because": self.because}


def shapes_of(instance: Instance, engine: Engine, stop: Stop) -> list[Result]:
    """Every var and output with its labels, but no values."""
    program = instance.program
    return [
        engine.grid(each.space, stop).result(
            each.name,
            kinds_of(each.value.type, instance.data),
            [],
            np.zeros(1, np.int64) if each.value.type.is_collection else None,
        )
        for each in (*(Output(var.name, var.space, var.cell) for var in program.vars), *program.outputs)
    ]


def reads_state_alone(*expressions: ir.Expr) -> bool:
    """Whether they mean the same without the program's rules."""
    return not any(node.op == "base" for node in nodes_in(expressions))


@functools.lru_cache(maxsize=64)
def _with_rules(program: Program, first_section: bool) -> Program:
    """With the starts, and at most the rules whose solution `base` reads."""
    kept = (
        rule for rule in program.rules if rule.kind == "start" or (first_section and rule.statement.in_first_section)
    )
    return replace(program, statements=(), rules=tuple(kept), outputs=(), data_checks=())


class Inspection:
    def __init__(self, instance: Instance, solve: Solve, stop: Stop) -> None:
        self._instance, self._solve, self._stop = instance, solve, stop
        self._evaluator: FixedState | None = None

    @property
    def is_spent(self) -> bool:
        """Whether listing violations has taken so much work that it should end soon."""
        return self._evaluator is not None and self._evaluator.is_spent

    def at(self, state: State | None) -> Outcome:
        """The state, moved up to the starts, for its expressions. It is infeasible if a cell is past its range."""
        return self._solve(_with_rules(self._instance.program, False), state)

    def violations(self, held: Outcome) -> Iterator[Violation]:
        """`held` comes from `at`. Requirements are tested last, since a broken rule often brings them down too."""
        new_evaluator = self._evaluators(held.state())
        evaluator = self._evaluator = new_evaluator()
        rules = [rule for rule in self._instance.program.rules if rule.kind != "start"]
        for rule in sorted(rules, key=lambda rule: rule.kind == "final"):
            for names in self._bindings(rule, held, evaluator, new_evaluator):
                if violation := _violation(rule, evaluator, names):
                    yield violation

    def _evaluators(self, state: State) -> Callable[[], FixedState]:
        """Each has its own count of steps."""
        from llpdsl.api.fixed_state import FixedState, SharedInputs
        from llpdsl.reference.evaluate import Evaluator, from_stored

        instance = self._instance
        inputs = SharedInputs(instance)
        over = Evaluator(instance, inputs, self._stop, {}, {}, True).over

        def by_index(cells: State) -> dict[Any, Any]:
            return {
                var: dict(zip((index for index, _ in over(var.space)), from_stored(cells[var.name]), strict=True))
                for var in instance.program.vars
            }

        base = self._solve(_with_rules(instance.program, True), None) if instance.program.reads_base else None
        now = by_index(state)
        before = by_index(base.state()) if base and base.status == "solved" else now
        return lambda: FixedState(instance, inputs, self._stop, now, before, True, lambda var: state[var.name])

    def _bindings(
        self, rule: Rule, held: Outcome, evaluator: FixedState, new_evaluator: Callable[[], FixedState]
    ) -> Iterator[Locals]:
        clauses = [clause for clause in rule.clauses if clause.op != "constrained"]
        space: Space = leading_space(tuple(clauses))
        if rule.statement.rows or not space.binds or not reads_state_alone(*clauses):
            yield from evaluator.bindings_of(rule)
            return
        rest = clauses[1:]
        tests = rest
        if rule.kind == "bound" and rule.var.type.is_number and reads_state_alone(*rule.move):
            tests = [*rest, ir.compare("<" if rule.var.direction > 0 else ">", *rule.move)]
        evaluator.statement, evaluator.row = rule.statement, 0
        for index in self._broken_instances(rule, Output("", space, ir.exists(tests)), held, new_evaluator()):
            yield from evaluator.bindings(rest, {space.locals[0].ref: index})

    def _broken_instances(self, rule: Rule, is_broken: Output, held: Outcome, evaluator: FixedState) -> Iterator[int]:
        """The indices at which `is_broken` holds, in order.

        Testing them all is quadratic if each instance goes over a whole set. But a broken instance moves its cell, and
        a solve finds the cells that move by the rule's own lowering. So the interpreter tests just those first, for
        about as long as the engine would take for all.
        """
        evaluator.statement = rule.statement
        indices, local = evaluator.value(is_broken.space.domains[0], {}), is_broken.space.locals[0].ref
        most_steps, done = self._reads(is_broken) / _READS_A_STEP, 0
        moved = self._moved_cells(rule, is_broken.space, held) if most_steps >= _FEWEST_STEPS else None
        if moved is not None:
            for place in moved:
                if evaluator.steps > most_steps:
                    break
                if evaluator.holds(is_broken.value, {local: indices[place]}):
                    yield indices[place]
                done = place + 1
            else:
                return
        found = held.evaluate(is_broken, self._stop).values()
        yield from (indices[place] for place in range(done, len(found)) if found[place])

    def _reads(self, output: Output) -> float:
        """An estimate of the engine's work on it."""
        from llpdsl.pipeline import plan_for, work

        plan = plan_for(_with_rules(self._instance.program, False))
        value = plan.values(output.space, output.value).value
        return work.of_value(output.space, value, plan, self._instance.data).reads

    def _moved_cells(self, rule: Rule, space: Space, held: Outcome) -> list[int] | None:
        """Those that a solve from this state moves. None if it fails, or if the instances are not the var's cells."""
        if not rule.moves or rule.move[0].args != space.locals or rule.var.space.domains != space.domains:
            return None
        state, name = held.state(), rule.var.name
        with contextlib.suppress(RunError):
            solution = self._solve(self._instance.program.without_requirements, state)
            if solution.status == "solved":
                return np.flatnonzero(solution.state()[name] != state[name]).tolist()
        return None


def _violation(rule: Rule, evaluator: FixedState, names: Locals) -> Violation | None:
    from llpdsl.reference import reasons

    sets = evaluator.instance.data.sets

    def label(expr: ir.Expr, value: Any) -> Any:
        return sets[expr.type.set].labels[value] if expr.type.set and value is not None else value

    because = "this does not hold"
    if rule.moves:
        var, (target, move) = rule.var, rule.move
        index = evaluator.index(target, names)
        if index is None or (now := evaluator.state[var].get(index)) is None:
            return None
        cell = cell_name(var.name, [label(*each) for each in zip(target.args, index, strict=True)])
        because = f"{cell} cannot stay at {now}"
        if rule.kind == "bound":
            evaluator.scale = 0.0
            value = evaluator.value(move, names)
            if value is None or var.direction * value <= var.direction * now:
                return None
            if abs(value - now) <= SLACK * evaluator.scale:
                return None
            because = f"{cell} is {now}, but must be at {'least' if var.direction > 0 else 'most'} {value}"
        elif now == var.direction * math.inf:
            return None
    bound = [clause.args[0] for clause in rule.clauses if clause.op == "bind"]
    at = {ir.name_of(local): label(local, names[local.ref]) for local in bound}
    told = evaluator.unless_spent(lambda: reasons.because(evaluator, rule.statement, names, evaluator.row))
    return Violation(rule.statement.span_at(evaluator.row).text, at, told or because)
