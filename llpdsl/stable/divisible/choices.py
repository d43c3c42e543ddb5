"""Which stable allocation to give: one side's best, the cheapest, or a symmetric one. Each is an amount an edge."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.native.threads import Stop
from llpdsl.stable.divisible.closure import lightest_closure
from llpdsl.stable.divisible.rotations import Rotations


def total_cost(amounts: Array, cost: Array) -> int:
    used = np.flatnonzero(amounts)
    return sum(amount * price for amount, price in zip(amounts[used].tolist(), cost[used].tolist(), strict=True))


def cheapest(rotations: Rotations, cost: Array, stop: Stop) -> Array:
    """Among equally cheap allocations, the best for the jobs."""
    taken = lightest_closure(rotations.weights(cost), rotations.earlier, rotations.later, stop)
    return rotations.applied(np.where(taken, rotations.multiplicity, 0))


def cheap_symmetric(rotations: Rotations, dual: Array, cost: Array, stop: Stop) -> tuple[Array, Fraction]:
    """A symmetric allocation, and a bound that none undercuts and that it exceeds at most twofold.

    Costs must not be negative, nor fall down any list, so that no rotation has a negative weight. The closure
    gives the best choice that may take halves of rotations; a fixed symmetric choice then settles each half.
    """
    weights, number = rotations.weights(cost), np.arange(len(rotations))
    relaxed = lightest_closure(weights - weights[dual], rotations.earlier, rotations.later, stop)
    halves = relaxed.astype(np.int64) + ~relaxed[dual]
    bound = total_cost(rotations.start, cost) + Fraction(total_cost(halves, weights), 2)
    amounts = np.where(halves + (number < dual) >= 2, rotations.multiplicity, 0)
    return rotations.applied(np.where(number == dual, rotations.multiplicity // 2, amounts)), bound
