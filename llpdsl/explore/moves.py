"""What the rules ask of a state, cell by cell, by the reference evaluator."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from llpdsl.api.fixed_state import FixedState, SharedInputs
from llpdsl.data.arrays import Array
from llpdsl.data.members import Label
from llpdsl.instance import Instance
from llpdsl.instance.grid import cell_name
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Statement, Var
from llpdsl.native.threads import Stop
from llpdsl.reference import Interpreter
from llpdsl.reference.evaluate import Evaluator, Index, Locals, State, from_stored, to_stored
from llpdsl.values import SLACK

Cell = tuple[Var, Index]
Values = dict[Cell, Any]


@dataclass(frozen=True)
class Ask:
    """One binding of one rule, and where it sends a cell."""

    cell: Cell
    value: Any
    rule: Rule
    row: int
    names: Locals


def is_past(var: Var, value: Any, other: Any) -> bool:
    return bool(var.direction * value > var.direction * other)


def value_of(evaluator: Evaluator, cell: Cell) -> Any:
    """None if there is no such cell."""
    var, index = cell
    return evaluator.state[var].get(index)


class _View:
    """One var's cells as the evaluator reads them: those in `held`, and else those of a solution."""

    def __init__(self, rules: Rules, var: Var, held: Values, under: Array | None) -> None:
        self._rules, self._var, self._held, self._under = rules, var, held, under

    def get(self, index: Index) -> Any:
        if (self._var, index) in self._held or self._under is None:
            return self._held.get((self._var, index))
        number = self._rules.number((self._var, index))
        return None if number is None else from_stored(self._under[number : number + 1])[0]


class Rules:
    """Nothing here goes over all the cells unless it is asked to, so single cells of large problems are cheap."""

    def __init__(
        self, instance: Instance, stop: Stop, base: Mapping[str, Array] | None = None, constrained: bool = False
    ) -> None:
        self.instance, self.stop, self.program = instance, stop, instance.program
        self._inputs, interpreter = SharedInputs(instance), Interpreter(instance)
        self._constrained = constrained or self.program.constrained
        self._grids = {var: interpreter.grid(var.space, stop) for var in self.program.vars}
        self._ragged = {
            var: {tuple(index): k for k, index in enumerate((grid.places + grid.firsts).tolist())}
            for var, grid in self._grids.items()
            if grid.places is not None
        }
        self._base = self._views({}, base)

    def _views(self, held: Values, under: Mapping[str, Array] | None) -> State:
        views = {var: _View(self, var, held, under[var.name] if under else None) for var in self.program.vars}
        return cast(State, views)

    def on(self, held: Values, under: Mapping[str, Array] | None = None) -> Evaluator:
        """An evaluator for one state. It keeps what it works out, so a changed state needs a new one."""
        views, stored = self._views(held, under), functools.partial(self._stored, held, under)
        return FixedState(self.instance, self._inputs, self.stop, views, self._base, self._constrained, stored)

    def _stored(self, held: Values, under: Mapping[str, Array] | None, var: Var) -> Array:
        kind = var.type.kind
        cells = under[var.name].copy() if under else to_stored([None], kind).repeat(self._grids[var].size)
        own = [cell for cell in held if cell[0] is var]
        cells[np.array([self.number(cell) for cell in own], np.int64)] = to_stored([held[cell] for cell in own], kind)
        return cells

    def number(self, cell: Cell) -> int | None:
        var, index = cell
        if var in self._ragged:
            return self._ragged[var].get(index)
        number, grid = 0, self._grids[var]
        for value, first, size in zip(index, grid.firsts, grid.shape, strict=True):
            if not 0 <= value - first < size:
                return None
            number = number * size + value - first
        return number

    def cells(self) -> list[Cell]:
        return [(var, index) for var in self.program.vars for index, _ in self.on({}).over(var.space)]

    def label(self, kind: Any, value: Any) -> Label:
        return cast(Label, self.instance.data.sets[kind.set].labels[value] if kind.set else value)

    def name(self, cell: Cell) -> str:
        var, index = cell
        labels = [self.label(local.type, value) for local, value in zip(var.space.locals, index, strict=True)]
        return cell_name(var.name, labels)

    def _at(self, expr: Expr | None, cell: Cell) -> Any:
        names = {local.ref: value for local, value in zip(cell[0].space.locals, cell[1], strict=True)}
        return None if expr is None else self.on({}).value(expr, names)

    def start(self, cell: Cell) -> Any:
        var, evaluator = cell[0], self.on({})
        value, near = self._at(var.start, cell), self._at(var.near, cell)
        for rule in (rule for rule in self.program.rules if rule.kind == "start" and rule.var is var):
            for _, names in _aimed_at(evaluator, rule, cell[1]):
                value = evaluator.value(rule.move[1], names)
        return near if near is not None and value is not None and is_past(var, near, value) else value

    def in_range(self, cell: Cell, value: Any) -> bool:
        var, far = cell[0], self._at(cell[0].far, cell)
        return (far is None or not is_past(var, value, far)) and (var.or_inf or value != var.direction * math.inf)

    def asks(self, evaluator: Evaluator, cell: Cell) -> Iterator[Ask]:
        """Every move that the rules ask of a cell."""
        var, index = cell
        now = value_of(evaluator, cell)
        for rule in (rule for rule in self.program.rules if rule.moves and rule.var is var):
            if rule.kind == "step" and math.isinf(now):
                continue
            for row, names in _aimed_at(evaluator, rule, index):
                evaluator.scale = 0.0
                value = evaluator.value(rule.move[1], names)
                if value is None or not is_past(var, value, now):
                    continue
                if rule not in self.instance.forgiven or abs(value - now) > SLACK * evaluator.scale:
                    yield Ask(cell, value, rule, row, names)

    def furthest(self, evaluator: Evaluator, cell: Cell) -> Ask | None:
        return max(self.asks(evaluator, cell), key=lambda ask: cell[0].direction * ask.value, default=None)

    def violates(self, evaluator: Evaluator, kinds: Sequence[str]) -> bool:
        return any(True for rule in self.program.rules_of_kind(*kinds) for _ in evaluator.bindings_of(rule))


