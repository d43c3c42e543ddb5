"""A program as it reads without the inputs for which its data gives nothing, so that those cost nothing."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable
from dataclasses import replace

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.ir.program import Program, Rule


def without_absent(program: Program, absent: Collection[str], unused: Collection[str]) -> Program:
    """`absent` names inputs that are `none`, or an empty list, throughout. Those in `unused` are empty lists too, or
    have their default for every pair. All must be over named sets, since an index outside a range is a fault.

    The vars are changed in place.
    """

    def is_absent(expr: Expr) -> bool:
        return expr.op == "input" and (expr.ref in absent or expr.ref in unused) and _is_safe(expr)

    def is_idle(rule: Rule) -> bool:
        reached = itertools.takewhile(_is_safe, rule.clauses)
        return any(clause.op == "bind" and is_absent(clause.args[1]) for clause in reached)

    def is_none(expr: Expr) -> bool:
        return (is_absent(expr) and expr.ref in absent and not expr.type.is_collection) or expr.is_constant(None)

    def folded(node: Expr) -> Expr:
        op, args = node.op, node.args
        if op == "in" and is_absent(args[1]) and _is_safe(args[0]):
            return ir.FALSE
        if op == "else" and is_absent(args[0]):
            return args[1]
        if op == "neg" and args[0].op == "const":
            return ir.arithmetic("neg", args[0])
        if op == "<" and all(arg.op == "const" and not arg.varies and arg.ref is not None for arg in args):
            return ir.constant(args[0].ref < args[1].ref)
        if op in ("=", "!=") and (all(map(is_none, args)) or all(arg.is_constant(0) for arg in args)):
            return ir.constant(op == "=")
        if op == "not" and args[0] in (ir.TRUE, ir.FALSE):
            return ir.negation(args[0])
        if op == "if" and args[0] in (ir.TRUE, ir.FALSE):
            return args[1 if args[0] == ir.TRUE else 2]
        if op in ("and", "or"):
            settled = ir.constant(op == "or")
            return settled if args[0] == settled else (ir.any_of if op == "or" else ir.all_of)(args, node.span)
        if op in ("count", "exists") and _never(node.clauses):
            return ir.ZERO if op == "count" else ir.FALSE
        if op in ir.LOOPS:
            return node.with_args([*_flat(node.clauses), node.body])
        if op in ("+", "-") and node.type.kind == "int" and args[1].is_constant(0):
            return args[0]
        return node

    def kept(rules: Iterable[Rule]) -> tuple[Rule, ...]:
        changed = (
            replace(
                rule,
                clauses=_flat(clause.rewritten(folded) for clause in rule.clauses),
                value=rule.value and rule.value.rewritten(folded),
            )
            for rule in rules
            if not is_idle(rule)
        )
        return tuple(rule for rule in changed if not _never(rule.clauses))

    for var in program.vars:
        var.start = var.start.rewritten(folded)
    outputs = tuple(replace(each, value=each.value.rewritten(folded)) for each in program.outputs)
    return replace(program, rules=kept(program.rules), outputs=outputs, data_checks=kept(program.data_checks))


def _is_safe(expr: Expr) -> bool:
    """Whether leaving it out loses no error: it does no arithmetic, and each index is a member of a set."""
    return not any(
        node.op in ("+", "-", "*", "/", "div", "mod", "^")
        or (node.op in ("input", "cell", "base", "table") and not all(index.type.set for index in node.args))
        for node in expr.walk()
    )


def _flat(clauses: Iterable[Expr]) -> tuple[Expr, ...]:
    return tuple(part for clause in clauses for part in ir.conjuncts(clause))


def _never(clauses: Iterable[Expr]) -> bool:
    """Whether the first test is false. One before it could be at fault, and must then still be made."""
    return next((clause for clause in clauses if clause.op != "bind"), None) == ir.FALSE
