"""The rotations of a market and their order, which together describe every stable allocation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.pairs import offsets_of, owners_of
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64
from llpdsl.native.threads import Stop
from llpdsl.stable.divisible.market import Market
from llpdsl.stable.divisible.pushing import Pusher, run_exactly


@dataclass(frozen=True)
class Rotations:
    """Numbered so that each comes after those that precede it. In step k a job moves from `lowered[k]` to `raised[k]`.

    The stable allocations are `start` plus an amount of each rotation, up to its multiplicity, where an amount
    above 0 needs all of each rotation that precedes it.
    """

    start: Array
    """The job-optimal allocation."""
    offsets: Array
    lowered: Array
    raised: Array
    multiplicity: Array
    earlier: Array
    later: Array
    """`earlier[k]` precedes `later[k]`. These arcs are distinct, and sorted by `later`."""

    def __len__(self) -> int:
        return len(self.multiplicity)

    @cached_property
    def of_step(self) -> Array:
        return owners_of(self.offsets)

    def applied(self, amounts: Array) -> Array:
        allocation = self.start.copy()
        # Sums may wrap round on the way; the final ones lie within the limits.
        np.add.at(allocation, self.raised, amounts[self.of_step])
        np.subtract.at(allocation, self.lowered, amounts[self.of_step])
        return allocation

    def weights(self, cost: Array) -> Array:
        """What all of each rotation adds to the total cost, in Python's ints."""
        change = cost[self.raised] - cost[self.lowered]
        if int(np.abs(change).max(initial=0)) * len(change) >= 2**63:
            change = change.astype(object)
        per_unit = np.add.reduceat(change, self.offsets[:-1])
        return np.asarray(per_unit.astype(object) * self.multiplicity.astype(object))

    def duals(self, mirror: Array) -> Array:
        """In a symmetric market: the k-th rotation to raise an edge is dual to the k-th last to lower its image."""
        raising = self.of_step[np.argsort(self.raised, kind="stable")]
        lowering = self.of_step[::-1][np.argsort(mirror[self.lowered][::-1], kind="stable")]
        dual = np.empty(len(self), np.int64)
        dual[raising] = lowering
        return dual


def rotations_of(market: Market, pusher: Pusher, stop: Stop) -> Rotations:
    start = pusher.amounts()
    steps, lengths, multiplicity = pusher.push_every_rotation()
    offsets = offsets_of(lengths // 2)
    lowered, raised = steps[0::2].copy(), steps[1::2].copy()
    arcs = np.empty((len(steps) + len(start), 2), np.int32)
    passed, worst = market.job_offsets[:-1].copy(), market.machine_offsets[1:] - 1
    last_of_job, last_of_machine, closed_by, last_successor = (
        np.full(size, -1, np.int32) for size in (len(market.size), len(market.capacity), len(start), len(lengths))
    )
    edges = market.job, market.machine, market.ranked, market.limit, start.copy()
    listed = offsets, lowered, raised, multiplicity
    working = passed, worst, last_of_job, last_of_machine, closed_by, last_successor
    count = run_exactly(_order_rotations, stop, *edges, *listed, *working, arcs.reshape(-1))
    return Rotations(start, offsets, lowered, raised, multiplicity, arcs[:count, 0].copy(), arcs[:count, 1].copy())


@helper
def _add_arc(arcs: I32, count: int, last_successor: I32, earlier: int, later: int) -> int:
    if earlier < 0 or last_successor[earlier] == later:
        return count
    last_successor[earlier] = later
    arcs[2 * count] = earlier
    arcs[2 * count + 1] = later
    return count + 1


@helper
def _close_edges(ranked: I32, amount: I64, worst: I64, closed_by: I32, machine: int, rotation: int) -> None:
    """Moves a machine up to the worst job that it holds. It takes no more from the jobs that it reaches."""
    while amount[ranked[worst[machine]]] == 0:
        worst[machine] -= 1
        closed_by[ranked[worst[machine]]] = rotation


@routine
def _order_rotations(
    job: I32,
    machine: I32,
    ranked: I32,
    limit: I64,
    amount: I64,
    offsets: I64,
    lowered: I32,
    raised: I32,
    multiplicity: I64,
    passed: I64,
    worst: I64,
    last_of_job: I32,
    last_of_machine: I32,
    closed_by: I32,
    last_successor: I32,
    arcs: I32,
    stop: I64,
) -> int:
    """Replays the rotations. Each follows the last one of each of its jobs and machines.

    The paper stops there, which is not enough: a job may pass over an edge with room only once the rotation
    that closed this edge is done, or the edge would block.
    """
    count = 0
    for rotation in range(len(multiplicity)):
        if stop[0] != 0:
            break
        for step in range(offsets[rotation], offsets[rotation + 1]):
            edge = raised[step]
            count = _add_arc(arcs, count, last_successor, last_of_job[job[edge]], rotation)
            count = _add_arc(arcs, count, last_successor, last_of_machine[machine[edge]], rotation)
            for skipped in range(passed[job[edge]], edge):
                if amount[skipped] < limit[skipped]:
                    count = _add_arc(arcs, count, last_successor, closed_by[skipped], rotation)
            passed[job[edge]] = edge
            if last_of_machine[machine[edge]] < 0:
                _close_edges(ranked, amount, worst, closed_by, machine[edge], -1)
            last_of_job[job[edge]] = rotation
            last_of_machine[machine[edge]] = rotation
        for step in range(offsets[rotation], offsets[rotation + 1]):
            amount[raised[step]] += multiplicity[rotation]
            amount[lowered[step]] -= multiplicity[rotation]
        for step in range(offsets[rotation], offsets[rotation + 1]):
            _close_edges(ranked, amount, worst, closed_by, machine[raised[step]], rotation)
    return count
