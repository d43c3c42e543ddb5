"""Gives the spellings of `exists` and `count` one form each.

A sum of ones is a count, and a term that is zero unless a test passes is a term under that test. A count that is
compared with zero, or with the length of its list, is an `exists`. That loop stops at its first binding, so the change
is made only if no later binding can be at fault. An `exists` among the clauses of another joins it.
"""

from __future__ import annotations

from dataclasses import replace

from llpdsl import ir
from llpdsl.check.builtins import is_injective
from llpdsl.check.literals import COMPARE
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.plan.facts import opposite
from llpdsl.plan.linear import whole_constant
from llpdsl.rewrites.scope import Scope


def apply(node: Expr, scope: Scope) -> Expr | None:
    if node.op == "total":
        return _simpler_sum(node)
    if node.op == "len" and node.args[0].op == "collect" and is_injective(node.args[0]):
        return None if may_be_none(node.args[0].body) else _count(node.args[0].clauses, node)
    if node.op == "count" and [each.op for each in node.clauses] == ["bind"] and not may_be_none(node.args[0].args[1]):
        return Expr("len", node.args[0].args[1:], ir.INT, span=node.span)
    if node.op == "exists":
        parts = [part for each in node.clauses for part in (each.clauses if each.op == "exists" else [each])]
        return node.with_args((*parts, ir.TRUE))
    return _compared_count(node, scope) if node.op in ir.COMPARISONS else None


def _count(clauses: tuple[Expr, ...], like: Expr) -> Expr:
    return Expr("count", (*clauses, ir.TRUE), ir.INT, span=like.span)


def _simpler_sum(total: Expr) -> Expr | None:
    term = total.body
    if total.type.kind == "int" and term.is_constant(1):
        return _count(total.clauses, total)
    if term.op == "if":
        for test, then, otherwise in (term.args, (opposite(term.args[0]), term.args[2], term.args[1])):
            if otherwise.is_constant(0):
                return total.with_args((*total.clauses, *ir.conjuncts(test), then))
    return None


def _compared_count(test: Expr, scope: Scope) -> Expr | None:
    for on_left, (count, other) in ((True, test.args), (False, test.args[::-1])):
        if count.op != "count" or not count.clauses or (edge := whole_constant(other)) is None:
            continue
        answers = [_passes(test.op, *((n, edge) if on_left else (edge, n))) for n in (0, 1, 2, abs(edge) + 2)]
        if edge <= 1 and answers[0] != answers[1] and len(set(answers[1:])) == 1 and not scope.may_fault(count):
            some = replace(count, op="exists", type=ir.BOOL)
            return some if answers[1] else ir.negation(some)
    return _all_counted(test, scope)


def _passes(op: str, left: int, right: int) -> bool:
    return bool(COMPARE[op](left, right))


def _all_counted(test: Expr, scope: Scope) -> Expr | None:
    """`count{x | x in l, P} = len(l)`, and the like."""
    for on_left, (count, length) in ((True, test.args), (False, test.args[::-1])):
        if count.op != "count" or length.op != "len" or may_be_none(length) or not count.clauses:
            continue
        walk, *tests = count.clauses
        when_all, when_fewer = _passes(test.op, 1, 1), _passes(test.op, *((0, 1) if on_left else (1, 0)))
        fits = walk.op == "bind" and walk.args[1] == length.args[0] and not ir.bound_by(tests)
        if fits and when_all != when_fewer and not scope.may_fault(count):
            some_fails = ir.exists([walk, opposite(ir.all_of(tests))], count.span)
            return ir.negation(some_fails) if when_all else some_fails
    return None
