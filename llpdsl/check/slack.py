"""Where rounding of reals is forgiven."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check.signs import Signs
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule


def tolerant(condition: Expr, wanted: bool) -> Expr:
    """`condition`, leaning to the `wanted` answer where two reals differ by rounding alone."""
    if condition.op in ir.COMPARISONS and condition.args[0].type.kind == "real":
        return replace(condition, ref=ir.NEAR) if (condition.op in ("<=", "=")) == wanted else condition
    if condition.op in ("and", "or", "exists", "not"):
        return condition.with_args(tolerant(arg, wanted != (condition.op == "not")) for arg in condition.args)
    if condition.op == "if":
        return condition.with_args([condition.args[0], *(tolerant(arg, wanted) for arg in condition.args[1:])])
    return condition


def with_scale(rule: Rule) -> Rule:
    """The tolerance goes by the largest real that is added, so a bound that only multiplies gets `+ 0.0`."""
    if rule.kind != "bound" or rule.is_acyclic or rule.var.type.kind != "real" or not any(_rates(rule.move[1])):
        return rule
    value = rule.move[1]
    return replace(rule, value=Expr("+", (value, ir.constant(0.0, ir.REAL)), ir.REAL, span=value.span))


def feeds_on_rounding(rules: Sequence[Rule], signs: Signs) -> set[Rule]:
    """The rules that rounding alone could keep moving: they subtract, add both signs, or scale both ways."""
    real = [rule for rule in rules if rule.moves and rule.var.type.kind == "real" and rule.move[1].reads_state]
    amounts = {rule: _signs_added(rule.move[1], signs) for rule in real}
    opposed = {1, -1} <= {sign for each in amounts.values() for sign in each}
    ways = {rule: {way for rate in _rates(rule.move[1]) for way in _ways(*rate, signs)} for rule in real}
    cancelling = {rule for rule in real if ways[rule]} if {1, -1} <= set().union(*ways.values()) else set()
    return cancelling | {rule for rule, found in amounts.items() if None in found or (opposed and -1 in found)}


def _rates(value: Expr) -> Iterator[tuple[Expr, int]]:
    """What it multiplies (1) or divides (-1) the state by."""
    for node in value.walk():
        if node.op in ("*", "/") and node.type.kind == "real" and node.reads_state:
            yield node.args[node.op == "/" or node.args[0].reads_state], 1 if node.op == "*" else -1


def _ways(rate: Expr, power: int, signs: Signs) -> set[int]:
    """1 if it may make a value larger in size, and -1 if smaller."""
    low, high = signs.of(rate)
    return {power * way for way, may in ((1, high > 1 or low < -1), (-1, low < 1 and high > -1)) if may}


def _signs_added(value: Expr, signs: Signs) -> set[int | None]:
    """The signs of the reals that it adds. None stands for either sign, and for a subtraction."""
    found: set[int | None] = set()
    for node in (node for node in value.walk() if node.type.kind == "real"):
        if node.op == "-":
            found.add(None)
        elif node.op in ("+", "total"):
            terms = node.args if node.op == "+" else (node.body,)
            fixed = [term for term in terms if not term.reads_state]
            found |= {signs.of(term).sign for term in fixed or terms[-1:]}
    return found
