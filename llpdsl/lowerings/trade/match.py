"""Two trusted rules: a cell steps past the keys that are closed to it, and is gone once it is on a cycle.

A waiting cell points to the waiting cell that its key likes best. Only a cycle through that cell can fill the key or
change whom it likes best, so a cycle lasts until it leaves. A key that is closed to a cell stays closed, and a cell
that leaves without a key fills none. The order of the moves therefore does not matter.

A proved rule that holds where the walk ends can only move a cell early past keys that would close on it anyway.
Until they close, those point to cells of earlier cycles, so no other cycle arises.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.check.skip import one_step
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Var
from llpdsl.ir.schema import Schema
from llpdsl.lowerings.trade.rankings import Ranking, as_ranking, split
from llpdsl.plan.facts import OWN_POSITION
from llpdsl.plan.logic import atoms, truth
from llpdsl.plan.monotone import rises_with
from llpdsl.plan.records import Declined, RuleGroup

FILLED = Expr("filled", (), ir.INT)
"""How many cells have left with the key."""
NOBODY = Expr("local", (), ir.BOOL, "nobody#")
"""Whether the key ranks no waiting cell."""
_GONE, _ON_CYCLE = Expr("local", (), ir.BOOL, "gone#"), Expr("local", (), ir.BOOL, "on cycle#")
_MOST_ATOMS = 8


@dataclass(frozen=True, eq=False)
class TradeRule:
    """`key` and `steps` are about a waiting cell at `OWN_POSITION`. One that does not step has no key, or points."""

    stepping: Rule
    gone: Var
    key: Expr
    steps: Expr
    own: Ranking | None
    shared: Ranking | None
    is_own: Expr


def as_trade(trusted: Sequence[RuleGroup], others: Sequence[RuleGroup], schema: Schema) -> TradeRule:
    by_kind = {group.owner.type.kind: group.rules[0].origin for group in trusted if group.owner}
    stepping, leaving = by_kind.get("int"), by_kind.get("bool")
    if len(trusted) != 2 or stepping is None or leaving is None:
        raise Declined("there is not one trusted rule for a position and one for a flag")
    place, gone = stepping.var, leaving.var
    is_plain = all(rule.var.direction > 0 and rule.move[1] == one_step(rule.move[0]) for rule in (stepping, leaving))
    if (
        not is_plain
        or [each.op for each in place.space.domains] != ["set"]
        or gone.space.domains != place.space.domains
    ):
        raise Declined("it does not raise a position and a flag for each member of a set")
    if place.may_be_infinite or any(group.rules[0].var is gone for group in others if group.rules[0].kind != "trusted"):
        raise Declined("a position may be infinite, or another rule raises the flag")
    me = place.space.locals[0]
    steps, leaves = (
        ir.exists(rule.clauses[1:]).replacing({rule.clauses[0].args[0]: me}) for rule in (stepping, leaving)
    )
    cycles = next((node for node in leaves.walk() if node.op == "table" and node.ref.kind == "cycles"), None)
    if cycles is None or cycles.args != (me,) or cycles.ref.space.domains != place.space.domains:
        raise Declined("no cell leaves for being on a cycle")
    points = cycles.ref.space.at(cycles.ref.body, [me])
    key, count = _key_and_count([points, steps], place, gone)
    targets = [each for each in _branches(points) if not each.is_constant(None)]
    if len({ir.alpha_key(each) for each in targets}) != 1:
        raise Declined("a cell does not point to the one that its key likes best", points)
    some_key = Expr("local", (), ir.Type("member", key.type.set), "key#")
    ranking = as_ranking(targets[0].replacing({key: some_key}).rewritten(_with_none_decided), some_key, gone)
    ranks_all = ranking.test == ir.TRUE and ranking.binder.args[1].op == "set"
    names = {count: FILLED, ir.is_none(targets[0]): ir.FALSE if ranks_all else NOBODY, cycles: _ON_CYCLE}
    names |= {Expr("cell", (me,), ir.BOOL, gone): _GONE, place.cell: OWN_POSITION}
    if key.op == "item" and key.args[1] == place.cell and place.near == ir.ONE:
        length, lacks = Expr("len", key.args[:1], ir.INT), ir.is_none(key.replacing(names))
        names |= {ir.compare(">", place.cell, length): lacks, ir.compare("<=", place.cell, length): ir.negation(lacks)}
    steps, leaves, is_idle = (
        _named(test.rewritten(_with_none_decided), names) for test in (steps, leaves, _is_none(points))
    )
    key = key.replacing(names)
    _require_trading(steps, leaves, ir.negation(is_idle), key, some_key)
    steps = steps.replacing({_GONE: ir.FALSE, _ON_CYCLE: ir.FALSE})
    return TradeRule(stepping, gone, key, steps, *split(ranking, schema))


def _key_and_count(tests: Sequence[Expr], place: Var, gone: Var) -> tuple[Expr, Expr]:
    """From `count{i | gone[i], key(i) = key(me)}`."""
    me = place.space.locals[0]
    for count in (node for test in tests for node in test.walk() if node.op == "count" and len(node.clauses) == 3):
        (other, source), clauses = (count.args[0].args + (count, count))[:2], set(count.clauses[1:])
        for key in (side for test in clauses if test.op == "=" for side in test.args if side.free == {me.ref}):
            theirs, has_left = key.replacing({me: other}), Expr("cell", (other,), ir.BOOL, gone)
            is_own = key.type.set and key.replacing({place.cell: OWN_POSITION}).known_at_bind
            same = [{has_left, ir.compare("=", *sides)} for sides in ((key, theirs), (theirs, key))]
            if is_own and source == place.space.domains[0] and clauses in same:
                return key, count
    raise Declined("it does not count the cells that have left with a key")


def _branches(value: Expr) -> Iterator[Expr]:
    yield from (each for arg in value.args[1:] for each in _branches(arg)) if value.op == "if" else [value]


def _is_none(value: Expr) -> Expr:
    if value.op == "if":
        return ir.choice(value.args[0].rewritten(_with_none_decided), *map(_is_none, value.args[1:]))
    if value.op == "const" or not may_be_none(value):
        return ir.constant(value.is_constant(None))
    return ir.is_none(value)


def _with_none_decided(node: Expr) -> Expr:
    """Takes a test for `none` into the branches of a member, and drops the branches that cannot be taken."""
    if node.op == "if" and node.args[0].op == "const":
        return node.args[1 if node.args[0].ref else 2]
    if node.op in ("=", "!=") and node.args[1].is_constant(None) and node.args[0].type.set:
        return _is_none(node.args[0]) if node.op == "=" else ir.negation(_is_none(node.args[0]))
    return node


def _named(test: Expr, names: dict[Expr, Expr]) -> Expr:
    keys = {ir.alpha_key(node.rewritten(_with_none_decided)): name for node, name in names.items()}

    def named(node: Expr) -> Expr:
        return keys.get(ir.alpha_key(node)) or node.with_args(map(named, node.args))

    return named(test)


def _require_trading(steps: Expr, leaves: Expr, points: Expr, key: Expr, some_key: Expr) -> None:
    """Tries the three tests on every way in which their parts can come out."""
    parts = list(dict.fromkeys(atom for test in (steps, leaves, points) for atom in atoms(test)))
    for has_key in (True, False):
        meanings = {atom: _meaning(atom, key, some_key, has_key) for atom in parts}
        free = list(dict.fromkeys([_GONE, _ON_CYCLE, *(each for test in meanings.values() for each in atoms(test))]))
        rising = [each for each in free if each == NOBODY or FILLED in each.walk()]
        if len(free) > _MOST_ATOMS or not all(each.known_at_bind for each in free):
            raise Declined("it asks more of other cells than how full a key is, and who is on a cycle")
        for outcome in itertools.product((False, True), repeat=len(free)):
            values = dict(zip(free, outcome, strict=True))
            cases = [values, *({**values, each: later} for each in rising for later in (True, has_key))]
            now, *afterwards = (
                [truth(test, {atom: truth(meanings[atom], case) for atom in parts}) for test in (steps, leaves, points)]
                for case in cases
            )
            if values[_GONE]:
                fits = not any(now)
            elif values[_ON_CYCLE]:
                fits = not now[2] or now == [False, True, True]
            else:
                fits = now in ([True, False, False], [False, not has_key, has_key])
                fits &= all(later == now for later in afterwards) or (has_key and not now[0])
            if not fits:
                raise Declined("a cell does not just step past closed keys, and leave on a cycle or without a key")


def _meaning(atom: Expr, key: Expr, some_key: Expr, has_key: bool) -> Expr:
    """The atom over as few others as may be. Those that read `FILLED` turn true as it rises."""
    if atom == ir.is_none(key):
        return ir.constant(not has_key)
    if not has_key and atom.op in ("<", "<=") and any(side.op == "input" and key in side.args for side in atom.args):
        return ir.FALSE
    if not has_key or FILLED not in atom.walk():
        return atom
    if any(may_be_none(side.replacing({key: some_key}).rewritten(_with_none_decided)) for side in atom.args):
        raise Declined("this capacity may be `none`", atom)
    if rises_with(atom, FILLED.op):
        return atom
    if atom.op not in ("<", "<=") or not rises_with(atom, FILLED.op, -1):
        raise Declined("this may change back as a key fills", atom)
    opposite = replace(atom, op="<" if atom.op == "<=" else "<=", args=atom.args[::-1])
    return ir.negation(opposite)
