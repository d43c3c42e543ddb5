"""The best solution.

Difference constraints with a linear cost go to `flow`. Other constraints may stand beside them: if the best solution
without those meets them too, it is the best.

Otherwise a sum of one-cell terms gives each element of the poset a weight, and a solution weighs what its elements do.
Every solution is a down-closed set, so the lightest such set is a lower bound: if it is a solution, it is the best.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from llpdsl.api import Problem, Solution
from llpdsl.check.trend import RISING, Trends
from llpdsl.errors import RunError
from llpdsl.explore import poset
from llpdsl.explore.bounds import unbounded
from llpdsl.explore.cut import lightest_closed_set
from llpdsl.explore.flow import Unbounded, cheapest_heights
from llpdsl.explore.linear import Linear, NotLinear
from llpdsl.explore.objective import require_one_number, require_separable
from llpdsl.explore.search import Found, NotClosedUnderJoins, Search
from llpdsl.explore.variants import with_expression
from llpdsl.ir.program import Output
from llpdsl.reference.evaluate import to_stored
from llpdsl.values import INF, SLACK


def minimize(
    problem: Problem,
    objective: str,
    *,
    threads: int | None = None,
    schedule: str = "auto",
    engine: str | None = None,
    time_limit: float | None = None,
) -> Solution:
    """The first of the solutions in which `objective` is least, with that value as its `objective`."""
    return _optimum(Search(problem, threads, schedule, engine, time_limit), objective, 1)


def maximize(
    problem: Problem,
    objective: str,
    *,
    threads: int | None = None,
    schedule: str = "auto",
    engine: str | None = None,
    time_limit: float | None = None,
) -> Solution:
    """The first of the solutions in which `objective` is greatest, with that value as its `objective`."""
    return _optimum(Search(problem, threads, schedule, engine, time_limit), objective, -1)


def _optimum(search: Search, objective: str, sign: int) -> Solution:
    """Minimises `sign` times the objective."""
    problem = search.problem
    search.problem, output = with_expression(problem, objective, "<objective>")
    require_one_number(output)
    # If it can only get worse, the first solution is the best, however many there are.
    first_is_best = Trends(search.problem.instance.signs).is_or_steady(output.value, sign * RISING)
    if not first_is_best:
        require_separable(output.value)

    def work() -> Solution:
        if search.first.status != "solved":
            return search.solve(None, problem)
        if first_is_best:
            found = Found(search.least, search.first)
        else:
            found = _by_flow(search, output, sign) or _by_cut(search, output, sign)
        solution = search.solve(found.point, problem)
        solution.objective = _value(search, found.solution, output)
        if not output.value.reads_state:
            solution.notes.append(f"`{objective}` is the same in every solution: no constraint or move can change it")
        return solution

    solution = search.finished(search.run(work))
    solution.warn_of_notes()
    return solution


def _by_flow(search: Search, objective: Output, sign: int) -> Found | None:
    """None if the problem is not linear, or if the optimum of its linear part breaks another constraint."""
    try:
        linear = Linear(search)
        costs = linear.costs(objective.value, sign)
        arcs, is_all = linear.arcs()
    except (NotLinear, RunError):  # a fault that a rule's other tests guard against
        return None
    try:
        heights = cheapest_heights(linear.least, arcs, costs, linear.is_whole, search.stop, search.deadline)
    except Unbounded as endless:
        if is_all:
            raise unbounded(search, endless.cell) from None
        return None
    if heights is None or (linear.is_whole and any(INF <= abs(height) < math.inf for height in heights)):
        return None
    wanted = to_stored(heights, "int" if linear.is_whole else "real")
    if found := search.past(search.cells.at_heights(wanted)):
        rounding = 0 if linear.is_whole else search.rounding(np.abs(wanted).max(where=wanted > -np.inf, initial=0))
        if (found.point <= search.cells.at_heights(wanted + rounding)).all():
            return found
    return None


def _value(search: Search, solution: Solution, objective: Output) -> float:
    value: float | str | None = solution.evaluate(objective, search.stop).values()[0]
    if value is None or isinstance(value, str):
        raise RunError(
            f"the objective is `{value or 'none'}` in some solution",
            objective.value.span,
            "Give that case a number with `if`, or rule it out with a constraint.",
        )
    return value


def _by_cut(search: Search, objective: Output, sign: int) -> Found:
    at_least = sign * Fraction(_value(search, search.first, objective))
    elements = poset.irreducibles(search, lambda solution: sign * Fraction(_value(search, solution, objective)))
    weights = _weights(search, elements, at_least)
    scale = math.lcm(*(weight.denominator for weight in weights))
    chosen = lightest_closed_set([int(w * scale) for w in weights], [each.covers for each in elements], search.stop)
    bound = at_least + sum(weights[k] for k in chosen)
    found = search.past(poset.join(search.least, (elements[k] for k in chosen)))
    is_real = objective.value.type.kind == "real"
    slack = SLACK * float(sum(abs(each.note) for each in elements)) if is_real else 0
    if found is None or sign * _value(search, found.solution, objective) - bound > slack:
        beyond = f"{'below' if sign > 0 else 'above'} {float(sign * bound) if is_real else int(sign * bound)}"
        raise NotClosedUnderJoins(
            "the best solution cannot be found by a minimum cut: the solutions are not closed under joins",
            None,
            f"No solution is {beyond}. `llp all` lists them.",
        )
    return found


def _weights(search: Search, elements: list[poset.Element[Fraction]], at_least: Fraction) -> list[Fraction]:
    """What each element adds to the objective: its own value, less that of all below it."""
    weights: list[Fraction] = []
    for each in elements:
        search.stop.check()
        below = at_least
        if each.covers:  # the largest cover's value is known, so only the rest is summed
            main = max(each.covers, key=lambda k: elements[k].below.bit_count())
            rest = poset.members(each.below ^ elements[main].below)
            below = elements[main].note + sum(weights[k] for k in rest if k != main)
        weights.append(each.note - below)
    return weights
