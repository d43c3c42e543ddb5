"""The ordered lowering: a table whose reads all point one way is filled by plain loops."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from llpdsl.codegen import Kernels
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor
from llpdsl.ir.program import Rule, Space, Var
from llpdsl.lowerings.ordered.execute import Filling, Recurrence, tests_of
from llpdsl.lowerings.ordered.kernels import ordered_pass, source_pass
from llpdsl.lowerings.ordered.match import passes_for, sweeps_for
from llpdsl.lowerings.protocol import Code, Lowering, StageFacts
from llpdsl.plan.facts import vars_read
from llpdsl.plan.records import Declined, RuleGroup, Stage


class Ordered(Lowering):
    name = "ordered"
    reason = "its reads all point one way, so one pass of plain loops fills the table"

    def match(self, groups: Sequence[RuleGroup], facts: StageFacts) -> list[RuleGroup]:
        """Vars that read each other are filled together. Rules on a few named cells are left to be woken."""
        whole = [group for group in facts.groups if _is_whole(group)]
        found = [self.declining(group, Declined("it is about named cells")) for group in groups if not _is_whole(group)]
        for vars_ in _components(whole):
            own = [group for group in groups if _is_whole(group) and group.rules[0].var in vars_]
            try:
                if len(own) < sum(group.rules[0].var in vars_ for group in whole):
                    raise Declined("another rule of its var has another lowering")
                found.append(self._merged(own, vars_, facts))
            except Declined as why:
                found += [self.declining(group, why) for group in own]
        return found

    def _merged(self, groups: list[RuleGroup], vars_: list[Var], facts: StageFacts) -> RuleGroup:
        rules = [replace(group.rules[0], clauses=(*group.space.binds, *group.rules[0].clauses)) for group in groups]
        if any(rule.kind != "bound" or rule.is_acyclic for rule in rules):
            raise Declined("a rule of its var is not a plain bound")
        recurring = [group for group in groups if _reads(group) & set(vars_)]
        try:
            passes, in_turn = passes_for(recurring, vars_, facts.schema) if recurring else [], False
        except Declined:
            passes, in_turn = sweeps_for(recurring, vars_, facts.schema), True
        sources = tuple(group for group in groups if group not in recurring)
        table = Recurrence(sources, tuple(passes), in_turn, frozenset(vars_).union(*map(_reads, groups)))
        declined = tuple(note for group in groups for note in group.declined)
        taken = self.taking(RuleGroup(Space(), tuple(rules), declined=declined), table)
        return taken if recurring else replace(taken, reason="it reads no cell that depends on it, so one pass will do")

    def code(self, group: RuleGroup, kernels: Kernels) -> Iterator[Code]:
        yield from (source_pass(kernels, each) for each in group.detail.sources)
        for each in group.detail.passes:
            yield from map(kernels.values, tests_of(each))
            yield ordered_pass(kernels, each)

    def as_run(self, group: RuleGroup) -> tuple[Space, Sequence[Rule]]:
        parts = [(each.space, each.rules) for each in group.detail.sources]
        for each in group.detail.passes[: None if group.detail.in_turn else 1]:
            parts += ((each.space, rules) for rules in (*each.pulls, each.pushes))
        return Space(), [replace(r, clauses=(*space.binds, *r.clauses)) for space, rules in parts for r in rules]

    def prepare(self, group: RuleGroup, stage: Stage, context: Context) -> Executor:
        return Filling(context, group, alone=len(stage.groups) == 1)


def _is_whole(group: RuleGroup) -> bool:
    rule = group.rules[0]
    return not rule.statement.rows and any(clause.op == "bind" for clause in (*group.space.binds, *rule.clauses))


def _reads(group: RuleGroup) -> frozenset[Var]:
    rule = group.rules[0]
    return vars_read([*rule.clauses, *rule.move[0].args, rule.move[1]])


def _components(groups: Sequence[RuleGroup]) -> list[list[Var]]:
    """The sets of vars that depend on each other."""
    reach = {group.rules[0].var: {group.rules[0].var} for group in groups}
    for group in groups:
        reach[group.rules[0].var] |= _reads(group) & reach.keys()
    for via in reach:
        for reached in reach.values():
            reached |= reach[via] if via in reached else set()
    found = {tuple(other for other in reach if other in reach[var] and var in reach[other]): None for var in reach}
    return list(map(list, found))
