"""Kernels that evaluate whole rules: to move cells, to test limits and to start."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from llpdsl import ir
from llpdsl.codegen import loops, reads
from llpdsl.codegen.collections import as_word
from llpdsl.codegen.emitter import Emitter
from llpdsl.codegen.instances import each_instance, far_end, last_value
from llpdsl.codegen.values import Value, from_stored, to_stored
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Space, Var
from llpdsl.plan.galloping import may_stay_passed
from llpdsl.plan.records import RuleGroup

_STEPS_AT_ONCE, _STEPS_BEFORE_SEARCH = 1024, 4
_FURTHEST = 1 << 61


def advance(emitter: Emitter, rule: Rule, place: str, stored: str) -> None:
    argument, var = emitter.writer.argument, rule.var
    cells = f"{argument('I64', 'targets', var)}, {argument('int', 'first_cell', var)}"
    emitter.writer.line(
        f"advance(thread, {cells}, {place}, {stored}, {far_end(emitter, var, place)}, {emitter.site(rule.move[0])})"
    )


@contextmanager
def at_target(emitter: Emitter, rule: Rule) -> Iterator[str]:
    """Inside, the rule's cell exists."""
    place = reads.place_of(emitter, rule.move[0])
    name = emitter.writer.held(place.code, "place")
    with emitter.block(f"if {name} >= 0") if place.optional else ExitStack():
        yield name


def asked(emitter: Emitter, rule: Rule, now: str) -> tuple[str, str]:
    """The stored form of the rule's value, and a further condition for a move from `now` to count."""
    var = rule.var
    value, scale = _with_scale(emitter, rule)
    stored = emitter.writer.held(to_stored(var, value), "asked")
    if not scale:
        return stored, ""
    noise = f"{emitter.writer.argument('float', 'slack', rule.origin)} * {scale}"
    return stored, f" and unranked({stored}) - unranked({now}) > {noise}"


def unless_within_slack(emitter: Emitter, rule: Rule, now: str) -> str:
    """A condition on a vectorised loop's value `{}`. Only the checked loop can tell whether a move is mere rounding."""
    slack = emitter.writer.argument("float", "slack", rule.origin)
    return f" and ({slack} == 0 or {now} == REAL_BOTTOM or {to_stored(rule.var, '{}')} <= {now})"


def _with_scale(emitter: Emitter, rule: Rule) -> tuple[str, str]:
    """The rule's value and, for a real, the largest operand of its sums. A long sum tracks that only if it matters."""
    writer, value = emitter.writer, rule.move[1]
    with emitter.scaled(rule.var.type.kind == "real" and value.reads_state) as scale:
        if not scale or not any(node.op == "total" for node in value.walk()):
            return emitter.held(value, "bound").code, scale
        name = writer.name("bound")
        with emitter.block(f"if {writer.argument('float', 'slack', rule.origin)} != 0"):
            writer.line(f"{name} = {emitter.value(value).code}")
        with emitter.block("else"), emitter.scaled(False):
            writer.line(f"{name} = {emitter.value(value).code}")
        return name, scale


def evaluate(emitter: Emitter, group: RuleGroup) -> None:
    fetched = [expr for rule in group.rules for expr in rule.expressions]
    with each_instance(emitter, group.space, group.rows, fetched):
        for rule in group.rules:
            apply(emitter, rule, bool(group.owner))


def apply(emitter: Emitter, rule: Rule, owns: bool, on_step: Callable[[Var, str], None] | None = None) -> None:
    """One rule for one instance, which `owns` the cell numbered `item`, or not. `on_step` is told what is stepped."""
    emitter.rule = rule
    with emitter.scope():
        if rule.kind == "step":
            _step(emitter, rule, on_step)
        elif rule.kind == "bound" and owns:
            _own_bound(emitter, rule)
        else:
            _move(emitter, rule)


def round_kernel(emitter: Emitter, group: RuleGroup) -> None:
    """`evaluate` for a round over all instances, which is repeated until nothing moves."""
    if group.owner and all(rule.kind == "bound" for rule in group.rules):
        emitter.across = group.space
    evaluate(emitter, group)


