"""Goes through an index to the members whose key has a given value, or lies between two.

In `exists c: head[c] = a and ...` only the members of one stretch of the index can pass. Equal keys stay in the set's
order; a stretch between two values does not, so it is used only where order does not matter. The clauses up to
the test cannot be at fault, so skipping the other members changes nothing.
"""

from __future__ import annotations

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.plan.facts import computes_with_data, needs_its_guards
from llpdsl.plan.joins import widened
from llpdsl.plan.linear import Prover
from llpdsl.rewrites.aggregates import Bound, slice_of
from llpdsl.rewrites.scope import Scope

_SHORT = 64


def apply(node: Expr, scope: Scope) -> Expr | None:
    any_order = node.op != "collect" and not (node.op == "total" and node.type.kind == "real")
    any_order &= node.op != "rule" or scope.moves  # the first binding that fails is reported
    for k, binder in enumerate(node.clauses if node.op in ir.LOOPS else ()):
        around = scope.inside(node.clauses[:k])
        if binder.op != "bind" or binder.args[1].op not in ("set", "..") or not around.is_repeated:
            continue
        if node.op == "rule" and _goes_over_targets(node, scope.inside(node.clauses[: k + 1])):
            continue
        if wider := _over_whole_axis(node, k, around):
            return scope.rewritten(wider)
        inner, bounds = ir.bound_by(node.clauses[k:]), list[Bound]()
        for last, test in enumerate(node.clauses[k + 1 :], k + 1):
            if (bound := Bound.of(test, binder.args[0])) is None or bound.edge.free & inner:
                continue
            if needs_its_guards(bound.edge, node.clauses[k:last], scope.schema):
                continue
            bounds = [each for each in bounds if each.key == bound.key and bound.op != "="] + [bound]
            is_narrow = bound.op == "=" or (any_order and {each.op for each in bounds} == {"<", ">"})
            if not is_narrow or around.may_fault(Expr("rule", (*node.clauses[k : last + 1], ir.TRUE))):
                continue
            if found := slice_of(binder, bounds, test, around):
                members = Expr("slice", found, binder.args[1].type, span=test.span)
                rest = node.args[k + 1 : last] + node.args[last + (bound.op == "=") :]
                return scope.rewritten(node.with_args((*node.args[:k], ir.bind(binder.args[0], members), *rest)))
    return None


def _goes_over_targets(rule: Expr, scope: Scope) -> bool:
    """Then each binding so far has a cell of its own, so the loops cost no more than the var does."""
    return bool(rule.body.args) and ir.bound_by(scope.clauses) <= rule.body.args[0].free


def _over_whole_axis(node: Expr, k: int, scope: Scope) -> Expr | None:
    """An index covers all members. So `i in 1..j - 1, key[i] = x` goes over the whole range, and tests the end."""
    binder, test = node.args[k : k + 2]
    bound = Bound.of(test, binder.args[0]) if k + 1 < len(node.clauses) else None
    if bound is None or bound.op != "=" or bound.key.op != "input" or bound.key.args != binder.args[:1]:
        return None
    ends = binder.args[1].args
    if not ends or Prover(scope.schema, scope.clauses).at_most(ends[1], ends[0], -_SHORT):
        return None
    clauses = widened(binder, scope.schema.inputs[bound.key.ref].axes[0], scope.schema, scope.clauses)
    if clauses is None or scope.may_fault(binder.args[1]) or not slice_of(clauses[0], [bound], test, scope):
        return None
    rest = (each.replacing({binder.args[0]: clauses[0].args[0]}) for each in node.args[k + 1 :])
    has_members = [ir.compare("<=", ends[0], ends[1])] * computes_with_data(bound.edge)
    return node.with_args((*node.args[:k], *has_members, *clauses, *rest))
