"""Schedules, paths and prices, under random constraints, against a search of every vector in a box.

Real instances are whole ones in quarters, so that doubles hold them exactly.
"""

import itertools
import math
import random

import numpy as np
import pytest
from model_cases import bundled, names, rows, some, texts, values_of

SEEDS = range(14)


def box(members, values):
    """By member, its value in each vector."""
    axes = np.meshgrid(*[np.array(values, float)] * len(members))
    return {member: axis.ravel() for member, axis in zip(members, axes, strict=True)}


def extreme(vectors, tests, pick=np.min):
    passing = np.ones(len(next(iter(vectors.values()))), bool)
    for test in tests:
        passing &= test
    return {member: pick(axis[passing]) for member, axis in vectors.items()} if passing.any() else None


def bounds(rng, cell, members, unit):
    """No floor is above 5 and no gap above 2, which keeps the first solution inside the boxes below."""
    a, b, c = (rng.choice(members) for _ in range(3))
    floor, gap, cap = rng.randint(0, 5), rng.randint(0, 2), rng.randint(2, 8)
    return some(
        rng,
        [
            (f'{cell}["{a}"] >= {floor * unit}', lambda at: at[a] >= floor),
            (f'{cell}["{b}"] >= {cell}["{a}"] + {gap * unit}', lambda at: at[b] >= at[a] + gap),
            (f'{cell}["{b}"] = {cell}["{c}"]', lambda at: at[b] == at[c]),
            (f'{cell}["{c}"] <= {cap * unit}', lambda at: at[c] <= cap),
        ],
    )


def check(rng, problem, cell, vectors, tests, unit=1, pick=np.min):
    for constraints in ([], bounds(rng, cell, list(vectors), unit)):
        expected = extreme(vectors, [*tests, *(test(vectors) for _, test in constraints)], pick)
        found = values_of(problem.constrain(texts(constraints)))
        assert (found and {key: float(value) / unit for key, value in found[cell].items()}) == expected, texts(
            constraints
        )


def graph(rng, lowest, highest):
    vertices, density = names("v", rng.randint(1, 4)), rng.choice([0.15, 0.3, 0.6])
    pairs = [(i, j) for i in vertices for j in vertices if rng.random() < (density / 4 if i == j else density)]
    return vertices, {pair: rng.randint(lowest, highest) for pair in pairs}


def unit_for(rng, weights):
    """`number` is real only if some value is not whole."""
    return 0.25 if any(math.isfinite(each) and each % 4 for each in weights.values()) and rng.random() < 0.5 else 1


@pytest.mark.parametrize("seed", SEEDS)
def test_job_scheduling(seed):
    rng = random.Random(seed)
    jobs, arcs = graph(rng, 0, 0)
    t, release = ({j: rng.randint(0, most) for j in jobs} for most in (3, 2))
    pre = {j: [i for i in jobs if (i, j) in arcs] for j in jobs}
    end = box(jobs, range(15))
    tests = [end[j] - t[j] >= release[j] for j in jobs] + [end[j] - t[j] >= end[i] for i, j in arcs]
    check(rng, bundled("job_scheduling").bind(t=t, pre=pre, release=release), "G", end, tests)


@pytest.mark.parametrize("seed", SEEDS)
def test_time_lags(seed):
    rng = random.Random(seed)
    jobs, lag = graph(rng, -4, 3)
    start = box(jobs, range(15))
    tests = [start[j] - start[i] >= amount for (i, j), amount in lag.items()]
    check(rng, bundled("time_lags").bind(Job=jobs, lag=rows(lag)), "start", start, tests)


@pytest.mark.parametrize("seed", SEEDS)
def test_johnson(seed):
    rng = random.Random(seed)
    vertices, w = graph(rng, -3, 4)
    price, unit = box(vertices, range(15)), unit_for(rng, w)
    tests = [weight + price[j] - price[i] >= 0 for (i, j), weight in w.items()]
    check(rng, bundled("johnson").bind(Vertex=vertices, w=rows(w, unit)), "G", price, tests, unit)


@pytest.mark.parametrize("seed", SEEDS)
def test_bellman_ford(seed):
    rng = random.Random(seed)
    vertices, w = graph(rng, -2, 2)
    distance, unit = box(vertices, [*range(-6, 15), math.inf]), unit_for(rng, w)
    tests = [distance["v0"] <= 0] + [distance[j] <= distance[i] + weight for (i, j), weight in w.items()]
    problem = bundled("bellman_ford").bind(Vertex=vertices, w=rows(w, unit), s="v0")
    check(rng, problem, "G", distance, tests, unit, np.max)


@pytest.mark.parametrize("seed", SEEDS)
def test_shortest_path(seed):
    rng = random.Random(seed)
    vertices, w = graph(rng, 1, 3)
    arrival, unit = box(vertices, [*range(15), math.inf]), unit_for(rng, w)
    tests = [
        np.any([arrival[j] == math.inf, *(arrival[j] >= arrival[i] + w[i, j] for i in vertices if (i, j) in w)], axis=0)
        for j in vertices[1:]
    ]
    check(rng, bundled("shortest_path").bind(Vertex=vertices, w=rows(w, unit), s="v0"), "G", arrival, tests, unit)


def clears(price, v, bidders, items, sold):
    """Winners have an item that they like best, and what is unsold is free. If items are short, nobody must buy."""
    content = np.all([price[j] == 0 for j in items if j not in sold.values()], axis=0)
    for b in bidders:
        payoff = v[b, sold[b]] - price[sold[b]] if b in sold else 0
        content = content & np.all([payoff >= v[b, j] - price[j] for j in items], axis=0)
        content = content & (payoff >= 0 if len(bidders) > len(items) else payoff > -math.inf)
    return content


@pytest.mark.parametrize("seed", range(25))
def test_market_clearing(seed):
    rng = random.Random(seed)
    bidders, items, barred = names("b", rng.randint(1, 4)), names("i", rng.randint(1, 3)), rng.choice([0, 0, 0.3])
    v = {(b, j): -math.inf if rng.random() < barred else rng.randint(0, 5) for b in bidders for j in items}
    price, unit, size = box(items, range(16)), unit_for(rng, v), min(len(bidders), len(items))
    sales = [
        dict(zip(winners, bought, strict=True))
        for winners in itertools.combinations(bidders, size)
        for bought in itertools.permutations(items, size)
    ]
    tests = [np.any([clears(price, v, bidders, items, sold) for sold in sales], axis=0)]
    problem = bundled("market_clearing").bind(v={b: {j: v[b, j] * unit for j in items} for b in bidders})
    check(rng, problem, "price", price, tests, unit)
    if found := values_of(problem):
        sold = {b: j for b, j in found["item"].items() if j is not None}
        assert clears({j: p / unit for j, p in found["price"].items()}, v, bidders, items, sold)
        assert found["value"] == unit * max(sum(v[pair] for pair in each.items()) for each in sales)
