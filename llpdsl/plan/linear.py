"""Sums of terms with whole coefficients, and a small prover of inequalities between them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from llpdsl import ir
from llpdsl.check.faults import infinities
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.schema import Schema

Terms = dict[Expr, int]
"""The coefficient of each term that is not itself a sum. That of `ir.ONE` is the constant."""

_DEEPEST = 5


def whole_constant(expr: Expr) -> int | None:
    return expr.ref if expr.op == "const" and not expr.varies and type(expr.ref) is int else None


def combined(*parts: tuple[int, Terms]) -> Terms:
    found: Terms = {}
    for factor, terms in parts:
        for term, coefficient in terms.items():
            found[term] = found.get(term, 0) + factor * coefficient
    return {term: coefficient for term, coefficient in found.items() if coefficient}


def terms_in(expr: Expr) -> Terms:
    """Of an int or a member."""
    if (value := whole_constant(expr)) is not None:
        return combined((value, {ir.ONE: 1}))
    if expr.op in ("+", "-", "neg"):
        signs = {"+": (1, 1), "-": (1, -1), "neg": (-1,)}[expr.op]
        return combined(*zip(signs, map(terms_in, expr.args), strict=True))
    for factor, other in (expr.args, expr.args[::-1]) if expr.op == "*" else ():
        if value := whole_constant(factor):
            return combined((value, terms_in(other)))
    return {expr: 1}


def difference(left: Expr, right: Expr, less: int = 0) -> Terms:
    return combined((1, terms_in(left)), (-1, terms_in(right)), (-less, {ir.ONE: 1}))


def as_sum(terms: Terms) -> Expr:
    """Positive terms first, and the constant last."""
    found = None
    for term, coefficient in sorted(terms.items(), key=lambda each: (each[0] == ir.ONE, each[1] < 0)):
        size = ir.constant(abs(coefficient))
        part = size if term == ir.ONE else term if abs(coefficient) == 1 else ir.arithmetic("*", size, term)
        if found is not None:
            found = ir.arithmetic("+" if coefficient > 0 else "-", found, part)
        else:
            found = (
                ir.constant(coefficient) if term == ir.ONE else part if coefficient > 0 else ir.arithmetic("neg", part)
            )
    return found or ir.ZERO


class Prover:
    """What follows from the clauses that enclose an expression, wherever its terms are not `none`."""

    def __init__(self, schema: Schema, clauses: Iterable[Expr]) -> None:
        self._schema = schema
        self._facts: list[Terms] = []
        for clause in clauses:
            self._facts += self._stated_by(clause)

    def _stated_by(self, clause: Expr) -> list[Terms]:
        op, args = clause.op, clause.args
        if op == "and":
            return [fact for part in args for fact in self._stated_by(part)]
        if op == "bind" and args[1].op == "..":
            return self._ordered(args[1].args[0], args[0]) + self._ordered(args[0], args[1].args[1])
        if op not in (*ir.COMPARISONS, "let") or args[0].type.kind not in ("int", "member"):
            return []
        if op in ("<", "<="):
            return self._ordered(args[0], args[1], int(op == "<"))
        if any(map(may_be_none, args)):  # `=` and `!=` can pass where a side is `none`
            return []
        pairs = [(args[0], args[1]), (args[1], args[0])]
        if op == "!=":  # `i != 0` where `i >= 0`
            return [fact for low, high in pairs if self.at_most(low, high) for fact in self._ordered(low, high, 1)]
        return [fact for low, high in pairs for fact in self._ordered(low, high)]

    def _ordered(self, low: Expr, high: Expr, gap: int = 0) -> list[Terms]:
        """The terms are counted as they are written, since two that cancel may be infinite."""
        written = [term for side in (low, high) for term in _written_terms(side)]
        return [difference(high, low, gap)] if self._is_finite_enough(written) else []

    def _is_finite_enough(self, terms: Iterable[Expr]) -> bool:
        """One infinite term acts as a large number would. With two, `a + 1 <= b` does not give `a < b`."""
        return sum(bool(infinities(term, self._schema, any_real=True)) for term in terms) < 2

    def at_most(self, low: Expr, high: Expr, gap: int = 0) -> bool:
        """Whether `low + gap <= high`."""
        return self._never_negative(difference(high, low, gap), _DEEPEST)

    def is_inside(self, index: Expr, domain: Expr) -> bool:
        return ir.is_within(index, domain) or (
            self.at_most(domain.args[0], index) and self.at_most(index, domain.args[1])
        )

    def _never_negative(self, goal: Terms, depth: int) -> bool:
        """Removes one term after another by subtracting facts, as in Fourier-Motzkin elimination."""
        term = next((each for each in goal if each != ir.ONE), None)
        if term is None or not depth:
            return term is None and goal.get(ir.ONE, 0) >= 0
        return any(
            self._never_negative(combined((abs(fact[term]), goal), (-abs(goal[term]), fact)), depth - 1)
            for fact in (*self._facts, *filter(self._is_finite_enough, self._declared(term)))
            if fact.get(term, 0) * goal[term] > 0
        )

    def _declared(self, term: Expr) -> Iterator[Terms]:
        within = term.type.within
        if within is not None and not within.free:  # the locals in a type are not renamed with the expression
            yield from (difference(term, within.args[0]), difference(within.args[1], term))
        if term.op in ("len", "count") or term.type.kind == "member":
            yield {term: 1}
        if term.op in ("min", "max"):
            gaps = (difference(term, arg) for arg in term.args if not may_be_none(arg))
            yield from (combined((1 if term.op == "max" else -1, gap)) for gap in gaps)
        if term.op in ("div", "mod") and (divisor := whole_constant(term.args[1]) or 0) > 0:
            left = {term: 1} if term.op == "mod" else combined((1, terms_in(term.args[0])), (-divisor, {term: 1}))
            if term.op == "div" or not infinities(term.args[0], self._schema, any_real=True):
                yield from (left, combined((divisor - 1, {ir.ONE: 1}), (-1, left)))
        source = term.args[0] if term.op == "item" else term
        declared = self._schema.inputs[source.ref] if source.op == "input" else None
        if declared and declared.default is None and (declared.values.positive or declared.values.nonnegative):
            yield difference(term, ir.constant(int(declared.values.positive)))


def _written_terms(expr: Expr) -> Iterator[Expr]:
    if terms_in(expr) == {expr: 1} or not expr.args:
        yield expr
    else:
        yield from (term for arg in expr.args for term in _written_terms(arg))
