"""The three ways of pushing along the arcs: to place the jobs, to list the rotations, and to reach symmetry.

These routines use no primitives, so the interpreter can run them on amounts too wide for a machine word.
They poll `stop` by a plain read, which the stores around it keep inside the loop.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.native import Routine, helper, routine
from llpdsl.native.primitives import I32, I64
from llpdsl.native.threads import Stop
from llpdsl.stable.divisible.arcs import (
    AMOUNT,
    ASKS,
    CURSOR,
    DROPS,
    EDGE,
    ENDS,
    JOB,
    KIND,
    LIMIT,
    LIST_END,
    MACHINE,
    NODE,
    PARENT,
    PLACE,
    advance_machine,
    bottleneck,
    edge_of,
    push,
    target_of,
    walk,
    write_back,
)
from llpdsl.stable.divisible.forest import least, open_path
from llpdsl.stable.divisible.market import Market

_SINK, _FIRST_JOB = 1, 2
_LISTED_AT_ONCE = 1 << 16


def run_exactly(compiled: Routine, stop: Stop, *arguments: Any) -> Any:
    """Calls a routine whose last parameter is the stop word; in the interpreter, if any amounts are Python's ints."""
    if any(isinstance(argument, np.ndarray) and argument.dtype == object for argument in arguments):
        result = compiled.function(*arguments, stop.word)
    else:
        result = compiled(*arguments, stop.word)
    stop.check()
    return result


@routine
def _place_jobs(nodes: I64, edges: I64, ranked: I64, size: I64, stop: I64) -> int:
    pushes = 0
    for number in range(len(size)):
        job = (_FIRST_JOB + number) * NODE
        left = size[number]
        while left > 0 and stop[0] == 0:
            root = walk(nodes, edges, ranked, job)
            if nodes[root + KIND] != ENDS:
                amount = bottleneck(nodes, edges, ranked, root)
            elif root == job:
                break
            else:
                amount = left if left < least(nodes, root) else least(nodes, root)
                left -= amount
            push(nodes, edges, ranked, job, root, amount)
            pushes += 1
    for node in range(0, len(nodes), NODE):
        write_back(nodes, edges, ranked, node)
    return pushes


@routine
def _list_rotations(
    nodes: I64, edges: I64, ranked: I64, first: int, jobs: int, steps: I32, lengths: I32, amounts: I64, stop: I64
) -> int:
    """Pushes cycles while `steps` has room for one more. Returns the job to go on from."""
    count = 0
    used = 0
    for number in range(first, jobs):
        job = (_FIRST_JOB + number) * NODE
        while True:
            if used + 2 * jobs > len(steps) or stop[0] != 0:
                return number
            root = walk(nodes, edges, ranked, job)
            if nodes[root + KIND] == ENDS:
                break
            # From a machine, so that the edge which a job loses comes just before the one that it gains.
            machine = root if nodes[root + KIND] == DROPS else target_of(nodes, edges, ranked, root)
            node = machine
            while lengths[count] == 0 or node != machine:
                steps[used] = edge_of(nodes, ranked, node) // EDGE
                used += 1
                lengths[count] += 1
                node = target_of(nodes, edges, ranked, node)
            amounts[count] = bottleneck(nodes, edges, ranked, root)
            push(nodes, edges, ranked, job, root, amounts[count])
            count += 1
    return jobs


