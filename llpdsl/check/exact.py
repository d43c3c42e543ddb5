"""Exact decimals: what is made of ints and decimal literals is rounded and compared in ints.

The checker rearranges such expressions as it does any reals. Afterwards each `ceil`, `floor` and comparison of them
is multiplied out by its denominators. Where the products could overflow, a test of their size falls back on reals.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from llpdsl import ir
from llpdsl.check.isolate import terms_of
from llpdsl.check.literals import COMPARE, Literals, Number, is_finite_literal
from llpdsl.ir import Expr
from llpdsl.ir.program import Output, Program, Rule, Space, Statement, tables_in
from llpdsl.values import INF

_ROOM, _MOST_FACTORS = 2**62, 8
_ceil, _floor = np.frompyfunc(math.ceil, 1, 1), np.frompyfunc(math.floor, 1, 1)
_denominator, _lcm = np.frompyfunc(lambda number: number.denominator, 1, 1), np.frompyfunc(math.lcm, 2, 1)


def made_exact(program: Program) -> Program:
    plain = Exact(None)
    for table in tables_in(list(program.expressions())):
        table.space, table.body = plain.space(table.space), plain.of(table.body)
        table.operands = tuple(map(plain.output, table.operands))
    for var in program.vars:
        var.space, var.start = plain.space(var.space), plain.of(var.start)
        var.lowest, var.highest = (end and plain.of(end) for end in (var.lowest, var.highest))
    rules = [each for rule in program.rules for each in Exact(rule.statement).rules(rule)]
    return replace(program, rules=tuple(rules), outputs=tuple(map(plain.output, program.outputs)))


class _Inexact(Exception):
    """It reads a real, or its numbers have too many digits."""


@dataclass(frozen=True)
class _Ratio:
    """The sum of `terms`, each a number times an int, over the positive int `divisor`."""

    terms: tuple[tuple[Number, Expr], ...]
    divisor: Expr = ir.ONE

    @property
    def number(self) -> Number | None:
        """Its value, if literals alone give it."""
        is_known = self.divisor is ir.ONE and all(whole is ir.ONE for _, whole in self.terms)
        return sum(factor for factor, _ in self.terms) if is_known else None

    def scaled(self, by: Number) -> _Ratio:
        return _Ratio(tuple((factor * by, whole) for factor, whole in self.terms), self.divisor)


def _times(factor: Number, whole: Expr = ir.ONE) -> _Ratio:
    return _Ratio(((factor, whole),))


def _common_denominator(*ratios: _Ratio) -> Number:
    return functools.reduce(_lcm, (_denominator(factor) for each in ratios for factor, _ in each.terms), 1)


def _is_fixed(number: Number, value: int) -> bool:
    return not isinstance(number, np.ndarray) and bool(number == value)


class Exact:
    def __init__(self, statement: Statement | None) -> None:
        self._literals = Literals(statement)
        self._sizes: dict[Expr, Expr] = {}
        """For each int expression that is made here, a real that bounds its size and that of its partial results."""
        self._needs: list[Expr] = []
        """What must hold, beside sizes, for the ints to say the same as the reals."""

    def rules(self, rule: Rule) -> list[Rule]:
        clauses, value = tuple(map(self.of, rule.clauses)), rule.value and self.of(rule.value)
        rule, before = replace(rule, clauses=clauses, target=rule.target and self.of(rule.target)), rule.value
        if rule.kind != "bound" or value is None or value is before:
            return [replace(rule, value=value)]
        return [replace(rule, clauses=clauses + more, value=term) for more, term in terms_of(value, rule.var.direction)]

    def output(self, output: Output) -> Output:
        return replace(output, space=self.space(output.space), value=self.of(output.value))

    def space(self, space: Space) -> Space:
        return Space(tuple(map(self.of, space.binds)))

    def of(self, expr: Expr) -> Expr:
        return expr.rewritten(self._node) if any(node.type.kind == "real" for node in expr.walk()) else expr

    def _node(self, node: Expr) -> Expr:
        if node.op in ("ceil", "floor"):
            return self._rounded(node, node.args[0])
        if node.op == "if" and node.args[0].op == "const":
            return node.args[1 if node.args[0].ref else 2]
        if node.op in ir.COMPARISONS and node.args[0].type.kind == "real":
            try:
                return self._comparison(node)
            except _Inexact:
                pass
        return node

    def _comparison(self, node: Expr) -> Expr:
        self._needs = []
        ratios = left, right = self._ratio(node.args[0]), self._ratio(node.args[1])
        if left.number is not None and right.number is not None:
            answers = COMPARE[node.op](left.number - right.number, 0)
            if np.all(answers) or not np.any(answers):
                return ir.constant(bool(np.all(answers)))
            return ir.compare("=", self._literals.whole(answers), ir.ONE, node.span)
        for k, side in enumerate(node.args):
            if side.op == "real" and (number := ratios[1 - k].number) is not None and node.op in ("<", "<="):
                limit = self._literal((_floor if (node.op == "<=") == (k == 0) else _ceil)(number))
                return ir.compare(node.op, *((side.args[0], limit) if k == 0 else (limit, side.args[0])), node.span)
        one, other = self._numerators(self._over(left, right.divisor), self._over(right, left.divisor))[0]
        return self._guarded(ir.compare(node.op, one, other, node.span), node, one, other)

    def _rounded(self, like: Expr, value: Expr) -> Expr:
        """`value`, rounded as `like` rounds. Ints that are added, and `min` and `max`, come outside."""
        op, args, inexact = value.op, value.args, replace(like, args=(value,))
        opposite = replace(like, op="floor" if like.op == "ceil" else "ceil")
        if op == "real":
            return args[0]
        if op in ("+", "-") and "real" in (args[0].op, args[1].op):
            parts = self._rounded(like, args[0]), self._rounded(opposite if op == "-" else like, args[1])
            return ir.arithmetic(op, *parts, span=value.span)
        try:
            self._needs = []
            if op in ("min", "max", "least", "most", "if", "else"):
                first = len(args) - 1 if op in ir.LOOPS else int(op == "if")
                for arg in args[first:]:
                    self._ratio(arg)
                rounded = [self._rounded(like, arg) for arg in args[first:]]
                return replace(value, args=(*args[:first], *rounded), type=ir.INT)
            return self._quotient(self._ratio(value), inexact)
        except _Inexact:
            return inexact

    def _quotient(self, ratio: _Ratio, inexact: Expr) -> Expr:
        up, span = inexact.op == "ceil", inexact.span

        def divided(top: Expr, bottom: Expr) -> Expr:
            if not up:
                return ir.arithmetic("div", top, bottom, span=span)
            return ir.arithmetic("neg", ir.arithmetic("div", ir.arithmetic("neg", top), bottom, span=span))

        if ratio.number is not None:
            whole = (_ceil if up else _floor)(ratio.number)
            if np.all(abs(whole) < INF):
                return self._literal(whole, INF)
            if not isinstance(whole, np.ndarray):
                return ir.infinity(1 if whole > 0 else -1)
            beyond = self._literal(np.where(abs(whole) < INF, 0, np.sign(whole)))
            within = self._literal(np.where(abs(whole) < INF, whole, 0), INF)
            return ir.choice(ir.compare("=", beyond, ir.ZERO), within, ir.arithmetic("*", beyond, ir.infinity(1)))
        common = _common_denominator(ratio)
        is_linear = not self._needs and not any(whole in self._sizes for _, whole in ratio.terms)
        if is_linear and np.all(sum(abs(factor) + 1 for factor, _ in ratio.terms) * common**2 < _ROOM):
            # Each int is split into a multiple of the denominator and a rest, so no product outgrows its term.
            bottom, whole_terms, rests = self._literal(common), [], []
            for factor, whole in ratio.terms:
                if _is_fixed(_denominator(factor), 1):
                    whole_terms.append((factor, whole))
                    continue
                if whole is not ir.ONE:
                    whole_terms.append((factor * common, ir.arithmetic("div", whole, bottom)))
                rests.append((factor * common, whole if whole is ir.ONE else ir.arithmetic("mod", whole, bottom)))
            if not rests:
                return self._sum(whole_terms)
            rest = _Ratio(tuple(rests))
            if rest.number is None:
                return self._sum([*whole_terms, (1, divided(self._sum(rests), bottom))])
            return self._sum([*whole_terms, ((_ceil if up else _floor)(rest.number / common), ir.ONE)])
        (top,), common = self._numerators(ratio)
        bottom = self._made("*", self._literal(common), ratio.divisor)
        return self._guarded(divided(top, bottom), inexact, top, bottom)

    def _guarded(self, exact: Expr, inexact: Expr, *ints: Expr) -> Expr:
        sizes = [self._sizes[each] for each in ints if each in self._sizes]
        fits = [ir.compare("<", size, ir.constant(float(_ROOM), ir.REAL)) for size in sizes]
        return replace(ir.choice(ir.all_of([*fits, *self._needs]), exact, inexact), span=inexact.span)

    def _ratio(self, expr: Expr) -> _Ratio:
        op, args = expr.op, expr.args
        if op == "const":
            is_number = is_finite_literal(expr)
            return (
                _times(self._literals.value(expr)) if is_number else _times(Fraction(1), ir.constant(expr.ref, ir.INT))
            )
        if op == "real":
            is_negated = args[0].op == "neg" and is_finite_literal(args[0].args[0])
            return self._ratio(args[0]) if args[0].op == "const" or is_negated else _times(Fraction(1), args[0])
        if op == "neg":
            return self._ratio(args[0]).scaled(-1)
        if op in ("+", "-"):
            left, right = self._ratio(args[0]), self._ratio(args[1]).scaled(1 if op == "+" else -1)
            terms = self._over(left, right.divisor).terms + self._over(right, left.divisor).terms
            return _Ratio(terms, self._made("*", left.divisor, right.divisor))
        if op in ("*", "/"):
            left, right = self._ratio(args[0]), self._ratio(args[1])
            return self._product(left, right if op == "*" else self._inverse(right))
        if op == "^":
            return self._power(self._ratio(args[0]), self._ratio(args[1]))
        if op not in ("abs", "min", "max", "least", "most", "total", "if", "else", "div", "mod"):
            raise _Inexact
        first, needs = len(args) - 1 if op in ir.LOOPS else int(op == "if"), len(self._needs)
        ratios = [self._ratio(arg) for arg in args[first:]]
        if len(self._needs) > needs:  # they could not be tested outside the loop or the branch
            raise _Inexact
        tops, common = self._numerators(*ratios)
        whole, sizes = replace(expr, args=(*args[:first], *tops), type=ir.INT), list(map(self._size, tops))
        if op in ir.LOOPS or op == "if":
            self._sizes[whole] = replace(expr, op="total" if op in ir.LOOPS else op, args=(*args[:first], *sizes))
        else:
            self._sizes[whole] = ir.arithmetic("max", *sizes)
        return _times(Fraction(1) if op == "div" else Fraction(1) / common, whole)

    def _product(self, left: _Ratio, right: _Ratio) -> _Ratio:
        if right.number is not None:
            return left.scaled(right.number)
        if left.number is not None:
            return right.scaled(left.number)
        ((one,), first), ((other,), second) = self._numerators(left), self._numerators(right)
        term = Fraction(1) / (first * second), self._made("*", one, other)
        return _Ratio((term,), self._made("*", left.divisor, right.divisor))

    def _inverse(self, ratio: _Ratio) -> _Ratio:
        if ratio.number is not None:
            if np.any(ratio.number == 0):  # the reals report it
                raise _Inexact
            return _times(1 / ratio.number)
        (top,), common = self._numerators(ratio)
        size = ir.arithmetic("abs", top)
        self._sizes[size] = self._size(top)
        self._needs += [ir.compare("<", self._size(top), ir.constant(float(_ROOM), ir.REAL))]
        self._needs += [ir.compare("<", ir.ZERO, size), ir.compare("<", size, ir.infinity(1))]
        sign = ir.choice(ir.compare("<", top, ir.ZERO), ir.constant(-1), ir.ONE)
        self._sizes[sign] = ir.as_real(ir.ONE)
        return _Ratio(((Fraction(1) * common, self._made("*", sign, ratio.divisor)),), size)

    def _power(self, base: _Ratio, exponent: _Ratio) -> _Ratio:
        times = exponent.number
        if isinstance(times, Fraction) and times.denominator == 1 and 0 < abs(times) <= _MOST_FACTORS:
            return functools.reduce(self._product, [base if times > 0 else self._inverse(base)] * abs(int(times)))
        (count,), common = self._numerators(exponent)
        if base.number is None or exponent.divisor is not ir.ONE or np.any(common != 1):
            raise _Inexact
        bottom = _denominator(base.number)
        ends = [self._literal(each) for each in (base.number * bottom, bottom)]
        self._needs += [ir.compare("<=", ir.ZERO, count), ir.compare("<", count, ir.constant(63))]
        top, divisor = (ir.arithmetic("^", end, count) for end in ends)
        for power, end in zip((top, divisor), ends, strict=True):
            self._sizes[power] = ir.arithmetic("^", self._size(end), self._size(count))
        return _Ratio(((Fraction(1), top),), divisor)

    def _over(self, ratio: _Ratio, more: Expr) -> _Ratio:
        """Its terms for a divisor that is `more` times as large."""
        return _Ratio(tuple((factor, self._made("*", whole, more)) for factor, whole in ratio.terms))

    def _numerators(self, *ratios: _Ratio) -> tuple[list[Expr], Number]:
        """The sums of their terms over one denominator, and that."""
        common = _common_denominator(*ratios)
        return [self._sum(each.scaled(common).terms) for each in ratios], common

    def _sum(self, terms: Sequence[tuple[Number, Expr]]) -> Expr:
        known = [factor for factor, whole in terms if whole is ir.ONE]
        total = None
        for factor, whole in [term for term in terms if term[1] is not ir.ONE] + [(sum(known), ir.ONE)] * bool(known):
            if total is not None and _is_fixed(factor, -1):
                total = self._made("-", total, whole)
                continue
            term = whole if _is_fixed(factor, 1) else self._made("*", self._literal(factor), whole)
            total = term if total is None else self._made("+", total, term)
        assert total is not None
        return total

    def _literal(self, number: Number, room: int = _ROOM) -> Expr:
        if np.any(abs(number) >= room):
            raise _Inexact
        return self._literals.whole(number)

    def _made(self, op: str, left: Expr, right: Expr) -> Expr:
        if op == "*" and (left is ir.ONE or right is ir.ONE):
            return right if left is ir.ONE else left
        made = ir.arithmetic(op, left, right)
        if made is not left and made is not right:
            self._sizes[made] = ir.arithmetic("*" if op == "*" else "+", self._size(left), self._size(right))
        return made

    def _size(self, whole: Expr) -> Expr:
        """At least 1, so that a product bounds its factors. Infinities and `none` behave alike in ints and reals."""
        if whole in self._sizes:
            return self._sizes[whole]
        size = ir.arithmetic("abs", whole)
        if is_finite_literal(whole):
            return ir.as_real(ir.arithmetic("max", size, ir.ONE) if whole.varies else ir.constant(abs(whole.ref) or 1))
        return ir.as_real(ir.choice(ir.compare("<", size, ir.infinity(1)), ir.arithmetic("max", size, ir.ONE), ir.ONE))
