"""Arrival times under many constraints: the flip lowering against the reference, which counts up."""

import random

import pytest
from model_cases import bundled, lowerings, names, values_of

from llpdsl.engine import team


def roads(rng, size, unit):
    vertices = names("v", size)
    arcs = [(rng.choice(vertices[max(0, k - 4) : k]), vertices[k]) for k in range(1, size) if rng.random() < 0.97]
    arcs += [(rng.choice(vertices), rng.choice(vertices)) for _ in range(size)]
    return {"Vertex": vertices, "w": {arc: unit * rng.randint(1, 9) for arc in arcs}, "s": "v0"}


def delay(rng, vertices, unit):
    a, b, c = (f'G["{rng.choice(vertices)}"]' for _ in range(3))
    few, many = unit * rng.randint(0, 4), unit * rng.randint(5, 40)
    return rng.choice(
        [
            f"{a} >= {b}",
            f"{a} = {b}",
            f"{a} >= {many}",
            f"{a} >= {b} + {few}",
            f"{a} >= {b} - {few}",
            f"{a} >= min({b}, {c}) + {few}",
            f"{a} >= {many} => {b} >= {many}",
        ]
    )


@pytest.mark.parametrize("seed", range(6))
def test_random_delays(seed, monkeypatch):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    rng = random.Random(seed)
    unit = rng.choice([1, 1, 0.25])
    data = roads(rng, rng.choice([5, 12, 40]), unit)
    problem = bundled("shortest_path").bind(**data)
    earlier = problem.solve()
    for _ in range(3):
        problem = problem.constrain([delay(rng, data["Vertex"][1:], unit) for _ in range(rng.randint(1, 5))])
        assert "flip" in lowerings(problem)
        expected = values_of(problem, engine="reference")
        for options in ({"threads": 1}, {"threads": 3}, {"schedule": "queue"}, {"start": earlier}):
            assert values_of(problem, **options) == expected, options
        earlier = problem.solve()


def test_a_cycle_that_feeds_itself_is_jumped_over():
    """b and c arrive together, so both rise a unit at a time until the long road to b is the better one."""
    w = {("s", "a"): 1, ("a", "c"): 1, ("c", "b"): 1, ("s", "b"): 10**15}
    problem = bundled("shortest_path").constrain('G["b"] = G["c"]').bind(w=w, s="s")
    assert values_of(problem)["G"] == {"s": 0, "a": 1, "b": 10**15, "c": 10**15}
