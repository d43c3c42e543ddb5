"""Estimates how much a rule reads in one round on given data, so that a user hears of a cliff before it is hit."""

from __future__ import annotations

import logging
import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from llpdsl import ir
from llpdsl.data.arrays import Array, Data
from llpdsl.errors import Span
from llpdsl.ir import Expr
from llpdsl.ir.printer import Printer
from llpdsl.ir.program import Space, Table
from llpdsl.lowerings import BY_NAME
from llpdsl.plan.monotone import as_cutoff
from llpdsl.plan.records import Plan, RuleGroup
from llpdsl.values import INF

TOO_MUCH = 1e10
"""Reads that take several seconds."""
_NOTABLE_LOOP, _SAMPLE = 1000, 1000
_ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "div": lambda left, right: left / (right or 1),
    "neg": operator.neg,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}

Typical = dict[str, float]
"""A middling value for each local that is bound."""


@dataclass(frozen=True)
class Work:
    reads: float
    cause: str = ""
    """The long loop that most of them come from, if there is one."""
    span: Span | None = None

    def __add__(self, other: Work) -> Work:
        main = max(self, other, key=lambda each: (each.reads, bool(each.cause)))
        return Work(self.reads + other.reads, main.cause, main.span)

    def __str__(self) -> str:
        digit, _, power = f"{max(self.reads, 1):.0e}".partition("e")
        amount = f"{digit} x 10^{int(power)}" if int(power) > 3 else f"{int(digit) * 10 ** int(power):,}"
        return f"about {amount} reads a round" + (f": {self.cause}" if self.cause else "")


def of_group(group: RuleGroup, lowering: str, plan: Plan, data: Data) -> Work:
    """`lowering` is the one that runs it on this data."""
    guess, rows = _Guess(plan, data), len(group.rows.rows) if group.rows else 1
    space, rules = (
        BY_NAME[lowering].as_run(group) if lowering == group.lowering in BY_NAME else (group.space, group.rules)
    )
    work = sum((guess.whole(space, rule.expressions, len(rule.clauses)) for rule in rules), Work(0))
    if math.isinf(speed_up := BY_NAME[lowering].speed_up if lowering in BY_NAME else 1):
        return Work(
            min(
                work.reads, sum(data.stored_values(name).size for name in (*data.dense, *data.given_lists, *data.pairs))
            )
        )
    return Work(work.reads * rows / speed_up, work.cause, work.span)


def of_value(space: Space, value: Expr, plan: Plan, data: Data) -> Work:
    return _Guess(plan, data).whole(space, [value], 0)


def warn_if_too_much(work: Work, span: Span | None) -> None:
    if work.reads >= TOO_MUCH:
        logging.getLogger("llpdsl.work").warning("note: %s: this may take long, at %s", work.span or span, work)


