"""All the stable matchings of a roommates problem as the models of a 2-SAT formula, made in either of two ways."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from llpdsl.data.arrays import Array, Ragged
from llpdsl.native.threads import Stop
from llpdsl.stable.divisible.market import Market
from llpdsl.stable.divisible.pushing import Pusher
from llpdsl.stable.divisible.rotations import rotations_of
from llpdsl.stable.gates.circuit import Circuit
from llpdsl.stable.gates.stability import Evaluator
from llpdsl.stable.two_sat import FALSE, TRUE, Formula
from llpdsl.values import NONE


@dataclass(frozen=True)
class Description:
    """The two people in a row of `pairs` are matched if both literals in that row of `literals` hold.

    No other pair is in any stable matching.
    """

    formula: Formula
    people: int
    pairs: Array
    literals: Array

    def literals_of(self, one: int, other: int) -> tuple[int, int]:
        rows = np.flatnonzero((self.pairs == sorted((one, other))).all(axis=1))
        return tuple(self.literals[rows[0]].tolist()) if len(rows) else (FALSE, FALSE)

    def partners(self, model: Array) -> Array:
        matched = self.pairs[model[self.literals].all(axis=1)]
        partner = np.full(self.people, NONE, np.int64)
        partner[matched] = matched[:, ::-1]
        return partner


def mirrored_market(pref: Ragged, replies: Array) -> Market:
    """Everyone as both a job and a machine of size 1. The mirror image of edge k is `ranked[k]`."""
    ones = np.ones(len(pref.offsets) - 1, np.int64)
    return Market.of(ones, ones, pref, replies, np.ones(len(replies), np.int64))


def by_rotations(market: Market, stop: Stop) -> Description:
    """A variable for each rotation and its dual: a stable matching takes one of them, and what precedes it."""
    rotations = rotations_of(market, Pusher(market, stop), stop)
    number, dual = np.arange(len(rotations)), rotations.duals(market.ranked)
    first = number <= dual
    taken = 2 * np.cumsum(first)
    taken[~first] = taken[dual[~first]] + 1
    clauses = np.stack([taken[rotations.later] ^ 1, taken[rotations.earlier]], axis=1)
    formula = Formula(int(first.sum()), clauses)
    if np.any(number == dual):  # a rotation that is its own dual would have to be taken half way
        formula = formula.with_clauses([(FALSE, FALSE)])

    gained, kept = np.where(rotations.start > 0, TRUE, FALSE), np.full(len(market.job), TRUE)
    gained[rotations.raised] = taken[rotations.of_step]
    kept[rotations.lowered] = taken[rotations.of_step] ^ 1
    edges = np.flatnonzero((market.job < market.machine) & (gained != FALSE))
    return _description(market, formula, edges, np.stack([gained[edges], kept[edges]], axis=1))


def circuit_of(market: Market) -> Circuit:
    """A gate for each pair. A person's wire k is 1 if they get none of their first k choices."""
    people = np.arange(len(market.size))
    before = np.arange(len(market.job)) + market.job
    edges = np.flatnonzero(market.job < market.machine)
    inputs = np.stack([before[edges], before[market.ranked[edges]]], axis=1)
    first_wires = (market.job_offsets[:-1] + people)[np.diff(market.job_offsets) > 0]
    gates = np.concatenate([inputs, inputs + 1], axis=1)
    # People whom nobody can room with have no gate, and get no wire.
    used, renumbered = np.unique(gates, return_inverse=True)
    return Circuit(len(used), renumbered.reshape(-1, 4), dict.fromkeys(np.searchsorted(used, first_wires).tolist(), 1))


def by_gates(market: Market, evaluator: Evaluator) -> Description:
    """A variable for each link: a pair is matched if both inputs of its gate are 1."""
    circuit = circuit_of(market)
    is_one = np.full(circuit.wires, TRUE)
    is_one[circuit.links] = 2 * np.arange(1, len(circuit.links) + 1)
    edges = np.flatnonzero(market.job < market.machine)
    return _description(market, evaluator.stable_configurations(circuit), edges, is_one[circuit.gates[:, :2]])


def _description(market: Market, formula: Formula, edges: Array, literals: Array) -> Description:
    return Description(
        formula, len(market.size), np.stack([market.job[edges], market.machine[edges]], axis=1), literals
    )
