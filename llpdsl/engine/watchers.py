"""For each cell, the instances that a move of it wakes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.engine import links
from llpdsl.engine.context import Context
from llpdsl.engine.reads import listed_reads, reads_of, shifts_of
from llpdsl.engine.team import NO_ITEMS
from llpdsl.plan.records import Read, RuleGroup

_HUB_READS, _HUB_FACTOR = 128, 16
_OWN = links.Adjacency(np.empty(0, np.int64), NO_ITEMS)
"""Each cell wakes the instance of the same number."""


class Watchers(NamedTuple):
    watched: Array
    """A bit for each cell that some instance reads. Empty if there is none."""
    tables: Array
    """Rows as `scheduler._wake_readers` reads them, which point into `arrays`."""
    arrays: list[links.Adjacency]
    hubs: Array
    """A bit for each instance that reads far more cells than most. Empty if there is none."""


def watchers_of(context: Context, groups: Sequence[tuple[RuleGroup, int]], cells: int) -> Watchers:
    """Each group comes with the number of its first instance. Stored lists serve as they are, without their tests."""
    watched, listed, hubs = np.zeros(cells if groups else 0, bool), [], [np.empty(0, bool)]
    found: dict[tuple[int, ...], links.Adjacency] = {}
    for group, first in groups:
        ready = [_ready_made(context, group, read) for read in group.reads]
        counts = np.zeros(context.layout.instances(group), np.int64)
        if None not in ready:
            for link, is_owner in filter(None, (listed_reads(context, group, read) for read in group.reads)):
                counts += np.diff(links.neighbours(context.layout, link.lists, is_owner).offsets)
            for read, (readers, shifts) in zip(group.reads, filter(None, ready), strict=True):
                start, count = context.state.first_cell(read.cell.ref), len(context.state.cells(read.cell.ref))
                watched[start : start + count] = True
                for shift in shifts:
                    found[start + max(shift, 0), count - abs(shift), first - min(shift, 0), *_views(readers)] = readers
        else:
            instances, read_cells = reads_of(context, group)
            listed.append(np.stack((read_cells, instances + np.int32(first)), axis=1).ravel())
            counts = np.bincount(instances, minlength=len(counts))
        hubs.append(counts > max(_HUB_READS, _HUB_FACTOR * counts.sum() // max(len(counts), 1)))
    if any(map(len, listed)):
        readers = links.grouped(np.concatenate(listed) if len(listed) > 1 else listed[0], 2, cells)
        found[0, cells, 0, *_views(readers)] = readers
        watched |= readers.offsets[1:] != readers.offsets[:-1]
    return Watchers(
        _bits(watched), np.array(list(found), np.int64).ravel(), list(found.values()), _bits(np.hstack(hubs))
    )


def _bits(flags: Array) -> Array:
    return np.packbits(flags, bitorder="little") if flags.any() else np.empty(0, np.uint8)


def _ready_made(context: Context, group: RuleGroup, read: Read) -> tuple[links.Adjacency, list[int]] | None:
    """The readers of each cell, and by how much the cells' numbers are shifted. It may name too many readers."""
    if (shifts := shifts_of(context, group, read)) is not None:
        return _OWN, shifts
    along = listed_reads(context, group, read)
    return along and (links.neighbours(context.layout, along[0].lists, not along[1]), [0])


def _views(arcs: links.Adjacency) -> tuple[int, ...]:
    return arcs.offsets.ctypes.data, len(arcs.offsets), arcs.words.ctypes.data, len(arcs.words)
