"""Lists, ranges and sets, each as a stretch of entries to count through."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.codegen import reads
from llpdsl.codegen.emitter import Emitter
from llpdsl.codegen.values import Value, is_present
from llpdsl.ir import Expr
from llpdsl.ir.program import Table
from llpdsl.plan.facts import is_member_lists, may_fault, needs_its_guards, surely_finite
from llpdsl.plan.linear import whole_constant
from llpdsl.plan.monotone import Cutoff, as_cutoff


class Stretch(NamedTuple):
    """The entries from `start` to before `end`. `present` is a test that the collection is not `none`."""

    start: str
    end: str
    at: Callable[[str], Value]
    present: str | None = None


@contextmanager
def stretch(emitter: Emitter, source: Expr) -> Iterator[Stretch]:
    writer = emitter.writer
    if source.op == "set":
        yield Stretch("0", writer.argument("int", "size", source), Value)
    elif source.op == "..":
        yield _range(emitter, source)
    elif source.op == "holders":
        yield _holders(emitter, source)
    elif source.op == "pairs":
        yield _pairs(emitter, source)
    elif source.op == "slice":
        yield _slice(emitter, source)
    elif source.op in ("input", "table"):
        yield _stored(emitter, source)
    else:
        start = writer.held("thread[SCRATCH + 1] // 2", "start")
        present = _gather(emitter, source, start)
        end = writer.held("thread[SCRATCH + 1] // 2", "end")
        form = "unranked(scratch_at(thread, {}))" if source.type.item.kind == "real" else "scratch_at(thread, {})"
        yield Stretch(start, end, lambda entry: Value(form.format(entry), source.op == "if"), present)
        writer.line(f"thread[SCRATCH + 1] = 2 * {start}")


def counts_up(source: Expr) -> bool:
    """False of a range that may start below zero, and so be longer than an int can say."""
    first = whole_constant(source.args[0]) if source.op == ".." else 0
    return first is not None and first >= 0


def countable(source: Expr, start: str, end: str) -> str:
    return end if counts_up(source) else f"countable_end({start}, {end})"


def _length(emitter: Emitter, source: Expr, start: str, end: str, expr: Expr) -> str:
    return f"{end} - {start}" if counts_up(source) else f"range_length(thread, {start}, {end}, {emitter.site(expr)})"


def _range(emitter: Emitter, source: Expr) -> Stretch:
    first, last = (emitter.held(end) for end in source.args)
    tests = [is_present(end, False) for end in (first, last) if end.optional]
    start = first.code if counts_up(source) else emitter.writer.held(f"greater({first.code}, 1 - INF)", "start")
    end = f"greater({start}, lesser({last.code}, INF - 1) + 1)"  # else the length of an empty one can wrap round
    end = emitter.writer.held(f"{end} if {' and '.join(tests)} else {start}" if tests else end, "end")
    return Stretch(start, end, Value, " and ".join(tests) or None)


def tightened(emitter: Emitter, entries: Stretch, local: Expr, tests: Sequence[Expr]) -> tuple[str, str]:
    """The part of a set or a range that is left by tests such as `local < j`, where `j` is bound already."""
    start, end = entries.start, entries.end
    for test in (test for test in tests if test.op in ("<", "<=") and local in test.args):
        is_below = test.args[0] == local
        other = test.args[is_below]
        if not _is_ready(emitter, other, tests[: tests.index(test)]) or local.ref in other.free:
            continue
        edge = emitter.held(other, "edge").code
        if is_below == (test.op == "<="):
            edge = f"lesser({edge}, INF - 1) + 1"
        if is_below:
            end = emitter.writer.held(f"greater({start}, lesser({end}, {edge}))", "end")
        else:
            start = emitter.writer.held(f"greater({start}, lesser({edge}, {end}))", "start")
    for k, test in enumerate(tests):
        if (cutoff := as_cutoff(test, local)) and _is_ready(emitter, test, tests[:k], local):
            start, end = _cut_by_search(emitter, start, end, local, test, cutoff)
    return start, end


def _cut_by_search(emitter: Emitter, start: str, end: str, local: Expr, test: Expr, cutoff: Cutoff) -> tuple[str, str]:
    """Takes growing strides from the end at which the test passes, and stops at the first number that fails."""
    writer = emitter.writer
    if ("cut", test) not in emitter.known:
        flags = [writer.argument("int", "ascends", name) for name in sorted(cutoff.ascending)]
        flags += (writer.argument("int", "is_never_negative", term) for term in cutoff.positive)
        length, stride = writer.held(f"wrapping_add({end}, -{start})", "length"), writer.name("stride")
        writer.line(f"{stride} = 1 if {' & '.join(flags)} != 0 else {length}")
        with emitter.block(f"while 0 < {stride} < {length}"):
            emitter.known[local] = Value(
                writer.held(f"{end} - {stride}" if cutoff.passes_last else f"{start} + {stride} - 1")
            )
            outer = writer.held("thread[PROBE]", "probe")
            writer.line("thread[PROBE] = 1")  # the loop itself may never come to a fault here
            with writer.block(f"if not ({emitter.test(test)}) and thread[PROBE] == 1"):
                writer.line(f"{length} = {stride} - 1")
            writer.line(f"thread[PROBE] = {outer}")
            writer.line(f"{stride} += {stride} // 2 + 1 if {stride} < 1 << 61 else -{stride}")
        edge = f"wrapping_add({end}, -{length})" if cutoff.passes_last else f"wrapping_add({start}, {length})"
        emitter.known["cut", test] = Value(writer.held(edge, "edge"))
    edge = emitter.known["cut", test].code
    return (edge, end) if cutoff.passes_last else (start, edge)


def _is_ready(emitter: Emitter, edge: Expr, earlier: Sequence[Expr], probed: Expr | None = None) -> bool:
    """Whether it can be worked out ahead of the loop, and the bindings that it cuts off could not be at fault.

    It is worked out ahead of the `earlier` tests too, though only for values of the `probed` local that are in range.
    """
    is_plain = edge.op == "local" or (edge.known_at_bind and not any(node.op in ir.LOOPS for node in edge.walk()))
    is_bound = all(node in emitter.known or node == probed for node in edge.walk() if node.op == "local")
    is_plain = is_plain and not needs_its_guards(edge, earlier, emitter.schema)
    own = [clause for clause in earlier if clause.op == "bind" and clause.args[0] == probed]
    evaluated = Expr("rule", (*earlier, ir.TRUE)), Expr("rule", (*own, edge))
    return is_plain and is_bound and not any(may_fault(each, emitter.schema, emitter.passed) for each in evaluated)


def _edges(emitter: Emitter, offsets: str, place: Value) -> tuple[str, str, str | None]:
    row = emitter.writer.held(place.code, "row_")
    if not place.optional:
        return (
            emitter.writer.held(f"{offsets}[{row}]", "start"),
            emitter.writer.held(f"{offsets}[{row} + 1]", "end"),
            None,
        )
    start, end = (
        emitter.writer.held(f"row_edge({offsets}, {row}, {side})", stem) for side, stem in enumerate(("start", "end"))
    )
    return start, end, f"{row} >= 0"


def _stored(emitter: Emitter, source: Expr) -> Stretch:
    argument, item = emitter.writer.argument, source.type.item
    place = reads.place_among(emitter, source, reads.axes_of(emitter, source.ref))
    if ("start", source) in emitter.known:
        start, end, present = emitter.known["start", source].code, emitter.known["end", source].code, None
    else:
        start, end, present = _edges(emitter, argument("I64", "offsets", source.ref), place)
    if is_member_lists(source):
        entries, first = argument("I32", "entries", source.ref), "0" if item.set else "1"
        return Stretch(start, end, lambda entry: Value(reads.shifted(f"{entries}[{entry}]", "+", first)), present)
    entries = argument("F64" if item.kind == "real" else "I64", "entries", source.ref)
    return Stretch(start, end, lambda entry: Value(f"{entries}[{entry}]", item.optional), present)


def keep_edges(emitter: Emitter, source: Expr) -> Stretch:
    """Looks a stored list up once for the rest of the scope. Its indices are locals that are in range."""
    entries = _stored(emitter, source)
    emitter.known["start", source], emitter.known["end", source] = Value(entries.start), Value(entries.end)
    return entries


def _member_place(emitter: Emitter, lists: str | Table, value: Value) -> Value:
    """A number that no list can hold is simply not found."""
    domain = reads.member_domain(emitter, lists)
    if domain.op == "set":
        return value
    return Value(f"place_in({value.code}, 1, {emitter.writer.argument('int', 'size', domain)})", True)


def _holders(emitter: Emitter, source: Expr) -> Stretch:
    argument = emitter.writer.argument
    start, end, _ = _edges(
        emitter,
        argument("I64", "holder_offsets", source.ref),
        _member_place(emitter, source.ref, emitter.value(source.args[0])),
    )
    owners, first = (
        argument("I32", "holders", source.ref),
        reads.first_of(emitter, reads.axes_of(emitter, source.ref)[0]),
    )
    return Stretch(start, end, lambda entry: Value(reads.shifted(f"{owners}[{entry}]", "+", first)))


def _pairs(emitter: Emitter, source: Expr) -> Stretch:
    argument, (name, axis) = emitter.writer.argument, source.ref
    axes = emitter.schema.inputs[name].axes
    row = reads.place_on(emitter, source, source.args[0], axes[axis])
    start, end, _ = _edges(emitter, argument("I64", "pair_offsets", name, axis), row)
    others, first = argument("I32", "pair_others", name, axis), reads.first_of(emitter, axes[1 - axis])
    return Stretch(start, end, lambda entry: Value(reads.shifted(f"{others}[{entry}]", "+", first)))


def _slice(emitter: Emitter, source: Expr) -> Stretch:
    table = source.args[0].ref
    index, first = emitter.writer.argument("I64", "table", table), reads.first_of(emitter, table.space.domains[0])
    start = emitter.held(source.args[1], "start").code
    end = emitter.writer.held(f"lesser({emitter.value(source.args[2]).code}, {index}[INDEX_SIZE])", "end")
    return Stretch(start, end, lambda entry: Value(reads.shifted(f"member_at({index}, {entry})", "+", first)))


def as_word(value: Value, expr: Expr) -> str:
    return f"ranked({value.code})" if expr.type.kind == "real" else value.code


def _gather(emitter: Emitter, source: Expr, start: str) -> str | None:
    """Lays a computed collection out in the thread's scratch vector, as pairs (order, element)."""
    writer = emitter.writer

    def note(*parts: Expr) -> None:
        words = [writer.held(as_word(emitter.value(part), part)) for part in parts]
        with writer.block("if " + " and ".join(f"{word} != NONE" for word in words)):
            writer.line(f"append(thread, SCRATCH, {words[0]}, {words[1] if words[1:] else 'thread[SCRATCH + 1]'})")

    if source.op == "if":
        return _copy_branch(emitter, source)
    if source.op == "const":
        return "False"
    if source.op == "listed":
        for item in source.args:
            note(item)
    else:
        with emitter.bindings(source.clauses):
            note(*(source.body.args[::-1] if source.op == "sort" else [source.body]))
    writer.line(
        f"sort_pairs(i64s_in(thread, SCRATCH), {start})" if source.op == "sort" else f"drop_repeats(thread, {start})"
    )
    return None


