"""Which way an expression moves as the state advances: a table of facts about operators, and one walk."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from llpdsl import ir
from llpdsl.check.implication import Prover
from llpdsl.check.operations import may_be_none
from llpdsl.check.signs import Signs
from llpdsl.ir import Expr
from llpdsl.ir.program import Table

RISING, STEADY, FALLING = 1, 0, -1

# How each operator answers a rise in each operand; the last entry stands for all further operands.
# A condition rises when it turns true, and a collection when it gains elements.
_RESPONSE: dict[str, tuple[int | None, ...]] = {
    "+": (1,),
    "-": (1, -1),
    "neg": (-1,),
    "min": (1,),
    "max": (1,),
    "real": (1,),
    "ceil": (1,),
    "floor": (1,),
    "else": (1,),
    "<": (-1, 1),
    "<=": (-1, 1),
    "not": (-1,),
    "and": (1,),
    "or": (1,),
    "..": (-1, 1),
    "in": (None, 1),
    "len": (1,),
    "bind": (None, 1),
}
# The same for loops: the answer to more bindings, and to a rise in the body.
_LOOP_RESPONSE: dict[str, tuple[int | None, int | None]] = {
    "exists": (1, 1),
    "count": (1, 1),
    "most": (1, 1),
    "least": (-1, 1),
    "collect": (1, None),
    "sort": (None, None),
}
_REASONS = {
    "=": "an equality can turn true and then false again",
    "!=": "an inequality can turn false and then true again",
    "gcd": "a common divisor goes up and down",
    "mod": "a remainder goes up and down",
    "*": "the sign of the other factor is not known",
    "/": "the signs of its operands are not known",
    "div": "the signs of its operands are not known",
    "^": "the sign of the base is not known",
    "abs": "its operand may change sign",
    "if": "it changes branch as the state advances",
    "total": "its terms may be of both signs",
}


class Refused(Exception):
    """No proof was found. Only a counterexample can show that there is none."""

    def __init__(self, culprit: Expr, reason: str) -> None:
        self.culprit, self.reason = culprit, reason


class Unknown(Refused):
    """The expression `culprit` may move either way."""


class Trends:
    """With `held`, that one cell stands still while the others advance. With `only`, that one alone advances."""

    def __init__(self, signs: Signs, held: Expr | None = None, only: Expr | None = None) -> None:
        self.signs, self.held, self._only = signs, held, only
        self._open_tables: set[Table] = set()

    def holding(self, cell: Expr) -> Trends:
        return Trends(self.signs, cell)

    def is_or_steady(self, expr: Expr, wanted: int) -> bool:
        """Whether it moves only the `wanted` way, or not at all."""
        try:
            return self.of(expr) in (STEADY, wanted)
        except Unknown:
            return False

    def require_known(self, *expressions: Expr) -> None:
        """Raises `Unknown` at the innermost expression that may move either way, if there is one."""
        for expr in expressions:
            self.of(expr)

    def of(self, expr: Expr) -> int:
        """`RISING`, `STEADY` or `FALLING`. Raises `Unknown` if it may move either way."""
        if not expr.reads_state or expr == self.held or (self._only and self._only not in expr.walk()):
            return STEADY
        trends = [self.of(arg) for arg in expr.args]
        moves = [trend * self._response(expr, k) for k, trend in enumerate(trends) if trend]
        if expr.op == "cell":
            return int(expr.ref.direction)
        return _agreed([*moves, self._table(expr)] if expr.op == "table" else moves, expr)

    def _table(self, read: Expr) -> int:
        table: Table = read.ref
        if not table.reads_state or table in self._open_tables:
            return STEADY
        if table.kind == "computed":
            raise Unknown(read, f"`{table.name}` is worked out from the finished solution, for outputs only")
        if table.kind != "recursive":
            raise Unknown(read, f"`{table.name}` can change either way")
        self._open_tables.update(table.group)
        try:
            return _agreed([self.of(each.body) for each in table.group], read)
        finally:
            self._open_tables.difference_update(table.group)

    def _response(self, expr: Expr, k: int) -> int:
        known: Sequence[int | None] = _RESPONSE.get(expr.op, ())
        if expr.op in _LOOP_RESPONSE:
            to_bindings, to_body = _LOOP_RESPONSE[expr.op]
            response = to_body if k == len(expr.clauses) else to_bindings
            if expr.type.set:  # the least of no members is `none`, which is at neither end of the order
                response = None
        else:
            response = known[min(k, len(known) - 1)] if known else self._signed_response(expr, k)
        if response is None:
            raise Unknown(expr, _REASONS.get(expr.op, "what it reads depends on the state"))
        return response

    def _signed_response(self, expr: Expr, k: int) -> int | None:
        args, signs = expr.args, self.signs
        match expr.op, k:
            case ("*", _) | ("/" | "div", 0):
                return signs.of(args[1 - k]).sign
            case "/" | "div", 1:
                numerator, divisor = signs.of(args[0]).sign, signs.of(args[1]).sign
                return None if numerator is None or divisor is None else -numerator
            case "^", 0:
                return self._power_response(*args)
            case "^", 1:
                return 1 if signs.of(args[0]).low >= 1 else None
            case "input", _:
                declared = signs.schema.inputs[expr.ref]
                is_table = not (declared.is_list or declared.stored_as_pairs or expr.type.set)
                return self._order(expr, expr.ref, k) if is_table and declared.axes[k].op == ".." else None
            case "item", 1:
                is_table = args[0].op == "input" and not expr.type.set and self._stays_inside(*args)
                return self._order(expr, args[0].ref, len(args[0].args)) if is_table else None
            case "abs", _:
                return signs.of(args[0]).sign
            case "total", _:
                return 1 if k == len(expr.clauses) else signs.of(expr.body).sign
            case "if", 0:
                if any(may_be_none(branch) or branch.type.is_collection for branch in args[1:]):
                    return None
                then, otherwise = signs.of(args[1]), signs.of(args[2])
                if then.low >= otherwise.high:
                    return 1
                return -1 if then.high <= otherwise.low else self._order_of_branches(*args)
            case "if", _:
                return 1
            case "=" | "!=", _:
                sense = 1 if expr.op == "=" else -1
                is_empty = args[k].op in ("count", "len") and args[1 - k].op == "const" and args[1 - k].ref == 0
                end = -1 if is_empty else self.end_of_order(args[k], args[1 - k])
                return end and sense * end
        return None

    def _order(self, read: Expr, name: str, axis: int) -> int | None:
        if not self.signs.with_orders:
            return None
        if (order := self.signs.order(name, axis)) is None:
            raise Unknown(read, f"a cell indexes `{name}`, whose entries neither rise nor fall")
        return order

    def _stays_inside(self, entries: Expr, place: Expr) -> bool:
        """Past the ends of a list lies `none`, which is in no order."""
        last = place.op == "cell" and place.ref.highest and place.ref.space.at(place.ref.highest, place.args)
        return last == Expr("len", (entries,), ir.INT) and self.signs.of(place).low >= 1

    def _order_of_branches(self, test: Expr, then: Expr, otherwise: Expr) -> int | None:
        """It is enough that they are in order on one side of the change."""
        for sign, op in ((1, ">="), (-1, "<=")) if then.type.is_number else ():
            in_order = ir.compare(op, then, otherwise)
            if any(Prover(self.signs).implies([case], in_order) for case in (test, ir.negation(test))):
                return sign
        return None

    def end_of_order(self, side: Expr, other: Expr) -> int | None:
        """1 if `side` is never above `other`, -1 if never below. An equality is then a comparison, as `= inf` is."""
        if other.op == "const" and other.ref is not None and (other.type == ir.BOOL or math.isinf(other.ref)):
            return 1 if other.ref > 0 else -1
        value = self.signs.literal(other)
        if value is None or side.op != "cell" or may_be_none(side):
            return None
        asked, known = dict(self.signs.asked), self.signs.of(side)
        if known.low < value < known.high:  # the verdict then takes nothing for granted
            self.signs.asked = asked
            return None
        return 1 if value >= known.high else -1

    def _power_response(self, base: Expr, exponent: Expr) -> int | None:
        fixed = self.signs.literal(exponent)
        if fixed is not None and fixed > 0 and fixed % 2 == 1:
            return 1
        sign = self.signs.of(base).sign
        if fixed is not None and fixed > 0 and fixed % 2 == 0:
            return sign
        return self.signs.of(exponent).sign if sign == 1 else None


def _agreed(moves: Iterable[int], expr: Expr) -> int:
    distinct = set(moves) - {STEADY}
    if len(distinct) > 1:
        raise Unknown(expr, "one part of it rises while another falls")
    return distinct.pop() if distinct else STEADY
