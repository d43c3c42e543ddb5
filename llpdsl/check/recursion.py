"""Recursive definitions. Each becomes a table of Booleans, the least fixpoint of its body."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check import binders, coerce
from llpdsl.check.names import Scope
from llpdsl.check.resolver import Resolver
from llpdsl.errors import ProgramError
from llpdsl.ir import Expr, Type
from llpdsl.ir.program import Space, Table
from llpdsl.syntax import tree


def recursive_table(resolver: Resolver, definition: tree.Definition, in_base: bool) -> Table:
    if (definition.head.name, in_base) not in resolver.tables:
        _define_together(resolver, resolver.recursion_of(definition), in_base)
    return resolver.tables[definition.head.name, in_base]


def _define_together(resolver: Resolver, definitions: list[tree.Definition], in_base: bool) -> None:
    outer = Scope(sees_threads=False, in_base=in_base)

    def declare(definition: tree.Definition, space: Space) -> Table:
        name = definition.head.name
        resolver.tables[name, in_base] = Table(name, "recursive", space, ir.BOOL, definition.span)
        return resolver.tables[name, in_base]

    # While the parameters' sets are sought, the recursive uses take any index and tell nothing.
    anything = Expr("listed", (), Type("set", parts=(coerce.OPEN,)))
    for each in definitions:
        declare(each, Space(tuple(ir.bind(ir.new_local("x", coerce.OPEN), anything) for _ in each.head.parameters)))
    spaces = [binders.space_of(resolver, each.head, [each.body], outer) for each in definitions]
    group = [declare(each, space) for each, (space, _) in zip(definitions, spaces, strict=True)]

    def resolve_bodies() -> None:
        for table, each, (space, scope) in zip(group, definitions, spaces, strict=True):
            body = resolver.expression(each.body, scope)
            if body.type.kind != "bool" or space.is_ragged:
                raise ProgramError("a recursive definition must be a condition, over sets or ranges", each.span)
            table.body, table.group = coerce.settled(body), group

    # Facts are cached on expressions, so the bodies are resolved twice: for what they read, then for good.
    resolve_bodies()
    _note_what_is_read(group)
    resolve_bodies()
    for table in group:
        _refuse_negation(table.body, True, group)


def _note_what_is_read(group: Sequence[Table]) -> None:
    nodes = [node for table in group for node in table.body.walk() if not (node.op == "table" and node.ref in group)]
    reads = [replace(node, args=()) for node in nodes if node.op in ("cell", "base", "constrained", "table")]
    for table in group:
        table.reads_state = any(read.reads_state for read in reads)
        table.known_at_bind = all(read.known_at_bind for read in reads)


def _refuse_negation(expr: Expr, positive: bool | None, group: Sequence[Table]) -> None:
    """`positive` is None where the place is neither under an even nor under an odd number of negations."""
    if expr.op == "table" and expr.ref in group and not positive:
        raise ProgramError(
            f"`{expr.ref.name}` is defined through its own negation, so it has no least fixpoint",
            expr.span,
            "A recursive definition may use itself under `and`, `or`, `exists` and `forall`.",
        )
    flipped = None if positive is None else not positive
    for k, arg in enumerate(expr.args):
        if expr.op in ("and", "or", "exists", "count") or (expr.op == "if" and k > 0):
            _refuse_negation(arg, positive, group)
        elif expr.op in ("<", "<="):
            _refuse_negation(arg, positive if k else flipped, group)
        else:
            _refuse_negation(arg, flipped if expr.op == "not" else None, group)
