"""Evaluates vars that read each other, such as the two cases of a recurrence on a tree, in one order."""

from __future__ import annotations

import functools
import graphlib
from dataclasses import replace

from llpdsl.ir.program import Var
from llpdsl.plan.records import Read, RuleGroup


@functools.lru_cache(maxsize=256)
def joined(main: RuleGroup, others: tuple[RuleGroup, ...]) -> tuple[RuleGroup, list[RuleGroup]] | None:
    """One group for `main` and those `others` that are on a cycle with it, and the groups that it stands for.

    Its reads are written as if all were of one var, so an order of its instances suits every one of them. Where a
    var reads another at its own index, the other's rules come first.
    """
    alike = [each for each in (main, *others) if each.owner and each.space.domains == main.space.domains]
    members = [each for each in alike if main.owner in _reached(each, alike) and each.owner in _reached(main, alike)]
    vars_ = {each.owner for each in members}
    if len(members) < 2 or main not in members or main.space.is_ragged:
        return None
    sorter, rules, reads = graphlib.TopologicalSorter[Var](), [], []
    for group in members:
        var, renamed = group.rules[0].var, dict(zip(group.space.locals, main.space.locals, strict=True))
        sorter.add(var)
        for rule in group.rules:
            *clauses, target, value = (each.replacing(renamed) for each in rule.expressions)
            rules.append(replace(rule, clauses=tuple(clauses), target=target, value=value))
        for read in (read for read in group.reads if read.cell.ref in vars_):
            if read.cell.ref is not var and read.cell.args == group.space.locals:
                sorter.add(var, read.cell.ref)
            else:
                reads.append(Read(tuple(c.replacing(renamed) for c in read.clauses), read.cell.replacing(renamed)))
    try:
        turns = list(sorter.static_order())
    except graphlib.CycleError:
        return None
    rules.sort(key=lambda rule: turns.index(rule.var))
    as_one = tuple(Read(read.clauses, replace(read.cell, ref=turns[0])) for read in reads)
    return RuleGroup(main.space, tuple(rules), turns[0], reads=as_one), members


def _reached(start: RuleGroup, groups: list[RuleGroup]) -> set[Var]:
    """The vars that it reads, directly or through the groups."""
    found = {read.cell.ref for read in start.reads}
    for _ in groups:
        found |= {read.cell.ref for group in groups if group.owner in found for read in group.reads}
    return found
