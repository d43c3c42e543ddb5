"""How an expression responds to a rise in one of its parts, as far as its form tells."""

from __future__ import annotations

from collections.abc import Callable

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.ir.schema import Schema
from llpdsl.plan.facts import may_fault

_SIGNS = {"<": (-1, 1), "<=": (-1, 1), "-": (1, -1), "neg": (-1,), "not": (-1,), "if": (None, 1, 1)}
_RISING = frozenset({"+", "min", "max", "and", "or", "real", "count", "exists"})


def rises_with(expr: Expr, op: str, sign: int = 1) -> bool:
    """Whether it can only rise, or with `sign` -1 fall, when the counts named `op` do."""
    return response(expr, lambda node: node.op == op, is_count=True) in (0, sign)


def response(expr: Expr, rises: Callable[[Expr], bool], is_count: bool = False) -> int | None:
    """1 if it can only rise, -1 if it can only fall, 0 if it stays, and None if that is not known."""
    if rises(expr):
        return 1
    found = set()
    for k, arg in enumerate(expr.args):
        inner = response(arg, rises, is_count)
        if inner != 0:
            sign = _sign(expr, k, is_count and rises(arg))
            found.add(inner and sign and inner * sign)
    return (found.pop() if len(found) == 1 else None) if found else 0


def _sign(expr: Expr, k: int, is_count: bool) -> int | None:
    op, other = expr.op, expr.args[k - 1]
    if op in _RISING or (op in ("total", "least", "most") and k == len(expr.clauses)):
        return 1
    if op in ("=", "!=") and is_count and other.is_constant(0):
        return -1 if op == "=" else 1
    if (op == "*" or (op in ("div", "/") and k == 0)) and other.op == "const" and not other.varies:
        return 1 if (other.ref or 0) > 0 else None
    return _SIGNS[op][k] if op in _SIGNS else None


def can_bisect(loop: Expr, schema: Schema) -> bool:
    if loop.op not in ("least", "most") or not loop.clauses or loop.clauses[0].op != "bind":
        return False
    (local, domain), test = loop.clauses[0].args, ir.all_of(loop.clauses[1:])
    if domain.op != ".." or loop.body != local or ir.bound_by(loop.clauses[1:]):
        return False
    is_costly = any(node.op in ir.LOOPS and local.ref in node.free for node in test.walk())
    return (
        is_costly and response(test, local.__eq__) == (1 if loop.op == "least" else -1) and not may_fault(test, schema)
    )
