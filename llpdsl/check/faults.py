"""What can go wrong in evaluating an expression, so that no read is moved ahead of its guard."""

from __future__ import annotations

import math
from collections.abc import Iterator

from llpdsl import ir
from llpdsl.check.literals import is_finite_literal
from llpdsl.check.operations import index_domains, may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.schema import Schema

_NEITHER, _PLUS, _MINUS, _BOTH = frozenset[int](), frozenset({1}), frozenset({-1}), frozenset({1, -1})


def may_fault(expr: Expr, schema: Schema, even_rarely: bool = True) -> bool:
    """Whether some data or state could put it at fault. A sum that overflows is left aside.

    Rare faults are those of a literal index and of infinities that cancel.
    """
    return any(even_rarely or each.op != "const" for each in hazards(expr, schema, even_rarely))


def hazards(expr: Expr, schema: Schema, sums: bool = True) -> Iterator[Expr]:
    """The operands on which a fault depends: indices, divisors, large factors and infinities that may cancel."""
    for node in expr.walk():
        op, args = node.op, node.args
        if domains := index_domains(node, schema):
            yield from (index for index, domain in zip(args, domains, strict=False) if not _is_inside(index, domain))
        elif op in ("/", "div", "mod"):
            if not (is_finite_literal(args[1]) and args[1].ref):
                yield args[1]
        elif op == "^" or (op == "*" and not any(map(is_finite_literal, args))):
            yield node
        elif sums and op in ("+", "-"):
            left, right = (infinities(arg, schema) for arg in args)
            if left & (right if op == "-" else _negated(right)):
                yield node


def _is_inside(index: Expr, domain: Expr) -> bool:
    if ir.is_within(index, domain):
        return True
    known = [each.ref for each in (*domain.args, index) if is_finite_literal(each) and not each.varies]
    return len(known) == 3 and bool(known[0] <= known[2] <= known[1])


def _negated(signs: frozenset[int]) -> frozenset[int]:
    return frozenset(-sign for sign in signs)


def infinities(expr: Expr, schema: Schema, any_real: bool = False) -> frozenset[int]:
    """The signs of the infinities that it may be. A real input need not declare them, and counts with `any_real`."""

    def of(*parts: Expr) -> frozenset[int]:
        return _NEITHER.union(*(infinities(part, schema, any_real) for part in parts))

    args = expr.args
    if expr.type.kind in ("bool", "member"):
        return _NEITHER
    match expr.op:
        case "const":
            return {math.inf: _PLUS, -math.inf: _MINUS}.get(expr.ref, _NEITHER)
        case "input":
            declared = schema.inputs[expr.ref]
            if declared.values.or_inf or (any_real and declared.values.kind in ("real", "number")):
                return _BOTH
            return of(*filter(None, (declared.values.domain, declared.fill)))
        case "cell" | "base":
            var = expr.ref
            at_start = var.may_be_infinite and (any_real or var.direction < 0 or of(var.start) & _MINUS)
            return frozenset([var.direction] * var.or_inf + [-var.direction] * bool(at_start and var.near is None))
        case "local":
            return _NEITHER if expr.type.within is not None or not any_real else _BOTH
        case "len" | "count":
            return _NEITHER
        case "position":
            return _PLUS
        case "item":
            return of(args[0])
        case "neg":
            return _negated(of(args[0]))
        case "-":
            return of(args[0]) | _negated(of(args[1]))
        case "+" | "real" | "ceil" | "floor" | "else" | "..":
            return of(*args)
        case "if":
            return of(*args[1:])
        case "min" | "max" | "least" | "most":
            of_nothing = expr.op in ir.LOOPS or all(map(may_be_none, args))
            found = of(expr.body) if expr.op in ir.LOOPS else of(*args)
            return found | (_PLUS if expr.op in ("min", "least") else _MINUS) if of_nothing else found
        case "total":
            return of(expr.body)
    return _BOTH if of(*args) else _NEITHER
