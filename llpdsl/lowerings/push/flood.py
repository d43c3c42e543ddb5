"""Where arcs only copy values, a cell ends with the furthest value that reaches it.

So a search from each cell in turn, furthest first, that passes over the cells seen before, settles them all and
reads each arc once.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from llpdsl.codegen.emitter import Emitter
from llpdsl.engine.context import Context
from llpdsl.engine.order import ascending_order
from llpdsl.engine.team import NO_ITEMS
from llpdsl.lowerings.push.arcs import Arcs, arguments
from llpdsl.lowerings.push.kernels import ArcCode
from llpdsl.lowerings.push.match import ArcRule


def flood(context: Context, pushes: Sequence[tuple[ArcRule, Arcs]]) -> None:
    """All the `pushes` pass on the cells of one var, which share their far end."""
    cells, rules = context.state.cells(pushes[0][0].rule.var), tuple((push, arcs.is_64_bit) for push, arcs in pushes)
    kernel = context.kernels.written("Spreads each cell's value, furthest first.", _flood, rules)
    arrays = arguments(arcs for _, arcs in pushes)
    ascend = bool((cells[1:] >= cells[:-1]).all())
    order = NO_ITEMS if ascend or (cells[1:] <= cells[:-1]).all() else ascending_order(-cells)
    seen, queue = np.zeros(len(cells), np.uint8), np.empty(len(cells), np.int32)
    launch = context.launcher.new_launch(kernel, seen=seen, queue=queue, ascend=int(ascend), **arrays)
    context.launcher.parallel_for(launch, len(cells), items=order, in_order=True)


def _flood(emitter: Emitter, pushes: tuple[tuple[ArcRule, int], ...]) -> None:
    writer, argument = emitter.writer, emitter.writer.argument
    cells, seen, queue = (
        argument("I64", "targets", pushes[0][0].rule.var),
        argument("U8", "seen"),
        argument("I32", "queue"),
    )
    codes = [ArcCode(emitter, *push, k) for k, push in enumerate(pushes)]
    writer.line("moves = 0")
    with emitter.block("for turn in range(last)"):
        writer.line(
            f"seed = items[turn] if len(items) > 0 else last - 1 - turn if {argument('int', 'ascend')} else turn"
        )
        with emitter.block(f"if {seen}[seed] == 0"):
            writer.line(f"{seen}[seed], {queue}[0], value, front, back = 1, seed, {cells}[seed], 0, 1")
            with emitter.block("while front < back"):
                with writer.block("if front + LEAD < back"):
                    writer.line(f"prefetch({cells}, {queue}[front + LEAD])")
                    for code in codes:
                        writer.line(code.fetch(f"{queue}, front, 0, back, 0", seen, 1))
                writer.line(f"source = {queue}[front]")
                writer.line(f"front, moves = front + 1, moves + int({cells}[source] != value)")
                writer.line(f"{cells}[source] = value")
                with writer.block("if front == back"):  # a path then needs only the start of the queue
                    writer.line("front = back = 0")
                for code in codes:
                    emitter.rule = code.push.rule
                    with code.each_arc(), code.at_arc(), writer.block(f"if {seen}[target] == 0"):
                        writer.line(f"{seen}[target], {queue}[back], back = 1, target, back + 1")
    writer.line("thread[MOVES] += moves")
