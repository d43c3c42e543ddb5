"""Joins: tests that pair the members of two loops, so that one of the loops need not go over its whole set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule
from llpdsl.ir.schema import Schema
from llpdsl.plan.facts import computes_with_data, may_fault, varies
from llpdsl.plan.linear import Prover
from llpdsl.plan.records import Clauses

_MOST_PARTS = 8


def alternatives(clauses: Sequence[Expr], schema: Schema, outer: Sequence[Expr] = ()) -> list[Clauses]:
    """A copy of the clauses for each side of an `or` between joins, if they have one that cannot be at fault.

    A binding passes the clauses just if it passes some copy, though it may pass several.
    """
    binder = None
    for k, clause in enumerate(clauses):
        binder = clause if clause.op in ir.BINDERS else binder
        if clause.op != "or" or binder is None or binder.args[1].op not in ("set", ".."):
            continue
        joins = all(any(_joins(test, binder.args[0]) for test in ir.conjuncts(side)) for side in clause.args)
        is_safe = not computes_with_data(clause) and not may_fault(clause, schema, (*outer, *clauses[:k]))
        if joins and len(clause.args) <= _MOST_PARTS and is_safe:
            return [(*clauses[:k], *ir.conjuncts(side), *clauses[k + 1 :]) for side in clause.args]
    return []


def _joins(test: Expr, local: Expr) -> bool:
    sides = {local.ref in side.free for side in test.args if side.free}
    return test.op in ("=", "in") and len(sides) == 2 and test.known_at_bind and not varies(test)


def split_at_joins(rule: Rule, schema: Schema) -> list[Rule]:
    """A bound asks the same however often a binding comes up, so each side of the `or` can be a rule of its own."""
    parts = alternatives(rule.clauses, schema) if rule.kind == "bound" and not rule.is_acyclic else []
    return [replace(rule, clauses=clauses, origin=rule) for clauses in parts] or [rule]


def widened(binder: Expr, domain: Expr, schema: Schema, outer: Sequence[Expr]) -> Clauses | None:
    """`i in 1..j - 1` as `i in 1..n, i <= j - 1`, if the range has a moving end and lies inside `domain`."""
    local, ends = replace(binder.args[0], type=ir.INT), binder.args[1].args
    if binder.op != "bind" or binder.args[1].op != ".." or domain.op != ".." or not binder.args[1].free:
        return None
    if not Prover(schema, (*outer, binder)).is_inside(local, domain):
        return None
    first, last = (own if end.free else end for end, own in zip(ends, domain.args, strict=True))
    wider = ir.interval(first, last)
    tests = ir.compare("<=", ends[0], local), ir.compare("<=", local, ends[1])
    return ir.bind(replace(local, type=wider.type.item), wider), *(
        test for test, end in zip(tests, ends, strict=True) if end.free
    )
