"""Linear rearranging: from a comparison to bounds on single cells, and limits."""

from __future__ import annotations

import sys
from dataclasses import replace

from llpdsl import ir
from llpdsl.check.faults import infinities
from llpdsl.check.literals import is_finite_literal
from llpdsl.check.slack import tolerant
from llpdsl.check.trend import RISING, Refused, Trends
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Statement
from llpdsl.values import INF

Clauses = tuple[Expr, ...]
_FAILING = {(1, False): "<", (1, True): "<=", (-1, False): ">", (-1, True): ">="}
"""By way and strictness, the comparison that holds where the wanted one fails."""
_SMALL, _PAST_INTS = 2**31, 2.0**63 + 2.0**12
_NOT_ALONE = "a real cell must stand alone after linear rearranging"


def is_plain(cell: Expr) -> bool:
    """Whether it is the same cell in every state."""
    return not any(index.reads_state for index in cell.args)


def limit(statement: Statement, clauses: Clauses, fails: Expr) -> Rule:
    return Rule("limit", (*clauses, *ir.conjuncts(tolerant(fails, wanted=False))), statement)


def if_infinite(statement: Statement, cell: Expr, fails: Expr, clauses: Clauses) -> list[Rule]:
    """A cell that ends infinite cannot take the step that would make its constraint true."""
    if cell.type.kind == "bool" or not cell.ref.may_be_infinite:
        return []
    infinite = ir.compare("=", ir.arithmetic("abs", cell), ir.infinity(1))
    return [Rule("final", (*clauses, infinite, fails), statement)]


