"""Trusted rules whose cells wait for each other, and the search for the first value that fits."""

import itertools
import random

import pytest
from engine.random_programs import outcome

import llpdsl
from llpdsl.engine import team
from llpdsl.lowerings import ready

HEAD = "input: n: int\n adj(v in 1..n): list of 1..n\n a[v in 1..n]: int\n"
COLOURING = """var: x[v in 1..n]: int initially 0
    forbidden: x[v] = 0 and forall u in adj(v): u < v => x[u] > 0
    advance: x[v] := min{c | c in 1..len(adj(v)) + 1, not exists u in adj(v): u < v and x[u] = c}"""
SEVERAL = """var: x[v in 1..n]: int
         y[v in 1..n]: int
         done[v in 1..n]: bool
    forbidden: not done[v] and forall u in adj(v): done[u]
    advance: done[v] := true; x[v] := a[v] + sum{x[u] - y[u] | u in adj(v)}; y[v] := y[v] + 1"""
IN_ORDER = {
    "colouring": COLOURING,
    "grundy numbers, with cycles": """var: x[v in 1..n]: int initially -1
        forbidden: x[v] < 0 and not exists u in adj(v): x[u] < 0
        advance: x[v] := min{c | c in 0..a[v] + 1, forall u in adj(v): x[u] != c}""",
    "falling reals, with stalls": """var: x[v in 1..n]: real or inf falling initially inf
        forbidden: x[v] = inf and (forall u in adj(v): a[u] >= a[v] or x[u] < inf) and a[v] != 4
        advance: x[v] := if a[v] = 9 then inf else 0.5 + sum{x[u] | u in adj(v), not a[u] >= a[v]}""",
    "several moves, faults and a limit": """var: x[v in 1..n]: 0..40
        forbidden: x[v] < 3 and (v = n or x[v + 1] >= 3)
        advance: x[v] := x[v] + 1 + (if v = n then a[v] else x[v + 1] div (9 - a[v]) mod 4)
        ensure: x[1] + x[n] <= 13""",
    "the first that fits": """var: x[v in 1..n]: int initially 0
        forbidden: x[v] = 0 and forall u in adj(v): u < v => x[u] != 0
        advance: x[v] := min{t | t in a[v] + 1..400, forall u in adj(v): u < v => abs(x[u] - t) > a[u]}""",
    "several assignments": SEVERAL,
}
IN_ROUNDS = {
    "assignments that read each other": SEVERAL.replace("y[v] + 1", "x[v] + 1").replace("a[v] +", "a[v] + y[v] +"),
    "reads a companion without waiting": SEVERAL.replace("y[v] + 1", "y[n] + 1"),
    "reads more than it waits for": COLOURING.replace("u < v and x[u] = c", "x[u] = c"),
    "waits for cells that move again": COLOURING.replace("x[v] = 0", "x[v] < 2").replace(":= min", ":= x[v] + min"),
    "waits for only one": COLOURING.replace(
        "forall u in adj(v): u < v =>", "(v = 1 or exists u in adj(v): u < v and"
    ).replace("x[u] > 0", "x[u] > 0)"),
    "beside a bound": COLOURING + "\nensure: x[n] >= x[1]",
}


def random_data(rng):
    n = rng.choice([2, 3, 5, 9, 20])
    adj = [rng.sample(range(1, n + 1), rng.randint(0, min(n, 3))) for _ in range(n)]
    if rng.random() < 0.6:
        adj = [[u for u in each if u > v] + [u for u in each if u < v][: v % 2] for v, each in enumerate(adj, 1)]
    return {"n": n, "adj": adj, "a": [rng.randint(0, rng.choice([8, 8, 9])) for _ in range(n)]}


@pytest.mark.parametrize("name", [*IN_ORDER, *IN_ROUNDS])
def test_agrees_with_the_rounds_of_the_reference(name, monkeypatch):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    monkeypatch.setattr(ready, "_MANY_CELLS", 9)
    model, rng, solved = llpdsl.compile(HEAD + {**IN_ORDER, **IN_ROUNDS}[name]), random.Random(name), 0
    assert model.plan()["rules"][0]["lowering"] == ("ready" if name in IN_ORDER else "rounds")
    for _ in range(40):
        data = random_data(rng)
        problem = model.bind(**data)
        expected = outcome(problem, engine="reference")
        assert outcome(problem, engine="compiled", threads=rng.choice([1, 2, 5])) == expected, data
        solved += isinstance(expected, dict)
    assert solved >= 5


@pytest.mark.parametrize("density", [0.1, 0.9, 1.0])
def test_colours_are_those_of_first_fit_in_one_pass(density):
    rng, n = random.Random(1), 150
    adj = [[u for u in range(1, n + 1) if u != v and rng.random() <= density] for v in range(1, n + 1)]
    colours = []
    for v, neighbours in enumerate(adj, 1):
        taken = {colours[u - 1] for u in neighbours if u < v}
        colours.append(next(c for c in itertools.count(1) if c not in taken))
    solution = llpdsl.compile(HEAD + COLOURING).bind(n=n, adj=adj, a=[0] * n).solve(engine="compiled")
    assert solution["x"].tolist() == colours
    assert solution.stats["rounds"] == 2
