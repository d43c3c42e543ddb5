"""Whether each var rises or falls, and where an open range ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from llpdsl import ir
from llpdsl.check.operations import index_domains, nodes_in
from llpdsl.ir import Expr
from llpdsl.ir.program import Statement, Var
from llpdsl.ir.schema import Schema
from llpdsl.syntax import tree


@dataclass(frozen=True)
class Written:
    """An `ensure`, or one assignment of a `forbidden` rule, with the thread indices that it uses."""

    statement: Statement
    threads: tuple[Expr, ...]
    condition: Expr
    target: Expr | None = None
    value: Expr | None = None
    shape: tree.Shape | None = None
    is_provable: bool = True
    """False for one of several assignments, which move in step, and where the state decides the witnesses."""


def mentions(rule: Written, var: Var) -> bool:
    roots = [part for part in (rule.condition, rule.target, rule.value) if part is not None]
    return any(node.op == "cell" and node.ref is var for root in roots for node in root.walk())


def _orders(condition: Expr, holds: bool) -> Iterator[tuple[Expr, Expr]]:
    """The pairs (low, high) that must be in order for `condition` to be as `holds` says, consequents first."""
    if condition.op in ("<", "<="):
        yield (condition.args[0], condition.args[1]) if holds else (condition.args[1], condition.args[0])
    elif condition.op == "not":
        yield from _orders(condition.args[0], not holds)
    elif condition.op in ("and", "or", "exists"):
        all_needed = (condition.op == "and") == holds and condition.op != "exists"
        for part in condition.args if all_needed else reversed(condition.args):
            yield from _orders(part, holds)


def _direction_of_advance(condition: Expr, target: Expr, value: Expr) -> int:
    if value == ir.FALSE or (value.op == "-" and value.args[0] == target):
        return -1
    if value.op == "+" and target in value.args:
        return -1 if any(arg.op == "const" and arg.ref is not None and arg.ref < 0 for arg in value.args) else 1
    is_held_down = any(low == target and high.reads_state for low, high in _orders(condition, False))
    return -1 if is_held_down else 1


def _subject(rule: Written) -> tuple[Var, int] | None:
    """The var that a rule is about, and the direction that it suggests."""
    if rule.target is not None and rule.value is not None:
        return rule.target.ref, _direction_of_advance(rule.condition, rule.target, rule.value)
    threads = {clause.args[0] for clause in rule.threads}
    for low, high in _orders(rule.condition, True):
        own = [side for side in (low, high) if side.op == "cell" and set(side.args) <= threads]
        if own:
            cell = min(own, key=lambda side: (-len(side.args), side.span.start if side.span else 0))
            return cell.ref, -1 if cell is low and high.reads_state else 1
    return None


def directions(rules: Sequence[Written]) -> dict[Var, int]:
    """Each var's direction by its first rule."""
    found: dict[Var, int] = {}
    for rule in rules:
        if subject := _subject(rule):
            found.setdefault(*subject)
        else:
            for node in rule.condition.walk():
                if node.op == "cell":
                    found.setdefault(node.ref, 1)
    return found


def close_open_ranges(rules: Sequence[Written], schema: Schema, vars_: Sequence[Var]) -> None:
    """A cell that is used as a position in a list or an array ends where that ends."""
    expressions = [part for rule in rules for part in (rule.condition, rule.value) if part is not None]
    ends: dict[Var, list[Expr]] = {}
    for node in nodes_in(expressions):
        for cell, allowed in _positions(node, schema):
            var: Var = cell.ref
            end = allowed.args[1 if var.direction > 0 else 0]
            indices = {index.ref for index in cell.args if index.op == "local"}
            is_open = var in vars_ and var.far is None and not any(part.varies for part in end.walk())
            if is_open and len(indices) == len(cell.args) and end.free <= indices and end.known_at_bind:
                ends.setdefault(var, []).append(end.replacing(dict(zip(cell.args, var.space.locals, strict=True))))
    for var, found in ends.items():
        distinct = list(dict.fromkeys(found))
        end = distinct[0] if len(distinct) == 1 else ir.arithmetic("min" if var.direction > 0 else "max", *distinct)
        var.lowest, var.highest = (var.lowest, end) if var.direction > 0 else (end, var.highest)


def _positions(node: Expr, schema: Schema) -> Iterator[tuple[Expr, Expr]]:
    """The cells that `node` uses as indices, each with the range that it must lie in."""
    if node.op == "item" and node.args[1].op == "cell":
        yield node.args[1], ir.interval(ir.ONE, Expr("len", (node.args[0],), ir.INT))
    domains = index_domains(node, schema)
    yield from ((index, axis) for index, axis in zip(node.args, domains, strict=False) if index.op == "cell")
