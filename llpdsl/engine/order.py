"""Finds an order of the cells that puts dependencies first."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

import numpy as np

from llpdsl import ir
from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.pairs import offsets_of, owners_of
from llpdsl.engine import links, reads
from llpdsl.engine.context import Context
from llpdsl.engine.reads import listed_reads
from llpdsl.engine.team import NO_ITEMS
from llpdsl.ir.program import Table
from llpdsl.plan.links import Stored
from llpdsl.plan.records import Read, RuleGroup
from llpdsl.runtime.layout import count_readers, dependencies_first, peel

_MANY_READS, _MUTUAL, _FEW_VALUES = 32, 0.75, 4


@dataclass(frozen=True)
class Order:
    """The cells, dependencies first; empty if that is their own order. `closing` of `reads` close a cycle."""

    items: Array
    closing: int = 0
    reads: int = 0
    cells: Array | None = None
    """Set where the `items` are instances that are not numbered as cells."""


def order_of(context: Context, group: RuleGroup) -> Order | None:
    """None if the reads are too many to list, and not in the order of the cells."""
    if along := _along_lists(context, group):
        lists, members_first = along
        order = context.layout.kept(
            ("order", lists),
            lambda: _fewest_closing(*links.neighbours(context.layout, lists, True)[:2]),
            not isinstance(lists, Table),
        )
        if members_first:
            return order
        items = order.items if len(order.items) else np.arange(context.layout.instances(group), dtype=np.int32)
        return context.layout.kept(("reverse order", lists), lambda: replace(order, items=items[::-1].copy()))
    if group.owner is None:
        return context.layout.kept(("order", group), lambda: _by_targets(context, group))
    parts = tuple(part for read in group.reads for part in (*read.clauses, read.cell, ir.FALSE))
    return context.kept_for("order", group, (*parts, group.owner.cell), lambda: _order(context, group))


def can_order(context: Context, group: RuleGroup) -> bool:
    """Whether the cells that it moves can be put in an order, and its instances with them."""
    if group.owner or not group.reads or group.rows:
        return bool(group.owner and group.reads)
    rule = group.rules[0]
    has_one_target = not ir.bound_by(rule.clauses) and all(index.known_at_bind for index in rule.move[0].args)
    is_recursive = any(read.cell.ref is rule.var for read in group.reads)
    return bool(_along_lists(context, group) or (has_one_target and is_recursive and group.space.binds))


def is_mostly_mutual(context: Context, group: RuleGroup) -> bool:
    """Whether cells depend on each other in pairs, so that no order is worth looking for."""
    own = [read for read in group.reads if read.cell.ref is group.owner]
    shifts = {shift for read in own for shift in reads.shifts_of(context, group, read) or ()}
    if any(shift and -shift in shifts for shift in shifts):
        tested = (node for read in own for clause in read.clauses for node in clause.walk())
        return own[0].cell.type.kind == "bool" or not any(node.op == "input" and node.args for node in tested)
    along = _along_lists(context, group)
    stored = along and links.as_stored(context.layout, along[0])[0]
    return bool(stored and stored.offsets[-1] >= limits.NATIVE_FROM and links.mutual_share(stored, 32) > _MUTUAL)


def _by_targets(context: Context, group: RuleGroup) -> Order | None:
    """For instances that move one cell each, as the members of a set of edges do."""
    if reads.is_too_dense(context, group):
        return None
    var = group.rules[0].var
    first, count = context.state.first_cell(var), context.layout.count(var.space)
    movers, moved = reads.reads_of(context, _with_target_for_reads(group))
    targets = np.full(context.layout.instances(group), count, np.int32)
    targets[movers] = moved - first
    readers, cells = reads.reads_of(context, group)
    pairs = np.stack((targets[readers], cells - first), axis=1)
    is_own = (pairs[:, 0] < count) & (pairs[:, 1] >= 0) & (pairs[:, 1] < count)
    order = _fewest_closing(*links.grouped((pairs if is_own.all() else pairs[is_own]).ravel(), 2, count)[:2])
    ranks = np.append(ranks_of(order.items, count), np.int32(count))
    by_rank = np.stack((ranks[targets], np.arange(len(targets), dtype=np.int32)), axis=1)
    return replace(order, items=links.grouped(by_rank.ravel(), 2, count + 1).words, cells=order.items)


@functools.lru_cache(maxsize=256)
def _with_target_for_reads(group: RuleGroup) -> RuleGroup:
    rule = group.rules[0]
    return replace(group, reads=(Read(tuple(each for each in rule.clauses if each.known_at_bind), rule.move[0]),))


def ascending_order(values: Array) -> Array:
    """A counting sort, or a sort of words that hold both value and place, is several times faster than `argsort`."""
    least, bits = int(values.min()), len(values).bit_length()
    if (spread := int(values.max()) - least) < len(values) // _FEW_VALUES:
        records = np.empty((len(values), 2), np.int32)
        np.subtract(values, least, out=records[:, 0], casting="unsafe")
        records[:, 1] = np.arange(len(values), dtype=np.int32)
        return links.grouped(records.ravel(), 2, spread + 1).words
    if spread.bit_length() + bits > 63:
        return np.argsort(values).astype(np.int32)
    words = (values - least) << bits | np.arange(len(values))
    words.sort()
    return np.asarray(words & (1 << bits) - 1, np.int32)


def ranks_of(cells: Array, count: int) -> Array:
    """Each cell's place in an order."""
    ranks = np.arange(count, dtype=np.int32)
    if len(cells):
        ranks[cells] = ranks.copy()
    return ranks


