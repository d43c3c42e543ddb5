"""The flip lowering: a cell that is at least a `min` of terms, each of which adds a positive amount to one cell.

Rising towards that bound would count up. But above any given floors it has one fixpoint only, so that can be
found from the other side instead: a mirror of the var starts at `inf` and falls by push, down to the floors.
"""

from __future__ import annotations

from dataclasses import replace

from llpdsl.check import ir
from llpdsl.check.ir import Expr
from llpdsl.check.isolate import terms_of
from llpdsl.check.program import Rule, Var
from llpdsl.plan.push import as_push, idle_at_bottom, offsets_in
from llpdsl.plan.units import Flip, Stage, Unit
from llpdsl.plan.wake import reads_of


def as_flip(unit: Unit) -> Flip | None:
    rule, var = unit.rules[0], unit.owner
    if var is None or rule.kind != "bound" or var.type.kind == "bool" or ir.bound_by(rule.clauses):
        return None
    way = var.direction
    terms = terms_of(rule.move[1], -way)
    if not all(test.known_at_bind for test in rule.clauses) or not any(clauses for clauses, _ in terms):
        return None
    mirror = Var(f"{var.name}'", var.space, var.type, var.span, True, None, None, -way)
    floor = Expr("fixed", (var.cell,), var.type)
    further, nearer = ("max", "least") if way > 0 else ("min", "most")
    fixed_terms = [Expr(nearer, (*clauses, term), var.type) for clauses, term in terms if not term.reads_state]
    ceiling = ir.arithmetic("min" if way > 0 else "max", ir.infinity(way, var.type), *fixed_terms)
    if not ceiling.known_at_bind:
        return None
    ceiling = ir.arithmetic(further, floor, ceiling) if fixed_terms else ir.infinity(way, var.type)
    mirror.start = ir.choice(ir.all_of(rule.clauses), ceiling, floor)
    rules, pushes, amounts = [], [], []
    for clauses, term in (each for each in terms if each[1].reads_state):
        term = term.rewritten(lambda node: replace(node, ref=mirror) if node.op == "cell" and node.ref is var else node)
        push = as_push(Rule("bound", clauses, rule.statement, mirror.cell, term, rule.origin))
        added = offsets_in(push) if push and push.source.ref is mirror and idle_at_bottom(push) else None
        if push is None or not added or push.guards or not _is_safe_unguarded(rule, clauses):
            return None
        pushes.append(replace(push, cap=var))
        rules.append(replace(push.rule, value=ir.arithmetic(further, floor, term)))
        amounts.append(tuple((-sign, amount) for sign, amount in added))
    reads = tuple(read for each in rules for read in reads_of(each))
    falling = Unit("push", "", var.space, tuple(rules), mirror, reads, tuple(pushes))
    return Flip(Stage((mirror,), (falling,)), tuple(amounts)) if pushes else None


def _is_safe_unguarded(rule: Rule, clauses: tuple[Expr, ...]) -> bool:
    """A cell that the rule leaves out starts at its floor, so its arcs do no harm, if they can be listed at all."""
    indices = [arg for clause in clauses for node in clause.walk() if node.op == "input" for arg in node.args]
    indices += [arg for node in rule.move[1].walk() if node.op in ("input", "cell") for arg in node.args]
    return not rule.clauses or all(index.op == "local" for index in indices)
