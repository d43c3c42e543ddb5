"""Sorts the members and the cells of a scan, and runs a round of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.numbers import is_none
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor
from llpdsl.engine.order import ascending_order
from llpdsl.errors import RunError
from llpdsl.lowerings.scan.kernels import count_within
from llpdsl.lowerings.scan.kernels import scan as scan_kernel
from llpdsl.lowerings.scan.match import Threshold
from llpdsl.plan.records import Declined, Replan, RuleGroup
from llpdsl.runtime.cells import stored
from llpdsl.values import NONE

_PAIRS_A_ROUND = 4
"""Under a join, a round costs about as much as so many arcs for each member and cell."""


class _Sorted(NamedTuple):
    members: Array
    cells: Array
    reach: Array
    joined: dict[str, Array]
    """For each member and each cell, its value in the join as a number below `values`."""
    values: int
    rounds: float
    """After so many, arcs between the pairs would have cost less."""


class Scanning(Executor):
    def __init__(self, context: Context, group: RuleGroup) -> None:
        super().__init__(context, group)
        order = context.layout.kept(("scan", group.detail), lambda: _sorted(context, group.detail))
        if order is None:
            reason = "a key or a threshold is at fault, where the rule may never look"
            self._give_way_if(group.detail.joined, reason)
            raise Declined(reason)
        self._order, self._rounds = order, 0
        self._give_way_if(order.rounds < 2)
        self._bests = np.empty(2 * order.values, np.int64)

    def _give_way_if(self, condition: object, reason: str = "its join has so few pairs that arcs serve better") -> None:
        if condition:
            raise Replan(self.group.lowering, reason)

    def round(self, snapshot: bool = False) -> int:
        context, order = self.context, self._order
        self._rounds += 1
        self._give_way_if(self._rounds > order.rounds)
        self._bests[:] = NONE
        kernel = scan_kernel(context.kernels, self.group.detail)
        launch = context.launch(
            kernel, None, members=order.members, reach=order.reach, bests=self._bests, **order.joined
        )
        try:
            return context.launcher.parallel_for(launch, len(order.cells), items=order.cells, in_order=True)
        except RunError:
            self._give_way_if(order.joined, "a term is at fault, perhaps of a member that has no partner")
            raise

    def check_cost(self) -> int:
        members = min(self.context.layout.count(self.group.detail.keys.space), 2 * _PAIRS_A_ROUND * self._order.rounds)
        return super().check_cost() * int(members // 8 + 1)


def _sorted(context: Context, scan: Threshold) -> _Sorted | None:
    try:
        found = {
            job: context.values.scalars(context.plan.values(job.space, job.value)) for job in dict.fromkeys(scan.jobs)
        }
    except RunError:
        return None
    keys, thresholds, is_reversed = found[scan.keys], found[scan.thresholds], scan.is_reversed
    joined, values, rounds = {}, 0, math.inf
    if scan.joined:
        theirs, ours, values = _numbered(*(found[job] for job in scan.joined))
        pairs = int(np.bincount(theirs, minlength=values) @ np.bincount(ours, minlength=values))
        joined, rounds = {"theirs": theirs, "ours": ours}, pairs / (_PAIRS_A_ROUND * (len(theirs) + len(ours)) + 1)
        if rounds < 2:
            return _Sorted(theirs, ours, ours, {}, 0, rounds)
        if not scan.has_threshold and len(theirs) == len(ours):  # cells that ask for a later value come last
            is_reversed = bool(np.count_nonzero(ours > theirs) > np.count_nonzero(ours < theirs))
    (members, keys), (cells, thresholds) = (_ascending(each, is_reversed) for each in (keys, thresholds))
    count_within(keys, thresholds, scan.is_strict, reach := np.empty(len(cells), np.int32))
    return _Sorted(members, cells, reach, joined, values, rounds)


def _numbered(theirs: Array, ours: Array) -> tuple[Array, Array, int]:
    """Both as numbers from 0 that keep their order, and how many numbers that takes."""
    ends = [int(end(each)) for each in (theirs, ours) if len(each) for end in (np.min, np.max)] or [0]
    if max(ends) - min(ends) <= len(theirs) + len(ours):
        return (theirs - min(ends)).astype(np.int32), (ours - min(ends)).astype(np.int32), max(ends) - min(ends) + 1
    values, numbers = np.unique(np.concatenate([theirs, ours]), return_inverse=True)
    return numbers[: len(theirs)].astype(np.int32), numbers[len(theirs) :].astype(np.int32), len(values)


def _ascending(found: Array, is_reversed: bool) -> tuple[Array, Array]:
    """The indices whose value is not `none`, by value; and those values, as ints of the same rank."""
    is_real = found.dtype.kind == "f"
    is_present = ~is_none(found)
    indices = np.arange(len(found), dtype=np.int32)
    if not is_present.all():
        indices, found = indices[is_present], found[is_present]
    ranks = stored(found, -1 if is_reversed else 1) if is_real or is_reversed else found
    if (ranks[1:] >= ranks[:-1]).all():
        return indices, ranks
    order = ascending_order(ranks)
    return indices[order], ranks[order]