@helper
def _has_met_mirror(nodes: I64, edges: I64, ranked: I64, mirror: I32, root: int) -> bool:
    """Whether an edge that this cycle raises has come level with its mirror image, which is on its way down."""
    job = root if nodes[root + KIND] == ASKS else target_of(nodes, edges, ranked, root)
    edge = nodes[job + CURSOR]
    image = EDGE * int(mirror[edge // EDGE])
    machine = edges[image + MACHINE]
    if nodes[machine + PARENT] == 0:
        advance_machine(nodes, edges, ranked, machine)
    write_back(nodes, edges, ranked, job)
    write_back(nodes, edges, ranked, machine)
    open_path(nodes, target_of(nodes, edges, ranked, root))
    return edges[image + PLACE] >= nodes[machine + CURSOR] and edges[image + AMOUNT] <= edges[edge + AMOUNT]


@routine
def _push_to_symmetry(nodes: I64, edges: I64, ranked: I64, mirror: I32, jobs: int, stop: I64) -> int:
    """A rotation's dual lowers the mirror images of the edges that it raises, through the same amounts.

    So one edge tells, without the rotation being written down, that the dual is done (the two are level
    already) or that the rotation is its own dual (they are level half way). There the cycle is left for good.
    """
    pushes = 0
    for number in range(jobs):
        job = (_FIRST_JOB + number) * NODE
        half = 0
        while stop[0] == 0:
            root = walk(nodes, edges, ranked, job)
            if nodes[root + KIND] == ENDS:
                break
            if _has_met_mirror(nodes, edges, ranked, mirror, root):
                nodes[root + KIND] = ENDS
                break
            amount = half if half != 0 else bottleneck(nodes, edges, ranked, root) // 2
            half = amount - half
            push(nodes, edges, ranked, job, root, amount)
            pushes += 1
    for node in range(0, len(nodes), NODE):
        write_back(nodes, edges, ranked, node)
    return pushes


class Pusher:
    """Holds a market's job-optimal allocation when made. Then either of the other two pushes may follow, once."""

    def __init__(self, market: Market, stop: Stop) -> None:
        self._market, self._stop = market, stop
        self._state = _empty_allocation(market)
        self.pushes: int = run_exactly(_place_jobs, stop, *self._state, market.size)

    def amounts(self) -> Array:
        return self._state[1][AMOUNT : EDGE * len(self._market.job) : EDGE].copy()

    def push_every_rotation(self) -> tuple[Array, Array, Array]:
        """Their steps end to end (an edge lowered, then one raised), how many each has, and their multiplicities."""
        jobs = len(self._market.size)
        room = _LISTED_AT_ONCE + 4 * jobs
        parts: list[tuple[Array, Array, Array]] = []
        first = 0
        while not parts or first < jobs:
            steps, lengths = np.empty(room, np.int32), np.zeros(room // 2, np.int32)
            amounts = np.zeros(room // 2, self._market.limit.dtype)
            first = run_exactly(_list_rotations, self._stop, *self._state, first, jobs, steps, lengths, amounts)
            parts.append((steps[: lengths.sum()], lengths[lengths > 0], amounts[lengths > 0]))
        steps, lengths, amounts = map(np.concatenate, zip(*parts, strict=True))
        self.pushes += len(lengths)
        return steps, lengths, amounts

    def push_to_symmetry(self) -> None:
        """For a market that is its own mirror image, and whose amounts are all even."""
        market = self._market
        self.pushes += run_exactly(_push_to_symmetry, self._stop, *self._state, market.ranked, len(market.size))


def _empty_allocation(market: Market) -> tuple[Array, Array, Array]:
    """The tables of `arcs`. Each machine's list ends in an edge from the sink, which holds its spare capacity."""
    count, first_machine = len(market.job), _FIRST_JOB + len(market.size)
    machines = np.arange(len(market.capacity))
    sink_places = market.machine_offsets[1:] + machines

    nodes = np.zeros((first_machine + len(machines), NODE), market.limit.dtype)
    nodes[_SINK, KIND] = ENDS
    nodes[_FIRST_JOB:first_machine, KIND] = ASKS
    nodes[_FIRST_JOB:first_machine, CURSOR] = EDGE * market.job_offsets[:-1]
    nodes[_FIRST_JOB:first_machine, LIST_END] = EDGE * market.job_offsets[1:]
    nodes[first_machine:, KIND] = DROPS
    nodes[first_machine:, CURSOR] = sink_places

    edges = np.zeros((count + len(machines), EDGE), market.limit.dtype)
    edges[:count, JOB] = NODE * (market.job + np.int64(_FIRST_JOB))
    edges[:count, MACHINE] = NODE * (market.machine + np.int64(first_machine))
    edges[:count, PLACE] = np.add(market.place, market.machine, dtype=np.int64)
    edges[:count, LIMIT] = market.limit
    edges[count:, JOB] = NODE * _SINK
    edges[count:, AMOUNT] = market.capacity

    ranked = np.insert(market.ranked.astype(np.int64), market.machine_offsets[1:], count + machines)
    ranked *= EDGE
    return nodes.reshape(-1), edges.reshape(-1), ranked
