"""Rewrites a step rule as a test on one class of claims, in which each loop over other cells is a `tally`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Var
from llpdsl.ir.schema import Schema
from llpdsl.lowerings.claim.cutoffs.contests import RIVAL_POSITION, Contest, as_contest, is_contest
from llpdsl.lowerings.claim.cutoffs.orders import Order, Pair, as_order
from llpdsl.lowerings.claim.forms import as_quota, indexed_test, is_distinctness, is_present, names_once
from llpdsl.plan.facts import OWN_POSITION, is_member_lists
from llpdsl.plan.monotone import rises_with
from llpdsl.plan.records import Declined

ALL, BETTER, AS_GOOD = range(3)
"""Which claims of a class a tally counts."""


class Tally(NamedTuple):
    """The `ref` of a `tally`, whose operands are a key, a test of a class on that key, and what a claim counts for."""

    counted: int
    leaves_me_out: bool


@dataclass(frozen=True, eq=False)
class CutoffRule:
    """`key`, `priority`, `traits` and `unfit` are about a cell's claim at `OWN_POSITION`, from the value `first` on.

    `refused` reads the claim's key and traits as `mine(k)`, the key being the first, and a rival's as `theirs(k)`.
    With a `quota`, a cell moves on, where it `may_step`, while fewer than that many of its claims stand.
    """

    rule: Rule
    first: int
    traits: tuple[Expr, ...]
    priority: tuple[tuple[Expr, int], ...]
    """Its parts, each with 1 if lower is better and -1 if higher is."""
    unfit: Expr
    refused: Expr
    is_current: bool
    """Whether a claim counts only until its cell moves on."""
    may_start_early: bool
    """Whether a cell before `first` simply claims nothing."""
    unlisted: Expr
    """True of a cell for which an input says that it has reached a key that is not in its list at that place."""
    quota: Expr | None
    may_step: Expr

    @property
    def key(self) -> Expr:
        return self.traits[0]


def mine(traits: Sequence[Expr], k: int) -> Expr:
    return Expr("local", (), replace(traits[k].type, optional=may_be_none(traits[k])), f"mine#{k}")


def theirs(traits: Sequence[Expr], k: int) -> Expr:
    return replace(mine(traits, k), ref=f"theirs#{k}")


def as_cutoffs(rules: Sequence[Rule], schema: Schema) -> CutoffRule:
    """`rules` step the cells of one var by 1, and are written over its own index."""
    rule = rules[0]
    var, own = rule.var, rule.move[0]
    if var.type != ir.INT or var.direction < 0 or len(own.args) != 1 or var.space.is_ragged or var.or_inf:
        raise Declined("its var is not a rising position with one index")
    condition = ir.any_of(ir.exists(each.clauses) for each in rules).rewritten(_spelt_out)
    counted = as_quota(ir.conjuncts(condition), own)
    passed_over, quota, may_step = counted or (condition.replacing({own: OWN_POSITION}), None, ir.TRUE)
    reader = _Reader(var, schema)
    tallied = reader.tallied(passed_over, {})
    if not reader.contests:
        raise Declined("it has no `exists` or `count` over other cells", passed_over)
    if not rises_with(tallied, "tally"):
        raise Declined("more claims may make this false", passed_over)
    first, is_current = reader.contests[0].first, reader.contests[0].is_current
    if any((each.first, each.is_current) != (first, is_current) for each in reader.contests) or (
        counted and first != 1
    ):
        raise Declined("its loops differ in the positions that they go over", passed_over)
    if is_current and rule.kind != "trusted":
        raise Declined("it asks only where other cells are now", passed_over)
    refused = reader.over_my_traits(tallied)
    traits, unfit = tuple(reader.traits), ir.any_of(dict.fromkeys(reader.unfit))
    is_early = all(not each.finds_none and each.place is None for each in reader.contests)
    checks = is_early, ir.any_of(reader.unlisted)
    return CutoffRule(rule, first, traits, reader.priority, unfit, refused, is_current, *checks, quota, may_step)


def _spelt_out(node: Expr) -> Expr:
    """Without tables that keep loops over cells, and with `min{e} < x` as `exists: e < x`."""
    if node.op == "table" and node.ref.kind == "shared" and node.reads_state:
        body: Expr = node.ref.space.at(node.ref.body, node.args)
        return body.rewritten(_spelt_out)
    for side, loop in enumerate(node.args if node.op in ("<", "<=") and node.ref is None else ()):
        if loop.op in ("least", "most") and loop.type.is_number and is_contest(loop):
            other = node.args[1 - side]
            beats = ir.compare("<" if loop.op == "least" else ">", loop.body, other)
            found, is_before = ir.exists([*loop.clauses, beats], loop.span), (loop.op == "least") == (side == 0)
            if is_before == (node.op == "<"):
                return found if is_before else ir.all_of([is_present(other), ir.negation(found)])
    return node


class _Reader:
    def __init__(self, var: Var, schema: Schema) -> None:
        self._schema = schema
        self._var, self._owner = var, var.space.locals[0]
        self._own = frozenset({self._owner.ref, OWN_POSITION.ref})
        self.contests: list[Contest] = []
        self.traits: list[Expr] = []
        self.priority: tuple[tuple[Expr, int], ...] = ()
        self.unfit: list[Expr] = []
        self.unlisted: list[Expr] = []

    def _number(self, trait: Expr) -> int:
        keys = [ir.alpha_key(each) for each in self.traits]
        if ir.alpha_key(trait) not in keys:
            self.traits.append(trait)
            return len(keys)
        return keys.index(ir.alpha_key(trait))

    def tallied(self, node: Expr, equal: Mapping[Expr, Expr]) -> Expr:
        """`equal` has what the enclosing loops have found equal to an expression about my claim."""
        if node.known_at_bind:
            return node
        if node.op == "!=" and (beaten := self._as_beaten(node)):
            return self.tallied(beaten, equal)
        if node.op in ("exists", "count", "total") and node.type.kind != "real" and is_contest(node):
            tally = self._tally(as_contest(node, self._var), node, equal)
            return ir.compare("<", ir.ZERO, tally) if node.op == "exists" else tally
        if not node.args or node.op in ("cell", "base", "table"):
            raise Declined("this is read outside a count of claims", node)
        parts, found = [], dict(equal)
        for part in node.args:
            parts.append(self.tallied(part, found))
            test = indexed_test(*part.args) if part.op == "bind" else part
            if test and test.op == "=" and node.op in ir.LOOPS:
                sides = test.args, test.args[::-1]
                found |= {one: other for one, other in sides if one.free and one.free <= self._own}
        return node.with_args(parts)

    def _as_beaten(self, test: Expr) -> Expr | None:
        """That the best claim on my key is not mine, where mine is surely among those that are compared."""
        for best, own in (test.args, test.args[::-1]):
            cases = []
            if best.op == "item" and best.args[1] == ir.ONE and best.args[0].op == "sort" and own == self._owner:
                return self._as_outranked(best.args[0])
            if best.op == "item" and own == self._owner and is_member_lists(best.args[0]):
                best, own = best.args[1], Expr("position", (best.args[0], own), ir.INT)
                cases.append(ir.compare("=", own, ir.infinity(1)))
            if best.op not in ("least", "most") or not best.type.is_number or not is_contest(best) or test.ref:
                continue
            contest, sign = as_contest(ir.exists(best.clauses), self._var), 1 if best.op == "least" else -1
            as_mine = {contest.rival: self._owner, RIVAL_POSITION: OWN_POSITION}
            is_plain = contest.tests == (is_present(contest.asked),) * (not contest.finds_none) and not contest.place
            if is_plain and (contest.key.replacing(as_mine), best.body.replacing(as_mine)) == (contest.asked, own):
                alone = ir.all_of([ir.is_none(contest.asked), ir.compare("!=", own, ir.infinity(sign, own.type))])
                better = ir.exists([*best.clauses, ir.compare("<" if sign > 0 else ">", best.body, own)], best.span)
                return ir.any_of([*cases, ir.is_none(own), *[alone] * (not contest.finds_none), better])
        return None

    def _as_outranked(self, ranking: Expr) -> Expr | None:
        """The same for `argmin`, which is the first of a `sort`. Ties go to the earlier member of the set."""
        contest, (member, rank) = as_contest(ir.exists(ranking.clauses), self._var), ranking.body.args
        as_mine, walk = {contest.rival: self._owner, RIVAL_POSITION: OWN_POSITION}, ranking.args[0]
        is_everyone = walk.op == "bind" and walk.args == (member, self._var.space.domains[0])
        if not is_everyone or contest.tests or not contest.finds_none or not rank.known_at_bind:
            return None
        if contest.key.replacing(as_mine) != contest.asked or not contest.is_current:
            return None
        own = rank.replacing(as_mine)
        tie = ir.all_of([ir.compare("=", rank, own), ir.compare("<", member, self._owner)])
        better = ir.exists([*ranking.clauses, ir.any_of([ir.compare("<", rank, own), tie])], ranking.span)
        return ir.any_of([*[ir.is_none(own)] * may_be_none(own), better])

    def _tally(self, contest: Contest, loop: Expr, equal: Mapping[Expr, Expr]) -> Expr:
        self.contests.append(contest)
        as_mine = {contest.rival: self._owner, RIVAL_POSITION: OWN_POSITION}
        own_key = contest.key.replacing(as_mine)
        if own_key.type.kind not in ("int", "member") or self._number(own_key):
            raise Declined("its loops do not all ask about one key", loop)
        if contest.place:
            self._require_listed(contest, *contest.place)
        # Within the loop, what is asked about is the key of both claims.
        key = Expr("local", (), replace(own_key.type, optional=True), "key#")
        equal = {one: other for one, other in equal.items() if other.free and other.free <= contest.asked.free}
        tests = [test.replacing(equal).replacing({contest.asked: key}) for test in contest.tests]
        others = [test for test in tests if not is_distinctness(test, contest.rival, self._owner)]
        leaves_me_out, counted = len(others) < len(tests), ALL
        mirror = dict(as_mine)
        as_mine[key], rivals = own_key, frozenset({contest.rival.ref, RIVAL_POSITION.ref})

        def asked(expr: Expr) -> Expr:
            return expr.replacing({key: contest.asked}).replacing({other: one for one, other in equal.items()})

        def paired(test: Expr) -> Pair | None:
            if test.free & rivals and test.free <= rivals | {key.ref}:  # a Boolean, such as `local[i]`
                return test, test.replacing(mirror)
            if test.free & self._own and test.free <= self._own | {key.ref}:
                return test.replacing({own: rival for rival, own in mirror.items()}), test
            for one, other in (test.args, test.args[::-1]) if test.op in ir.COMPARISONS and not test.ref else ():
                if one.free & rivals and one.free <= rivals | {key.ref} and not other.free & rivals:
                    return (one, other) if other.free & self._own and asked(other).free <= self._own else None
            return None

        mixed = [test for test in others if test.free & rivals and test.free & self._own]
        orders = [(tests, order) for tests in (mixed, *zip(mixed)) if (order := as_order(ir.all_of(tests), paired))]
        ranks = [each for each in orders if all(p.theirs.replacing(as_mine) == asked(p.mine) for p in each[1].parts)]
        if orders:
            used, order = (ranks or orders)[0]
            parts = tuple(p._replace(theirs=p.theirs.replacing(as_mine), mine=asked(p.mine)) for p in order.parts)
            self._rank_by(order._replace(parts=parts), contest, loop)
            others = [test for test in others if test not in used]
            if order.is_plain and may_be_none(order.parts[0].theirs):
                others += [is_present(order.parts[0].theirs), is_present(parts[0].theirs)]
            counted = BETTER if order.is_strict else AS_GOOD
        is_fixed = not any(OWN_POSITION.ref in part.replacing({own_key: key}).free for part, _ in self.priority)
        if leaves_me_out and not (
            contest.asked == own_key and (names_once(own_key, OWN_POSITION) or (counted == BETTER and is_fixed))
        ):
            raise Declined("this leaves out a cell that may have several claims here", loop)

        def over_their_traits(node: Expr) -> Expr:
            if node.free & rivals and node.free <= rivals | {key.ref} and _is_scalar(node):
                return theirs(self.traits, self._number(node.replacing(as_mine)))
            return contest.asked if node == key else node.with_args(map(over_their_traits, node.args))

        alone = [test for test in others if test.free & rivals and test.free <= rivals | {key.ref}]
        test = ir.all_of(map(over_their_traits, [ir.all_of(alone), *(each for each in others if each not in alone)]))
        weight = over_their_traits(contest.weight.replacing({contest.asked: key}))
        if not (weight.op == "const" and weight.ref is not None and weight.ref >= 0):
            if not contest.weight.free <= rivals:
                raise Declined("what this adds up depends on more than the claim", loop)
            self.unfit.append(ir.negation(ir.compare("<=", ir.ZERO, contest.weight.replacing(as_mine))))
        kind = Tally(counted, leaves_me_out and counted != BETTER)
        return Expr("tally", (contest.asked, test, weight), ir.INT, kind, loop.span)

    def _require_listed(self, contest: Contest, read: Expr, place: Expr) -> None:
        """The input must be the inverse of the keys. One way is tested at each claim, and the other beforehand."""
        as_mine, own_key = {contest.rival: self._owner, RIVAL_POSITION: OWN_POSITION}, self.traits[0]
        differs = ir.compare("!=", read.replacing(as_mine), place.replacing(as_mine))
        self.unfit.append(ir.all_of([is_present(own_key), differs]))
        domain = self._schema.inputs[read.ref].axes[read.args.index(contest.asked)]
        other = ir.new_local("x", domain.type.item)
        lead = place.replacing({RIVAL_POSITION: ir.ZERO})
        value = ir.arithmetic("-", read.replacing({contest.asked: other, contest.rival: self._owner}), lead)
        is_reached = ir.compare("<=", value, self._var.far) if self._var.far else ir.compare("<", value, ir.infinity(1))
        is_early = ir.compare("<", value, ir.constant(contest.first))
        is_other = ir.compare("!=", own_key.replacing({OWN_POSITION: value}), other)
        self.unlisted.append(ir.exists([ir.bind(other, domain), is_reached, ir.any_of([is_early, is_other])]))

    def _rank_by(self, order: Order, contest: Contest, loop: Expr) -> None:
        priority = tuple((part.theirs, part.sign) for part in order.parts)
        if [(ir.alpha_key(part), sign) for part, sign in self.priority or priority] != [
            (ir.alpha_key(part), sign) for part, sign in priority
        ]:
            raise Declined("its loops do not all compare one priority", loop)
        self.priority = self.priority or priority
        cases = [
            ir.compare("!=", p.theirs, p.mine) for p in order.parts if ir.alpha_key(p.theirs) != ir.alpha_key(p.mine)
        ]
        if not order.is_plain:
            cases += [ir.is_none(part) for part, _ in self.priority if may_be_none(part)]
        is_asked = ir.TRUE if contest.finds_none else is_present(self.traits[0])
        self.unfit += [ir.all_of([is_asked, ir.any_of(cases)])] if cases else []

    def over_my_traits(self, node: Expr) -> Expr:
        """Whatever else the rule asks of my claim becomes a trait too."""
        known = node.replacing({trait: mine(self.traits, k) for k, trait in enumerate(self.traits)})
        if not known.free & self._own:
            return known
        if node.free <= self._own and _is_scalar(node) and not any(each.op == "tally" for each in node.walk()):
            return mine(self.traits, self._number(node))
        return node.with_args(map(self.over_my_traits, node.args))


def _is_scalar(node: Expr) -> bool:
    return node.type.kind in ("int", "real", "bool", "member") and node.op not in ir.BINDERS