def _own_bound(emitter: Emitter, rule: Rule) -> None:
    writer, argument = emitter.writer, emitter.writer.argument
    now, best = writer.held(f"load({argument('I64', 'cells', rule.var)}, item)", "now"), writer.name("best")
    writer.line(f"{best} = {now}")
    var, value, moves_count = rule.var, rule.move[1], ""
    if var.type.kind == "real" and value.reads_state:
        moves_count = unless_within_slack(emitter, rule, now)

    def take(found: str) -> None:
        writer.line(f"{best} = greater({best}, {to_stored(var, found)})")

    terms = Expr("most" if var.direction > 0 else "least", (*rule.clauses, value), var.type)
    with loops.vectorised_first(emitter, terms, take, moves_count):
        stored, counts = asked(emitter, rule, now)
        with writer.block(f"if {stored} > {best}{counts}") if counts else ExitStack():
            writer.line(f"{best} = greater({best}, {stored})")
    with writer.block(f"if {best} > load({argument('I64', 'targets', rule.var)}, item)"):
        advance(emitter, rule, "item", best)


def _move(emitter: Emitter, rule: Rule) -> None:
    writer, argument, var = emitter.writer, emitter.writer.argument, rule.var
    with loops.bindings(emitter, rule.clauses), at_target(emitter, rule) as place, ExitStack() as nest:
        now = writer.held(f"load({argument('I64', 'cells', var)}, {place})", "now")
        if rule.kind == "trusted":
            nest.enter_context(emitter.block(f"if {now} != {'REAL_TOP' if var.type.kind == 'real' else 'INF'}"))
        stored, counts = asked(emitter, rule, now)
        with writer.block(f"if {stored} > load({argument('I64', 'targets', var)}, {place}){counts}"):
            advance(emitter, rule, place, stored)
        if rule.kind == "trusted":
            with writer.block(f"if {stored} <= {now}"):
                writer.line(f"note_unmoved(thread, {place}, {emitter.site(rule.move[0])})")


def _step(emitter: Emitter, rule: Rule, on_step: Callable[[Var, str], None] | None) -> None:
    """The cell is read once and stepped here until it passes, so that other threads see one move.

    A limit may be all that ends the stepping. So a long walk is cut short, to go on when the move wakes the rule,
    and the steps before a fault are kept.
    """
    writer, var, (target, value) = emitter.writer, rule.var, rule.move
    bound = max((k + 1 for k, clause in enumerate(rule.clauses) if clause.op in ir.BINDERS), default=0)
    split = next((k for k in range(bound, len(rule.clauses)) if target in rule.clauses[k].walk()), len(rule.clauses))
    with loops.bindings(emitter, rule.clauses[:split]), at_target(emitter, rule) as place:
        if on_step:
            on_step(var, place)
        now, reached, steps = map(writer.name, ("now", "reached", "steps"))
        writer.line(f"{now} = load({writer.argument('I64', 'cells', var)}, {place})")
        writer.line(f"{reached}, {steps} = {now}, 0")
        with emitter.block(f"while finite({now}) and {steps} < {_STEPS_AT_ONCE}"):
            writer.line(f"{reached}, {steps} = {now}, {steps} + 1")
            emitter.forget(target)
            emitter.known[target] = Value(writer.held(from_stored(var, now), "own"))
            with writer.block(f"if not ({emitter.test(ir.all_of(rule.clauses[split:]))})"):
                writer.line("break")
            writer.line(f"{now} = {to_stored(var, emitter.value(value).code)}")
            with writer.block(f"if thread[LOCKSTEP] != 0 or {now} > {far_end(emitter, var, place)} or halted(thread)"):
                writer.line("break")
            if may_stay_passed(rule, emitter.schema):
                is_due = f"{steps} == {_STEPS_BEFORE_SEARCH} and {writer.argument('int', 'stays_passed', rule)} != 0"
                with emitter.block(f"if {is_due} and -{_FURTHEST} < {now} < {_FURTHEST}"):
                    _search(emitter, rule, ir.all_of(rule.clauses[split:]), now, far_end(emitter, var, place))
        targets = writer.argument("I64", "targets", var)
        with writer.block("if thread[FAULT] != 0"):
            writer.line(f"fetch_max({targets}, {place}, {reached})")
        with writer.block(f"elif {now} > load({targets}, {place})"):
            advance(emitter, rule, place, now)