def at_row(evaluator: Evaluator, statement: Statement, row: int) -> Evaluator:
    """The evaluator, set to take its literals from this row of the statement."""
    evaluator.statement, evaluator.row = statement, row
    return evaluator


def _aimed_at(evaluator: Evaluator, rule: Rule, index: Index) -> Iterator[tuple[int, Locals]]:
    """The rows and bindings at which a rule moves this cell, found without going over those of other cells."""
    target = rule.move[0]
    fixed = {arg.ref: value for arg, value in zip(target.args, index, strict=True) if arg.op == "local"}
    rows = np.ones(rule.statement.row_count, bool)
    for arg, value in zip(target.args, index, strict=True):
        if arg.varies:
            rows &= evaluator.instance.column(rule.statement, arg) == value
    for row in np.flatnonzero(rows).tolist():
        for names in bindings(at_row(evaluator, rule.statement, row), rule.clauses, fixed, {}):
            if evaluator.index(target, names) == index:
                yield row, names


def bindings(evaluator: Evaluator, clauses: Sequence[Expr], fixed: Locals, names: Locals) -> Iterator[Locals]:
    """Those in which the locals in `fixed` have these values."""
    if not clauses:
        yield names
    elif clauses[0].op == "bind":
        local, values = clauses[0].args[0].ref, evaluator.value(clauses[0].args[1], names) or ()
        if local in fixed:
            values = [fixed[local]] if fixed[local] is not None and fixed[local] in values else []
        for value in values:
            evaluator.stop.check()
            yield from bindings(evaluator, clauses[1:], fixed, {**names, local: value})
    elif evaluator.holds(clauses[0], names):
        yield from bindings(evaluator, clauses[1:], fixed, names)
