"""Goes over the pairs of a sparse input, where only those can satisfy a loop over a whole set.

With the input's default, or `none`, in place of the read, a test of the loop is false or its term counts for nothing.
So the members that are skipped add nothing, and the others keep their order. The clauses that they would have reached
cannot be at fault.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from llpdsl import ir
from llpdsl.check.literals import COMPARE
from llpdsl.ir import Expr
from llpdsl.rewrites.scope import Scope

_UNKNOWN = object()


class _OrNone(NamedTuple):
    """This value, or else `none`."""

    value: float


_STRICT = frozenset({"+", "-", "*", "/", "div", "mod", "^", "neg", "abs", "real", "ceil", "floor"})


def apply(node: Expr, scope: Scope) -> Expr | None:
    for k, clause in enumerate(node.clauses if node.op in ir.LOOPS else ()):
        if clause.op != "bind" or clause.args[1].op not in ("set", ".."):
            continue
        (local, domain), around, later = clause.args, scope.inside(node.clauses[:k]), node.args[k + 1 :]
        inner = ir.bound_by(node.clauses[k:])
        for read in dict.fromkeys(
            part for arg in later for part in arg.walk() if part.op == "input" and local in part.args
        ):
            declared = scope.schema.inputs[read.ref]
            axis = int(read.args[0] == local)
            if not declared.stored_as_pairs or declared.axes[1 - axis] != domain or read.args[axis].free & inner:
                continue
            reached = _reached_if_absent(node, later, read, scope)
            if (
                reached is None
                or not ir.is_within(read.args[axis], declared.axes[axis])
                or around.may_fault(read.args[axis])
            ):
                continue
            if not around.may_fault(Expr("rule", (clause, *reached))):
                pairs = Expr("pairs", (read.args[axis],), domain.type, (read.ref, axis), domain.span)
                return node.with_args((*node.args[:k], ir.bind(local, pairs), *later))
    return None


def _reached_if_absent(loop: Expr, later: tuple[Expr, ...], read: Expr, scope: Scope) -> tuple[Expr, ...] | None:
    """What is evaluated for a member without a pair, if such a member adds nothing."""
    for k, clause in enumerate(later[:-1]):
        if clause.op not in ir.BINDERS and _if_absent(clause, read, scope) in (False, None):
            return later[: k + 1]
    term = loop.body.args[-1] if loop.op == "rule" and loop.body.args else loop.body
    neutral = {"total": 0, "least": math.inf, "most": -math.inf}
    if loop.op == "rule" and scope.rule is not None and scope.rule.kind == "bound":
        neutral["rule"] = -scope.rule.var.direction * math.inf
    elif loop.op == "rule":
        return None
    idle = [neutral[loop.op], _OrNone(neutral[loop.op])] if loop.op in neutral and term.type.is_number else []
    if _if_absent(term, read, scope) is None and loop.op != "rule":
        return (*later[:-1], *_operands(term, read, scope))
    return later if _if_absent(term, read, scope) in (None, *idle) else None


def _operands(term: Expr, read: Expr, scope: Scope) -> tuple[Expr, ...]:
    """What can be at fault in it. An operation on `none` cannot, not even a division by zero."""
    if term.op in _STRICT and _if_absent(term, read, scope) is None:
        return tuple(each for arg in term.args for each in _operands(arg, read, scope))
    return (term,)


def _is_known(value: Any) -> bool:
    return value is not _UNKNOWN and not isinstance(value, _OrNone)


def _if_absent(expr: Expr, read: Expr, scope: Scope) -> Any:
    """Its value where `read` is `none`, as far as that decides it."""
    if expr == read or (expr.op == "const" and not expr.varies):
        return None if expr == read else expr.ref
    if expr.op in ir.LOOPS or read not in expr.walk():
        return _UNKNOWN
    op, values = expr.op, [_if_absent(arg, read, scope) for arg in expr.args]
    if op in _STRICT | {"<", "<="} and None in values:
        return None if op in _STRICT else False
    if op in ("*", "/") and isinstance(values[0], _OrNone) and values[0].value == 0:
        values[0] = 0
    if op == "/" and values[0] == 0:  # the caller rules out a division by zero
        return _OrNone(0)
    if op == "*" and 0 in values:  # `0 * none` is `none`, which a sum skips too
        return _OrNone(0) if scope.assume_finite(expr.args[values[0] == 0], {1, -1}) else _UNKNOWN
    for k in (k for k, value in enumerate(values) if op in ("+", "-") and value in (math.inf, -math.inf)):
        signs = (1, 1) if op == "+" else (1, -1)
        opposed = -int(math.copysign(1, values[k])) * signs[0] * signs[1]
        return _OrNone(signs[k] * values[k]) if scope.assume_finite(expr.args[1 - k], {opposed}) else _UNKNOWN
    if op == "and" and (False in values or None in values):
        return False
    if op in ("else", "if") and _is_known(values[0]):
        return values[values[0] is None] if op == "else" else values[1 if values[0] else 2]
    if not all(map(_is_known, values)):
        return _UNKNOWN
    if op in COMPARE:
        return COMPARE[op](*values)
    return {"real": values[0], "abs": abs(values[0] or 0), "not": not values[0], "or": any(values)}.get(op, _UNKNOWN)
