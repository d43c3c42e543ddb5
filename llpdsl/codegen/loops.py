"""Clauses as nested loops and tests, and the aggregates over them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from llpdsl import ir
from llpdsl.codegen import collections, vectorised
from llpdsl.codegen.emitter import Emitter, Step
from llpdsl.codegen.values import Value, extreme, identity, is_present
from llpdsl.ir import Expr
from llpdsl.plan.facts import may_fault

VECTORISED_FROM = 24
"""A shorter loop is faster one step at a time. For reals, whose checks cost more, a third of this pays."""


def poll(emitter: Emitter, when: str = "") -> None:
    with emitter.writer.block(f"if {when}halted(thread)"):
        emitter.writer.line("return")


@contextmanager
def bindings(emitter: Emitter, clauses: Sequence[Expr], until: str | None = None) -> Iterator[None]:
    """What is written inside runs once for each binding, or only until the flag `until` is set."""
    with ExitStack() as nest:
        nest.enter_context(emitter.scope())
        for is_binder, group in itertools.groupby(clauses, lambda clause: clause.op in ir.BINDERS):
            if not is_binder:
                tests = list(group)
                nest.enter_context(emitter.block(f"if {emitter.test(ir.all_of(tests))}"))
                emitter.assume(tests)
                continue
            for clause in group:
                if clause.op == "let":
                    emitter.known[clause.args[0]] = emitter.held(clause.args[1], "i")
                else:
                    nest.enter_context(_loop(emitter, clause, clauses, until))
                emitter.assume([clause])
        yield


@contextmanager
def _loop(emitter: Emitter, binder: Expr, clauses: Sequence[Expr], until: str | None) -> Iterator[None]:
    writer, (local, source) = emitter.writer, binder.args
    counts = source.op in ("set", "..")
    entry = writer.name("i" if counts else "e")
    with collections.stretch(emitter, source) as entries, ExitStack() as nest:
        start, end = collections.tightened(emitter, entries, local, clauses if counts else ())
        nest.enter_context(emitter.block(f"for {entry} in range({start}, {collections.countable(source, start, end)})"))
        before = len(writer.lines)
        value = entries.at(entry)
        emitter.known[local] = Value(writer.held(value.code, "i"), value.optional)
        outer, emitter.walks = (
            emitter.walks,
            {**emitter.walks, local.ref: Step(source, entries.start, entry)},
        )
        yield
        emitter.walks = outer
        if until:
            with writer.block(f"if {until}"):
                writer.line("break")
        # A list is no longer than memory allows, so only ranges and loops around loops need to look for a stop.
        if any(line.lstrip().startswith(("for ", "while ")) for line in writer.lines[before:]):
            poll(emitter)
        elif source.op == "..":
            poll(emitter, f"{entry} & 0xFFFF == 0xFFFF and ")


@contextmanager
def vectorised_first(emitter: Emitter, loop: Expr, take: Callable[[str], None], only_if: str = "") -> Iterator[None]:
    """`bindings` for an aggregate. If its innermost loop is vectorised, `take` gets that loop's value instead.

    `only_if` is a further condition for that, with `{}` for the value.
    """
    split = max((k for k, clause in enumerate(loop.clauses) if clause.op == "bind"), default=None)
    inner = loop.with_args(loop.args[split:])
    invariant = list(_look_ups(emitter, inner, ir.bound_by(inner.args))) if split is not None else []
    plain = inner.replacing({each: ir.new_local("t", each.type) for each in invariant})
    if split is None or not inner.free or not vectorised.fits(emitter, plain):  # a loop that runs once is fast enough
        with bindings(emitter, loop.clauses):
            yield
        return
    with bindings(emitter, loop.clauses[:split]):
        for each in invariant:
            emitter.known[each] = emitter.held(each)
        if emitter.across is not None:  # it works on many instances at once, however short the loop
            found, sure = vectorised.attempt(emitter, inner)
        else:
            found, sure = _attempt_if_long(emitter, inner)
        with emitter.block(f"if {sure}{only_if.format(found)}"):
            take(found)
        with emitter.block("else"), bindings(emitter, inner.clauses):
            yield


def _attempt_if_long(emitter: Emitter, loop: Expr) -> tuple[str, str]:
    writer, (local, source) = emitter.writer, loop.args[0].args
    found, sure = writer.name("found"), writer.name("sure")
    writer.line(f"{found}, {sure} = {'0.0' if loop.type.kind == 'real' else 0}, False")
    with collections.stretch(emitter, source) as entries:
        start, end = collections.tightened(emitter, entries, local, loop.clauses)
    least = VECTORISED_FROM // 3 if loop.type.kind == "real" else VECTORISED_FROM
    with emitter.block(f"if wrapping_add({end}, -{start}) >= {least}"):
        writer.line("{}, {} = {}, {}".format(found, sure, *vectorised.attempt(emitter, loop)))
    return found, sure


def _look_ups(emitter: Emitter, expr: Expr, bound: frozenset[str]) -> Iterator[Expr]:
    """The reads of tables in a loop that do not depend on it, and can safely be made ahead of it."""
    if expr.op in ("table", "window", "below", "upto") and not expr.type.is_collection:
        yield from [expr] if not expr.free & bound and not may_fault(expr, emitter.schema) else []
    elif expr.op != "slice":
        yield from (each for arg in expr.args for each in _look_ups(emitter, arg, bound | ir.bound_by(expr.args)))


def exists(emitter: Emitter, expr: Expr) -> str:
    found = emitter.writer.name("found")
    emitter.writer.line(f"{found} = False")
    with bindings(emitter, expr.clauses, found):
        emitter.writer.line(f"{found} = True")
    return found


def aggregate(emitter: Emitter, expr: Expr) -> Value:
    writer, real = emitter.writer, expr.type.kind == "real"
    op = {"least": "min", "most": "max"}.get(expr.op)
    result = writer.name(f"{expr.op}_")
    writer.line(f"{result} = {'NONE' if expr.type.set else identity(op, real) if op else '0.0' if real else '0'}")

    def take(term: str) -> None:
        if expr.op == "count":
            writer.line(f"{result} += {term}")
        elif op:
            writer.line(f"{result} = {extreme(op, real)}({result}, {term})")
        else:
            writer.line(f"{result} = {emitter.operation('+', result, term, expr)}")

    # A total that is large already could overflow on the way, and not at the end.
    is_small = f" and is_safe(size_bits({result}), 1)" if expr.op == "total" else ""
    with vectorised_first(emitter, expr, take, is_small):
        if expr.op == "total":
            term = emitter.held(expr.body)
            with writer.block(f"if {is_present(term, real)}") if term.optional else ExitStack():
                take(term.code)
        else:
            take("1" if expr.op == "count" else emitter.value(expr.body).code)
    return Value(result, expr.type.set is not None)
