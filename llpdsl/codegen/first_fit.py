"""`min{c | c in a..b, ...}`: the first value that fits, found without trying those after it.

Where the test is that no binding takes the value, as in `not exists u in adj(v): colour[u] = c`, one pass over the
bindings marks a whole word of values.
"""

from __future__ import annotations

from llpdsl import ir
from llpdsl.codegen import collections, loops, reads
from llpdsl.codegen.emitter import Emitter
from llpdsl.codegen.values import Value
from llpdsl.codegen.writer import offer
from llpdsl.ir import Expr
from llpdsl.plan.facts import may_fault
from llpdsl.runtime import marks

offer(marks)


def first_fit(emitter: Emitter, expr: Expr) -> Value | None:
    """None if it is another kind of loop, or a value that is left out might be at fault."""
    if expr.op != "least" or expr.type.kind != "int" or len(expr.clauses) < 2 or expr.args[0].op != "bind":
        return None
    (local, source), tests = expr.args[0].args, expr.clauses[1:]
    if source.op != ".." or expr.body != local:
        return None
    # An index that is too low comes up first, and so is not left out.
    axes = zip(tests[0].args, reads.axes_read(emitter, tests[0]), strict=True) if tests[0].op == "input" else ()
    reached = [ir.compare("<=", axis.args[0], local) for index, axis in axes if index == local and axis.op == ".."]
    if may_fault(Expr("rule", (*tests, ir.TRUE)), emitter.schema, (*emitter.passed, expr.args[0], *reached)):
        return None
    writer, result = emitter.writer, emitter.writer.name("least_")
    writer.line(f"{result} = INF")
    if taken := _taken(local, tests):
        _by_words(emitter, source, *taken, result)
    else:
        found = writer.name("found")
        writer.line(f"{found} = False")
        with loops.bindings(emitter, expr.clauses, found):
            writer.line(f"{result}, {found} = {emitter.value(local).code}, True")
    return Value(result)


def _taken(local: Expr, tests: tuple[Expr, ...]) -> tuple[list[Expr], Expr] | None:
    """The bindings that take a value, and that value."""
    if len(tests) != 1 or tests[0].op != "not" or tests[0].args[0].op != "exists":
        return None
    clauses = tests[0].args[0].clauses
    about = [clause for clause in clauses if local.ref in clause.free]
    if len(about) != 1 or about[0].op != "=" or local not in about[0].args:
        return None
    value = about[0].args[about[0].args[0] == local]
    return None if local.ref in value.free else ([each for each in clauses if each is not about[0]], value)


def _by_words(emitter: Emitter, source: Expr, clauses: list[Expr], value: Expr, result: str) -> None:
    writer = emitter.writer
    low, word, free = map(writer.name, ("low", "marks", "free"))
    with collections.stretch(emitter, source) as values:
        writer.line(f"{low} = {values.start}")
        with emitter.block(f"while {low} < {values.end}"):
            writer.line(f"{word} = 0")
            with emitter.bindings(clauses):
                writer.line(f"{word} |= mark_of({emitter.value(value).code}, {low})")
            writer.line(f"{free} = first_unmarked({word})")
            with writer.block(f"if {free} < MARKS or {low} >= {values.end} - MARKS"):
                writer.line(f"{result} = {low} + {free} if {low} < {values.end} - {free} else INF")
                writer.line("break")
            writer.line(f"{low} += MARKS")
