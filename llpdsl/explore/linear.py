"""Reads difference constraints off a program's rules, and a linear cost off an objective."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from llpdsl import ir
from llpdsl.check.isolate import is_plain, terms_of
from llpdsl.check.operations import may_be_none
from llpdsl.explore.flow import Arc
from llpdsl.explore.search import Search
from llpdsl.explore.variants import rules_of
from llpdsl.ir import Expr
from llpdsl.ir.program import Output, Rule, Space, Statement
from llpdsl.reference.evaluate import Locals, from_stored

Clauses = tuple[Expr, ...]


class NotLinear(Exception):
    pass


@dataclass(frozen=True)
class _Order:
    """`low <= high` at every binding of `clauses`, which read no cell."""

    clauses: Clauses
    low: Expr
    high: Expr
    is_strict: bool = False


def _orders_of(rule: Rule) -> list[_Order]:
    if rule.kind != "bound":
        return _never(rule.clauses)
    if any(clause.reads_state for clause in rule.clauses) or rule.var.type.kind == "bool":
        raise NotLinear
    low, high = rule.move[:: -rule.var.direction]
    return [_Order(rule.clauses, low, high)]


def _never(clauses: Clauses) -> list[_Order]:
    """What it takes for the clauses never to pass together."""
    moving = [k for k, clause in enumerate(clauses) if clause.reads_state]
    if not moving:
        return []
    if len(moving) > 1:
        raise NotLinear
    test, before, after = clauses[moving[0]], clauses[: moving[0]], clauses[moving[0] + 1 :]
    passes = True
    while test.op == "not":
        test, passes = test.args[0], not passes
    if test.op in ("and", "or"):
        parts = tuple(part if passes else ir.negation(part) for part in test.args)
        ways = [parts] if (test.op == "and") == passes else [(part,) for part in parts]
        return [order for way in ways for order in _never((*before, *way, *after))]
    if test.op == "exists" and passes:
        return _never((*before, *test.clauses, *after))
    if test.op not in ir.COMPARISONS or not test.args[0].type.is_number or test.op == ("=" if passes else "!="):
        raise NotLinear
    (left, right), rest = test.args, before + after
    if test.op in ("=", "!="):
        return [_Order(rest, left, right), _Order(rest, right, left)]
    return [_Order(rest, right, left, test.op == "<=") if passes else _Order(rest, left, right, test.op == "<")]


def _signed_cells(expr: Expr, sign: int, divisor: Expr | None = None) -> list[tuple[int, Expr]]:
    """The cells that it adds and subtracts. A `divisor` around it must cancel, as in `(2 * x + 7) div 2`."""
    if not expr.reads_state:
        return []
    if expr.op == "cell" and is_plain(expr) and divisor is None:
        return [(sign, expr)]
    divides = expr.op == "/" or (expr.op == "div" and expr.type.kind == "int")
    if divides and divisor is None and expr.args[1].op == "const":
        return _signed_cells(expr.args[0], sign, expr.args[1])
    if expr.op == "*" and divisor is not None:
        inner, factor = expr.args if expr.args[0].reads_state else expr.args[::-1]
        if (factor.op, factor.ref, factor.varies) == (divisor.op, divisor.ref, divisor.varies):
            return _signed_cells(inner, sign)
    signs = {"+": (1, 1), "-": (1, -1), "neg": (-1,), "real": (1,), "ceil": (1,), "floor": (1,)}.get(expr.op)
    if signs is None:
        raise NotLinear
    cells = [
        each for arg, own in zip(expr.args, signs, strict=True) for each in _signed_cells(arg, sign * own, divisor)
    ]
    if expr.op in ("ceil", "floor") and (divisor or any(cell.type.kind == "real" for _, cell in cells)):
        raise NotLinear
    return cells


def _without_cells(expr: Expr) -> Expr:
    return expr.rewritten(
        lambda node: ir.constant(0.0 if node.type == ir.REAL else 0, node.type) if node.op == "cell" else node
    )


class Linear:
    """Cells are numbered as in `search.cells` and counted by height. One more, `ground`, is always at 0."""

    def __init__(self, search: Search) -> None:
        self._search, self.ground = search, len(search.cells)
        grids = search.cells.grids
        kinds = {var.type.kind for var in grids}
        if kinds not in ({"int"}, {"real"}) or any(var.space.is_ragged for var in grids):
            raise NotLinear
        self.is_whole = kinds == {"int"}
        state = search.first.state()
        self.least = [var.direction * value for var in grids for value in from_stored(state[var.name])]
        if math.inf in self.least:
            raise NotLinear
        self._evaluator = rules_of(search.problem, search.stop, search.first.engine, True).on({}, state)

    def _numbers(self, cell: Expr, columns: Sequence[Sequence[int]], count: int) -> list[int]:
        grid, numbers = self._search.cells.grids[cell.ref], [0] * count
        for column, first, size in zip(columns, grid.firsts, grid.shape, strict=True):
            if count and not first <= min(column) <= max(column) < first + size:
                raise NotLinear
            numbers = [number * size + index - first for number, index in zip(numbers, column, strict=True)]
        first = self._search.cells.first_of(cell.ref)
        return [first + number for number in numbers]

    def costs(self, objective: Expr, factor: int) -> dict[int, Any]:
        """By cell, what a unit of its height adds to `factor` times the objective."""
        costs: dict[int, Any] = defaultdict(int)
        for cell, index, weight in self._terms(objective, factor, {}):
            if index is None or weight is None or not math.isfinite(weight):
                raise NotLinear
            costs[self._numbers(cell, [[each] for each in index], 1)[0]] += cell.ref.direction * weight
        return costs

    def _terms(self, expr: Expr, factor: Any, names: Locals) -> Iterator[tuple[Expr, Any, Any]]:
        op, args, evaluator = expr.op, expr.args, self._evaluator
        if not expr.reads_state:
            return
        if op == "cell" and is_plain(expr):
            yield expr, evaluator.index(expr, names), factor
        elif op in ("+", "-", "neg", "real"):
            for k, arg in enumerate(args):
                yield from self._terms(arg, -factor if op == "neg" or (op, k) == ("-", 1) else factor, names)
        elif (op == "*" and not args[0].reads_state) or (op in ("*", "/") and not args[1].reads_state):
            inner, other = args if args[0].reads_state else args[::-1]
            if (value := evaluator.value(other, names)) is None or (op == "/" and not value):
                raise NotLinear
            yield from self._terms(inner, factor * value if op == "*" else factor / value, names)
        elif op == "if" and not args[0].reads_state:
            yield from self._terms(args[1] if evaluator.holds(args[0], names) else args[2], factor, names)
        elif op == "else":
            yield from self._terms(args[evaluator.value(args[0], names) is None], factor, names)
        elif op == "total" and not any(clause.reads_state for clause in expr.clauses):
            is_doubtful = may_be_none(expr.body)
            for inner_names in evaluator.bindings(expr.clauses, names):
                if not is_doubtful or evaluator.value(expr.body, inner_names) is not None:
                    yield from self._terms(expr.body, factor, inner_names)
        else:
            raise NotLinear

    def arcs(self) -> tuple[list[Arc], bool]:
        """The difference constraints among the rules and ranges, and whether there are no others."""
        program, found, is_all = self._search.problem.program, [], True
        ranges = [
            Rule(
                "limit",
                (*var.space.binds, ir.compare(">" if var.direction > 0 else "<", var.cell, var.far)),
                Statement("var", var.span),
            )
            for var in program.vars
            if var.far is not None
        ]
        for rule in (rule for rule in (*program.rules, *ranges) if rule.kind not in ("start", "stuck")):
            try:
                for order in _orders_of(rule):
                    for (more, low), (others, high) in itertools.product(
                        terms_of(order.low, 1), terms_of(order.high, -1)
                    ):
                        found += self._arcs(_Order(order.clauses + more + others, low, high, order.is_strict), rule)
            except NotLinear:
                is_all = False
        return found, is_all

    def _arcs(self, order: _Order, rule: Rule) -> list[Arc]:
        signed = [*_signed_cells(order.low, 1), *_signed_cells(order.high, -1)]
        ends = {sign * cell.ref.direction: cell for sign, cell in signed}
        if (
            len(ends) < len(signed)
            or (order.is_strict and not self.is_whole)
            or any(c.reads_state for c in order.clauses)
        ):
            raise NotLinear
        indices = [index for cell in ends.values() for index in cell.args]
        lows, highs, *columns = self._columns(
            order.clauses, [*map(_without_cells, (order.low, order.high)), *indices], rule
        )
        numbers = {1: [self.ground] * len(lows), -1: [self.ground] * len(lows)}
        for sign, cell in ends.items():
            numbers[sign], columns = (
                self._numbers(cell, columns[: len(cell.args)], len(lows)),
                columns[len(cell.args) :],
            )
        gaps = (high - low for low, high in zip(lows, highs, strict=True))
        arcs = [arc for arc in zip(numbers[1], numbers[-1], gaps, strict=True) if math.isfinite(arc[2])]
        if self.is_whole:
            return [(high, low, math.ceil(gap) - 1 if order.is_strict else math.floor(gap)) for high, low, gap in arcs]
        return arcs

    def _columns(self, clauses: Clauses, values: Sequence[Expr], rule: Rule) -> list[Sequence[Any]]:
        """The values at each binding at which none is `none`."""
        if rule.statement.rows or not ir.bound_by(clauses):  # only the interpreter can go over the rows of a shape
            evaluator = self._evaluator
            bindings = evaluator.bindings_of(Rule("limit", clauses, rule.statement))
            rows = [row for names in bindings if None not in (row := [evaluator.value(each, names) for each in values])]
            return list(zip(*rows, strict=True)) or [()] * len(values)
        parts = Expr("tuple", tuple(values), ir.Type("tuple", parts=tuple(each.type for each in values)))
        every = Expr("collect", (*clauses, parts), ir.Type("set", parts=(parts.type,)))
        result = self._search.first.evaluate(Output("", Space(), every), self._search.stop)
        return [from_stored(column) for column in result.columns]
