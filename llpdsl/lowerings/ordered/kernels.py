"""The kernel of one ordered pass: plain nested loops on one thread, with no queue and no atomics."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from contextlib import ExitStack

from llpdsl.codegen import Kernel, Kernels, loops, reads
from llpdsl.codegen.emitter import Emitter
from llpdsl.codegen.instances import each_instance, far_end
from llpdsl.codegen.rules import asked, at_target, unless_within_slack
from llpdsl.codegen.values import Value, to_stored
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule
from llpdsl.lowerings.ordered.match import Pass
from llpdsl.plan.records import RuleGroup

_STRETCH = 4096
"""Positions of the innermost loop between two looks at the stop word."""


def ordered_pass(kernels: Kernels, plan: Pass) -> Kernel:
    return kernels.written("Fills a table in an order that puts each cell after those that it reads.", _pass, plan)


def source_pass(kernels: Kernels, group: RuleGroup) -> Kernel:
    """For a group that reads no cell of its own table."""
    if group.owner is None:
        return kernels.evaluate(group)
    return kernels.written("Moves each cell to its bound, which no other cell of its var affects.", _sources, group)


def _sources(emitter: Emitter, group: RuleGroup) -> None:
    emitter.writer.line("moves = 0")
    emitter.across = group.space
    with each_instance(emitter, group.space):
        _pull(emitter, group.rules)
    emitter.writer.line("thread[MOVES] += moves")


def _pass(emitter: Emitter, plan: Pass) -> None:
    writer, space = emitter.writer, plan.space
    sizes = [writer.argument("int", "size", domain) for domain in space.domains]
    places = [writer.name("place") for _ in sizes]
    writer.line("thread[ITEM], moves = 0, 0")
    with ExitStack() as nest:
        for axis, way in plan.order:
            turns = f"range({sizes[axis]})"
            if axis == plan.order[-1][0]:
                nest.enter_context(emitter.block(f"for stretch in range(0, {sizes[axis]}, {_STRETCH})"))
                loops.poll(emitter)
                turns = f"range(stretch, lesser(stretch + {_STRETCH}, {sizes[axis]}))"
            turn = places[axis] if way > 0 else writer.name("back")
            nest.enter_context(emitter.block(f"for {turn} in {turns}"))
            if way < 0:
                writer.line(f"{places[axis]} = {sizes[axis]} - 1 - {turn}")
            index = reads.shifted(places[axis], "+", reads.first_of(emitter, space.domains[axis]))
            emitter.known[space.locals[axis]] = Value(writer.held(index, "i"))
        item = places[0]
        for place, size in zip(places[1:], sizes[1:], strict=True):
            item = f"({item} * {size} + {place})"
        writer.line(f"item = {item}")
        emitter.assume(space.binds)
        whole = [
            rule.var
            for rules in (*plan.pulls, plan.pushes)
            for rule in rules
            if len(rule.var.space.binds) == len(sizes)
        ]
        emitter.known.update({(var.space, space.locals): Value("item") for var in whole})
        for rules in plan.pulls if whole else ():
            _pull(emitter, rules)
        for emitter.rule in itertools.chain(*([] if whole else plan.pulls), plan.pushes):
            _push(emitter, emitter.rule)
    writer.line("thread[MOVES] += moves")


def _pull(emitter: Emitter, rules: Sequence[Rule]) -> None:
    writer, var = emitter.writer, rules[0].var
    now, best = writer.held(f"{writer.argument('I64', 'targets', var)}[item]", "now"), writer.name("best")
    writer.line(f"{best} = {now}")
    for rule in rules:
        emitter.rule, value, only_if = rule, rule.move[1], ""
        if var.type.kind == "real":
            only_if = unless_within_slack(emitter, rule, now)
        terms = Expr("most" if var.direction > 0 else "least", (*rule.clauses, value), var.type)

        def take(found: str) -> None:
            writer.line(f"{best} = greater({best}, {to_stored(var, found)})")

        with emitter.scope(), loops.vectorised_first(emitter, terms, take, only_if):
            _raise(emitter, rule, now, best)
        with writer.block(f"if {best} > {far_end(emitter, var, 'item')}"):
            writer.line(f"fault(thread, PAST, {emitter.site(rule.move[0])}, {best}, item)")
    _store(emitter, rules[0], "item", now, best)


def _raise(emitter: Emitter, rule: Rule, now: str, best: str) -> None:
    """A move of a real is weighed against rounding only where it could be that small."""
    writer, (target, value) = emitter.writer, rule.move
    with ExitStack() as nest:
        if target.type.kind == "real" and value.reads_state:
            slack = writer.argument("float", "slack", rule.origin)
            with emitter.block(f"if {slack} != 0 and {now} != REAL_BOTTOM"):
                stored, counts = asked(emitter, rule, now)
                writer.line(f"{best} = {stored} if {stored} > {best}{counts} else {best}")
            nest.enter_context(emitter.block("else"))
        writer.line(f"{best} = greater({best}, {to_stored(rule.var, emitter.value(value).code)})")


def _push(emitter: Emitter, rule: Rule) -> None:
    writer = emitter.writer
    with loops.bindings(emitter, rule.clauses), at_target(emitter, rule) as place:
        now = writer.held(f"{writer.argument('I64', 'targets', rule.var)}[{place}]", "now")
        stored, counts = asked(emitter, rule, now)
        best = writer.held(f"{stored} if {stored} > {now}{counts} else {now}", "best")
        with writer.block(f"if {best} > {far_end(emitter, rule.var, place)}"):
            writer.line(f"fault(thread, PAST, {emitter.site(rule.move[0])}, {best}, {place})")
        _store(emitter, rule, place, now, best)


def _store(emitter: Emitter, rule: Rule, place: str, now: str, best: str) -> None:
    """Without a branch on whether the cell moves, which no processor could predict."""
    writer = emitter.writer
    with writer.block("if thread[FAULT] != 0"):
        writer.line("return")
    writer.line(f"{writer.argument('I64', 'targets', rule.var)}[{place}] = {best}")
    writer.line(f"moves += int({best} != {now})")
