"""The kernels of the push lowering: one lists the arcs, the other pushes along them."""

from __future__ import annotations

from contextlib import ExitStack

from llpdsl.check import ir
from llpdsl.codegen import loops, reads
from llpdsl.codegen.expressions import Emitter
from llpdsl.codegen.instances import each_instance
from llpdsl.codegen.rules import advance, asked
from llpdsl.codegen.values import Value, from_stored
from llpdsl.plan.units import Push, Unit


def arcs(emitter: Emitter, unit: Unit, push: Push) -> None:
    """Lists the words (source, target, item, payloads...) of each arc, padded to an even count."""
    writer = emitter.writer
    emitter.rule = push.rule
    with each_instance(emitter, unit.space, unit.rows), loops.bindings(emitter, push.clauses):
        target = writer.held(reads.place_of(emitter, push.rule.move[0]).code, "place")
        source = writer.held(reads.place_of(emitter, push.source).code, "place")
        with emitter.block(f"if {target} >= 0"):
            words = [emitter.value(each).code for each in push.payloads]
            words = [
                f"bits_of({code})" if each.type.kind == "real" else code
                for code, each in zip(words, push.payloads, strict=True)
            ]
            words = [source, target, *words, "0"]
            for k in range(0, len(words) - 1, 2):
                writer.line(f"append(lane, OUT, {words[k]}, {words[k + 1]})")


def relax(emitter: Emitter, push: Push) -> None:
    writer, need, rule, source = emitter.writer, emitter.writer.need, push.rule, push.source
    emitter.rule = rule
    offsets, words, wide = need("I64", "arc_offsets", push), need("I32", "arcs", push), need("int", "wide", push)
    cells, targets = need("I64", "cells", source.ref), need("I64", "targets", rule.var)
    writer.line("lane[ITEM] = -1")
    writer.line(f"stride = 1 + ({len(push.payloads)} << {wide})")
    writer.line(f"fetch_arcs(items, first, last, {offsets}, {words}, stride, {targets})")
    with emitter.block("for turn in range(first, last)"):
        writer.line(f"arc, end = {offsets}[items[turn]], {offsets}[items[turn] + 1]")
        with writer.block("if arc == end"):
            writer.line("continue")
        stored = f"load({cells}, items[turn] - {need('int', 'first_cell', source.ref)})"
        emitter.known[source] = Value(writer.held(from_stored(source.ref, stored), "moved"))
        with emitter.block("while arc < end"):
            writer.line(f"target = {words}[arc]")
            for k, each in enumerate(push.payloads):
                word = f"payload({words}, arc, {wide}, {k})"
                emitter.known[each] = Value(
                    writer.held(f"real_of({word})" if each.type.kind == "real" else word, "carried"), True
                )
            writer.line("arc += stride")
            with emitter.block(f"if {emitter.test(ir.all_of(push.guards))}") if push.guards else ExitStack():
                writer.line(f"now = load({targets}, target)")
                value, counts = asked(emitter, rule, "now")
                with writer.block(f"if {value} > now{counts}"):
                    advance(emitter, rule, "target", value)