class _Guess:
    """It takes every test to pass, and no `exists` to stop early."""

    def __init__(self, plan: Plan, data: Data) -> None:
        self._plan, self._data, self._seen = plan, data, set[Table]()

    def whole(self, space: Space, parts: Sequence[Expr], clauses: int) -> Work:
        """The first so many `parts` are clauses. The tables that they read count once."""
        work = self._loop((*space.binds, *parts[:clauses]), parts[clauses:], {}, (), "")
        for table in (node.ref for part in parts for node in part.walk() if node.op == "table"):
            if table not in self._seen:
                self._seen.update(table.group or [table])
                work += self._table(table)
        return work

    def _table(self, table: Table) -> Work:
        plan = self._plan
        if table.kind == "recursive":
            groups = plan.recursion(table.group[0]).groups
            return sum((of_group(group, group.lowering, plan, self._data) for group in groups), Work(0))
        jobs = [plan.values(each.space, each.value) for each in table.operands] or [plan.filling(table)]
        return sum((self.whole(job.space, [job.value], 0) for job in jobs), Work(0))

    def _loop(
        self, clauses: Sequence[Expr], bodies: Sequence[Expr], at: Typical, outer: tuple[str, ...], word: str
    ) -> Work:
        if not clauses or clauses[0].op != "bind":
            here = sum((self._of(part, at, outer) for part in clauses[:1] or bodies), Work(0))
            return here + self._loop(clauses[1:], bodies, at, outer, word) if clauses else here
        local, source = clauses[0].args
        first, last = self._ends(local, source, clauses[1:], at)
        length, name = max(0.0, last - first + 1), Printer().text(source)
        inner = self._loop(clauses[1:], bodies, {**at, local.ref: (first + last) / 2}, (*outer, name), word)
        cause, span = inner.cause, inner.span
        if not cause and outer and length >= _NOTABLE_LOOP:
            cause = f"`{word}{ir.name_of(local)}` goes over all of {name} for each {' and '.join(outer)}"
            span = local.span or clauses[0].span
        return self._of(source, at, outer) + Work(length * max(1, inner.reads), cause, span)

    def _of(self, expr: Expr, at: Typical, outer: tuple[str, ...]) -> Work:
        if expr.op in ir.LOOPS:
            word = {"least": "min", "most": "max", "total": "sum", "collect": "for"}.get(expr.op, expr.op)
            is_first_fit = (
                expr.op == "least" and expr.args[0].args[:1] == (expr.body,) and expr.args[0].args[1].op == ".."
            )
            return self._loop(expr.clauses[is_first_fit:], [expr.body], at, outer, f"{word} ")
        own = Work(int(expr.op in ("input", "cell", "base", "table")))
        return sum((self._of(arg, at, outer) for arg in expr.args), own)

    def _ends(self, local: Expr, source: Expr, later: Sequence[Expr], at: Typical) -> tuple[float, float]:
        first, last = (
            (self._value(end, at) for end in source.args) if source.op == ".." else (0, self._length(source, at) - 1)
        )
        for test in later if source.op in ("set", "..") else ():
            if (cutoff := as_cutoff(test, local)) and all(map(self._ascends, cutoff.ascending)):
                return 0, 0
            if test.op in ("<", "<=") and test.args[0] == local:
                last = min(last, self._value(test.args[1], at))
            elif test.op in ("<", "<=") and test.args[1] == local:
                first = max(first, self._value(test.args[0], at))
        return (first, last) if math.isfinite(last - first) else (0, 0)

    def _length(self, source: Expr, at: Typical) -> float:
        data, name = self._data, source.ref
        if source.op == "set":
            return len(data.sets[name])
        if source.op == "pairs":
            return len(data.pairs[name[0]].values) / max(1, data.shape(data.schema.inputs[name[0]].axes)[name[1]])
        if source.op in ("input", "holders") and isinstance(name, str):
            declared = data.schema.inputs[name]
            axes = declared.axes if source.op == "input" else tuple(filter(None, [declared.values.domain]))
            return data.stored_values(data.derived_lists.get(name, name)).size / max(1, math.prod(data.shape(axes)))
        if source.op in ("table", "holders") and isinstance(name, Table):
            return self._length(name.body, at)
        if source.op in ir.LOOPS:
            return math.prod(self._length(each.args[1], at) for each in source.clauses if each.op == "bind")
        return max(0, self._value(source.args[1], at) - self._value(source.args[0], at) + 1) if source.op == ".." else 1

    def _value(self, expr: Expr, at: Typical) -> float:
        """NaN where it has no guess, which leaves a loop's ends as they are, or the loop out of the count."""
        if expr.op == "const" and expr.ref is not None:
            return float(expr.ref)
        if expr.op == "input" and not expr.type.is_collection:
            return self._mean(expr.ref)
        if expr.op == "len":
            return self._length(expr.args[0], at)
        if expr.op == "cell" and expr.ref.lowest and expr.ref.highest:
            return (self._value(expr.ref.lowest, at) + self._value(expr.ref.highest, at)) / 2
        if expr.op in _ARITHMETIC:
            return _ARITHMETIC[expr.op](*(self._value(arg, at) for arg in expr.args))
        return at.get(expr.ref, math.nan) if expr.op == "local" else math.nan

    def _sample(self, name: str) -> Array:
        values = self._data.stored_values(name)
        return values[:: len(values) // _SAMPLE + 1].astype(float)

    def _ascends(self, name: str) -> bool:
        sample = self._sample(name)
        return bool((sample[1:] >= sample[:-1]).all())

    def _mean(self, name: str) -> float:
        sample = self._sample(name)
        finite = sample[np.abs(sample) < INF / 2]
        return float(finite.mean()) if len(finite) else math.nan
