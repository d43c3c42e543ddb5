"""The lightest set that holds the predecessors of each of its members, by one minimum cut.

SciPy's maximum flow has 32-bit capacities and cannot be interrupted, so this is Dinic's method. Weights wider
than a machine word are taken a word at a time, from the top, which keeps the cut exact.
"""

from __future__ import annotations

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.pairs import group_offsets
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, lesser, load
from llpdsl.native.threads import Stop
from llpdsl.stable.divisible.units import BITS


@helper
def _find_levels(offsets: I64, head: I32, residual: I64, level: I64, queue: I64, source: int) -> None:
    for node in range(len(level)):
        level[node] = -1
    level[source] = 0
    queue[0] = source
    done = 0
    found = 1
    while done < found:
        node = queue[done]
        done += 1
        for arc in range(offsets[node], offsets[node + 1]):
            if level[head[arc]] < 0 and residual[arc] > 0:
                level[head[arc]] = level[node] + 1
                queue[found] = head[arc]
                found += 1


@helper
def _augment(opposite: I64, residual: I64, path: I64, depth: int) -> int:
    """Fills the path, and returns how many of its first arcs still have room."""
    amount = residual[path[0]]
    for step in range(depth):
        amount = lesser(amount, residual[path[step]])
    kept = depth
    for step in range(depth):
        residual[path[step]] -= amount
        residual[opposite[path[step]]] += amount
        if residual[path[step]] == 0:
            kept = lesser(kept, step)
    return kept


@routine
def _maximum_flow(
    offsets: I64, head: I32, opposite: I64, residual: I64, level: I64, cursor: I64, path: I64, stop: I64
) -> None:
    """From the last node but one to the last. Leaves `level` at -1 past the cut."""
    sink = len(level) - 1
    source = sink - 1
    while load(stop, 0) == 0:
        _find_levels(offsets, head, residual, level, path, source)
        if level[sink] < 0:
            return
        for each in range(len(level)):
            cursor[each] = offsets[each]
        depth = 0
        while depth >= 0 and load(stop, 0) == 0:
            node = source if depth == 0 else head[path[depth - 1]]
            if node == sink:
                depth = _augment(opposite, residual, path, depth)
            elif cursor[node] == offsets[node + 1]:
                level[node] = -1
                depth -= 1
            else:
                arc = cursor[node]
                if level[head[arc]] == level[node] + 1 and residual[arc] > 0:
                    path[depth] = arc
                    depth += 1
                else:
                    cursor[node] += 1


def lightest_closure(weights: Array, earlier: Array, later: Array, stop: Stop) -> Array:
    """A mask of the smallest such set. `weights` are Python's ints, and `later[k]` needs `earlier[k]`."""
    count = len(weights)
    source, sink = count, count + 1
    gains, losses = np.flatnonzero(weights < 0), np.flatnonzero(weights > 0)
    tails = np.concatenate([later, np.full(len(gains), source), losses])
    heads = np.concatenate([earlier, gains, np.full(len(losses), sink)])
    head, tail = np.concatenate([heads, tails], dtype=np.int32), np.concatenate([tails, heads])
    order = np.argsort(tail, kind="stable")
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    graph = group_offsets(tail, count + 2), head[order], np.roll(place, len(heads))[order]

    most_flow = -sum(weights[gains])
    residual = np.zeros(len(head), object)
    capacities = [np.full(len(later), most_flow + 1, object), -weights[gains], weights[losses]]
    residual[place[: len(heads)]] = np.concatenate(capacities)
    level, cursor, path = np.empty((3, count + 2), np.int64)
    while True:
        shift = max(0, most_flow.bit_length() - BITS)
        before = (np.minimum(residual, np.array(most_flow + 1, object)) >> shift).astype(np.int64)
        after = before.copy()
        _maximum_flow(*graph, after, level, cursor, path, stop.word)
        stop.check()
        if shift == 0:
            return np.asarray(level[:count] >= 0)
        residual += (after - before).astype(object) << shift
        most_flow = len(head) << shift  # no arc across the cut has 2^shift left
