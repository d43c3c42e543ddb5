"""From an allocation problem and the options to an answer."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.members import Members
from llpdsl.data.pairs import group_offsets, owners_of
from llpdsl.data.result import Result
from llpdsl.errors import RunError, UsageError
from llpdsl.native.threads import Stop
from llpdsl.stable.answer import Answer, scalar
from llpdsl.stable.divisible import choices
from llpdsl.stable.divisible.market import Market
from llpdsl.stable.divisible.problem import Problem
from llpdsl.stable.divisible.pushing import Pusher
from llpdsl.stable.divisible.rotations import Rotations, rotations_of
from llpdsl.stable.divisible.units import Unit, counted


@dataclass
class _Run:
    """Counts the pushes of however many passes the options need."""

    stop: Stop
    pushers: list[Pusher] = field(default_factory=list)

    def start(self, market: Market) -> Pusher:
        self.pushers.append(Pusher(market, self.stop))
        return self.pushers[-1]

    def rotations(self, market: Market) -> Rotations:
        return rotations_of(market, self.start(market), self.stop)


def solve(problem: Problem, greatest: bool, cheapest: bool, rotations: bool, stop: Stop) -> Answer:
    if greatest and cheapest:
        raise UsageError("ask for the greatest allocation or the cheapest, not both")
    if greatest and problem.one_sided:
        raise UsageError("data with `pref` has no machines, so no allocation is the greatest", problem.where)
    run, costs = _Run(stop), problem.costs() if cheapest else None
    if problem.one_sided:
        results, objective = _one_sided(problem, costs, rotations, run)
    else:
        results, objective = _two_sided(problem, costs, rotations, greatest, run)
    notes = list(problem.data.notes)
    if problem.unit.rounded:
        notes.append(f"the amounts were rounded to multiples of {float(problem.unit.size):.3g}")
    stats = {"edges": len(problem.market.job), "pushes": sum(pusher.pushes for pusher in run.pushers)}
    return Answer(results=tuple(results), objective=objective, notes=tuple(notes), stats=stats)


def _two_sided(
    problem: Problem, costs: Array | None, list_rotations: bool, greatest: bool, run: _Run
) -> tuple[list[Result], int | float | None]:
    market, objective = problem.market, None
    if costs is None and not list_rotations:
        amounts = run.start(market.with_sides_swapped() if greatest else market).amounts()
        return [_x(problem, problem.unit.numbers(amounts[market.place] if greatest else amounts))], None
    rotations = run.rotations(market)
    if costs is None:
        amounts = rotations.applied(rotations.multiplicity) if greatest else rotations.start
    else:
        cost_unit, cost = _counted_costs(costs, rotations)
        amounts = choices.cheapest(rotations, cost, run.stop)
        objective = problem.unit.times(cost_unit).number(choices.total_cost(amounts, cost))
    listed = _listed(problem, rotations, rotations.multiplicity) if list_rotations else []
    return [_x(problem, problem.unit.numbers(amounts)), *listed], objective


def _one_sided(
    problem: Problem, costs: Array | None, list_rotations: bool, run: _Run
) -> tuple[list[Result], int | float | None]:
    market, objective = problem.market.in_halves(), None
    if costs is None:
        pusher = run.start(market)
        pusher.push_to_symmetry()
        results = _x_from_halves(problem, pusher.amounts())
        if not list_rotations:
            return results, None
    rotations = run.rotations(market)
    dual = rotations.duals(market.ranked)
    if costs is not None:
        cost_unit, cost = _counted_costs(costs, rotations)
        halves, bound = choices.cheap_symmetric(rotations, dual, cost, run.stop)
        unit = problem.unit.times(cost_unit)
        objective = unit.number(choices.total_cost(halves, cost), halves=True)
        results = [*_x_from_halves(problem, halves), scalar("lower_bound", unit.number(bound, halves=True))]
    if list_rotations:
        results += _listed(problem, rotations, rotations.multiplicity // 2)
        results.append(Result("dual", results[-1].axes, ("Rotation",), results[-1].axes, (dual,)))
    return results, objective


def _counted_costs(costs: Array, rotations: Rotations) -> tuple[Unit, Array]:
    """Exactly, and only where some stable allocation uses the edge."""
    used = rotations.start > 0
    used[rotations.raised] = True
    unit, (cost,) = counted([np.where(used, costs, 0)], may_round=False)
    return unit, cost


def _x(problem: Problem, numbers: Array) -> Result:
    lists = problem.lists
    values = np.zeros(len(lists.values), numbers.dtype)
    values[problem.market.entry] = numbers
    names = tuple(axis.ref for axis in problem.data.schema.inputs["limit"].axes)
    places = np.stack([owners_of(lists.offsets), lists.values], axis=1)
    return Result("x", problem.sides, names, (_kind(values),), (values,), places)


def _x_from_halves(problem: Problem, halves: Array) -> list[Result]:
    """If this stable allocation has a half, so has every other: all take half of the same self-dual rotations."""
    if not problem.unit.whole:
        return [_x(problem, problem.unit.halved().numbers(halves))]
    integral = not np.any(halves % 2)
    if not integral and halves.max() > 2**53:
        raise RunError("the allocation needs halves, and amounts above 2^52 cannot be written with them", problem.where)
    numbers = problem.unit.numbers(halves // 2) if integral else problem.unit.halved().numbers(halves)
    return [_x(problem, numbers), scalar("integral", integral)]


def _listed(problem: Problem, rotations: Rotations, multiplicity: Array) -> list[Result]:
    market, numbers = problem.market, problem.unit.numbers(multiplicity)
    axes, names = (Members(range(1, len(rotations) + 1)),), ("Rotation",)

    def pairs(name: str, edges: Array) -> Result:
        columns = (market.job[edges].astype(np.int64), market.machine[edges].astype(np.int64))
        return Result(name, axes, names, problem.sides, columns, groups=rotations.offsets)

    earlier = rotations.earlier[np.lexsort((rotations.earlier, rotations.later))].astype(np.int64)
    return [
        Result("multiplicity", axes, names, (_kind(numbers),), (numbers,)),
        pairs("lowers", rotations.lowered),
        pairs("raises", rotations.raised),
        Result("after", axes, names, axes, (earlier,), groups=group_offsets(rotations.later, len(rotations))),
    ]


def _kind(numbers: Array) -> str:
    return "int" if numbers.dtype.kind == "i" else "real"
