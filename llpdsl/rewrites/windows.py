"""Reads an aggregate over a range from prefix sums, or a `min` or `max` from running extremes or a segment tree.

In `sum{a[k] | k in i..j}` the term depends on `k` alone, so it is worked out once for each `k`. Ints add up alike in
any order; the engine checks that no sum of the terms can overflow. Reals are added only from the first index on, which
is the loop's own order. A test of `k` alone turns the terms that fail it into `none`, which aggregates skip.
A test such as `finish[k] <= x` cuts the range short by binary search, if the keys are found to be in order.
"""

from __future__ import annotations

from dataclasses import replace

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Space
from llpdsl.plan.linear import Prover
from llpdsl.rewrites.aggregates import Aggregate, extreme, slice_of, whole
from llpdsl.rewrites.scope import Scope
from llpdsl.values import INF

_FAR = INF - 2


def apply(node: Expr, scope: Scope) -> Expr | None:
    loop = Aggregate.of(_nested(node), scope)
    if loop is None or not node.free or (domain := _domain(loop, scope)) is None:
        return None
    lows, highs = list[Expr](), list[Expr]()
    if loop.source.op == "..":
        lows, highs = [loop.source.args[0]], [loop.source.args[1]]
    for bound in (bound for bound in loop.bounds if bound.key == loop.local):
        lows += [_shifted(bound.edge, bound.is_strict)] * (bound.op != "<")
        highs += [_shifted(bound.edge, -bound.is_strict)] * (bound.op != ">")
    if any(may_be_none(end) or scope.may_fault(end) for end in (*lows, *highs)):
        return None
    if not loop.bounds and not loop.source.free and not loop.source.reads_state:  # it is a whole row
        return None
    prover = Prover(scope.schema, (*scope.clauses, node.clauses[0]))
    if not (domain.op == "set" or domain == loop.source or prover.is_inside(replace(loop.local, type=ir.INT), domain)):
        return None
    keyed = [bound for bound in loop.bounds if bound.key != loop.local]
    from_first = all(domain.args and not low.free and prover.at_most(low, domain.args[0]) for low in lows)
    if node.op == "total" and node.type.kind == "real" and (keyed or loop.row or not from_first):
        return None
    lows, highs = ([scope.rewritten(end) for end in ends] for ends in (lows, highs))
    if keyed:
        is_whole = loop.is_fixed and len(keyed) == len(loop.bounds)  # then an index in any order will do
        found = None if is_whole else slice_of(ir.bind(loop.local, domain), keyed, node, scope, "in order")
        if found is None:
            return None
        origin = domain.args[0] if domain.args else ir.ZERO
        lows.append(ir.arithmetic("+", origin, found[1]))
        highs.append(ir.arithmetic("-", ir.arithmetic("+", origin, found[2]), ir.ONE))
    binders = [*filter(None, [loop.row]), ir.bind(loop.local, domain)]
    indices = {
        each.args[0]: Expr("local", (), replace(each.args[1].type.item, optional=False), f"index#{k}")
        for k, each in enumerate(binders)
    }
    space = Space(tuple(ir.bind(indices[each.args[0]], each.args[1]) for each in binders))
    to_last = all(domain.args and not high.free and prover.at_most(domain.args[1], high) for high in highs)
    end = "" if loop.kind == "total" or keyed or loop.row else " front" if from_first else " back" * to_last
    body = loop.term.replacing(indices)
    table = scope.cached(replace(loop.term, span=node.span), "windows", space, body, loop.kind + end)
    if table is None:
        return None
    ends = extreme("max", lows), extreme("min", highs)
    return Expr("window", (whole(table, *list(indices)[:-1]), *ends), node.type, span=node.span)


def _nested(loop: Expr) -> Expr:
    """An aggregate over a rectangle as one over its rows, each of which is an aggregate too."""
    ranges = [each.args[1] for each in loop.args[:2] if each.op == "bind" and each.args[1].op == ".."]
    is_real_sum = loop.op == "total" and loop.type.kind == "real"
    if loop.op not in ("count", "total", "least", "most") or len(ranges) < 2 or is_real_sum:
        return loop
    inner = loop.with_args(loop.args[1:])
    return replace(loop, op="total" if loop.op == "count" else loop.op, args=(loop.args[0], inner))


def _shifted(edge: Expr, by: int) -> Expr:
    """No index is as far out as `_FAR`, so an edge beyond it can be moved there, where the shift cannot overflow."""
    if by and not edge.type.set and not may_be_none(edge):
        edge = ir.arithmetic("min" if by > 0 else "max", edge, ir.constant(by * _FAR))
    return ir.arithmetic("+", edge, ir.constant(by)) if by else edge


def _domain(loop: Aggregate, scope: Scope) -> Expr | None:
    """What the table goes over: the loop's own set or range if that is fixed, else the axis that its term reads."""
    if loop.is_fixed:
        return loop.source
    for read in Expr("tuple", (loop.term, *(bound.key for bound in loop.bounds))).walk():
        if read.op in ("input", "cell") and loop.local in read.args and loop.source.op == "..":
            axes = scope.schema.inputs[read.ref].axes if read.op == "input" else read.ref.space.domains
            if not (axis := axes[read.args.index(loop.local)]).free and axis.op == "..":
                return axis
    return None