class Isolator:
    """Rearranges `side >= other` (`way` 1) or `side <= other` (`way` -1) until one cell stands alone.

    As cells advance, `other` can only get harder to meet. With `careful`, the new arithmetic adds no fault.
    """

    def __init__(self, trends: Trends, statement: Statement, whole: Expr, typed_other: Expr, careful: bool) -> None:
        self._trends, self._statement, self._careful = trends, statement, careful
        self._whole, self._typed_other = whole, typed_other

    def _cannot_help(self, side: Expr, way: int) -> bool:
        return self._trends.is_or_steady(side, -way)

    def rules(self, side: Expr, way: int, other: Expr, strict: bool, clauses: Clauses) -> list[Rule]:
        fails = ir.compare(_FAILING[way, strict], side, other)
        if self._cannot_help(side, way):
            return [limit(self._statement, clauses, fails)]
        op, args = side.op, side.args
        if op == "cell" and is_plain(side):
            return self._alone(side, other, strict, fails, clauses)
        if op == "neg":
            return self.rules(args[0], -way, ir.arithmetic("neg", other), strict, clauses)
        if op in ("+", "-") and self._cannot_help(args[1], way if op == "+" else -way):
            found, clauses = self._if_infinite(args[1], op == "+", way, other, strict, clauses)
            other = ir.arithmetic("-" if op == "+" else "+", other, args[1])
            return found + self.rules(args[0], way, other, strict, clauses)
        if op in ("+", "-") and self._cannot_help(args[0], way):
            found, clauses = self._if_infinite(args[0], True, way, other, strict, clauses)
            if op == "+":
                return found + self.rules(args[1], way, ir.arithmetic("-", other, args[0]), strict, clauses)
            return found + self.rules(args[1], -way, ir.arithmetic("-", args[0], other), strict, clauses)
        if op == "real":
            return self.rules(args[0], way, self._whole_number(other, way, strict), False, clauses)
        if op == "abs" and way < 0:
            op, args = "max", (args[0], ir.arithmetic("neg", args[0]))
        if op == ("min" if way > 0 else "max"):
            return [rule for arg in args for rule in self.rules(arg, way, other, strict, clauses)]
        if op == ("least" if way > 0 else "most") and all(self._trends.is_or_steady(c, RISING) for c in side.clauses):
            side = ir.refreshed(side)
            return self.rules(side.body, way, other, strict, clauses + side.clauses)
        if op == "if" and not args[0].reads_state:
            cases = ((args[0], args[1]), (ir.negation(args[0]), args[2]))
            return [rule for test, branch in cases for rule in self.rules(branch, way, other, strict, (*clauses, test))]
        if _has_fixed_factor(side):
            return self._scaled(side, way, other, strict, clauses)
        self._trends.require_known(side)
        cells = {node for node in side.walk() if node.op == "cell"}
        if len(cells) == 1 and op not in ir.LOOPS:
            raise Refused(side, _NOT_ALONE)
        raise Refused(side, "advancing any one of several cells could make up the difference, so none is forbidden")

    def _if_infinite(
        self, term: Expr, is_added: bool, way: int, other: Expr, strict: bool, clauses: Clauses
    ) -> tuple[list[Rule], Clauses]:
        """Limits and guards for a term that changes sides, in case it and `other` are the same infinity."""
        found, schema = [], self._trends.signs.schema
        term = term if is_added else ir.arithmetic("neg", term)
        for sign, passing, failing in ((way, term, other), (-way, other, term)) if self._careful else ():
            # A guard on the state has a price, so for that a real input must declare its infinities.
            may_be_same = sign in infinities(passing, schema, True) & infinities(
                failing, schema, failing.reads_state or not passing.reads_state
            )
            if may_be_same:
                if strict:
                    found.append(limit(self._statement, clauses, ir.compare("=", failing, ir.infinity(sign))))
                clauses += (ir.compare("<" if sign > 0 else ">", passing, ir.infinity(sign)),)
        return found, clauses

    def _whole_number(self, other: Expr, way: int, strict: bool) -> Expr:
        """The real bound `other` as an int. Rounding in the rearranging, or in a rate, must not cost a unit."""
        reals = {node.op for node in other.walk() if node.type.kind == "real"}
        has_rate = reals & {"*", "/"} and reals & {"input", "cell"}
        near = ir.NEAR if has_rate or other is not self._typed_other else None
        rounded = Expr("ceil" if (way > 0) != strict else "floor", (other,), ir.INT, near, other.span)
        return _past(rounded, way) if strict else rounded

    def _scaled(self, side: Expr, way: int, other: Expr, strict: bool, clauses: Clauses) -> list[Rule]:
        factor = side.args[side.args[0].reads_state]
        known, found = self._trends.signs.of(factor), []
        if known.low <= 0 <= known.high:
            is_zero = ir.compare("=", factor, ir.ZERO)
            if side.op == "*":
                found = self.rules(factor, way, other, strict, (*clauses, is_zero))
            else:  # its test reports the division
                found = [limit(self._statement, (*clauses, is_zero), ir.compare(_FAILING[way, strict], side, other))]
            clauses += (ir.negation(is_zero),)
        if side.op == "/" and infinities(factor, self._trends.signs.schema):
            is_infinite = ir.compare("=", ir.arithmetic("abs", factor), ir.infinity(1))
            found += self.rules(ir.ZERO, way, other, strict, (*clauses, is_infinite))
            clauses += (ir.negation(is_infinite),)
        if known.sign is not None:
            return found + (self._divided(side, known.sign, way, other, strict, clauses) if known.sign else [])
        for sign, op in ((1, ">"), (-1, "<")):
            found += self._divided(side, sign, way, other, strict, (*clauses, ir.compare(op, factor, ir.ZERO)))
        return found

    def _divided(self, side: Expr, sign: int, way: int, other: Expr, strict: bool, clauses: Clauses) -> list[Rule]:
        """Takes a factor of this `sign` to the other side."""
        inner, factor = side.args if side.args[0].reads_state else side.args[::-1]
        if side.type.kind == "real":
            if side.op == "div":
                raise Refused(side, _NOT_ALONE)
            other = ir.arithmetic("/" if side.op == "*" else "*", other, factor)
            return self.rules(inner, way * sign, other, strict, clauses)
        other = _past(other, way) if strict else other
        if side.op == "div":
            if way > 0:
                return self.rules(inner, sign, ir.arithmetic("*", other, factor), False, clauses)
            return self.rules(inner, -sign, ir.arithmetic("*", _past(other, 1), factor), True, clauses)
        way *= sign
        if way > 0:  # rounds up
            quotient = ir.arithmetic("neg", ir.arithmetic("div", ir.arithmetic("neg", other), factor))
        else:
            quotient = ir.arithmetic("div", other, factor)
        return self.rules(inner, way, quotient, False, clauses)

    def _alone(self, cell: Expr, other: Expr, strict: bool, fails: Expr, clauses: Clauses) -> list[Rule]:
        way = cell.ref.direction
        if strict and cell.type.kind == "real":
            raise Refused(self._whole, "no real is the first one past a bound; write `>=` or `<=`")
        value = _past(other, way) if strict else other
        if self._careful and cell.type.kind == "int":
            value = self._saturated(value, way)
        found = [Rule("bound", clauses + more, self._statement, cell, term) for more, term in terms_of(value, way)]
        return found + (if_infinite(self._statement, cell, fails, clauses) if strict else [])

    def _saturated(self, value: Expr, way: int) -> Expr:
        """The bound, with the ends of the ints in place of an overflow in the last step of the rearranging.

        A sum that reads the state is left as it is, since every fast lowering looks for one.
        """
        typed, last = set(self._whole.walk()), value
        while last.op in ("+", "-") and last not in typed and last.args[1] is ir.ONE:
            last = last.args[0]
        if last in typed or last.op not in ("+", "-", "*", "ceil", "floor") or (last.reads_state and last.op != "*"):
            return value
        is_small = [is_finite_literal(arg) and abs(arg.ref) < _SMALL for arg in last.args]
        is_number = len(last.args) == 1 and all(
            node.op == "const" or (node.args and not node.ref) for node in last.args[0].walk()
        )
        if is_number or all(is_small) or (any(is_small) and last.op != "*"):
            return value
        estimate = last.args[0] if len(last.args) == 1 else ir.arithmetic(last.op, *map(ir.as_real, last.args))
        size, past = ir.arithmetic("abs", estimate), ir.constant(_PAST_INTS, ir.REAL)
        overflows = [ir.compare("<", past, size), ir.compare("<=", size, ir.constant(sys.float_info.max, ir.REAL))]
        ahead = ir.compare("<", past, estimate if way > 0 else ir.arithmetic("neg", estimate))
        return ir.choice(ir.all_of(overflows), ir.choice(ahead, ir.infinity(way), ir.constant(-way * (INF - 1))), value)


