"""Rewrites each rule, gathers rules over the same cells into groups, and finds each group's lowering."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check.skip import one_step
from llpdsl.check.starts import own_cell_tests
from llpdsl.ir import Expr
from llpdsl.ir.program import Program, Rule, Space, Statement, Table, Var, tables_in
from llpdsl.lowerings import BY_NAME, LOWERINGS
from llpdsl.lowerings.protocol import StageFacts
from llpdsl.pipeline import options
from llpdsl.pipeline.passes import Passes
from llpdsl.plan.fast_forward import rule_repeats, table_repeats
from llpdsl.plan.joins import split_at_joins
from llpdsl.plan.records import Plan, RuleGroup, Stage, Values, leading_space

_TESTED = {
    "limit": "it stays false once false, so it is tested between stretches of work and at the end",
    "final": "it is tested on the final state",
    "start": "it sets where cells start",
}


def plan_for(program: Program, without: frozenset[str] = frozenset()) -> Plan:
    """`without` names rewrites, lowerings, tables and assumptions to leave out."""
    return _plan_for(program, without | options.disabled())


@functools.lru_cache(maxsize=64)
def _plan_for(program: Program, disabled: frozenset[str]) -> Plan:
    return _Planner(program, disabled).plan()


class _Planner:
    def __init__(self, program: Program, disabled: frozenset[str]) -> None:
        self._program, self._passes = program, Passes(program.schema, disabled)
        self._lowerings = [each for each in LOWERINGS if each.name not in disabled]

    def plan(self) -> Plan:
        program, passes = self._program, self._passes
        whole = first = self._stage(program.vars, program.rules)
        if program.reads_base and program.constrained:
            first = self._stage(program.vars, [rule for rule in program.rules if rule.statement.in_first_section])
        starts = self._tested(program.rules_of_kind("start"), "start")
        finals = self._tested(program.rules_of_kind("stuck", "final"), "final")
        values = functools.cache(lambda space, value: Values(space, passes.value(space, value)))
        recursion = functools.cache(self._recursion)
        for table in tables_in(list(program.expressions())):  # planned now, since it adds to what is assumed
            if table.kind == "recursive":
                recursion(table.group[0])
        tables, small = passes.shared.tables.values(), frozenset(passes.shared.assumed_small)
        finite = frozenset(passes.shared.assumed_finite)
        return Plan(program, whole, first, starts, finals, values, recursion, tables, passes.used, small, finite)

    def _tested(self, rules: Sequence[Rule], name: str) -> tuple[RuleGroup, ...]:
        return tuple(replace(self._group(rule), lowering=name, reason=_TESTED[name]) for rule in rules)

    def _stage(self, vars_: Sequence[Var], rules: Sequence[Rule]) -> Stage:
        moving = [rule for rule in rules if rule.moves]
        parts = [part for rule in moving for part in split_at_joins(rule, self._program.schema)]
        facts = StageFacts(self._program.schema, [self._group(rule) for rule in parts], self._passes.clauses)
        groups = self._lowered(facts)
        lockstep = bool(facts.trusted) and (len(groups) > 1 or BY_NAME[groups[0].lowering].in_rounds)
        limits = self._tested([rule for rule in rules if rule.kind == "limit"], "limit")
        if lockstep:
            return Stage(tuple(vars_), tuple(groups), limits, True, self._repeats(moving))
        return Stage(tuple(vars_), _fused(groups), limits)

    def _lowered(self, facts: StageFacts) -> list[RuleGroup]:
        """In the order of the program. In lockstep, a group that needs no rounds comes first."""
        taken, left = list[RuleGroup](), list(facts.groups)
        for lowering in self._lowerings:
            if left and (lowering.takes_trusted or not facts.trusted):
                groups = lowering.match(left, facts)
                taken += [group for group in groups if group.lowering]
                left = [group for group in groups if not group.lowering]
        places = {group.rules[0].origin: k for k, group in enumerate(facts.groups)}
        return taken if facts.trusted else sorted(taken, key=lambda group: places[group.rules[0].origin])

    def _repeats(self, rules: list[Rule]) -> tuple[RuleGroup, ...]:
        of_rules, of_tables = [rule_repeats(rule) for rule in rules], table_repeats(rules)
        if of_tables is None or None in of_rules:
            return ()
        statements = [rule.statement for rule in rules] + [replace(rules[0].statement, rows=())] * len(of_tables)
        counts = zip(statements, filter(None, [*of_rules, *of_tables]), strict=True)
        found = [Rule("repeats", (), statement, None, rounds) for statement, rounds in counts]
        return tuple(RuleGroup(Space(), (self._passes.simplified(rule, Space(), False),)) for rule in found)

    def _group(self, origin: Rule) -> RuleGroup:
        passes = self._passes
        rule = passes.simplified(replace(origin, origin=origin.origin or origin), Space(), reorder=False)
        if rule.kind == "bound":
            rule = self._without_thread_equalities(rule)
        elif rule.kind == "step":
            rule = _with_one_condition(rule)
        owns = rule.moves and not rule.statement.rows and own_cell_tests(rule) is not None
        space = rule.var.space if owns else Space() if rule.kind == "start" else leading_space(rule.clauses)
        renamed = {clause.args[0]: local for clause, local in zip(rule.clauses, space.locals, strict=False)}
        clauses = tuple(clause.replacing(renamed) for clause in rule.clauses[len(space.binds) :])
        target, value = (part and part.replacing(renamed) for part in (rule.target, rule.value))
        # The first binding that fails is reported, and a later start overrides an earlier: those keep their order.
        reorder = rule.kind not in ("final", "limit", "start")
        rule = passes.simplified(replace(rule, clauses=clauses, target=target, value=value), space, reorder)
        return RuleGroup(space, (passes.cached(rule, space),), rule.var if owns else None)

    def _without_thread_equalities(self, rule: Rule) -> Rule:
        """In `forall c: head(c) = a => holds[a]`, going over the clauses finds each `a`; the other way is quadratic."""
        threads = rule.move[0].free
        flat = [part for each in rule.clauses for part in (each.clauses if each.op == "exists" else [each])]
        for clause in flat:
            if clause.op == "=" and any(arg.op == "local" and arg.ref in threads for arg in clause.args):
                narrow = self._passes.clauses(flat)
                if any(each.op == "let" and each.args[0].ref in threads and each.args[1].free for each in narrow):
                    return replace(rule, clauses=narrow)
        return rule

    def _recursion(self, first: Table) -> Stage:
        """A group of recursive definitions as a program of its own, in which the state stands still."""
        span = first.span
        assert span is not None
        vars_ = {t: Var(repr(t), t.space, ir.BOOL, span, False, None, None, 1, ir.FALSE, False) for t in first.group}

        def inner(node: Expr) -> Expr:
            if node.op == "table" and node.ref in vars_:
                return replace(node, op="cell", ref=vars_[node.ref])
            is_outer = node.op == "cell" or (node.op == "table" and node.ref.reads_state)
            return Expr("fixed", (node,), node.type, span=node.span) if is_outer else node

        statement, rules = Statement("always", span), []
        for table, var in vars_.items():
            clauses = (*table.space.binds, *ir.conjuncts(table.body.rewritten(inner)))
            rules.append(Rule("bound", clauses, statement, var.cell, ir.TRUE))
        return self._stage(list(vars_.values()), rules)


def _with_one_condition(rule: Rule) -> Rule:
    """The last binders of a step rule become an `exists`, if the move is the same for all their bindings.

    In `forall d: G[j] = d => ...` the cell names the one binding that matters, so there a step of 1 is best.
    """
    target = rule.move[0]
    if any(
        test.op == "=" and target in test.args and test.args[test.args[0] == target].op == "local"
        for test in rule.clauses
    ):
        rule = replace(rule, value=one_step(target)) if target.type.kind == "int" else rule
    needed = rule.move[0].free | rule.move[1].free
    kept = max((k + 1 for k, clause in enumerate(rule.clauses) if ir.bound_by([clause]) & needed), default=0)
    first = next((k for k in range(kept, len(rule.clauses)) if rule.clauses[k].op in ir.BINDERS), None)
    return rule if first is None else replace(rule, clauses=(*rule.clauses[:first], ir.exists(rule.clauses[first:])))


def _fused(groups: Sequence[RuleGroup]) -> tuple[RuleGroup, ...]:
    alike: dict[object, list[RuleGroup]] = {}
    for group in groups:
        fuses = group.owner and BY_NAME[group.lowering].fuses
        alike.setdefault((group.owner, group.lowering) if fuses else group, []).append(group)
    return tuple(functools.reduce(_joined, each) for each in alike.values())


def _joined(one: RuleGroup, other: RuleGroup) -> RuleGroup:
    return replace(
        one,
        rules=one.rules + other.rules,
        reads=one.reads + other.reads,
        detail=one.detail and one.detail + other.detail,
        declined=one.declined + other.declined,
    )
