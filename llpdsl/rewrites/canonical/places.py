"""Names the one member of a list that a place can mean, and the one place that a member can have.

A list of members holds each once. So `exists h in l: l[k] = h and ...`, or the same with `k = position(l, h)`, needs no
loop, provided the members that are skipped could not be at fault. And `position(l, l[k])` is `k`, if that is in range.
"""

from __future__ import annotations

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.plan.facts import is_member_lists
from llpdsl.rewrites.scope import Scope


def apply(node: Expr, scope: Scope) -> Expr | None:
    if node.op == "position" and node.args[1].op == "item" and node.args[1].args[0] == node.args[0]:
        lists, cell = node.args[1].args
        return cell if is_member_lists(lists) and _is_place_in(cell, lists) else None
    if node.op != "exists" or node.args[0].op != "bind" or not is_member_lists(node.args[0].args[1]):
        return None
    (member, lists), tests = node.args[0].args, node.clauses[1:]
    for k, test in enumerate(tests):
        place = _place_of(member, lists, test)
        if place is not None and place.op == "cell" and not place.free & ir.bound_by(node.clauses):
            item = Expr("item", (lists, place), lists.type.item, span=test.span)
            if not scope.may_fault(node) and not scope.may_fault(place):
                is_listed = ir.negation(ir.is_none(item))
                rest = (each.replacing({member: item}) for each in (*tests[:k], *tests[k + 1 :]))
                return ir.exists([is_listed, *rest], node.span)
    return None


def _place_of(member: Expr, lists: Expr, test: Expr) -> Expr | None:
    for one, other in (test.args, test.args[::-1]) if test.op == "=" else ():
        if one == member and other.op == "item" and other.args[0] == lists:
            return other.args[1]
        if one.op == "position" and one.args == (lists, member):
            return other
    return None


def _is_place_in(cell: Expr, lists: Expr) -> bool:
    if cell.op != "cell" or cell.ref.lowest != ir.ONE or cell.ref.highest is None or cell.ref.or_inf:
        return False
    return bool(cell.ref.space.at(cell.ref.highest, cell.args) == Expr("len", (lists,), ir.INT))
