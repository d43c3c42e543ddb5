"""Works a loop out once for each value of the one or two things that it depends on.

`debt(a)`, a sum over inputs, is the same wherever and whenever `a` is, so it becomes a table. Where no cell moves, as
in an output, a loop over cells does too. The guards that keep it from a fault go into the table with it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Space
from llpdsl.plan.facts import is_member_lists
from llpdsl.rewrites.aggregates import is_fixed, may_cache
from llpdsl.rewrites.scope import Scope


def apply(node: Expr, scope: Scope) -> Expr | None:
    if node.op == "position":
        return _searched_once(node, scope)
    if node.op not in ir.LOOPS or node.op == "rule" or node.type.is_collection:
        return None
    binders = [clause for clause in scope.clauses if clause.op == "bind"]
    if scope.filling is not None and node.free == scope.filling.free and len(binders) <= len(node.free):
        return None
    if not binders or not is_fixed(binders[0]):  # a few instances are cheaper than a whole table
        return None
    locals_ = list(dict.fromkeys(part for part in node.walk() if part.op == "local" and part.ref in node.free))
    operands = list(dict.fromkeys(_operands(node, frozenset(), scope)))
    for indices in [operands] * (len(operands) == 1 and operands[0].type.set is not None) + [locals_]:
        domains = [_domain(index, binders) for index in indices]
        is_own = all(index in [each.args[0] for each in binders[: len(indices)]] for index in indices)
        is_reused = scope.moves or len(binders) > len(indices) or not is_own
        if (
            indices
            and None not in domains
            and is_reused
            and (len(indices) == 1 or (is_own and len(binders) > len(indices)))
        ):
            found = _read_of_table(node, indices, list(filter(None, domains)), scope)
            if found is not None:
                return found
    return None


def _searched_once(position: Expr, scope: Scope) -> Expr | None:
    """One search from the front of each list, as for `position(pref(a), a)`, costs less than an index of them all."""
    lists, member = position.args
    owner = lists.args[0] if is_member_lists(lists) and len(lists.args) == 1 else lists
    if owner.op != "local" or not owner.type.set or member.free != owner.free or may_be_none(position):
        return None
    if not position.known_at_bind or scope.may_fault(position):
        return None
    places = ir.interval(ir.ONE, Expr("len", (lists,), ir.INT))
    place = ir.new_local("k", places.type.item)
    is_there = ir.compare("=", Expr("item", (lists, place), member.type), member)
    search = Expr("least", (ir.bind(place, places), is_there, place), ir.INT, span=position.span)
    return _read_of_table(search, [owner], [ir.whole_set(owner.type.set)], scope)


def _operands(expr: Expr, bound: frozenset[str], scope: Scope) -> Iterator[Expr]:
    """The largest single values in a loop that come from outside it."""
    is_outer = bool(expr.free) or not may_cache(expr, scope)
    if bound and not expr.free & bound and not expr.type.is_collection and expr.op not in ir.BINDERS:
        yield from [expr] * is_outer
        return
    inner = bound | ir.bound_by(expr.args)
    yield from (operand for arg in expr.args for operand in _operands(arg, inner, scope))


def _domain(index: Expr, binders: list[Expr]) -> Expr | None:
    own = next((each.args[1] for each in binders if each.args[0] == index and is_fixed(each)), None)
    return own or (ir.whole_set(index.type.set) if index.type.set else None)


def _read_of_table(loop: Expr, indices: list[Expr], domains: list[Expr], scope: Scope) -> Expr | None:
    locals_ = [
        Expr("local", (), replace(each.type.item, optional=False), f"index#{k}") for k, each in enumerate(domains)
    ]
    space, renamed = Space(tuple(map(ir.bind, locals_, domains))), dict(zip(indices, locals_, strict=True))
    body = loop.replacing(renamed)
    if not may_cache(body, scope) or any(index.op != "local" and scope.may_fault(index) for index in indices):
        return None
    if replace(scope, clauses=space.binds).may_fault(body) or len(indices) > 1:
        tests = [clause.replacing(renamed) for clause in scope.clauses if clause.op not in ir.BINDERS]
        guards = [test for test in tests if test.free <= body.free and test.known_at_bind and may_cache(test, scope)]
        idle = ir.constant(0 if loop.type.is_number else False if loop.op == "exists" else None, loop.type)
        body = ir.choice(ir.all_of(guards), body, idle) if guards else body
    table = scope.cached(replace(body, span=loop.span), "shared", space, body)
    if table is None:
        return None
    read = table.read([scope.rewritten(index) for index in indices], loop.span)
    if may_be_none(indices[0]):
        absent = loop.replacing({indices[0]: ir.constant(None, indices[0].type)})
        return ir.choice(ir.is_none(read.args[0]), scope.rewritten(absent), read)
    return read
