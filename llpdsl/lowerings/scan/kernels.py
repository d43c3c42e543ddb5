"""The kernel of the scan lowering."""

from __future__ import annotations

from llpdsl.codegen import Kernel, Kernels, loops, reads
from llpdsl.codegen.collections import as_word
from llpdsl.codegen.emitter import Emitter
from llpdsl.codegen.instances import each_instance
from llpdsl.codegen.rules import advance, asked
from llpdsl.codegen.values import Value
from llpdsl.lowerings.scan.match import Threshold
from llpdsl.native import routine
from llpdsl.native.primitives import I32, I64

_LEAD = 16


def scan(kernels: Kernels, plan: Threshold) -> Kernel:
    return kernels.written("Goes over the cells by threshold, keeping the best member so far.", _scan, plan)


def _scan(emitter: Emitter, plan: Threshold) -> None:
    """`items` are the cells by threshold, and `reach` says how many of the `members` each of them may use."""
    writer, argument, rule = emitter.writer, emitter.writer.argument, plan.rule
    emitter.rule, member = rule, plan.keys.space.locals[0]
    first = reads.first_of(emitter, plan.keys.space.domains[0])
    writer.line("seen, leader, most = 0, 0, NONE")

    def best_of(keys: str, place: str) -> tuple[str, str]:
        """Where the best member so far and its merit are kept."""
        if not plan.joined:
            return "leader", "most"
        bests, slot = argument("I64", "bests"), writer.held(f"2 * {argument('I32', keys)}[{place}]", "slot")
        return f"{bests}[{slot}]", f"{bests}[{slot} + 1]"

    reach = f"{argument('I32', 'reach')}[turn]"
    # A guard may be at fault for a cell without members, where the rule never comes to it.
    with each_instance(emitter, rule.var.space), emitter.block(f"if {reach} > 0"), loops.bindings(emitter, plan.guards):
        with emitter.block(f"while seen < {reach}"):
            members = argument("I32", "members")
            for cell in (node for node in plan.merit.walk() if node.op == "cell" and node.args == (member,)):
                ahead = f"{members}[lesser(seen + {_LEAD}, len({members}) - 1)]"
                writer.line(f"prefetch({argument('I64', 'cells', cell.ref)}, {ahead})")
            place = writer.held(f"{members}[seen]", "place")
            candidate, (leader, most) = writer.held(reads.shifted(place, "+", first), "i"), best_of("theirs", place)
            emitter.known[member] = Value(candidate)
            merit = writer.held(as_word(emitter.value(plan.merit), plan.merit), "merit")
            with writer.block(f"if {merit} > {most}"):
                writer.line(f"{leader}, {most} = {candidate}, {merit}")
            writer.line("seen += 1")
            loops.poll(emitter, "seen & 255 == 0 and ")
        leader, most = best_of("ours", "item")
        with emitter.block(f"if {most} != NONE"):
            emitter.known[member] = Value(writer.held(leader, "i"))
            now = writer.held(f"load({argument('I64', 'targets', rule.var)}, item)", "now")
            stored, counts = asked(emitter, rule, now)
            with writer.block(f"if {stored} > {now}{counts}"):
                advance(emitter, rule, "item", stored)


@routine
def count_within(keys: I64, thresholds: I64, is_strict: int, counts: I32) -> None:
    """For each threshold, how many keys it admits. Both are in order, so one merge does it."""
    seen = 0
    for k in range(len(thresholds)):
        while seen < len(keys) and (keys[seen] < thresholds[k] or (keys[seen] == thresholds[k] and is_strict == 0)):
            seen += 1
        counts[k] = seen
