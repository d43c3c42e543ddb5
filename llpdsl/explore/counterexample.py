"""A small search for two states that pass a constraint although their meet fails."""

from __future__ import annotations

import contextlib
import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from llpdsl.check.checker import Refusal, check
from llpdsl.check.isolate import is_plain
from llpdsl.check.operations import nodes_in
from llpdsl.data import Data
from llpdsl.errors import DataError, Error, NotLatticeLinear, ProgramError, RunError
from llpdsl.explore import evidence
from llpdsl.explore.differences import spoken
from llpdsl.explore.moves import Cell, Rules, Values, at_row, is_past
from llpdsl.explore.samples import Sampler
from llpdsl.instance import Infeasible, Instance, facts_of
from llpdsl.ir import Expr
from llpdsl.ir.schema import Schema
from llpdsl.native.threads import Stop

_SPREADS = (0, 1, 1, 2, 2, 3)
_STATES_TRIED, _STATES_KEPT = 150, 25
_MOST_CELLS, _MOST_INPUTS, _MOST_LANDMARKS, _LARGEST = 400, 8, 12, 2**61


@dataclass(frozen=True)
class Counterexample:
    """Each state gives the cells that the constraint reads. In `meet`, each is at the earlier of its two values."""

    passes: tuple[dict[str, Any], dict[str, Any]]
    meet: dict[str, Any]
    inputs: list[str]
    """The inputs that the constraint read, if any."""
    is_made_up: bool = False
    """Whether it rests on made-up data, so that it may not hold for the user's."""

    def to_dict(self) -> dict[str, Any]:
        return {"passes": list(self.passes), "meet": self.meet, "inputs": self.inputs, "made_up": self.is_made_up}

    def __str__(self) -> str:
        rows = [["", *self.meet]]
        for title, state in zip(("passes", "passes", "fails"), (*self.passes, self.meet), strict=True):
            rows.append([title, *map(spoken, state.values())])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["    " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        given = f" ({'if' if self.is_made_up else 'as'} {', '.join(self.inputs)})" if self.inputs else ""
        lead = "On made-up data, two" if self.is_made_up else "Two"
        return "\n".join([f"{lead} states pass, but not their meet, so there may be no first solution{given}:", *table])


def find_counterexample(
    refusal: Refusal, data_for: Callable[[Schema], Data] | None, stop: Stop
) -> Counterexample | None:
    """On the user's data if there is any, and else on made-up data."""
    written, random_, schema = refusal.written, random.Random(0), refusal.program.schema
    nodes = list(nodes_in([*written.threads, written.condition]))
    if any(node.op == "base" for node in nodes):  # its value is that of a solve, which made-up states cannot stand for
        return None
    signs = written.statement.assumes if refusal.with_data else {}
    sampler = Sampler(schema, [*nodes, *_nodes_of(refusal)], signs, refusal.number_is_real)
    is_made_up = data_for is None and bool(schema.sets or schema.inputs)
    with contextlib.suppress(Error):
        own = data_for(schema) if data_for else None
        if own and own.number_is_real != refusal.number_is_real:
            refusal = _refused_for(refusal, own)
        for spread in _SPREADS:
            with contextlib.suppress(DataError, ProgramError, RunError, Infeasible):
                data = own or sampler.sample(random_, spread)
                rules = Rules(Instance(refusal.program, data, facts_of(data)), stop, constrained=True)
                if found := _Trial(refusal, rules, nodes).search(random_):
                    return replace(found, is_made_up=is_made_up)
    return None


def _refused_for(refusal: Refusal, data: Data) -> Refusal:
    """The same refusal, with `number` as the data has it."""
    try:
        check(refusal.source, facts_of(data))
    except NotLatticeLinear as error:
        if (
            isinstance(error.refusal, Refusal)
            and error.refusal.written.statement.span == refusal.written.statement.span
        ):
            return error.refusal
    raise ProgramError("this data has another verdict")


def _nodes_of(refusal: Refusal) -> list[Expr]:
    return [node for expr in refusal.program.expressions() for node in expr.walk()]


def _cells_read(refusal: Refusal, rules: Rules, nodes: list[Expr]) -> list[Cell]:
    reads = [node for node in nodes if node.op == "cell"]
    if any(read.free or not is_plain(read) for read in reads):
        vars_ = {read.ref for read in reads}
        return [cell for cell in rules.cells() if cell[0] in vars_]
    evaluator = at_row(rules.on({}), refusal.written.statement, 0)
    cells = {(read.ref, index) for read in reads if (index := evaluator.index(read, {})) is not None}
    order = {cell: (rules.program.vars.index(cell[0]), cell[1]) for cell in cells if rules.number(cell) is not None}
    return sorted(order, key=order.__getitem__)


class _Trial:
    """Only the cells that the constraint is seen to read are given values, so that large data costs little."""

    def __init__(self, refusal: Refusal, rules: Rules, nodes: list[Expr]) -> None:
        self._written, self._rules = refusal.written, rules
        cells = _cells_read(refusal, rules, nodes)
        self._start = {cell: rules.start(cell) for cell in (cells if len(cells) <= _MOST_CELLS else ())}
        fixed = [node for node in nodes if node.op in ("const", "input") and node.type.is_number and not node.free]
        numbers = [self._number(node) for node in fixed if not node.reads_state] + list(self._start.values())
        finite = [number for number in numbers if number is not None and abs(number) < _LARGEST]
        self._landmarks = [sign * number for number in dict.fromkeys(finite[:_MOST_LANDMARKS]) for sign in (1, -1)]

    def _number(self, node: Expr) -> Any:
        with contextlib.suppress(RunError):
            return at_row(self._rules.on({}), self._written.statement, 0).value(node, {})
        return None

    def _passes(self, state: Values) -> bool | None:
        evaluator = at_row(self._rules.on(state), self._written.statement, 0)
        try:
            return all(
                evaluator.holds(self._written.condition, at) for at in evaluator.bindings(self._written.threads, {})
            )
        except RunError:
            return None

    def _values(self, cell: Cell) -> list[Any]:
        """Those near the start and near the constraint's numbers, in the order of advancing."""
        var, start = cell[0], self._start[cell]
        centres = [start if math.isfinite(start) else 0, *self._landmarks]
        number = float if var.type.kind == "real" else int
        centres += [centres[0] + landmark for landmark in self._landmarks]
        near = {number(centre) + k for centre in centres for k in range(-3, 4)}
        further = [value for value in near if is_past(var, value, start) and self._rules.in_range(cell, value)]
        return [start, *sorted(further, key=lambda value: var.direction * value)]

    def _meet(self, one: Values, other: Values) -> Values:
        return {cell: other[cell] if is_past(cell[0], value, other[cell]) else value for cell, value in one.items()}

    def _refutes(self, one: Values, other: Values) -> bool:
        return self._passes(self._meet(one, other)) is False and bool(self._passes(one) and self._passes(other))

    def search(self, random_: random.Random) -> Counterexample | None:
        starts = self._start.items()
        if not starts or not all(value is not None and self._rules.in_range(cell, value) for cell, value in starts):
            return None
        values = {cell: self._values(cell) for cell in self._start}
        passing: list[Values] = []
        for _ in range(_STATES_TRIED):
            reach = random_.choice((2, 4, 100))
            state = {cell: random_.choice(each[:reach]) for cell, each in values.items()}
            if len(passing) < _STATES_KEPT and self._passes(state):
                for other in passing:
                    if self._passes(self._meet(state, other)) is False:
                        return self._described(*self._simplified(other, state, values))
                passing.append(state)
        return None

    def _simplified(self, one: Values, other: Values, values: dict[Cell, list[Any]]) -> tuple[Values, Values]:
        pair = [one, other]
        for _, cell, side in itertools.product(range(3), values, (0, 1)):
            for value in values[cell][: values[cell].index(pair[side][cell])]:
                if self._refutes(pair[side] | {cell: value}, pair[1 - side]):
                    pair[side] = pair[side] | {cell: value}
                    break
        first, second = sorted(pair, key=lambda state: list(state.values()))
        return first, second

    def _described(self, one: Values, other: Values) -> Counterexample:
        rules, states = self._rules, (one, other, self._meet(one, other))
        read = {cell for cell in self._start if one[cell] != self._start[cell] or other[cell] != self._start[cell]}
        inputs: dict[str, None] = {}
        for state in states:
            evaluator = at_row(rules.on(state), self._written.statement, 0)
            for names in evaluator.bindings(self._written.threads, {}):
                parts = list(evidence.deciding(evaluator, self._written.condition, names))
                read.update(evidence.cells_in(evaluator, parts))
                inputs |= dict.fromkeys(evidence.input_fact(rules, evaluator, *p) for p in parts if p[0].op == "input")
        shown = [
            {
                rules.name(cell): evidence.plain_value(cell[0].type, value)
                for cell, value in state.items()
                if cell in read
            }
            for state in states
        ]
        return Counterexample((shown[0], shown[1]), shown[2], evidence.at_most(_MOST_INPUTS, inputs))