def _copy_branch(emitter: Emitter, source: Expr) -> str:
    writer = emitter.writer
    present = writer.name("present")
    for header, branch in zip((f"if {emitter.test(source.args[0])}", "else"), source.args[1:], strict=True):
        with emitter.block(header):
            if branch.op not in ("set", "..", "input", "table"):
                inner = _gather(emitter, branch, writer.held("thread[SCRATCH + 1] // 2", "start"))
                writer.line(f"{present} = {inner or True}")
                continue
            with stretch(emitter, branch) as entries:
                writer.line(f"{present} = {entries.present or True}")
                entry = writer.name("e")
                with writer.block(f"for {entry} in range({entries.start}, {entries.end})"):
                    value = entries.at(entry)
                    word = f"ranked({value.code})" if branch.type.item.kind == "real" else value.code
                    writer.line(f"append(thread, SCRATCH, 0, {word})")
    return present


def query(emitter: Emitter, expr: Expr) -> Value:
    """`len`, `position`, or a list's item."""
    if expr.op == "position":
        return position(emitter, expr.args[0], expr.args[1], expr)
    writer, source = emitter.writer, expr.args[0]
    place = emitter.value(expr.args[1]).code if expr.op == "item" else ""
    with stretch(emitter, source) as entries:
        if expr.op == "item":
            end = countable(source, entries.start, entries.end)
            entry = writer.held(f"entry_number({entries.start}, {end}, {place})", "e")
            emitter.known["entry", expr] = Value(entry, True)
            absent = "REAL_NONE" if expr.type.kind == "real" else "NONE"
            return Value(writer.held(f"{absent} if {entry} == NONE else {entries.at(entry).code}"), True)
        length = _length(emitter, source, entries.start, entries.end, expr)
        return Value(
            writer.held(f"{length} if {entries.present} else NONE" if entries.present else length),
            bool(entries.present),
        )