def _has_fixed_factor(expr: Expr) -> bool:
    if expr.op == "*":
        return not all(arg.reads_state for arg in expr.args)
    return expr.op in ("/", "div") and not expr.args[1].reads_state


def _past(value: Expr, way: int) -> Expr:
    return ir.arithmetic("+" if way > 0 else "-", value, ir.ONE)


def terms_of(value: Expr, way: int) -> list[tuple[Clauses, Expr]]:
    """Spreads a bound over the `max` (or `min`) in it: each term, at each binding of its clauses, is a bound."""
    op, args = value.op, value.args
    if not value.reads_state:
        return [((), value)]
    if op == ("most" if way > 0 else "least"):
        value = ir.refreshed(value)
        return [(value.clauses + more, term) for more, term in terms_of(value.body, way)]
    if op == ("max" if way > 0 else "min"):
        return [found for arg in args for found in terms_of(arg, way)]
    if op == "if" and not args[0].reads_state:
        cases = ((args[0], args[1]), (ir.negation(args[0]), args[2]))
        return [((test, *more), term) for test, branch in cases for more, term in terms_of(branch, way)]
    if op in ("+", "-", "neg") and sum(arg.reads_state for arg in args) == 1:
        k = 0 if args[0].reads_state else 1
        inner = terms_of(args[k], -way if op == "neg" or (op, k) == ("-", 1) else way)
        return [(more, replace(value, args=(*args[:k], term, *args[k + 1 :]))) for more, term in inner]
    return [((), value)]