def _search(emitter: Emitter, rule: Rule, forbidden: Expr, now: str, far: str) -> None:
    """Takes doubling strides, and then halves the last, to move `now` on to the first value that may pass.

    A value at fault only bounds the search. If none is found to pass, and the range goes on, `now` stays as it is.
    """
    writer, target = emitter.writer, rule.move[0]
    low, high, last, stride, probe, ends = map(writer.name, ("low", "high", "last", "stride", "probe", "ends"))
    writer.line(f"{last} = lesser({far}, {_FURTHEST})")
    writer.line(f"{low}, {high}, {stride}, {ends} = {now}, {last} + 1, 0, {last} < {_FURTHEST}")
    with emitter.block(f"while {low} < {high}"):
        writer.line(f"{probe} = {low} + lesser({stride}, ({high} - {low}) >> 1)")
        writer.line("thread[PROBE] = 1")
        emitter.forget(target)
        emitter.known[target] = Value(writer.held(from_stored(rule.var, probe), "own"))
        holds = writer.held(emitter.test(forbidden), "holds")
        with writer.block(f"if {holds} and thread[PROBE] == 1"):
            writer.line(f"{low}, {stride} = {probe} + 1, {probe} + 1 - {now}")
        with writer.block("else"):
            writer.line(f"{high}, {ends} = {probe}, thread[PROBE] == 1")
    writer.line("thread[PROBE] = 0")
    with writer.block(f"if {ends}"):
        writer.line(f"{now} = lesser({low}, {last})")


def violations(emitter: Emitter, group: RuleGroup) -> None:
    with each_instance(emitter, group.space, group.rows):
        refuse(emitter, group.rules[0], group.space)


def refuse(emitter: Emitter, rule: Rule, space: Space) -> None:
    emitter.rule = rule
    named = (*space.locals, *(clause.args[0] for clause in rule.clauses if clause.op == "bind"))
    named = tuple(local for local in named if local.type.kind in ("int", "member"))
    with loops.bindings(emitter, rule.clauses):
        for local in named:
            emitter.writer.line(f"append(thread, OUT, {emitter.value(local).code}, 0)")
        place = "0" if rule.target is None else reads.place_of(emitter, rule.target).code
        emitter.writer.line(f"fault(thread, VIOLATED, {emitter.site(ir.TRUE, named=named)}, 0, {place})")
        emitter.writer.line("return")


def start(emitter: Emitter, var: Var, value: Expr, ends: tuple[Expr | None, ...] | None) -> None:
    """Without `ends`, the value is stored as it is."""
    writer, cells = emitter.writer, emitter.writer.argument("I64", "started", var)
    with each_instance(emitter, var.space):
        if ends is None:
            writer.line(f"{cells}[item] = {to_stored(var, emitter.value(value).code)}")
            return
        near, far = (end and to_stored(var, emitter.value(end).code) for end in ends)
        last = last_value(var)
        if far and var.far:
            last = writer.held(f"far_end({far}, {last})", "last")
            writer.line(f"{writer.argument('I64', 'far', var)}[{'item' if var.far.free else 0}] = {last}")
        stored = to_stored(var, emitter.value(value).code)
        writer.line(f"begin(thread, {cells}, item, {stored}, {near or 'NONE'}, {last}, {emitter.site(var.cell)})")


def assign(emitter: Emitter, group: RuleGroup) -> None:
    rule = emitter.rule = group.rules[0]
    with each_instance(emitter, group.space), loops.bindings(emitter, rule.clauses), at_target(emitter, rule) as place:
        stored = to_stored(rule.var, emitter.value(rule.move[1]).code)
        emitter.writer.line(f"{emitter.writer.argument('I64', 'started', rule.var)}[{place}] = {stored}")


def values(emitter: Emitter, space: Space, value: Expr) -> None:
    """Fills `results`, or lists (item, word) for each element, or each part of one, of a collection or a pair."""
    writer = emitter.writer
    with each_instance(emitter, space):
        if not value.type.is_collection and value.op != "tuple":
            results = writer.argument("F64" if value.type.kind == "real" else "I64", "results")
            writer.line(f"{results}[item] = {emitter.value(value).code}")
            return
        ways: list[tuple[tuple[Expr, ...], Expr]]
        if value.op == "listed" and value.type.item.kind == "tuple":
            ways = [((), each) for each in value.args]
        elif value.op in ("tuple", "collect"):
            ways = [((), value) if value.op == "tuple" else (value.clauses, value.body)]
        else:
            element = ir.new_local("x", value.type.item)
            ways = [((ir.bind(element, value),), element)]
        for clauses, element in ways:
            with loops.bindings(emitter, clauses):
                for part in element.args if element.op == "tuple" else (element,):
                    writer.line(f"append(thread, OUT, item, {as_word(emitter.value(part), part)})")


def repeats(emitter: Emitter, group: RuleGroup) -> None:
    rule = emitter.rule = group.rules[0]
    assert rule.value is not None
    with each_instance(emitter, group.space, group.rows):
        emitter.writer.line(f"{emitter.writer.argument('I64', 'results')}[item] = {emitter.value(rule.value).code}")
