"""An allocation problem as arrays over the pairs that can carry something."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from llpdsl.data.arrays import Array, Ragged
from llpdsl.data.pairs import group_offsets, owners_of


@dataclass(frozen=True)
class Market:
    """An edge is a job and a machine that list each other, with a limit above 0.

    Edges are numbered job by job, best first. Amounts are counts of a `Unit`.
    """

    size: Array
    capacity: Array
    job: Array
    machine: Array
    limit: Array
    entry: Array
    """Where each edge stands in the jobs' lists as they were given."""
    ranked: Array
    """The edges machine by machine, best first."""

    @classmethod
    def of(cls, size: Array, capacity: Array, jpref: Ragged, replies: Array, limit: Array) -> Market:
        """`replies` and `limit` have a value for each entry of `jpref`."""
        job = owners_of(jpref.offsets)
        limit = np.minimum(limit, np.minimum(size[job], capacity[jpref.values]))
        entry = np.flatnonzero((replies >= 0) & (limit > 0)).astype(np.int32)
        ranked = np.full(int(replies.max(initial=-1)) + 1, -1, np.int32)
        ranked[replies[entry]] = np.arange(len(entry), dtype=np.int32)
        return cls(size, capacity, job[entry], jpref.values[entry], limit[entry], entry, ranked[ranked >= 0])

    @cached_property
    def job_offsets(self) -> Array:
        return group_offsets(self.job, len(self.size))

    @cached_property
    def machine_offsets(self) -> Array:
        return group_offsets(self.machine, len(self.capacity))

    @cached_property
    def place(self) -> Array:
        """Where each edge stands in `ranked`."""
        place = np.empty_like(self.ranked)
        place[self.ranked] = np.arange(len(place), dtype=np.int32)
        return place

    def with_sides_swapped(self) -> Market:
        """Its edge k is this market's edge `ranked[k]`."""
        order = self.ranked
        return Market(
            self.capacity,
            self.size,
            self.machine[order],
            self.job[order],
            self.limit[order],
            self.entry[order],
            self.place,
        )

    def in_halves(self) -> Market:
        return replace(self, size=2 * self.size, capacity=2 * self.capacity, limit=2 * self.limit)
