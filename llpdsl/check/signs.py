"""Bounds on an expression's value, from what is known of the inputs' signs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from llpdsl.check.literals import as_typed, is_finite_literal
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Var
from llpdsl.ir.schema import Input, Schema, Values


class Range(NamedTuple):
    """Its ends are floats, or exact where they come from literals."""

    low: Any
    high: Any

    @property
    def sign(self) -> int | None:
        """1 if never negative, -1 if never positive, 0 if both, else None."""
        if self.low == self.high == 0:
            return 0
        if self.low >= 0:
            return 1
        return -1 if self.high <= 0 else None


_TINY, _HUGE, _MOST_EXPONENT = math.ulp(0.0), 1e300, 9
SIGNS = {
    "positive": Range(_TINY, math.inf),
    "never negative": Range(0, math.inf),
    "negative": Range(-math.inf, -_TINY),
    "never positive": Range(-math.inf, 0),
    "of both signs": Range(-math.inf, math.inf),
}
ANY = SIGNS["of both signs"]


ORDERS = {"rising": 1, "constant": 0, "falling": -1}
"""What may be said of an input along one index. An example from the data may follow, after a comma."""


def order_key(declared: Input, axis: int) -> str:
    """The name under which that is asked, as `clock[_, k, _]`."""
    indices = ("k" if k == axis else "_" for k in range(len(declared.axes) + declared.is_list))
    return f"{declared.name}[{', '.join(indices)}]"


def asked_axis(key: str) -> tuple[str, int | None]:
    """The input that a key asks about, and the index if it asks for an order and not for the sign."""
    name, _, indices = key.removesuffix("]").partition("[")
    return name, indices.split(", ").index("k") if indices else None


def sign_name(low: float, high: float) -> str:
    return next(name for name, known in SIGNS.items() if known.low <= low and high <= known.high)


def _hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return Range(min(lows), max(highs))


def _product(left: Range, right: Range) -> Range:
    corners = [a * b if a and b else 0 for a in left for b in right]
    return _within_floats(min(corners), max(corners))


def _within_floats(low: Any, high: Any) -> Range:
    """Exact ends must not outgrow the floats that they are added to."""
    low, high = (end if abs(end) < _HUGE else math.inf if end > 0 else -math.inf for end in (low, high))
    return Range(min(low, _HUGE), max(high, -_HUGE))


def _negated(operand: Range) -> Range:
    return Range(-operand.high, -operand.low)


def _sum(left: Range, right: Range) -> Range:
    low, high = left.low + right.low, left.high + right.high
    return _within_floats(-math.inf if low != low else low, math.inf if high != high else high)


def _signs_only(operand: Range) -> Range:
    return Range(0 if operand.low >= 0 else -math.inf, 0 if operand.high <= 0 else math.inf)


def _quotient(top: Range, bottom: Range, rounds_down: bool) -> Range:
    if bottom.low != bottom.high or not 0 < abs(bottom.low) < math.inf:
        return _signs_only(_product(_signs_only(top), _signs_only(bottom)))
    inverse = 1 / Fraction(bottom.low)
    ends = _product(top, Range(inverse, inverse))
    return Range(*(math.floor(end) if rounds_down and abs(end) < math.inf else end for end in ends))


def _declared_lowest(values: Values) -> float | None:
    """The least value that the type allows, if it is a number and not negative."""
    if values.positive:
        return _TINY
    if values.domain is None or values.domain.op != "..":
        return 0 if values.nonnegative else None
    first = values.domain.args[0]
    return first.ref if first.op == "const" and first.ref is not None and first.ref >= 0 else None


def _fills_below(declared: Input, lowest: float) -> bool:
    """A default is not held to the input's type, as in `parent[j]: 1..n = 0`."""
    fill = declared.fill
    return fill is not None and fill.ref is not None and float(fill.ref) < lowest


