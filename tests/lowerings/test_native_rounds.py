"""Rounds in compiled code, whole or watched, make the reference engine's moves."""

import random
from collections import Counter

import pytest

import llpdsl
from llpdsl.engine import driver, native_rounds, team

HEAD = "input: n: int\n adj(v in 1..n): list of 1..n\n a[v in 1..n]: int\n"
PROGRAMS = {
    "order matters": """var: x[v in 1..n]: 0..40
        forbidden: exists u in adj(v): u != v and x[u] = x[v] and (u < v or a[u] > a[v])
        advance: x[v] := x[v] + 1 + count{u | u in adj(v), x[u] = x[v] + 1}""",
    "pointer jumping": """var: p[v in 1..n]: 1..n initially min(n, v + 1 + a[v] mod 2)
             d[v in 1..n]: int initially 1
        forbidden: p[v] != p[p[v]]
        advance: p[v] := p[p[v]]
        forbidden: p[v] != p[p[v]] and d[v] < 50
        advance: d[v] := d[v] + d[p[v]]""",
    "stalls and faults": """var: x[v in 1..n]: int falling initially 9 + a[v]
        forbidden: x[v] > 0 and (v = 1 or x[v - 1] < x[v])
        advance: x[v] := x[v] - 1 - min(0, a[v] - 1) * (if x[v] < 3 then 1 else 0) - 0 div (x[v] + 5 * a[v] - v)""",
    "beside steps, bounds and limits": """var: x[v in 1..n]: 0..300
             y[v in 1..n]: real initially 0
        forbidden: x[v] < 20 and (x[v] + a[v]) mod 3 != (if v = 1 then 5 else x[v - 1] mod 3)
        advance: x[v] := x[v] + 1
        ensure: forall u in adj(v): y[v] >= x[u] / 2
        ensure: y[v] >= 4 => x[v] mod 4 != 1
        ensure: x[1] + x[n] <= 33 + a[1]""",
    "a shared value": """var: x[v in 1..n]: int initially a[v]
        forbidden: x[v] < 30 and x[v] = min{x[u] + 0 div (x[u] - 29 - a[u]) | u in 1..n}
        advance: x[v] := x[v] + 1 + a[v] mod 3""",
    "reads that follow the state": """var: x[v in 1..n]: 1..n
        forbidden: exists u in 1..n: u = x[v] and u < n and a[v] > 0 and (v = 1 or x[v - 1] > u)
        advance: x[v] := x[v] + 1""",
    "leapfrog": """var: x[v in 1..n]: 0..400
        ensure: x[v] mod (2 + a[v] mod 3) = 1
        ensure: forall u in adj(v): x[v] >= x[u]""",
}


def outcome(problem, **options):
    try:
        solution = problem.solve(time_limit=60, **options)
    except llpdsl.RunError as error:
        return "stall" if "forbidden" in str(error) else "fault"
    return solution.to_dict().get("values", "infeasible")


def random_data(rng):
    n = rng.choice([2, 3, 5, 9, 25])
    adj = [rng.sample(range(1, n + 1), rng.randint(0, min(n, 3))) for _ in range(n)]
    return {"n": n, "adj": adj, "a": [rng.randint(rng.choice([0, 1, 1, 1]), 9) for _ in range(n)]}


@pytest.fixture
def stretches(monkeypatch):
    calls = Counter()

    def counting(name):
        run = getattr(native_rounds.NativeRounds, name)
        return lambda self, flags: calls.update([name]) or run(self, flags)

    for name in ("_whole", "_watched"):
        monkeypatch.setattr(native_rounds.NativeRounds, name, counting(name))
    return calls


@pytest.mark.parametrize("mode", ["whole", "watched", "out of notes"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_rounds_in_compiled_code_agree_with_the_reference(name, mode, monkeypatch, stretches):
    monkeypatch.setattr(native_rounds, "ROUNDS_BETWEEN", 1)
    if mode != "whole":
        monkeypatch.setattr(native_rounds, "WATCH_FROM", 0)
        monkeypatch.setattr(native_rounds, "FEW_MOVES", 0)
    if mode == "out of notes":
        monkeypatch.setattr(native_rounds, "_LEAST_NOTES", 40)
        monkeypatch.setattr(native_rounds, "_NOTES_AN_ENTRY", 0)
    model, rng, solved = llpdsl.compile(HEAD + PROGRAMS[name]), random.Random(name), 0
    for _ in range(18):
        data = random_data(rng)
        problem = model.bind(**data)
        expected = outcome(problem, engine="reference")
        assert outcome(problem, engine="compiled", schedule="sweep") == expected, data
        solved += isinstance(expected, dict)
    assert solved >= 3
    assert stretches["_whole" if mode == "whole" or name == "a shared value" else "_watched"] >= 5


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_chain_of_rounds_takes_few_stretches(threads, monkeypatch, stretches):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    text = """input: n: int
        var: x[v in 1..n]: int initially 0
        forbidden: x[v] < 2 and (v = 1 or x[v - 1] > x[v])
        advance: x[v] := x[v] + 1"""
    model = llpdsl.compile(text + "\nforbidden: x[v] = 2 and x[v] mod 2 = 0 and v = n\nadvance: x[v] := x[v] + 5")
    solution = model.bind(n=5000).solve(engine="compiled", threads=threads)
    assert solution["x"].tolist() == [2] * 4999 + [7]
    assert solution.stats["rounds"] > 5000
    assert 1 <= stretches["_watched"] <= 2


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_sweeps_and_the_frontier_hand_over_to_each_other(threads, monkeypatch):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    monkeypatch.setattr(driver, "_SWEEPS_FROM", 1)
    results, sweeps = Counter(), driver.Driver._sweeps_suffice

    def counted(self):
        results[suffice := sweeps(self)] += 1
        return suffice

    monkeypatch.setattr(driver.Driver, "_sweeps_suffice", counted)
    model = llpdsl.compile(HEAD + "var: x[v in 1..n]: real\nensure: x[v] >= a[v] + sum{x[u] / 4 | u in adj(v)}")
    rng = random.Random(threads)
    for sources in (1, 1, 80):
        adj = [[min(v + 1, 80), rng.randint(max(1, v - 3), v)] for v in range(1, 81)]
        adj = [sorted(set(each)) for each in adj]
        problem = model.bind(n=80, adj=adj, a=[0] * (80 - sources) + [7] * sources)
        expected = problem.solve(engine="reference")["x"].tolist()
        assert problem.solve(engine="compiled", threads=threads)["x"].tolist() == expected
    assert results[True] and results[False]