def _are_opposite(emitter: Emitter, lists: str | Table, others: str | Table) -> bool:
    """Whether the owners of each are the members of the other."""
    pairs = ((lists, others), (others, lists))
    return all(reads.axes_of(emitter, one) == (reads.member_domain(emitter, other),) for one, other in pairs)


def equality_by_position(emitter: Emitter, test: Expr) -> Expr | None:
    """`l(i)[k] = x` as `position(l(i), x) = k`, where that position is at hand and the list is far away."""
    for item, member in (test.args, test.args[::-1]):
        if (
            item.op == "item"
            and is_member_lists(item.args[0])
            and len(item.args[0].args) == 1
            and not may_be_none(member)
        ):
            source, owner = item.args[0], item.args[0].args[0]
            step = emitter.walks.get(owner.ref) if owner.op == "local" else None
            walked = step and is_member_lists(step.source) and step.source.args == (member,)
            if step and walked and surely_finite(item.args[1]) and _are_opposite(emitter, step.source.ref, source.ref):
                return test.with_args((Expr("position", (source, member), item.args[1].type), item.args[1]))
    return None


def _aligned_position(emitter: Emitter, source: Expr, member: Expr) -> Value | None:
    """A position that follows from where a loop stands, or from a column aligned with the list it walks."""
    argument = emitter.writer.argument
    step = emitter.walks.get(member.ref) if member.op == "local" else None
    if step and step.source == source and (source.op in ("set", "..") or is_member_lists(source)):
        return Value(f"({step.entry} - {step.start} + 1)")
    if not is_member_lists(source) or len(source.args) != 1:
        return None
    owner = source.args[0]
    step = emitter.walks.get(owner.ref) if owner.op == "local" else None
    walked = step.source if step else owner.args[0] if owner.op == "item" else None
    if (
        walked
        and is_member_lists(walked)
        and walked.args == (member,)
        and _are_opposite(emitter, walked.ref, source.ref)
    ):
        column = argument("I32", "crossed", walked.ref, source.ref)
        if step:
            return Value(f"crossed_at({column}, {step.entry})")
        emitter.value(owner)
        if ("entry", owner) in emitter.known:
            return Value(f"crossed_at({column}, {emitter.known['entry', owner].code})", True)
    if step and step.source.op == "holders" and (step.source.ref, step.source.args) == (source.ref, (member,)):
        return Value(f"{argument('I32', 'holder_positions', source.ref)}[{step.entry}]")
    return None


