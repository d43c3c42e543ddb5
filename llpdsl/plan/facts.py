"""What the form of an expression tells about it, for rewrites, lowerings and kernels alike."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check.builtins import has_no_repeats
from llpdsl.check.faults import hazards
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Var, tables_in
from llpdsl.ir.schema import Schema
from llpdsl.plan.linear import Prover

DIVISIONS = frozenset({"/", "div", "mod"})
OWN_POSITION = Expr("local", (), ir.INT, "position#")
"""Stands for the value of the cell that a rule steps."""


def varies(expr: Expr) -> bool:
    """Whether it holds a literal that differs between the rows of an added constraint."""
    return any(node.varies for node in expr.walk())


def vars_read(expressions: Sequence[Expr]) -> frozenset[Var]:
    """Directly or through tables. What stands still in an inner stage does not count."""

    def direct(expr: Expr) -> Iterator[Var]:
        if expr.op != "fixed":
            yield from [expr.ref] * (expr.op == "cell")
            if expr.op == "table":
                yield from (node.ref for table in tables_in([expr]) for node in table.body.walk() if node.op == "cell")
            yield from (var for arg in expr.args for var in direct(arg))

    return frozenset(var for expr in expressions for var in direct(expr))


def reads_others(expr: Expr, own: Expr) -> bool:
    return expr.replacing({own: OWN_POSITION}).reads_state


def passed_before(node: Expr, operand: int) -> tuple[Expr, ...]:
    """The binders and tests of `node` that enclose one of its operands."""
    earlier = node.args[:operand]
    if node.op in ir.LOOPS or node.op == "and":
        return tuple(part for each in earlier for part in ir.conjuncts(each))
    if node.op == "or":
        return tuple(map(opposite, earlier))
    if node.op == "if" and operand:
        return ir.conjuncts(earlier[0]) if operand == 1 else (opposite(earlier[0]),)
    return ()


def opposite(test: Expr) -> Expr:
    """The test that passes exactly where this one does not. Only `=` and `!=` can be turned round despite `none`."""
    op, args = test.op, test.args
    if op == "not":
        return args[0]
    if op in ("and", "or"):
        return (ir.any_of if op == "and" else ir.all_of)(map(opposite, args), test.span)
    if op in ("=", "!="):
        return replace(test, op="!=" if op == "=" else "=")
    if op in ("<", "<=") and not any(map(may_be_none, args)):
        return replace(test, op="<=" if op == "<" else "<", args=args[::-1])
    return ir.constant(not test.ref) if op == "const" else ir.negation(test)


def may_fault(expr: Expr, schema: Schema, clauses: Sequence[Expr] = ()) -> bool:
    """Whether it may divide by zero or index outside a domain, inside these clauses. Overflow is left aside."""
    op, args = expr.op, expr.args
    if op in DIVISIONS and (args[1].op != "const" or args[1].varies or not args[1].ref):
        declared = schema.inputs[args[1].ref] if args[1].op == "input" else None
        if declared is None or declared.default is not None or not declared.values.positive:
            return True
    if op in ("input", "cell", "base", "table") and not (op != "input" and expr.ref.space.is_ragged):
        domains = schema.inputs[expr.ref].axes if op == "input" else expr.ref.space.domains
        doubtful = [pair for pair in zip(args, domains, strict=False) if not ir.is_within(*pair)]
        if doubtful and not all(itertools.starmap(Prover(schema, clauses).is_inside, doubtful)):
            return True
    return op == "^" or any(may_fault(arg, schema, (*clauses, *passed_before(expr, k))) for k, arg in enumerate(args))


def needs_its_guards(expr: Expr, guards: Sequence[Expr], schema: Schema) -> bool:
    """Whether these tests may keep it from an overflow or from `inf - inf`, so that it must stay behind them."""
    tests = [guard for guard in guards if guard.op not in ir.BINDERS]
    sums = [node for node in expr.walk() if node.op in ("+", "-", "*")]
    if any((tests or node.op != "*") and node in hazards(node, schema) for node in sums):  # an empty loop guards too
        return True
    return computes_with_data(expr) and any(test.free <= expr.free for test in tests)


def computes_with_data(expr: Expr) -> bool:
    """Whether it has arithmetic on inputs or cells, which can overflow."""
    sums = (node for node in expr.walk() if node.op in ("+", "-", "*"))
    return any(part.op in ("input", "cell") for node in sums for part in node.walk())


def surely_finite(expr: Expr) -> bool:
    if expr.op in ("cell", "base"):
        return not expr.ref.may_be_infinite
    if expr.op in ("+", "-", "*", "neg", "real"):
        return all(map(surely_finite, expr.args))
    return expr.op in ("len", "count") or (expr.op == "const" and abs(expr.ref or 0) != float("inf"))


def implied_membership(test: Expr) -> tuple[Expr, Expr] | None:
    """(element, list), if `test` can pass only where the list holds the element."""
    if test.op == "in":
        return test.args[0], test.args[1]
    if test.op in ("<", "<=") and test.args[0].op == "position" and (test.op == "<" or surely_finite(test.args[1])):
        return test.args[0].args[1], test.args[0].args[0]
    return None


def is_member_lists(source: Expr) -> bool:
    """Whether it reads stored lists that hold members, each once."""
    return source.op in ("input", "table") and source.type.kind == "list" and has_no_repeats(source)
