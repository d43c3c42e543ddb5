"""A bound over all members whose key is within the cell's threshold.

In `G[j] >= max{G[i] + fee[j] | i in S, finish[i] <= start[j]}` the best `i` is the same for every `j` that it is
open to. So with the members by key and the cells by threshold, one pass that keeps the best so far is a whole
round. Where no cell depends on itself, that order also puts dependencies first. With a further test such as
`machine[i] = machine[j]`, the pass keeps a best member for each machine.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Space
from llpdsl.ir.schema import Schema
from llpdsl.plan.facts import may_fault
from llpdsl.plan.joins import widened
from llpdsl.plan.records import Clauses, Declined, RuleGroup, Values


@dataclass(frozen=True, eq=False)
class Threshold:
    """A bound over the members whose key is at most the cell's threshold, or at least if it `is_reversed`."""

    rule: Rule
    keys: Values
    thresholds: Values
    is_strict: bool
    is_reversed: bool
    guards: Clauses
    """The rule's tests that are about the cell alone."""
    merit: Expr
    """Of a member: the higher it is, the more the bound asks."""

    joined: tuple[Values, ...] = ()
    """If the rule also asks that a value of the member equals one of the cell: those two."""
    has_threshold: bool = True
    """If not, the `joined` values serve as keys and thresholds, only to give an order."""

    @property
    def jobs(self) -> tuple[Values, ...]:
        return self.keys, self.thresholds, *self.joined


def as_scan(group: RuleGroup, schema: Schema) -> Threshold:
    rule = _over_whole_set(group, schema)
    binders = [clause for clause in rule.clauses if clause.op in ir.BINDERS]
    if group.owner is None or not group.space.binds or rule.kind != "bound" or len(binders) != 1:
        raise Declined("it is not a bound over one set or range")
    members, member = Space(tuple(binders)), binders[0].args[0]
    if binders[0].op != "bind" or members.is_ragged or not binders[0].known_at_bind:
        raise Declined("it does not go over a whole set or range", binders[0])
    if may_be_none(members.domains[0]):  # such a range is empty, but cannot be laid out
        raise Declined("an end of its range may be `none`", binders[0])
    tests = [clause for clause in rule.clauses if clause.op != "bind"]
    own = [test for test in tests if member.ref not in test.free]
    theirs = [test for test in tests if test.free == {member.ref} and test.known_at_bind]
    joining = [test for test in tests if test not in own and test not in theirs]
    equal = [test for test in joining if _is_many_to_many(test, member)][:1]
    ordering = [test for test in joining if test not in equal] or equal
    merit = _merit(rule.move[1], member, rule.var.direction)
    if len(ordering) != 1 or not (ordering == equal or _is_threshold(ordering[0], member, ("<", "<="))):
        raise Declined("its members are not picked by one threshold on inputs", (joining or binders)[-1])
    if merit is None:
        raise Declined("which member is best depends on the cell", rule.move[1])

    def sides(test: Expr, only_if: list[Expr]) -> tuple[Values, Values]:
        key, threshold = test.args[:: -1 if member.ref in test.args[1].free else 1]
        guards = [each for each in own if each.known_at_bind] if may_fault(threshold, schema, group.space.binds) else []
        return Values(members, _guarded(key, only_if)), Values(group.space, _guarded(threshold, guards))

    test, joined = ordering[0], sides(equal[0], []) if equal else ()
    if ordering == equal and any(map(may_be_none, test.args)):  # `none = none` passes, but has no place in an order
        raise Declined("a value by which it joins may be `none`", test)
    is_reversed = test.op != "=" and member.ref in test.args[1].free
    return Threshold(rule, *sides(test, theirs), test.op == "<", is_reversed, tuple(own), merit, joined, test.op != "=")


def _guarded(value: Expr, tests: list[Expr]) -> Expr:
    return ir.choice(ir.all_of(tests), value, ir.constant(None, value.type)) if tests else value


def _over_whole_set(group: RuleGroup, schema: Schema) -> Rule:
    """With a test in place of the moving end of a range, and in place of an index by key."""
    rule, clauses = group.rules[0], list[Expr]()
    for clause in rule.clauses:
        local, source = clause.args if clause.op == "bind" else (clause, clause)
        if source.op == "slice" and [end.op for end in source.args[1:]] == ["below", "upto"]:
            index, (low, high) = source.args[0].ref, (end.args[1] for end in source.args[1:])
            equality = ir.compare("=", index.space.at(index.body, [local]), low)
            clauses += [ir.bind(local, index.space.domains[0]), equality] if low == high else [clause]
        elif clause.op == "bind" and len(group.space.binds) == 1:
            clauses += widened(clause, group.space.domains[0], schema, (*group.space.binds, *clauses)) or [clause]
        else:
            clauses.append(clause)
    return replace(rule, clauses=tuple(clauses))


def _is_many_to_many(test: Expr, member: Expr) -> bool:
    """Where one side is an index itself, each of the other has one partner, and arcs serve better."""
    is_by_inputs = all(any(node.op == "input" and node.args for node in side.walk()) for side in test.args)
    return _is_threshold(test, member, ("=",)) and is_by_inputs and test.args[0].type.kind != "real"


def _is_threshold(test: Expr, member: Expr, ops: tuple[str, ...]) -> bool:
    if test.op not in ops or not test.known_at_bind or test.ref == ir.NEAR:
        return False
    sides = [side.free for side in test.args if member.ref in side.free]
    return sides == [{member.ref}]


def _merit(value: Expr, member: Expr, sign: int) -> Expr | None:
    """The one part of `value` that depends on the member, signed so that more of it asks more."""
    if value.free == {member.ref} and value.type.is_number:
        return value if sign > 0 else ir.arithmetic("neg", value)
    using = [k for k, arg in enumerate(value.args) if member.ref in arg.free]
    if value.op not in ("+", "-", "neg") or len(using) != 1:
        return None
    turns = value.op == "neg" or (value.op, using[0]) == ("-", 1)
    return _merit(value.args[using[0]], member, -sign if turns else sign)
