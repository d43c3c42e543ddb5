"""The reversed program, from which the built-in `greatest` starts.

The same constraints are checked again with every var moving the other way. The first solution of that program, from
a limit down, is the greatest of the original. A constraint that is refused in that direction is left out, which
gives an upper bound.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace

from llpdsl import check, ir
from llpdsl.check import Facts, Program, Source
from llpdsl.check.names import Names
from llpdsl.data.arrays import Array
from llpdsl.errors import NotLatticeLinear, Span
from llpdsl.instance import Instance
from llpdsl.ir.program import Rule
from llpdsl.syntax import tree

State = Mapping[str, Array]
"""By var, its cells' values."""


def reversed_program(source: Source, facts: Facts, directions: Mapping[str, int]) -> Program:
    """It has no outputs, and lacks the constraints that are not lattice-linear in the other direction."""
    names = Names(source.items + source.added, tree.Node(source.whole))
    vars_ = [_reversed_var(each, directions[each.head.name]) for each in names.variables]
    others = [each for each in names.declared.values() if not isinstance(each, tree.Variable)]
    constraints = [each for each in _constraints(source.items + source.added) if not _reads_base(each, names)]
    while True:
        try:
            return check.check(replace(source, items=(*others, *vars_), added=tuple(constraints)), facts)
        except NotLatticeLinear as error:
            assert isinstance(error.refusal, check.checker.Refusal)
            span = error.refusal.written.statement.span
            constraints.pop(next(k for k, each in enumerate(constraints) if span in _spans(each)))


def is_complete(backward: Program, forward: Program) -> bool:
    """Whether the reversed program has every constraint."""
    kept, every = (
        {each.span_at(row) for each in one.statements for row in range(each.row_count)} for one in (backward, forward)
    )
    return kept == every and not any(rule.is_acyclic for rule in forward.rules)


def _spans(constraint: tree.Node) -> list[Span]:
    return [row.span for row in constraint.rows] if isinstance(constraint, tree.Shape) else [constraint.span]


def _reversed_var(var: tree.Variable, direction: int) -> tree.Variable:
    top: tree.Node = tree.Keyword(var.span, "inf")
    start = top if direction > 0 else tree.Operation(var.span, "neg", (top,))
    way = "falling" if direction > 0 else "rising"
    return replace(var, direction=way, initially=None if var.type.scalar == "bool" else start)


def _constraints(items: tree.Program) -> Iterator[tree.Node]:
    """One for each statement."""
    for item in items:
        if isinstance(item, tree.Ensure):
            yield from (tree.Ensure(each.span, (each,)) for each in item.constraints)
        elif isinstance(item, tree.Rule):
            yield tree.Ensure(item.span, (tree.Operation(item.span, "not", (item.forbidden,)),))
        elif isinstance(item, tree.Shape):
            yield item


def _reads_base(constraint: tree.Node, names: Names) -> bool:
    """`base` and `constrained` would mean something else in the reversed program."""
    nodes = [constraint, *(names.declared[name] for name in names.mentioned([constraint]))]
    used = {each.name for node in nodes for each in node.walk() if isinstance(each, tree.Name)}
    return any(name.removeprefix(tree.HIDDEN) in ("base", "constrained") for name in used - set(names.declared))


@functools.lru_cache(maxsize=64)
def in_order(program: Program) -> Program:
    """Turns rules so that each instance moves its own cell: only then can several rules share a topological order."""
    rules = tuple(map(_by_target, program.rules))
    changed = sum(new is not old for new, old in zip(rules, program.rules, strict=True))
    return replace(program, rules=rules) if changed > 1 else program


def _by_target(rule: Rule) -> Rule:
    """`forall j, i in pre(j)` that moves cell `i` becomes `forall i, j: i in pre(j)`."""
    if rule.kind != "bound" or rule.statement.rows or len(rule.move[0].args) != 1:
        return rule
    index, domain = rule.move[0].args[0], rule.var.space.domains[0]
    for k, clause in enumerate(rule.clauses):
        is_list = clause.op == "bind" and clause.args[0] == index and clause.args[1].op == "input"
        if is_list and domain.op == "set":
            test = ir.Expr("in", clause.args, span=clause.span)
            return replace(rule, clauses=(ir.bind(index, domain), *rule.clauses[:k], test, *rule.clauses[k + 1 :]))
    return rule


def named_cells(instance: Instance) -> Iterator[tuple[str, int]]:
    """The cells that added constraints name, by var and number."""
    for rule in instance.program.rules:
        for node in (node for expr in rule.expressions for node in expr.walk() if node.op == "cell"):
            if len(node.args) == 1 and node.args[0].varies and node.args[0].type.set:
                yield from ((node.ref.name, cell) for cell in instance.column(rule.statement, node.args[0]).tolist())
