"""The built-ins for routes, calendars, slack and assignment, on operands that are already checked.

Most give a table that a function of `instance.functions` computes as a whole.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check import coerce
from llpdsl.errors import ProgramError, Span
from llpdsl.ir import Expr, Type
from llpdsl.ir.dates import DATE
from llpdsl.ir.program import ACYCLIC, Output, Program, Space, Table, Var, tables_in
from llpdsl.ir.schema import Input, is_extent

Function = tuple[Space, Expr]
_DAYS_SINCE_MONDAY = 3
"""Day 0 is a Thursday."""


def _table(name: str, space: Space, kind: Type, span: Span, *operands: Function, inputs: Sequence[str] = ()) -> Table:
    outputs = [Output(name, over, coerce.settled(value)) for over, value in operands]
    parts = [
        Expr("collect", (*each.space.binds, each.value), Type("set", parts=(each.value.type,))) for each in outputs
    ]
    body = Expr("tuple", tuple(parts), Type("tuple", parts=tuple(part.type for part in parts)), span=span)
    literal = next((node for node in body.walk() if node.varies), None)
    if literal and body.reads_state:
        raise _only_for_outputs(name, literal.span)
    if literal or body.free:
        summary = f"`{name}` is worked out as a whole, so it cannot take these arguments here"
        raise ProgramError(summary, literal.span if literal else span)
    table = Table(name, "computed", space, replace(kind, optional=True), span, body, operands=outputs, inputs=inputs)
    table.reads_state, table.known_at_bind = body.reads_state, body.known_at_bind
    return table


def _only_for_outputs(name: str, span: Span | None) -> ProgramError:
    summary = f"this reads `{name}`, which is worked out from the finished solution, for outputs only"
    dates = " `day(2026-11-12)` is the time at which that day begins." if name == "workday" else ""
    return ProgramError(summary, span, f"State it in terms of the cells.{dates}")


def _require_plain(name: str, space: Space, span: Span) -> None:
    if not all(
        domain.op == "set" or (domain.op == ".." and all(map(is_extent, domain.args))) for domain in space.domains
    ):
        raise ProgramError(f"`{name}` goes over a set, or a range made of numbers, scalar inputs and `len(Set)`", span)


def forest(pairs: Expr, parents: Space, children: Space, span: Span) -> Table:
    if parents.domains != children.domains:
        raise ProgramError("`forest` takes pairs of members of one set", span)
    _require_plain("forest", children, span)
    return _table("forest", children, parents.locals[0].type, span, (Space(), pairs))


def lottery(members: Expr, span: Span) -> Table:
    if members.op not in ("set", ".."):
        raise ProgramError("`lottery` is written `lottery(Set)(x)`, with the name of a set or a range", span)
    space = Space((ir.bind(ir.new_local("x", members.type.item), members),))
    _require_plain("lottery", space, span)
    return replace(_table("lottery", space, ir.INT, span), type=ir.INT)


def as_default(expr: Expr, name: str) -> Expr:
    """Marks each lottery in the default of the input `name`: it needs a seed only if the data leaves a gap there."""

    def marked(node: Expr) -> Expr:
        is_lottery = node.op == "table" and node.ref.kind == "computed" and node.ref.name == "lottery"
        return replace(node, ref=replace(node.ref, inputs=[name])) if is_lottery else node

    return expr.rewritten(marked)


def path(space: Space, before: Expr, last: Expr, span: Span) -> Expr:
    member = space.locals[0].type
    _require_plain("path", space, span)
    operands = (space, coerce.coerced(before, member)), (Space(), coerce.coerced(last, member))
    each = ir.new_local("x", member)
    place = _table("path", space, ir.INT, span, *operands).read([each], span)
    keyed = Expr("tuple", (each, place), Type("tuple", parts=(member, ir.INT)))
    clauses = ir.bind(each, space.domains[0]), ir.compare("!=", place, ir.constant(None, ir.INT))
    return Expr("sort", (*clauses, keyed), Type("list", parts=(member,)), span=span)


def cheapest(functions: Sequence[Function], declared: Input | None, span: Span) -> Table:
    """`declared` is the input that holds the costs, if one does."""
    (pairs, cost), (jobs, capacity), (workers, fixed) = functions
    _require_plain("cheapest", jobs, span)
    if pairs.domains != (*workers.domains, *jobs.domains):
        raise ProgramError("`cheapest` takes cost[worker, job], capacity[job] and fixed[worker], over sets", span)
    job, cost = jobs.locals[0].type, coerce.number(cost)
    operands = [(jobs, coerce.coerced(capacity, ir.INT)), (workers, coerce.coerced(fixed, job))]
    if not all(value.known_at_bind for _, value in functions):
        raise ProgramError("`cheapest` takes arguments that depend on inputs only", span)
    default = declared.default if declared else None
    if declared and (default is None or default.is_constant(math.inf) or default.is_constant(None)):
        return _table("cheapest", workers, job, span, *operands, inputs=[declared.name])
    return _table("cheapest", workers, job, span, *operands, (pairs, cost))


def greatest(value: Expr, limit: Expr, *, span: Span) -> Expr:
    vars_: list[Var] = list(dict.fromkeys(node.ref for node in value.walk() if node.op == "cell"))
    if not vars_ or any(table.reads_state for table in tables_in([value])):
        raise ProgramError("`greatest` takes an expression that reads cells directly", span)
    if any(var.space.is_ragged or not var.type.is_number for var in vars_):
        raise ProgramError("`greatest` takes vars of numbers, over sets or ranges", span)
    tables = {}
    for var in vars_:  # the table's own var comes first
        cells = [(each.space, each.cell) for each in sorted(vars_, key=lambda each: each is not var)]
        tables[var] = _table("greatest", var.space, var.type, span, (Space(), coerce.number(limit)), *cells)
    return value.rewritten(lambda node: tables[node.ref].read(node.args, node.span) if node.op == "cell" else node)


def acyclic(least: Expr, *, span: Span) -> Expr:
    if least.op != "least" or not least.type.is_number:
        raise ProgramError("`acyclic` is written `acyclic(min{...})`", span)
    return replace(least, ref=ACYCLIC)


def _calendar(begin: Expr, holidays: Expr) -> tuple[Expr, Expr]:
    if holidays.op == "listed":
        holidays = coerce.coerced(holidays, Type("set", parts=(DATE,)))
    elif not holidays.type.is_collection or holidays.type.item != DATE:
        raise ProgramError("expected a list of dates", holidays.span)
    return coerce.coerced(begin, DATE), holidays


def workday(time: Expr, begin: Expr, holidays: Expr, *, span: Span) -> Expr:
    time = coerce.number(time)
    indices = list(dict.fromkeys(node for node in time.walk() if node.op == "local" and node.ref in time.free))
    own = [ir.new_local(ir.name_of(index), index.type) for index in indices]
    domains = [ir.domain_of(index.type) for index in indices]
    space = Space(
        tuple(ir.bind(local, each) for local, each in zip(own, domains, strict=True) if each and not each.free)
    )
    times = space, time.replacing(dict(zip(indices, own, strict=True)))
    calendar = [(Space(), each) for each in _calendar(begin, holidays)]
    return _table("workday", space, DATE, span, times, *calendar).read(indices, span)


def workdays(date: Expr, begin: Expr, holidays: Expr, *, span: Span) -> Expr:
    """It is plain arithmetic, so that constraints that differ only in their dates share their code."""
    begin, holidays = _calendar(begin, holidays)
    first = _table("first day", Space(), DATE, span, (Space(), begin)).read((), span)
    before = (_workdays_before(day, holidays) for day in (coerce.coerced(date, DATE), first))
    return ir.arithmetic("-", *before, span=span)


def _in_weeks(op: str, day: Expr) -> Expr:
    return ir.arithmetic(op, Expr("+", (day, ir.constant(_DAYS_SINCE_MONDAY)), ir.INT), ir.constant(7))


def _workdays_before(day: Expr, holidays: Expr) -> Expr:
    five, each, listed = ir.constant(5), ir.new_local("h", DATE), ir.new_local("h", DATE)
    whole_weeks = ir.arithmetic("*", five, _in_weeks("div", day))
    weekdays = ir.arithmetic("+", whole_weeks, ir.arithmetic("min", five, _in_weeks("mod", day)))
    distinct = Expr("collect", (ir.bind(listed, ir.refreshed(holidays)), listed), Type("set", parts=(DATE,)))
    tests = ir.compare("<", each, day), ir.compare("<", _in_weeks("mod", each), five)
    return ir.arithmetic("-", weekdays, Expr("count", (ir.bind(each, distinct), *tests, ir.TRUE), ir.INT))


def reads_finished_solution(expr: Expr) -> Table | None:
    """The first of its tables that only an output may read."""
    return next((table for table in tables_in([expr]) if table.kind == "computed" and table.reads_state), None)


def refuse_misuse(program: Program) -> None:
    """Some built-ins only describe a solution, and `acyclic` has a meaning in one place only."""
    for rule in program.rules:
        if table := next(filter(None, map(reads_finished_solution, rule.expressions)), None):
            raise _only_for_outputs(table.name, rule.statement.span)
    allowed = {id(rule.value) for rule in program.rules if rule.is_acyclic and rule.var.direction > 0}
    for node in (node for expr in program.expressions() for node in expr.walk()):
        if node.op == "least" and node.ref == ACYCLIC and id(node) not in allowed:
            raise ProgramError("`acyclic(...)` is a whole lower bound on a rising cell, and nothing else", node.span)
