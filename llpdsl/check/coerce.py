"""Makes an expression fit the type that its place wants, or says why it cannot."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check.literals import negated_label
from llpdsl.errors import ProgramError
from llpdsl.ir import Expr, Type, dates


class DomainFound(Exception):
    """Ends the search in `binders.inferred_domain` for the set that a bare name ranges over."""

    def __init__(self, domain: Expr) -> None:
        self.domain = domain


OPEN = Type("open")
"""The type of a name whose set is not known yet."""
SOUGHT = Type("open", parts=(OPEN,))
"""The type of the one open name whose set is being inferred."""


def offer(expr: Expr, domain: Expr | None) -> None:
    """If the set of `expr` is being inferred, its use here settles it as `domain`."""
    if expr.type == SOUGHT and domain is not None and not domain.free and domain.known_at_bind:
        raise DomainFound(domain)


def _mismatch(expr: Expr, wanted: object) -> ProgramError:
    if dates.is_date(expr):
        return dates.misplaced(expr, wanted)
    fix = None
    if expr.type.kind == "member" and wanted in (ir.INT, ir.REAL, "a number"):
        fix = f"A member is not a number; its place in the set is `position({expr.type}, ...)`."
    elif expr.type.kind == "bool" and wanted in (ir.INT, ir.REAL, "a number"):
        fix = "Write `if ... then 1 else 0`."
    elif expr.type.kind == "real" and wanted == ir.INT:
        fix = "`div` divides ints; declare the var `real` if it is to hold fractions."
    text = f"`{expr.span.text[:60]}`" if expr.span else "this"
    return ProgramError(f"expected {wanted}, but {text} is of type {expr.type}", expr.span, fix)


def coerced(expr: Expr, wanted: Type) -> Expr:
    have = expr.type
    if have.kind == "open":
        offer(expr, ir.domain_of(wanted) or wanted.declared)
        return replace(expr, type=wanted)
    if have == wanted or wanted.kind == "open":
        return expr
    if have.kind == "int" and wanted.kind == "real":
        return ir.as_real(expr)
    literal = expr.op == "label" or (expr.op == "const" and have.is_number and abs(expr.ref or 0) != float("inf"))
    if literal and wanted.kind == "member" and have.kind != "member":
        return replace(expr, op="label", type=wanted)
    if wanted.kind == "member" and expr.op == "neg" and expr.args[0].op == "const" and expr.args[0].varies:
        return replace(negated_label(expr.args[0], wanted), span=expr.span)
    if have.kind == "label" and expr.op == "label" and wanted.kind == "int" and str(expr.ref).strip().isdecimal():
        return replace(expr, type=ir.INT)
    if have.kind == "label" and expr.op == "label" and wanted == dates.DATE:
        dates.day_number(expr.ref, expr.span)
        return replace(expr, type=wanted)
    if have.kind == "none" and expr.op == "const":
        return replace(expr, type=wanted.without_range())
    if expr.op == "if":
        return ir.choice(expr.args[0], coerced(expr.args[1], wanted), coerced(expr.args[2], wanted))
    if expr.op == "tuple" and wanted.kind == "tuple" and len(wanted.parts) == len(expr.args):
        return replace(expr, args=tuple(map(coerced, expr.args, wanted.parts)), type=wanted)
    if expr.op == "listed" and wanted.is_collection:
        items = tuple(coerced(arg, wanted.item) for arg in expr.args)
        return replace(expr, args=items, type=Type("set", parts=(wanted.item.without_range(),)))
    raise _mismatch(expr, wanted)


def number(expr: Expr) -> Expr:
    if expr.type.kind in ("open", "none"):
        return coerced(expr, ir.INT)
    if not expr.type.is_number:
        raise _mismatch(expr, "a number")
    return expr


def collection(expr: Expr) -> Expr:
    if not expr.type.is_collection:
        raise _mismatch(expr, "a list or a set")
    return expr


_PRECEDENCE = ("open", "none", "label", "int", "real", "bool", "date", "member", "tuple", "list", "set")


def common_type(types: Sequence[Type]) -> Type:
    if types and all(each.kind == "tuple" and len(each.parts) == len(types[0].parts) for each in types):
        return Type("tuple", parts=tuple(map(common_type, zip(*(each.parts for each in types), strict=True))))
    return max(types, key=lambda each: _PRECEDENCE.index(each.kind), default=ir.NOTHING)


def unified(operands: Sequence[Expr]) -> list[Expr]:
    wanted = common_type([operand.type for operand in operands])
    return [coerced(operand, wanted) for operand in operands]


def settled(expr: Expr) -> Expr:
    """Ends type inference: a `none` without a type becomes an int, and a quoted member without a set is an error."""

    def settle(node: Expr) -> Expr:
        if node.type.kind == "label":
            raise ProgramError("nothing here tells which set this is a member of", node.span)
        return replace(node, type=ir.INT) if node.type.kind == "none" else node

    return expr.rewritten(settle)
