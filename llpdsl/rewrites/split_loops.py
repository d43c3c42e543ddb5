"""Splits a loop at an `or`, so that each part can go through an index of its own.

An `exists` over `a[f] = x or b[f] = x` holds if either part does. A count is split where a test breaks ties, as in
`a[i] < a[j] or (a[i] = a[j] and i < j)`: no binding passes both alternatives, so the parts add up to the whole.
"""

from __future__ import annotations

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.plan.joins import alternatives
from llpdsl.plan.records import Clauses
from llpdsl.rewrites.aggregates import may_cache
from llpdsl.rewrites.scope import Scope


def apply(node: Expr, scope: Scope) -> Expr | None:
    if node.op not in ("count", "exists") or not scope.is_repeated or not node.clauses:
        return None
    parts = alternatives(node.clauses, scope.schema, scope.clauses) if node.op == "exists" else _untied(node, scope)
    if not parts or scope.may_fault(node):
        return None
    loops = [ir.refreshed(node.with_args((*clauses, node.body))) for clauses in parts]
    return ir.arithmetic("+", *loops, span=node.span) if node.op == "count" else ir.any_of(loops, node.span)


def _untied(count: Expr, scope: Scope) -> list[Clauses]:
    clauses = count.clauses
    if clauses[0].op == "bind" and clauses[0].args[1].op in ("set", "..") and may_cache(count, scope):
        for k, test in enumerate(clauses):
            if test.op == "or" and len(test.args) == 2 and (_excludes(*test.args) or _excludes(*test.args[::-1])):
                return [(*clauses[:k], *ir.conjuncts(side), *clauses[k + 1 :]) for side in test.args]
    return []


def _excludes(less: Expr, tie: Expr) -> bool:
    return less.op == "<" and any(test.op == "=" and set(test.args) == set(less.args) for test in ir.conjuncts(tie))