def position(emitter: Emitter, source: Expr, member: Expr, expr: Expr) -> Value:
    if (aligned := _aligned_position(emitter, source, member)) is not None:
        return aligned
    writer, real = emitter.writer, member.type.kind == "real"
    wanted = emitter.held(member)
    with stretch(emitter, source) as entries:
        start, end = entries.start, entries.end
        if source.op in ("set", ".."):
            place = _length(emitter, source, start, f"{wanted.code} + 1", expr)
            code = f"({place} if {start} <= {wanted.code} < {end} else INF)"
        elif is_member_lists(source):
            arrays = ", ".join(
                writer.argument("I32", part, source.ref) for part in ("entries", "ascending", "positions")
            )
            place = _member_place(emitter, source.ref, wanted).code
            code = f"position_of({arrays}, {start}, {end}, {place})"
        elif source.op == "input" and source.type.item.kind == member.type.kind == "int" and member.free - source.free:
            # Each list is searched many times, which pays for sorting it.
            numbers, order = (
                writer.argument(*each, source.ref) for each in (("I64", "entries"), ("I32", "value_order"))
            )
            code = f"first_position_of({numbers}, {order}, {start}, {end}, {wanted.code})"
        else:
            code, entry = writer.name("t"), writer.name("e")
            writer.line(f"{code} = INF")
            with (
                writer.block(f"for {entry} in range({start}, {end})"),
                writer.block(f"if {entries.at(entry).code} == {wanted.code}"),
            ):
                writer.line(f"{code} = {entry} - {start} + 1")
                writer.line("break")
        tests = [*filter(None, [entries.present]), *([is_present(wanted, real)] if wanted.optional else [])]
        return Value(writer.held(f"{code} if {' and '.join(tests)} else NONE" if tests else code), bool(tests))
