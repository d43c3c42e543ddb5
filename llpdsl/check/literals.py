"""Numbers that are known when a program is checked. In an added constraint, each row has its own."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.ir.program import Statement
from llpdsl.syntax.tree import Row

Number = Any
"""A `Fraction` or an int, or an array of them with one for each row."""


COMPARE: dict[str, Callable[[Number, Number], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
}


def as_typed(value: float) -> Fraction | int:
    """The decimal that was typed, of which a float is only the nearest double."""
    return Fraction(repr(value)) if isinstance(value, float) else value


def is_finite_literal(expr: Expr) -> bool:
    return expr.op == "const" and expr.type.is_number and expr.ref is not None and math.isfinite(expr.ref)


def negated_label(literal: Expr, kind: ir.Type) -> Expr:
    """The member `-1` in an added constraint. `Literals.with_labels` gives it a slot of its own."""
    return replace(literal, op="label", type=kind, ref=-literal.ref, slot=-2 - literal.slot)


class Literals:
    """What is worked out from a row's literals is appended to them, so that it needs no code of its own."""

    def __init__(self, statement: Statement | None) -> None:
        self._statement = statement

    def _column(self, slot: int) -> list[Any]:
        assert self._statement is not None
        return [row.literals[slot] for row in self._statement.rows]

    def _slot_for(self, values: list[Any]) -> int:
        assert self._statement is not None
        rows = self._statement.rows
        self._statement.rows = [Row(row.span, (*row.literals, each)) for row, each in zip(rows, values, strict=True)]
        return len(rows[0].literals)

    def value(self, literal: Expr) -> Number:
        if not literal.varies:
            return Fraction(as_typed(literal.ref))
        return np.array([Fraction(as_typed(each)) for each in self._column(literal.slot)], object)

    def whole(self, number: Number) -> Expr:
        """A literal for a whole number."""
        if not isinstance(number, np.ndarray):
            return ir.constant(int(number))
        values = list(map(int, number))
        within = ir.interval(ir.constant(min(values)), ir.constant(max(values)))
        return Expr("const", (), ir.Type("int", within=within), values[0], None, True, self._slot_for(values))

    def with_labels(self, expr: Expr) -> Expr:
        pending = dict.fromkeys(node for node in expr.walk() if node.slot < -1)
        slots = {node: self._slot_for([-each for each in self._column(-2 - node.slot)]) for node in pending}
        return expr.replacing({node: replace(node, slot=slot) for node, slot in slots.items()}) if slots else expr
