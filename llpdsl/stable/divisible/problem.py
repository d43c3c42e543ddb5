"""An allocation problem's data, checked and laid out as a market."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from llpdsl.data.arrays import Array, Data, Ragged
from llpdsl.data.members import Members
from llpdsl.data.pairs import owners_of
from llpdsl.errors import DataError
from llpdsl.stable.divisible.market import Market
from llpdsl.stable.divisible.units import Unit, counted
from llpdsl.stable.lists import replies, replies_among

TWO_SIDED = """
sets: Job, Machine
input: size[i in Job]: number
       capacity[j in Machine]: number
       jpref(i in Job): list of Machine
       mpref(j in Machine): list of Job
       limit[i in Job, j in Machine]: number = inf
       cost[i in Job, j in Machine]: number = 0
"""

ONE_SIDED = """
sets: Vertex
input: size[v in Vertex]: number
       pref(v in Vertex): list of Vertex
       limit[v in Vertex, w in Vertex]: number = inf
       cost[v in Vertex, w in Vertex]: number = 0
"""

EITHER = TWO_SIDED + "input: pref(i in Job): list of Job"
"""Only for finding out which inputs some files name."""


@dataclass(frozen=True)
class Problem:
    """In one-sided data everyone is both a job and a machine, and the mirror image of edge k is `ranked[k]`."""

    data: Data
    where: str | None
    lists: Ragged
    market: Market
    unit: Unit

    @property
    def one_sided(self) -> bool:
        return "pref" in self.data.schema.inputs

    @property
    def sides(self) -> tuple[Members, Members]:
        first, second = self.data.schema.inputs["limit"].axes
        return self.data.members(first), self.data.members(second)

    def costs(self) -> Array:
        """One for each edge, as given."""
        cost = self.data.pairs["cost"]
        if not len(cost.values):
            fix = "Give it as rows of two names and the cost of a unit; a pair that is left out costs 0."
            raise DataError("the cheapest allocation needs the input `cost`", self.where, fix)
        found = _pair_numbers(self.data, "cost", self.market.job, self.market.machine)
        costs = np.where(found >= 0, cost.by(0).values[found], 0)
        if self.one_sided:
            self._check_rising(costs)
        return costs

    def _check_rising(self, costs: Array) -> None:
        market, labels = self.market, self.sides[0].labels

        def said(edge: int) -> str:
            return f"`cost[{labels[market.job[edge]]}, {labels[market.machine[edge]]}]` is {costs[edge]}"

        fix = "Within twice the least cost is only promised where costs are 0 or more and never fall down a list."
        if (edge := _first(costs < 0)) is not None:
            raise DataError(f"{said(edge)}, which is negative", self.where, fix)
        if (edge := _first((np.diff(costs) < 0) & (np.diff(market.job) == 0))) is not None:
            raise DataError(f"{said(edge + 1)}, although it is listed later and {said(edge)}", self.where, fix)


def problem_of(data: Data, where: str | None) -> Problem:
    one_sided = "pref" in data.schema.inputs
    for name in ("size", "limit") if one_sided else ("size", "capacity", "limit"):
        _refuse_negative(data, name, where)
    if one_sided:
        lists, capacity = data.lists("pref"), data.dense["size"]
        answering = replies_among(lists, data.sets["Vertex"], where)
    else:
        lists, capacity = data.lists("jpref"), data.dense["capacity"]
        answering = replies(lists, data.lists("mpref"))

    given = data.pairs["limit"].by(0)
    finite_limits = np.minimum(given.values, data.dense["size"][owners_of(given.offsets)])
    unit, (size, capacity, limits) = counted([data.dense["size"], capacity, finite_limits], may_round=True)
    job = owners_of(lists.offsets)
    limit = size[job]
    if len(limits):
        found = _pair_numbers(data, "limit", job, lists.values)
        limit[found >= 0] = limits[found[found >= 0]]
    if one_sided:
        limit = np.minimum(limit, limit[answering])
    return Problem(data, where, lists, Market.of(size, capacity, lists, answering, limit), unit)


def _pair_numbers(data: Data, name: str, firsts: Array, seconds: Array) -> Array:
    """Where each of these pairs stands among the input's, or -1. The input has at least one."""
    rows, width = data.pairs[name].by(0), np.int64(data.pairs[name].shape[1])
    known, wanted = owners_of(rows.offsets) * width + rows.others, firsts * width + seconds
    found = np.searchsorted(known, wanted).clip(max=len(known) - 1)
    return np.where(known[found] == wanted, found, -1)


def _first(mask: Array) -> int | None:
    return int(mask.argmax()) if mask.any() else None


def _refuse_negative(data: Data, name: str, where: str | None) -> None:
    rows = data.pairs[name].by(0) if name in data.pairs else None
    values = data.dense[name] if rows is None else rows.values
    if (first := _first(values < 0)) is not None:
        index = [first] if rows is None else [owners_of(rows.offsets)[first], rows.others[first]]
        labels = [
            str(data.members(axis).labels[k]) for axis, k in zip(data.schema.inputs[name].axes, index, strict=True)
        ]
        raise DataError(f"`{name}[{', '.join(labels)}]` is {values[first]}, but a {name} cannot be negative", where)
