"""How an expression responds to a rise in one of its parts, as far as its form tells."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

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


class Cutoff(NamedTuple):
    """A test that passes on one end of a loop's range only, provided the inputs in `ascending` do not fall, and
    no term of the sums `positive` is negative.
    """

    passes_last: bool
    ascending: frozenset[str]
    positive: tuple[Expr, ...]


def as_cutoff(test: Expr, local: Expr) -> Cutoff | None:
    """For `x[j] - x[i] <= limit` and `sum{a[k] | k in i..j} <= limit`, as tests of `i`."""
    if test.op not in ("<", "<=") or not test.known_at_bind or test.ref == ir.NEAR:
        return None
    ascending, positive = set[str](), list[Expr]()

    def in_step(node: Expr) -> Expr:
        """One that rises and falls with the node."""
        if node.op == "window" and node.args[0].ref.name == "total" and local.ref not in node.args[0].free:
            positive.append(node.args[0].ref.body)
            return Expr("-", (node.args[2], node.args[1]), ir.INT)
        if node.op == "input" and len(node.args) == 1 and node.type.is_number and local.ref in node.free:
            ascending.add(node.ref)
            return node.args[0]
        return node

    way = response(test.rewritten(in_step), local.__eq__)
    others = {node.ref for node in test.walk() if node.op == "input" and node.free and local.ref not in node.free}
    is_distance = ascending <= others and any(node.op in ("+", "-") and node.free for node in test.walk())
    if not way or not (positive or (ascending and is_distance)):
        return None
    return Cutoff(way > 0, frozenset(ascending), tuple(positive))
