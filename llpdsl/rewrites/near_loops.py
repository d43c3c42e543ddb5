"""Goes over the offsets from an outer index, where a test keeps the loop's local near that index.

In `exists a in 1..n: abs(a - i) + abs(b - j) <= 1 and ...`, `a` becomes `i + d` for `d` in `-1..1`. No term of such a
sum is negative, so none can exceed the limit. The bindings that pass stay the same and in order, and those that are
skipped could not have been at fault.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.plan.linear import terms_in, whole_constant
from llpdsl.rewrites.scope import Scope

_FURTHEST = 64


def apply(node: Expr, scope: Scope) -> Expr | None:
    for k, binder in enumerate(node.clauses if node.op in ir.LOOPS else ()):
        local, domain = binder.args if binder.op == "bind" else (binder, binder)
        if domain.op != ".." or domain.free or may_be_none(domain):
            continue
        for last, test in enumerate(node.clauses[k + 1 :], k + 1):
            for gap, radius in _limited(test):
                terms = terms_in(gap)
                sign, centre = terms.pop(local, 0), next(iter(terms), ir.ZERO)
                is_outer = centre.op == "local" and centre.ref not in ir.bound_by(node.clauses[k:])
                if abs(sign) != 1 or terms != {centre: -sign} or not is_outer or centre.type.within is None:
                    continue
                skipped = Expr("rule", (*node.clauses[k:last], *(each for each, _ in _limited(test))))
                if radius <= _FURTHEST and not scope.inside(node.clauses[:k]).may_fault(skipped):
                    offsets = ir.interval(ir.constant(-radius), ir.constant(radius))
                    offset = ir.new_local("offset", offsets.type.item)
                    at = ir.arithmetic("+", centre, offset)
                    inside = ir.compare("<=", domain.args[0], at), ir.compare("<=", at, domain.args[1])
                    rest = (each.replacing({gap: _signed(offset, sign), local: at}) for each in node.args[k + 1 :])
                    return node.with_args((*node.args[:k], ir.bind(offset, offsets), *inside, *rest))
    return None


def _signed(offset: Expr, sign: int) -> Expr:
    return offset if sign > 0 else ir.arithmetic("neg", offset)


def _limited(test: Expr) -> Iterator[tuple[Expr, int]]:
    """The ints whose size the test limits, each with its greatest size."""
    for size, limit in (test.args, test.args[::-1])[: 1 + (test.op == "=")] if test.op in ("<", "<=", "=") else ():
        sizes = _sizes(size)
        if (most := whole_constant(limit)) is not None and most >= 0 and all(sizes):
            yield from ((gap, math.isqrt(most) if is_square else most) for gap, is_square in filter(None, sizes))


def _sizes(expr: Expr) -> list[tuple[Expr, bool] | None]:
    """For each term of a sum or a `max`: what it is the size or the square of. None if it is neither."""
    if expr.op in ("+", "max"):
        return [each for arg in expr.args for each in _sizes(arg)]
    is_square = (expr.op == "^" and expr.args[1].is_constant(2)) or (expr.op == "*" and expr.args[0] == expr.args[1])
    return [(expr.args[0], is_square) if is_square or expr.op == "abs" else None]
