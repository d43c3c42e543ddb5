"""Counts and lists the cells that a group reads in this data."""

from __future__ import annotations

import numpy as np

from llpdsl import ir
from llpdsl.data.arrays import Array
from llpdsl.engine.context import Context
from llpdsl.engine.team import Launch
from llpdsl.plan.linear import Terms, combined, difference, whole_constant
from llpdsl.plan.links import Link, link_of
from llpdsl.plan.records import Read, RuleGroup
from llpdsl.runtime import thread_state as words

ALWAYS_TABLED = 1 << 22
_READS_AN_ENTRY, _MOST_SHIFTS = 4, 27
_SECONDS_AN_INSTANCE = 5e-7


def count_reads(context: Context, group: RuleGroup) -> tuple[int, Array]:
    """How many cells all instances read, and how many of its own var each does."""
    counts = np.empty(context.layout.instances(group), np.int64)
    total = tallied(
        context, context.launcher.new_launch(context.kernels.count_reads(group), read_counts=counts), len(counts)
    )
    return context.layout.kept(("reads", group), lambda: total), counts


def tallied(context: Context, launch: Launch, count: int) -> int:
    """Runs a kernel of `codegen.read_sets`, and adds up the threads' counts."""
    context.launcher.refresh(launch)
    context.team.states[:, words.READS] = 0
    launch.seconds = count * _SECONDS_AN_INSTANCE
    context.launcher.parallel_for(launch, count, words.QUIET)
    return context.team.total(words.READS)


def _read_count(context: Context, group: RuleGroup) -> int:
    return context.layout.kept(("reads", group), lambda: count_reads(context, group)[0]) if group.reads else 0


def is_too_dense(context: Context, group: RuleGroup) -> bool:
    """Whether a table of its reads would dwarf the input. It is then evaluated whole, round after round."""
    if is_sparse_by_form(context, group):
        return False
    size = context.layout.input_size + context.layout.instances(group)
    return _read_count(context, group) > max(ALWAYS_TABLED, _READS_AN_ENTRY * size)


def reads_of(context: Context, group: RuleGroup) -> tuple[Array, Array]:
    """Each read as (instance, cell), by instance."""
    parts = [np.empty((0, 2), np.int32)]
    if group.reads:
        launch = context.launcher.new_launch(context.kernels.cells_read(group))
        parts += [
            listed.astype(np.int32)
            for listed in context.launcher.listed(launch, context.layout.instances(group), 2, words.QUIET)
        ]
    instances, cells = (np.concatenate([part[:, k] for part in parts]) for k in range(2))
    return instances, cells


def is_sparse_by_form(context: Context, group: RuleGroup) -> bool:
    """Whether each read happens once an instance, or once for each entry of some stored lists."""
    schema, binds = context.instance.data.schema, group.space.binds
    loops = ([clause for clause in read.clauses if clause.op == "bind"] for read in group.reads)
    return all(not inner or (not group.rows and link_of((*binds, *inner), schema)) for inner in loops)


def listed_reads(context: Context, group: RuleGroup, read: Read) -> tuple[Link, bool] | None:
    """If each instance reads the cells that stored lists link it to: those, and whether the instance is the owner."""
    link = None if group.rows else link_of((*group.space.binds, *read.clauses), context.instance.data.schema)
    if link is None or len(group.space.binds) != 1:
        return None
    is_owner = group.space.locals == (link.owner.local,)
    return (link, is_owner) if (link.member if is_owner else link.owner).numbers(read.cell) else None


def shifts_of(context: Context, group: RuleGroup, read: Read) -> list[int] | None:
    """If each instance reads cells at fixed offsets from its own indices: those, as differences of cells' numbers."""
    space = group.space
    if group.rows or read.cell.ref.space.domains != space.domains:
        return None
    if read.cell.args == space.locals or space.is_ragged:
        return [0] if read.cell.args == space.locals else None
    terms: Terms = {}
    for index, own, domain in zip(read.cell.args, space.locals, space.domains, strict=True):
        terms = combined((context.layout.size(domain), terms), (1, difference(index, own)))
        if any(each in terms for each in space.locals):
            return None
    shifts = {terms.pop(ir.ONE, 0)}
    sources = {each.args[0]: each.args[1] for each in read.clauses if each.op == "bind"}
    for local, stride in terms.items():
        ends = [whole_constant(end) for end in sources[local].args] if local in sources else []
        known = [end for end in ends if end is not None]
        if len(known) != 2 or sources[local].op != ".." or len(shifts) * (known[1] - known[0] + 1) > _MOST_SHIFTS:
            return None
        shifts = {shift + stride * offset for shift in shifts for offset in range(known[0], known[1] + 1)}
    return [shift for shift in shifts if abs(shift) < context.layout.count(space)]
