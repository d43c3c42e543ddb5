"""Lays out the lists of a `sort`, each written straight to its place where its greatest length is known."""

from __future__ import annotations

import numpy as np

from llpdsl import ir
from llpdsl.codegen import Kernel, Kernels
from llpdsl.codegen.collections import stretch
from llpdsl.codegen.emitter import Emitter
from llpdsl.codegen.instances import each_instance
from llpdsl.data import limits
from llpdsl.data.arrays import Ragged
from llpdsl.data.pairs import offsets_of
from llpdsl.engine.team import SECONDS_AN_ENTRY
from llpdsl.engine.values import Evaluator
from llpdsl.ir import Expr
from llpdsl.plan.records import Values


def sorted_lists(values: Evaluator, job: Values, input_size: int) -> Ragged:
    """Small data goes the general way, which needs one kernel less."""
    binder, *rest = job.value.args
    if input_size >= limits.NATIVE_FROM and job.value.op == "sort" and binder.op == "bind" and not ir.bound_by(rest):
        room = np.maximum(values.scalars(Values(job.space, Expr("len", binder.args[1:], ir.INT))), 0)
        if room.sum(dtype=float) <= 2 * input_size:
            starts, lengths = offsets_of(room), np.empty_like(room)
            members = np.empty(starts[-1], np.int32)
            launch = values.launcher.new_launch(
                _kernel(values.kernels, job), starts=starts, lengths=lengths, members=members
            )
            launch.seconds = input_size * SECONDS_AN_ENTRY
            values.launcher.parallel_for(launch, len(room))
            if (lengths < room).any():
                is_used = np.repeat(np.tile([True, False], len(room)), np.stack([lengths, room - lengths], 1).ravel())
                members = members[is_used]
            return Ragged(offsets_of(lengths), members)
    offsets, (members,) = values.elements(job, np.int32)
    return Ragged(offsets, members)


def _kernel(kernels: Kernels, job: Values) -> Kernel:
    return kernels.written("Sorts each list into its place.", _write, job)


def _write(emitter: Emitter, job: Values) -> None:
    writer, argument = emitter.writer, emitter.writer.argument
    with each_instance(emitter, job.space), stretch(emitter, job.value) as entries:
        writer.line(f"{argument('I64', 'lengths')}[item] = {entries.end} - {entries.start}")
        writer.line(f"shift = {argument('I64', 'starts')}[item] - {entries.start}")
        with writer.block(f"for entry in range({entries.start}, {entries.end})"):
            writer.line(f"{argument('I32', 'members')}[shift + entry] = {entries.at('entry').code}")
