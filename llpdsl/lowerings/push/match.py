"""A bound whose every term reads one cell is kept as arcs from that cell."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check.faults import hazards
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Space, Var
from llpdsl.ir.schema import Schema
from llpdsl.lowerings.protocol import StageFacts
from llpdsl.lowerings.push.stencil import Solved, along_row, is_small, solved_for
from llpdsl.plan.facts import may_fault
from llpdsl.plan.links import Link, link_of
from llpdsl.plan.records import Clauses, Declined

# These evaluate all their operands, so the parts that inputs decide can be worked out beforehand.
EAGER = ir.COMPARISONS.union(("+", "-", "*", "/", "div", "mod", "^", "neg", "abs", "min", "max"))
EAGER |= {"real", "ceil", "floor", "not"}
_MAY_OVERFLOW = frozenset({"+", "-", "*", "ceil", "floor"})


@dataclass(frozen=True, eq=False)
class ArcRule:
    """A bound on one `source` cell, as arcs: one for each binding of `clauses`. Inputs decide its `payloads`."""

    rule: Rule
    clauses: Clauses
    source: Expr
    guards: Clauses
    payloads: tuple[Expr, ...]
    cap: Var | None = None
    """If set, no target goes past its own cell of this var."""
    link: Link | None = None
    """If set, the arcs are the entries of stored lists, and the kernel works out the tests and payloads."""
    weight: Expr | None = None
    """With a `link`: the read of the sparse input, if any, whose values lie beside the entries."""
    solved: Solved | None = None
    """If set, no arcs are stored: the kernel works them out from the source's indices."""

    @property
    def is_listed(self) -> bool:
        return self.link is None and self.solved is None

    @property
    def carried(self) -> tuple[Expr, ...]:
        """What is stored with each arc."""
        return self.payloads if self.is_listed else (self.weight,) if self.weight else ()

    @property
    def starts_at_owner(self) -> bool:
        return self.link is not None and self.link.owner.numbers(self.source)

    @property
    def passes_on(self) -> bool:
        """Whether it only copies a cell of a var to another."""
        return self.rule.move[1] == self.source and self.source.ref is self.rule.var and not (self.guards or self.cap)


def unfolded(clauses: Sequence[Expr]) -> list[Expr]:
    """For a bound, each binding of an `exists` among its clauses may as well be one of the rule's own."""
    return [part for each in clauses for part in (each.clauses if each.op == "exists" and each.reads_state else [each])]


def as_push(rule: Rule, space: Space, facts: StageFacts) -> ArcRule:
    if rule.kind != "bound":
        raise Declined("it is not a bound")
    push = as_arcs(replace(rule, clauses=facts.simplified(unfolded(rule.clauses))), EAGER)
    for part in push.payloads:
        if not part.known_at_bind:
            raise Declined("a term reads more than one cell", part)
    linked = along_lists(push, space, facts.schema)
    parts = (*linked.link.tests, *push.payloads) if linked.link else ()
    # A kernel meets only the arcs of cells that move, so a fault on another would go unseen.
    is_safe = linked.link and not any(may_fail(part, facts.schema) for part in parts)
    return linked if is_safe else by_indices(push, space, facts.schema)


def as_arcs(rule: Rule, opened: frozenset[str]) -> ArcRule:
    """It looks for the one cell inside the operators `opened`."""
    guards = tuple(clause for clause in rule.clauses if not clause.known_at_bind)
    target, value = rule.move
    parts = [part for expr in (*guards, value) for part in _leaves(expr, opened)]
    sources = {part for part in parts if part.reads_state or part.op in ir.BINDERS}
    if not sources:
        raise Declined("it reads no cell")
    if len(sources) > 1:
        raise Declined("a term reads more than one cell", [part for part in parts if part in sources][-1])
    source = sources.pop()
    if source.op != "cell":
        raise Declined("a term reads more than one cell", source)
    for index in (*source.args, *target.args):
        if not index.known_at_bind:
            raise Declined("the inputs do not tell which cell this is", index)
    payloads = dict.fromkeys(part for part in parts if part != source and (part.op != "const" or part.varies))
    static = tuple(clause for clause in rule.clauses if clause.known_at_bind)
    return ArcRule(rule, static, source, guards, tuple(payloads))


def _leaves(expr: Expr, opened: frozenset[str]) -> Iterator[Expr]:
    if not expr.reads_state or expr.op not in opened:
        yield expr
    else:
        for arg in expr.args:
            yield from _leaves(arg, opened)