class Signs:
    """`of_input` is asked only about inputs whose sign matters, and `asked` keeps its answers.

    Of the literals of an added constraint it knows the sign alone, unless it is given one `row` of them.
    """

    def __init__(
        self,
        schema: Schema,
        starts: Mapping[Var, list[Expr]],
        of_input: Callable[[str], str],
        row: Sequence[Any] | None = None,
        with_orders: bool = False,
    ) -> None:
        self.schema, self._starts, self._of_input, self._row = schema, starts, of_input, row
        self.asked: dict[str, str] = {}
        self.with_orders = with_orders

    def order(self, name: str, axis: int) -> int | None:
        """1 if the input rises along this index, -1 if it falls, 0 if it is constant. A list's places come last."""
        key = order_key(self.schema.inputs[name], axis)
        self.asked[key] = self._of_input(key)
        return ORDERS.get(self.asked[key].partition(",")[0])

    def literal(self, expr: Expr) -> Any:
        """The value of a finite number, negated or not, if it is known."""
        if expr.op in ("neg", "real"):
            value = self.literal(expr.args[0])
            return value if value is None or expr.op == "real" else -value
        if not is_finite_literal(expr):
            return None
        if not expr.varies or (expr.ref == 0 and expr.type.within is None):
            return as_typed(expr.ref)
        return None if self._row is None else as_typed(self._row[expr.slot])

    def of(self, expr: Expr) -> Range:
        """An interval that holds its value in every state."""
        found = self._of(expr)
        if expr.type.kind == "int" and all(abs(end) < 2**52 or math.isinf(end) for end in found):
            low, high = found
            return Range(low if math.isinf(low) else math.ceil(low), high if math.isinf(high) else math.floor(high))
        return found

    def _of(self, expr: Expr) -> Range:
        args = expr.args
        if expr.op == "const" and expr.ref is not None:
            value = self.literal(expr)
            if value is None and expr.varies:
                return SIGNS["positive"] if expr.type.within is None else self.of(expr.type.within)
            return Range(expr.ref, expr.ref) if value is None else Range(value, value)
        if expr.type.kind == "bool":
            return Range(0, 1)
        match expr.op:
            case "input":
                return self._input(expr.ref)
            case "item":
                return self.of(args[0])
            case "cell" | "base":
                return self._cell(expr.ref)
            case "local" if expr.type.within is not None:
                return self.of(expr.type.within)
            case "..":
                return Range(self.of(args[0]).low, self.of(args[1]).high)
            case "len" | "count":
                return SIGNS["never negative"]
            case "position":
                return SIGNS["positive"]
            case "+":
                return _sum(self.of(args[0]), self.of(args[1]))
            case "-":
                return _sum(self.of(args[0]), _negated(self.of(args[1])))
            case "neg":
                return _negated(self.of(args[0]))
            case "*":
                return _product(self.of(args[0]), self.of(args[1]))
            case "/" | "div":
                return _quotient(self.of(args[0]), self.of(args[1]), expr.op == "div")
            case "mod":
                return _signs_only(self.of(args[1]))
            case "^":
                return self._power(self.of(args[0]), self.literal(args[1]))
            case "abs" | "gcd":
                return SIGNS["never negative"]
            case "real":
                return self.of(args[0])
            case "ceil" | "floor" | "total":
                return _signs_only(self.of(args[-1]))
            case "min" | "max":
                return self._extreme(expr)
            case "least":
                return Range(self.of(expr.body).low, math.inf)
            case "most":
                return Range(-math.inf, self.of(expr.body).high)
            case "if" | "else":
                return _hull(map(self.of, args[-2:]))
        return ANY

    def _power(self, base: Range, exponent: Any) -> Range:
        if exponent in range(1, _MOST_EXPONENT) and base.low == base.high and abs(base.low) < 2**31:
            return Range(base.low**exponent, base.low**exponent)
        return SIGNS["never negative"] if base.low >= 0 or (exponent is not None and exponent % 2 == 0) else ANY

    def _extreme(self, expr: Expr) -> Range:
        """An operand that may be `none` is skipped, so it cannot hold the result in."""
        ranges = [self.of(arg) for arg in expr.args]
        sure = [known for known, arg in zip(ranges, expr.args, strict=True) if not may_be_none(arg)]
        if expr.op == "min":
            return Range(_hull(ranges).low, min((known.high for known in sure), default=math.inf))
        return Range(max((known.low for known in sure), default=-math.inf), _hull(ranges).high)

    def _input(self, name: str) -> Range:
        declared = self.schema.inputs[name]
        lowest = _declared_lowest(declared.values)
        if lowest is not None and not _fills_below(declared, lowest):
            return Range(lowest, math.inf)
        self.asked[name] = self._of_input(name)
        return SIGNS[self.asked[name]]

    def _cell(self, var: Var) -> Range:
        start = _hull(map(self.of, self._starts[var]))
        low = self.of(var.lowest).low if var.lowest else -math.inf
        high = self.of(var.highest).high if var.highest else math.inf
        return Range(max(low, start.low), high) if var.direction > 0 else Range(low, min(high, start.high))
