"""Compares with a `max` or `min` in place of a search, where that extreme can be kept for each value of one local.

`exists i: x < v[b, i] - G[i]` holds just if `x` is below the greatest such term, which depends on `b` alone. Both forms
pass over `none`, and with no terms neither works out `x`. A term that the search would not have reached may overflow,
but a table that is at fault is not used.
"""

from __future__ import annotations

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.plan.facts import needs_its_guards
from llpdsl.rewrites import precompute
from llpdsl.rewrites.scope import Scope


def apply(node: Expr, scope: Scope) -> Expr | None:
    if node.op != "exists" or not node.clauses or (test := node.clauses[-1]).op != "<" or test.ref == ir.NEAR:
        return None
    inner = ir.bound_by(node.clauses)
    for side, word in enumerate(("least", "most")):
        term, edge = test.args[side], test.args[1 - side]
        best = Expr(word, (*node.clauses[:-1], term), term.type.without_range(), span=node.span)
        if not (term.type.is_number and best.free < node.free) or edge.free & inner or scope.may_fault(node):
            continue
        is_safe = not (scope.may_fault(edge) or needs_its_guards(edge, node.clauses[:-1], scope.schema))
        if is_safe and len(best.free) == 1 and (kept := precompute.apply(best, scope)):
            has_terms = ir.compare("!=", kept, ir.infinity(-1 if side else 1, best.type))
            return ir.all_of([has_terms, test.with_args((scope.rewritten(edge), kept)[:: 1 if side else -1])])
    return None
