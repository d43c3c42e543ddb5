"""Reads one loop over other cells as a count of the claims that they have made on a key."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check.builtins import has_no_repeats
from llpdsl.ir import Expr
from llpdsl.ir.program import Var
from llpdsl.lowerings.claim.forms import is_present, membership_tests, names_once
from llpdsl.plan.facts import OWN_POSITION, is_member_lists
from llpdsl.plan.records import Declined

RIVAL_POSITION = Expr("local", (), ir.INT, "rival position#")
"""The value at which the rival made the claim."""
_NOT_CLAIMS = "this does not go over the positions that other cells have reached"


@dataclass(frozen=True)
class Contest:
    """The claims whose `key` is `asked` and that pass `tests`, each counting for `weight`."""

    rival: Expr
    key: Expr
    asked: Expr
    tests: tuple[Expr, ...]
    first: int
    """The lowest value at which a cell claims."""
    finds_none: bool = False
    """`=` finds `none` equal to `none`, which `position` does not."""
    is_current: bool = False
    """Whether a claim counts only until its cell moves on."""
    weight: Expr = ir.ONE
    place: tuple[Expr, Expr] | None = None
    """An input that says where the rival lists what is asked, and what it must be at its claim. The data must agree."""


def is_contest(loop: Expr) -> bool:
    bound = ir.bound_by(loop.args) if loop.op in ir.LOOPS else frozenset()
    return any(node.op == "cell" and node.free & bound for node in loop.walk()) if bound else False


def as_contest(loop: Expr, var: Var) -> Contest:
    """`loop` is an `exists`, a `count` or a sum of ints."""
    loop = _over_members(_without_names(loop))
    clauses, weight = list(loop.clauses), loop.body if loop.op == "total" else ir.ONE
    is_nested = any(clause.op == "exists" and clause.reads_state for clause in clauses)
    clauses = [part for c in clauses for part in (c.clauses if c.op == "exists" and c.reads_state else [c])]
    binds = {clause.args[0]: clause.args[1] for clause in clauses if clause.op == "bind"}
    cells = {node for part in (*clauses, weight) for node in part.walk() if node.op == "cell"}
    cell = cells.pop() if len(cells) == 1 else None
    if cell is None or cell.ref is not var or cell.args[0] not in binds or any(c.op == "let" for c in clauses):
        raise Declined(_NOT_CLAIMS, loop)
    if loop.op != "exists" and not all(map(has_no_repeats, binds.values())):
        raise Declined("this may count a cell twice", loop)
    rival, tests = cell.args[0], [clause for clause in clauses if clause.op != "bind"]
    tests = [*membership_tests(rival, binds.pop(rival), var.space.domains[0]), *tests]
    found = _by_prefix(cell, binds, tests) if binds else _by_list(cell, tests)
    if found is None or not all(part.known_at_bind for part in (*found.tests, found.key, found.asked, weight)):
        raise Declined(_NOT_CLAIMS, loop)
    if weight.free & {place.ref for place in binds} or not found.key.free <= {rival.ref, RIVAL_POSITION.ref}:
        raise Declined(_NOT_CLAIMS, loop)
    if is_nested and loop.op != "exists" and not names_once(found.key, RIVAL_POSITION):
        raise Declined("this counts cells, which may claim a key twice", loop)
    tests = [
        test for test in found.tests if found.key.op != "item" or test != Expr("in", (found.asked, found.key.args[0]))
    ]
    return replace(found, tests=tuple(map(_by_place, tests)), weight=weight)


def _without_names(loop: Expr) -> Expr:
    for k, clause in enumerate(loop.clauses):
        if clause.op == "let":
            later = (part.replacing({clause.args[0]: clause.args[1]}) for part in loop.args[k + 1 :])
            return _without_names(loop.with_args((*loop.args[:k], *later)))
    return loop


def _over_members(loop: Expr) -> Expr:
    """A loop over the front of a list by places, as one over the members that stand there."""
    cell = next((node for node in loop.walk() if node.op == "cell" and node.args and node.args[0].op == "item"), None)
    if cell is None or loop.args[0].op != "bind" or loop.op == "total":
        return loop
    (place, places), (source, index) = loop.args[0].args, cell.args[0].args
    if index != place or places.op != ".." or places.args[0] != ir.ONE or not is_member_lists(source):
        return loop
    member = ir.new_local("i", source.type.item)
    position, (edge, more) = Expr("position", (source, member), ir.INT), _shifted(places.args[1])
    in_front = ir.compare("<", position, edge) if more == -1 else ir.compare("<=", position, places.args[1])
    rest = [part.replacing({cell.args[0]: member}).replacing({place: position}) for part in loop.args[1:]]
    needs_member = any(_reached(test, cell.with_args([member])) for test in rest)  # and so fails past the list's end
    return loop.with_args((ir.bind(member, source), in_front, *rest)) if needs_member else loop


def _by_place(test: Expr) -> Expr:
    """`x in l` as a position, which is mostly looked up anyway."""
    if test.op == "in" and is_member_lists(test.args[1]):
        return ir.compare("<", Expr("position", test.args[::-1], ir.INT, span=test.span), ir.infinity(1))
    return test


def _shifted(expr: Expr) -> tuple[Expr, int]:
    """As something plus a constant."""
    if expr.op in ("+", "-") and expr.type == ir.INT:
        for rest, amount in (expr.args, expr.args[::-1])[: 1 + (expr.op == "+")]:
            if amount.op == "const" and not amount.varies and isinstance(amount.ref, int) and abs(amount.ref) < 1 << 20:
                return rest, amount.ref if expr.op == "+" else -amount.ref
    return expr, 0


def _reached(test: Expr, cell: Expr) -> tuple[Expr, int] | None:
    """(place, d) from a test that says `place <= cell + d`."""
    if test.op not in ("<", "<="):
        return None
    (place, less), (bound, more) = map(_shifted, test.args)
    return (place, more - less - (test.op == "<")) if bound == cell else None


def _place_at(lead: int) -> Expr:
    return ir.arithmetic("+" if lead >= 0 else "-", RIVAL_POSITION, ir.constant(abs(lead)))


def _by_list(cell: Expr, tests: Sequence[Expr]) -> Contest | None:
    return _by_position(cell, tests) or _by_rank(cell, tests) or _by_current(cell, tests)


def _by_rank(cell: Expr, tests: Sequence[Expr]) -> Contest | None:
    """`rank[i, x] <= G[i]`, where `x` is my own key."""
    var, rival = cell.ref, cell.args[0]
    first = var.near.ref if var.near and var.near.op == "const" and isinstance(var.near.ref, int) else 1
    for test in tests:
        found, lead = _reached(test, cell) or (test, 0)
        if found.op == "input" and found.type == ir.INT and len(found.args) == 2 and rival in found.args:
            asked, as_theirs = found.args[found.args[0] == rival], {OWN_POSITION: RIVAL_POSITION}
            if asked.free == {var.space.locals[0].ref, OWN_POSITION.ref}:
                key = asked.replacing({var.space.locals[0]: rival, **as_theirs})
                rest = (is_present(asked), *(each for each in tests if each is not test))
                return Contest(rival, key, asked, rest, first, place=(found, _place_at(lead)))
    return None


def _by_position(cell: Expr, tests: Sequence[Expr]) -> Contest | None:
    """`position(l(i), x) <= G[i]`."""
    for test in tests:
        found, lead = _reached(test, cell) or (test, 0)
        if found.op == "position" and is_member_lists(found.args[0]) and found.args[0].args == cell.args:
            (source, asked), place = found.args, _place_at(lead)
            if cell.args[0].ref not in asked.free:
                rest = [each.replacing({found: place}) for each in tests if each is not test]
                key = Expr("item", (source, place), source.type.item)
                return Contest(cell.args[0], key, asked, (is_present(asked), *rest), 1 - lead)
    return None


def _by_prefix(cell: Expr, binds: dict[Expr, Expr], tests: Sequence[Expr]) -> Contest | None:
    """`exists k <= G[i]: key(i, k) = x`."""
    (place, domain), *others = binds.items()
    if others or domain.op != ".." or domain.args[0].op != "const" or not isinstance(domain.args[0].ref, int):
        return None
    tests = [ir.compare("<=", place, domain.args[1]), *tests]
    for test in tests:
        found, lead = _reached(test, cell) or (test, 0)
        if found == place:
            rest = [each.replacing({place: _place_at(lead)}) for each in tests if each is not test]
            return _by_equality(cell.args[0], rest, domain.args[0].ref - lead)
    return None


def _by_current(cell: Expr, tests: Sequence[Expr]) -> Contest | None:
    """`key(i, G[i]) = x`."""
    found = _by_equality(cell.args[0], [test.replacing({cell: RIVAL_POSITION}) for test in tests], 1)
    return found and replace(found, is_current=True)


def _by_equality(rival: Expr, tests: Sequence[Expr], first: int) -> Contest | None:
    for test in (test for test in tests if test.op == "="):
        for key, asked in (test.args, test.args[::-1]):
            if RIVAL_POSITION.ref in key.free and asked.free and not asked.free & {rival.ref, RIVAL_POSITION.ref}:
                rest = tuple(each.replacing({key: asked}) for each in tests if each is not test)
                return Contest(rival, key, asked, rest, first, True)
    return None
