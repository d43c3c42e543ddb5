"""Reads a sum or a count over the front of a list from the running totals of all lists, which are made in one pass.

The totals add the same terms in the same order, so even reals agree. An absent term adds zero.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.ir.program import Space
from llpdsl.plan.facts import is_member_lists
from llpdsl.plan.linear import difference
from llpdsl.plan.records import SMALL
from llpdsl.rewrites.scope import Scope


def apply(total: Expr, scope: Scope) -> Expr | None:
    is_for_pairs = sum(clause.op == "bind" for clause in scope.clauses) > 1  # else each list is counted once anyway
    is_step = scope.rule is not None and scope.rule.kind in ("step", "trusted")  # those are left to claims
    if total.op == "count" and is_for_pairs and not is_step:
        total = replace(total, op="total", args=(*total.clauses, ir.ONE))
    if total.op != "total" or not scope.is_repeated:
        return None
    total = _over_members(total)
    walk, *tests = total.clauses or [ir.TRUE]
    if walk.op != "bind" or ir.bound_by(tests) or not is_member_lists(walk.args[1]):
        return None
    member, lists = walk.args
    position = Expr("position", (lists, member), ir.INT)
    tests = [_isolated(test, position) for test in tests]
    front = next((test for test in tests if test.op in ("<", "<=") and test.args[0] == position), None)
    owner = lists.args[0] if len(lists.args) == 1 else ir.TRUE
    if front is None or member.ref in front.args[1].free or owner.op != "local" or not owner.type.set:
        return None
    zero = ir.constant(0, total.type)
    others = [test for test in tests if test is not front]
    term = ir.choice(ir.all_of(others), total.body, zero) if others else total.body
    if not term.free <= {owner.ref, member.ref}:
        return None
    index = Expr("local", (), replace(owner.type, optional=False), "owner#")
    place = Expr("local", (), ir.INT, "place#")
    length = Expr("len", (lists,), ir.INT)
    entry = Expr("item", (lists, place), member.type)
    body = Expr("else", (term.replacing({member: entry}), zero), total.type, span=total.span).replacing({owner: index})
    places = ir.interval(ir.ONE, length.replacing({owner: index}))
    space = Space((ir.bind(index, ir.whole_set(owner.type.set)), ir.bind(place, places)))
    table = scope.cached(term, "running", space, body)
    if table is None:
        return None
    last = scope.rewritten(front.args[1] if front.op == "<=" else ir.arithmetic("-", front.args[1], ir.ONE))
    last = ir.choice(ir.compare("<", length, last), length, last)
    return Expr("else", (table.read([owner, last], total.span), zero), total.type)


def _isolated(test: Expr, position: Expr) -> Expr:
    """A comparison of two positions and a constant, with `position` alone on the left if that is the lower side."""
    if test.op not in ("<", "<=") or test.args[0] == position or test.args[0].type.kind != "int":
        return test
    terms = difference(test.args[1], test.args[0])
    gap, lower = terms.pop(ir.ONE, 0), terms.pop(position, 0)
    if lower != -1 or [(term.op, factor) for term, factor in terms.items()] != [("position", 1)] or abs(gap) > SMALL:
        return test
    return test.with_args((position, ir.arithmetic("+", next(iter(terms)), ir.constant(gap))))


def _over_members(total: Expr) -> Expr:
    """A sum over `k in 1..last` of something at `l[k]`, as one over the members of `l`. Later `k` add nothing."""
    walk, *tests = total.clauses or [ir.TRUE]
    if walk.op != "bind" or walk.args[1].op != ".." or walk.args[1].args[0] != ir.ONE or not total.reads_state:
        return total
    place, last = walk.args[0], walk.args[1].args[1]
    items = (node for node in _strict_parts(total.body) if node.op == "item" and node.args[1] == place)
    item = next((node for node in items if is_member_lists(node.args[0])), None)
    if item is None or place.ref in item.args[0].free:
        return total
    lists = item.args[0]
    member = ir.new_local("member", lists.type.item)
    position = Expr("position", (lists, member), ir.INT)
    front = [] if last == Expr("len", (lists,), ir.INT) else [ir.compare("<=", position, last)]
    rest = (part.replacing({item: member, place: position}) for part in (*tests, total.body))
    return total.with_args((ir.bind(member, lists), *front, *rest))


def _strict_parts(expr: Expr) -> Iterator[Expr]:
    """The parts that make it `none` if they are."""
    yield expr
    if expr.op in ("cell", "+", "-", "*", "/", "neg", "real"):
        yield from (part for arg in expr.args for part in _strict_parts(arg))
