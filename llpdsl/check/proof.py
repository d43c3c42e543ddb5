"""Proves a `forbidden` rule lattice-linear where it can. What it cannot prove is trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from llpdsl import ir
from llpdsl.check.derive import Deriver
from llpdsl.check.direction import Written
from llpdsl.check.faults import infinities
from llpdsl.check.isolate import Clauses, is_plain, terms_of
from llpdsl.check.operations import may_be_none
from llpdsl.check.skip import one_step, reads_through_table, steps
from llpdsl.check.trend import RISING, Refused, Trends
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule


def rules_for(written: Written, trends: Trends) -> list[Rule]:
    condition, target, value = written.condition, written.target, written.value
    assert target is not None and value is not None
    if is_plain(target) and written.is_provable:
        is_one_step = target.type.kind != "real" and ir.alpha_key(value) == ir.alpha_key(one_step(target))
        bounds = _as_bounds(written, target, trends, is_one_step)
        if bounds is not None and (is_one_step or _reaches(bounds, terms_of(value, target.ref.direction), trends)):
            return bounds
        if is_one_step and _stays_forbidden(condition, target, trends):
            return _as_steps(written, target, value, trends)
    return [Rule("trusted", (*written.threads, *ir.conjuncts(condition)), written.statement, target, value)]


def _stays_forbidden(condition: Expr, target: Expr, trends: Trends) -> bool:
    return trends.holding(target).is_or_steady(condition, RISING) and not reads_through_table(condition, target)


def _as_steps(written: Written, target: Expr, value: Expr, trends: Trends) -> list[Rule]:
    """The step, and the fault of ending on a forbidden cell that no step can move."""
    threads, condition, statement = written.threads, written.condition, written.statement
    clauses = (*threads, *ir.conjuncts(condition))
    if target.type.kind == "bool":
        step = Rule("step", (*clauses, ir.compare("!=", target, value)), statement, target, value)
        return [step, Rule("stuck", (*threads, condition), statement, target, target)]
    return steps(Rule("step", threads, statement, target), condition, trends, ir.conjuncts(condition))


def _as_bounds(written: Written, target: Expr, trends: Trends, careful: bool) -> list[Rule] | None:
    """The rule's condition as bounds on its cell, if it says no more than that."""
    try:
        rules = Deriver(trends, written.statement, careful).rules(written.condition, False, written.threads)
    except Refused:
        return None
    # A final check follows from `ensure` alone: a cell that is infinite, or absent, is never forbidden.
    rules = [rule for rule in rules if rule.kind != "final"]
    return rules if rules and all(rule.kind == "bound" and rule.target == target for rule in rules) else None


def _reaches(bounds: list[Rule], terms: list[tuple[Clauses, Expr]], trends: Trends) -> bool:
    """Whether the move goes exactly to the furthest of the bounds, leaving aside the guards that all share."""

    def spread(node: Expr) -> Expr:
        """`w + min{e}` as `min{e + w}`."""
        for loop, amount in (node.args, node.args[::-1]) if node.op == "+" else ():
            if loop.op not in ("least", "most"):
                continue
            cancels = (-1 if loop.op == "least" else 1) in infinities(amount, trends.signs.schema, any_real=True)
            if not (cancels or may_be_none(amount) or amount.reads_state):
                return loop.with_args((*loop.clauses, node.with_args((loop.body, amount))))
        return node

    def forms(pairs: Iterable[tuple[Clauses, Expr]]) -> Counter[Expr]:
        return Counter(ir.alpha_key(Expr("most", (*clauses, term.rewritten(spread)))) for clauses, term in pairs)

    shared = min(len(rule.clauses) for rule in bounds)
    return any(
        len({rule.clauses[:k] for rule in bounds}) == 1
        and forms((rule.clauses[k:], rule.move[1]) for rule in bounds) == forms(terms)
        for k in range(shared + 1)
    )
