"""The cheapest heights under difference constraints, which is the dual of a minimum-cost flow.

HiGHS works in doubles, so its answer is checked in exact arithmetic, and refined if need be. The arcs that carry flow
are tight in every cheapest solution, and the lowest of those is a shortest path away.
"""

from __future__ import annotations

import heapq
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.errors import TimeLimit
from llpdsl.explore.highs import linprog
from llpdsl.native.threads import Stop
from llpdsl.values import SLACK

Arc = tuple[int, int, Any]
"""(a, b, gap): the height of a is at most that of b plus the gap."""
_EXACT, _SCALED, _NEARBY = 2**46, 2**24, 2**12
"""Whole numbers up to the first go to HiGHS as they are. Others are scaled to the second, and refined in the third."""
_MOST_PASSES = 8
_LEAST_FLOW = 1e-6


class Unbounded(Exception):
    def __init__(self, cell: int) -> None:
        self.cell = cell


def cheapest_heights(
    least: Sequence[Any], arcs: list[Arc], costs: Mapping[int, Any], is_whole: bool, stop: Stop, deadline: float
) -> list[Any] | None:
    """The lowest of the cheapest solutions, or None if HiGHS finds none. The ground, at 0, is the last cell."""
    ground, rows = len(least), len(arcs)
    arcs = arcs + [(ground, cell, -height) for cell, height in enumerate(least) if height > -math.inf]
    above, below = (np.array([arc[end] for arc in arcs], np.int64) for end in (0, 1))
    gaps = np.array([arc[2] for arc in arcs], object if is_whole else float)
    point = np.array([*(height if height > -math.inf else 0 for height in least), 0], gaps.dtype)
    slack = gaps - point[above] + point[below]
    reach = max(np.abs(slack).max(initial=0), 0 if is_whole else np.abs(point).max())
    for _ in range(_MOST_PASSES):
        unit = 1 if is_whole and reach <= _EXACT else 2 ** math.ceil(math.log2((reach or 1) / _SCALED))
        room = np.minimum(slack, reach).astype(float) / float(unit)
        found = _solved(above, below, room, rows, _scaled(costs, ground + 1), stop, deadline)
        stop.check()
        if found is None:
            _refuse_unbounded(above, below, costs, ground)
            return None
        steps, flows = found
        point += np.array([round(step) for step in steps * float(unit)], object) if is_whole else steps * unit
        slack, tight = gaps - point[above] + point[below], flows > _LEAST_FLOW
        size = np.abs(point).max()
        error = max(-slack.min(initial=0), slack[tight].max(initial=0))
        if error <= (0 if is_whole else SLACK * size / 2):
            ends = np.concatenate([above, below[tight]]), np.concatenate([below, above[tight]])
            drops = _distances(*ends, np.concatenate([np.maximum(slack, 0), slack[tight] * 0]), ground)
            return [height - drop for height, drop in zip(point[:ground].tolist(), drops, strict=False)]
        reach = max(_NEARBY * max(unit, error), 0 if is_whole else size)
    return None


def _scaled(costs: Mapping[int, Any], count: int) -> Array:
    vector = np.zeros(count)
    vector[list(costs)] = [float(cost) for cost in costs.values()]
    largest = np.abs(vector).max()
    is_exact = largest <= _EXACT and (vector == np.round(vector)).all()
    return vector if is_exact else vector * 2.0 ** -math.ceil(math.log2(largest / _SCALED))


def _solved(
    above: Array, below: Array, room: Array, rows: int, costs: Array, stop: Stop, deadline: float
) -> tuple[Array, Array] | None:
    """Each cell's step and each arc's flow. The arcs after the first `rows` are the cells' lower bounds."""
    from scipy.sparse import csr_array

    places = np.tile(np.arange(rows), 2), np.concatenate([above[:rows], below[:rows]])
    matrix: Any = csr_array((np.repeat([1.0, -1.0], rows), places), shape=(rows, len(costs)))
    bounds: Any = np.tile([-np.inf, np.inf], (len(costs), 1))
    bounds[below[rows:], 0], bounds[-1] = -room[rows:], 0
    options: Any = {"time_limit": max(0.0, deadline - time.monotonic())}
    found = linprog(stop, c=costs, A_ub=matrix, b_ub=room[:rows], bounds=bounds, method="highs", options=options)
    if time.monotonic() >= deadline:
        raise TimeLimit("")
    if found.x is None or not found.success:
        return None
    return found.x, np.concatenate([-found.ineqlin.marginals, found.lower.marginals[below[rows:]]])


def _refuse_unbounded(above: Array, below: Array, costs: Mapping[int, Any], ground: int) -> None:
    """It is called once HiGHS has found no optimum, and names a cell that gains by rising and has no bound."""
    held = _distances(below, above, np.zeros(len(above)), ground)
    for cell, cost in costs.items():
        if cost < 0 and held[cell] == math.inf:
            raise Unbounded(cell)


def _distances(tails: Array, heads: Array, lengths: Array, ground: int) -> list[Any]:
    """Dijkstra's, on Python's numbers: SciPy's would round ints above 2^53."""
    leaving: list[list[tuple[int, Any]]] = [[] for _ in range(ground + 1)]
    for tail, head, length in zip(tails.tolist(), heads.tolist(), lengths.tolist(), strict=True):
        leaving[tail].append((head, length))
    distances: list[Any] = [*[math.inf] * ground, 0]
    pending = [(0, ground)]
    while pending:
        distance, tail = heapq.heappop(pending)
        for head, length in leaving[tail] if distance == distances[tail] else ():
            if distance + length < distances[head]:
                distances[head] = distance + length
                heapq.heappush(pending, (distance + length, head))
    return distances