def _along_lists(context: Context, group: RuleGroup) -> tuple[Stored, bool] | None:
    """The lists whose entries are all the dependencies within the var, and whether their members come first.

    An instance either reads along the lists and moves its own cell, or reads its own cell and moves along them.
    """
    rule = group.rules[0]
    own = [read for read in group.reads if read.cell.ref is rule.var]
    if group.owner:
        along = own
    elif own and all(read.cell.args == group.space.locals for read in own):
        along = [Read(tuple(clause for clause in rule.clauses if clause.known_at_bind), rule.move[0])]
    else:
        return None
    found = [listed_reads(context, group, read) for read in along]
    # A test may leave out just the entries that close cycles.
    ways = {each and not each[0].tests and (each[0].lists, each[1] == bool(group.owner)) for each in found}
    return (ways.pop() or None) if len(ways) == 1 and group.space.domains == rule.var.space.domains else None


def _puts_dependencies_first(context: Context, group: RuleGroup, items: Array) -> bool:
    ranks = np.empty(len(items), np.int64)
    ranks[items] = np.arange(len(items))
    return not reads.tallied(
        context, context.launcher.new_launch(context.kernels.reads_ahead(group), ranks=ranks), len(items)
    )


def _order(context: Context, group: RuleGroup) -> Order | None:
    assert group.owner is not None
    count = context.layout.instances(group)
    as_numbered = np.arange(count, dtype=np.int32)
    if _puts_dependencies_first(context, group, as_numbered):
        return Order(NO_ITEMS)
    if _puts_dependencies_first(context, group, as_numbered[::-1]):
        return Order(as_numbered[::-1].copy())
    total, own_reads = reads.count_reads(context, group)
    could_be_acyclic = own_reads.sum() <= count * (count - 1) // 2
    if could_be_acyclic and total > _MANY_READS * count:
        # Where a cell reads all that its dependencies read, as in dynamic programs, this order needs no table.
        fewest_first = np.argsort(own_reads, kind="stable").astype(np.int32)
        if _puts_dependencies_first(context, group, fewest_first):
            return Order(fewest_first)
    if (not could_be_acyclic and total > reads.ALWAYS_TABLED) or reads.is_too_dense(context, group):
        return None
    readers, cells = reads.reads_of(context, group)
    cells -= context.state.first_cell(group.owner)
    is_own = (cells >= 0) & (cells < count)
    return _fewest_closing(offsets_of(np.bincount(readers[is_own], minlength=count)), cells[is_own])


def _fewest_closing(offsets: Array, cells: Array) -> Order:
    """Among many cycles a depth-first order goes astray, where that of the data is often nearly right."""
    if len(cells) >= limits.NATIVE_FROM and (peeled := _peeled(offsets, cells)):
        return peeled
    found = _depth_first(offsets, cells)
    if not found.closing:
        return found
    readers = owners_of(offsets)
    forwards = Order(NO_ITEMS, int(np.count_nonzero(cells >= readers)), len(cells))
    last_first = np.arange(len(found.items), dtype=np.int32)[::-1].copy()
    backwards = Order(last_first, int(np.count_nonzero(cells <= readers)), len(cells))
    return min(found, forwards, backwards, key=lambda order: order.closing)


def _peeled(offsets: Array, cells: Array) -> Order | None:
    """None if there is a cycle."""
    count = len(offsets) - 1
    readers, queue = np.zeros(count, np.int32), np.empty(count + 1, np.int32)
    if not count_readers(offsets, cells, readers):
        return Order(NO_ITEMS)
    return Order(queue[count - 1 :: -1].copy()) if peel(offsets, cells, readers, queue) == count else None


def _depth_first(offsets: Array, cells: Array) -> Order:
    count = len(offsets) - 1
    marks, items = np.zeros((2, count // 64 + 1), np.int64), np.empty(count, np.int32)
    return Order(items, dependencies_first(offsets, cells, *marks, np.empty(count, np.int64), items), len(cells))