def along_lists(push: ArcRule, space: Space, schema: Schema) -> ArcRule:
    """With a `link`, if stored lists are the arcs and the rest takes no loop and no search."""
    link = None if push.rule.statement.rows else link_of((*space.binds, *push.clauses), schema)
    if link is None or link.starts_at_owner(push.source, push.rule.move[0]) is None:
        return push
    nodes = [node for part in (*link.tests, *push.payloads) for node in part.walk()]
    weight = next((node for node in nodes if link.is_weight(node, schema)), None)
    for node in nodes:
        is_lookup = node.op == "input" and schema.inputs[node.ref].stored_as_pairs and node != weight
        if is_lookup or node.op in ir.LOOPS or node.op in ("in", "position", "holders", "listed"):
            return push
    return replace(push, link=link, weight=weight)


def by_indices(push: ArcRule, space: Space, schema: Schema) -> ArcRule:
    """With `solved` set, if the source's indices give its arcs and none of them can be at fault."""
    parts = (*space.binds, *push.clauses, Expr("tuple", (push.source, push.rule.move[0], *push.payloads)))
    whole = Expr("rule", parts)
    is_costly = any(node.op in ir.LOOPS or node.op in ("in", "position") for part in parts for node in part.walk())
    binds = [clause for clause in whole.clauses if clause.op == "bind"]
    if push.rule.statement.rows or is_costly or may_fault(whole, schema) or _may_overflow(whole, binds):
        return push
    solved = solved_for(push.source, whole.clauses) or along_row(push.source, whole.clauses, push.payloads, schema)
    return replace(push, solved=solved)


def may_fail(expr: Expr, schema: Schema) -> bool:
    return any(hazards(expr, schema)) or _may_overflow(expr)


def _may_overflow(expr: Expr, binds: Sequence[Expr] = ()) -> bool:
    """Sums of small numbers cannot, nor of the locals of `binds` and the ends of their ranges."""
    ends = {node for bind in binds for node in bind.walk() if not node.args}
    sums = (node for node in expr.walk() if node.op in _MAY_OVERFLOW)
    parts = (part for node in sums for part in node.walk() if part.op not in ("+", "-", "neg", "abs"))
    return not all(part in ends or is_small(part) for part in parts)


def offsets_in(push: ArcRule) -> list[tuple[int, Expr]] | None:
    """The signed amounts that the bound adds to its source. None unless it only adds, caps and negates."""

    def amounts(expr: Expr, sign: int) -> list[tuple[int, Expr]] | None:
        if expr == push.source:
            return []
        signs = {"+": (1, 1), "-": (1, -1), "neg": (-1,)}.get(expr.op, (1,) * len(expr.args))
        moving = [k for k, arg in enumerate(expr.args) if arg.reads_state]
        if expr.op not in ("+", "-", "neg", "min", "max") or len(moving) != 1:
            return None
        inner = amounts(expr.args[moving[0]], sign * signs[moving[0]])
        added = [(sign * signs[k], arg) for k, arg in enumerate(expr.args) if k != moving[0] and expr.op in ("+", "-")]
        return None if inner is None else inner + added

    value = push.rule.move[1]
    return amounts(value, push.rule.var.direction) if value.reads_state else []


def factor_in(push: ArcRule) -> Expr | None:
    """What the bound multiplies its source by, if that is all it does."""
    value = push.rule.move[1]
    if value.op == "+" and value.args[1].is_constant(0):
        value = value.args[0]
    if value.op != "*" or push.source not in value.args:
        return None
    factor = value.args[value.args[0] == push.source]
    return None if factor.reads_state or factor.is_constant(None) else factor


def idle_at_bottom(push: ArcRule) -> bool:
    """Whether a source that is infinitely far behind asks nothing, as in `G[i] + w`."""
    moving = [node for node in push.rule.move[1].walk() if node.reads_state]
    return bool(moving) and all(node.op in ("cell", "+", "-", "neg") for node in moving)


def is_capped(push: ArcRule) -> bool:
    """Whether it asks no more than its source has, as in `min(G[i], w)` for rising cells."""
    value = push.rule.move[1]
    is_nearer = value.op == ("min" if push.rule.var.direction > 0 else "max")
    return is_nearer and push.source in value.args and not may_be_none(push.source)


def needs_a_move(push: ArcRule) -> bool:
    """Whether its source is a Boolean that must have left its first value before the arc asks anything."""
    source = push.source
    moved = source if source.ref.direction > 0 else ir.negation(source)
    return source.type.kind == "bool" and (moved in push.guards or push.passes_on)
