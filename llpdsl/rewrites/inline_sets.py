"""Goes over a set in braces by its own clauses, without building it. A test of membership is such a loop too.

The new loop meets each element of the set, and nothing else. It may meet one more than once, so loops that count, add
or sort are changed only where each binding gives another element.
"""

from __future__ import annotations

from llpdsl import ir
from llpdsl.check.builtins import is_injective
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.rewrites.scope import Scope


def apply(node: Expr, scope: Scope) -> Expr | None:
    if node.op == "in" and node.args[1].op == "collect" and not may_be_none(node.args[0]):
        element, source = node.args[0], ir.refreshed(node.args[1])
        is_plain = element.op == "local" and element.type.kind == source.body.type.kind and not scope.may_fault(source)
        return ir.exists([*source.clauses, ir.compare("=", source.body, element)], node.span) if is_plain else None
    if node.op not in ir.LOOPS:
        return None
    repeats_matter = node.op in ("count", "total", "sort")
    found: list[Expr] = []
    for clause in node.clauses:
        source = clause.args[1] if clause.op == "bind" else clause
        if source.op == "collect" and (not repeats_matter or is_injective(source)):
            source = ir.refreshed(source)
            found += [*source.clauses, Expr("let", (clause.args[0], source.body))]
            if may_be_none(source.body):
                found.append(ir.compare("!=", clause.args[0], ir.constant(None, source.body.type)))
        else:
            found += ir.conjuncts(clause)
    return node.with_args((*found, node.body))
