"""Proves a `forbidden` rule lattice-linear where it can. What it cannot prove is trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from llpdsl.check import ir
from llpdsl.check.derive import Deriver
from llpdsl.check.direction import Written
from llpdsl.check.ir import Expr
from llpdsl.check.isolate import Clauses, Refused, is_plain, terms_of
from llpdsl.check.program import Rule
from llpdsl.check.skip import next_candidate, one_step
from llpdsl.check.trend import RISING, Trends


def rules_for(written: Written, trends: Trends) -> list[Rule]:
    condition, target, value = written.condition, written.target, written.value
    assert target is not None and value is not None
    clauses = (*written.threads, *ir.conjuncts(condition))
    if is_plain(target):
        way = target.ref.direction
        steps = target.type.kind != "real" and ir.canonical(value) == ir.canonical(one_step(target))
        bounds = _as_bounds(written, target, trends)
        if bounds is not None and (steps or _reaches(bounds, terms_of(value, way))):
            return bounds
        if steps and target.type.kind == "bool" and trends.holding(target).is_or_steady(condition, RISING):
            return [
                Rule("step", (*clauses, ir.compare("!=", target, value)), written.statement, target, value),
                Rule("stuck", (*written.threads, condition), written.statement, target, target),
            ]
        if steps and target.type.kind == "int" and trends.holding(target).is_or_steady(condition, RISING):
            step = Rule("step", clauses, written.statement, target, next_candidate(condition, target))
            if not target.ref.may_be_infinite:
                return [step]
            at_bottom = ir.compare("=", target, ir.infinity(-way))
            return [step, Rule("stuck", (*written.threads, at_bottom, condition), written.statement, target, target)]
    return [Rule("trusted", clauses, written.statement, target, value)]


def _as_bounds(written: Written, target: Expr, trends: Trends) -> list[Rule] | None:
    """The rule's condition as bounds on its cell, if it says no more than that."""
    try:
        rules = Deriver(trends, written.statement).rules(written.condition, False, written.threads)
    except Refused:
        return None
    # A final check follows from `ensure` alone: a cell that is infinite, or absent, is never forbidden.
    rules = [rule for rule in rules if rule.kind != "final"]
    return rules if rules and all(rule.kind == "bound" and rule.target == target for rule in rules) else None


def _reaches(bounds: list[Rule], terms: list[tuple[Clauses, Expr]]) -> bool:
    """Whether the move goes exactly to the furthest of the bounds, leaving aside the guards that all share."""

    def forms(pairs: Iterable[tuple[Clauses, Expr]]) -> Counter[Expr]:
        return Counter(ir.canonical(Expr("most", (*clauses, term))) for clauses, term in pairs)

    shared = min(len(rule.clauses) for rule in bounds)
    return any(
        len({rule.clauses[:k] for rule in bounds}) == 1
        and forms((rule.clauses[k:], rule.move[1]) for rule in bounds) == forms(terms)
        for k in range(shared + 1)
    )
