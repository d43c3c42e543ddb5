"""`minimize` and `maximize` under difference constraints, against brute force and against their own scaling."""

import itertools
import random
import time

import numpy as np
import pytest
from scipy.optimize import linprog

import llpdsl
from llpdsl.explore import best

JOBS = llpdsl.load("job_scheduling")
REFERENCE = {"engine": "reference"}
SEARCHES = {1: llpdsl.minimize, -1: llpdsl.maximize}


@pytest.fixture
def no_cut(monkeypatch):
    monkeypatch.setattr(best, "_by_cut", lambda *_: pytest.fail("it went to the minimum cut"))


def small_problem(seed):
    rng = random.Random(seed)
    t, weights = [rng.randint(1, 3) for _ in range(4)], [rng.randint(-3, 3) for _ in range(4)]
    return t, {j: rng.sample(range(j), rng.randint(0, min(j, 1))) for j in range(4)}, weights, rng.randint(1, 4)


def solved(seed, scale, engine):
    t, pre, weights, gap = small_problem(seed)
    constraints = ["input: c[j in Task]: int", f"G[j] <= {9 * scale}", f"start(3) - start(0) <= {gap * scale}"]
    problem = (
        llpdsl.load("project_plan").constrain(constraints).bind(t=[each * scale for each in t], pre=pre, c=weights)
    )
    objective = "sum{c[i] * G[i] | i in Task}" if seed % 3 else " + ".join(f"c[{j}] * G[{j}]" for j in range(4))
    return SEARCHES[(-1) ** seed](problem, objective, engine=engine)


@pytest.mark.parametrize(("engine", "seeds"), [("reference", 40), ("compiled", 4)])
def test_the_first_best_solution_is_that_of_brute_force(engine, seeds, no_cut):
    for seed in range(seeds):
        (t, pre, weights, gap), sign = small_problem(seed), (-1) ** seed
        states = [
            G
            for G in itertools.product(*(range(each, 10) for each in t))
            if all(G[j] >= G[i] + t[j] for j in pre for i in pre[j]) and G[3] - t[3] - G[0] + t[0] <= gap
        ]
        found = solved(seed, 1, engine)
        if states:
            cost, _, first = min((sign * int(np.dot(weights, G)), sum(G), G) for G in states)
            assert (found.objective, tuple(found["G"])) == (sign * cost, first), seed
        else:
            assert found.status == "infeasible"


@pytest.mark.parametrize("scale", [10**9 + 7, 10**16 + 61, 0.1, 1.5e-7, 1234567.891])
def test_the_size_of_the_numbers_does_not_matter(scale, no_cut):
    for seed in range(6):
        small, scaled = (solved(seed, each, "reference") for each in (1, scale))
        assert small.status == scaled.status
        if small.status == "solved":
            want = [each * scale for each in small["G"].tolist()]
            assert scaled["G"].tolist() == (want if isinstance(scale, int) else pytest.approx(want, rel=1e-11))


def test_a_distant_bound_costs_no_precision(no_cut):
    model = llpdsl.load("project_plan").constrain("G[j] <= 1e15", 'G["b"] <= 7.003')
    found = llpdsl.maximize(model.bind(t={"a": 0.001, "b": 2.5, "c": 1}, pre={"b": ["a"]}), 'G["a"]', **REFERENCE)
    assert found.objective == pytest.approx(4.503, rel=1e-12)


def test_real_prices_agree_with_a_linear_program(no_cut):
    rng = np.random.default_rng(3)
    v, c = rng.integers(4000, size=(4, 5)) / 100, rng.integers(-5, 6, 5)
    problem = llpdsl.load("market_clearing").constrain("input: c[j in Item]: int").bind(v=v, c=c)
    item = problem.solve(**REFERENCE)["item"]
    rows = [(np.eye(5)[item[b]] - np.eye(5)[j], v[b, item[b]] - v[b, j]) for b in range(4) for j in range(5)]
    bounds = [(0, None if j in item else 0) for j in range(5)]
    want = linprog(c, [row for row, _ in rows], [gap for _, gap in rows], bounds=bounds).fun
    assert llpdsl.minimize(problem, "sum{c[j] * price[j] | j in Item}", **REFERENCE).objective == pytest.approx(want)


def test_falling_cells_ranges_and_cells_that_start_infinite(no_cut):
    roads = llpdsl.load("bellman_ford").bind(w={"a": {"b": 4}, "c": {"b": 1}, "d": {"c": 1}}, s="a")
    found = llpdsl.minimize(roads.constrain('G["b"] >= -7'), '2 * G["c"] - G["b"]', **REFERENCE)
    assert (found.objective, found.result("G").nested()) == (-9, {"a": 0, "b": -7, "c": -8, "d": "inf"})
    ranged = llpdsl.compile("var: x: 0..1000000000; y: 0..4000000000\nensure: y > x + 5").bind()
    assert llpdsl.maximize(ranged, "3 * x - y", **REFERENCE).objective == 2 * 10**9 - 6


def test_a_common_factor_cancels(no_cut):
    problem = JOBS.constrain('2 * G["a"] - 2 * G["b"] >= 7', "G[j] <= 5e9").bind(t={"a": 1, "b": 1}, pre={})
    assert llpdsl.maximize(problem, 'G["b"]', **REFERENCE).objective == 5 * 10**9 - 4


def test_other_constraints_are_met_too():
    problem = JOBS.constrain("G[j] <= 9", 'G["a"] != 9').bind(t={"a": 1, "b": 1}, pre={})
    assert llpdsl.maximize(problem, 'G["a"] + G["b"]', **REFERENCE).objective == 17


def test_an_objective_without_a_best_names_a_cell():
    with pytest.raises(llpdsl.Endless, match='G\\["b"\\] can rise'):
        llpdsl.maximize(JOBS.bind(t={"a": 1, "b": 1}, pre={"b": ["a"]}), 'G["b"] - G["a"]', **REFERENCE)


def test_an_objective_that_nothing_changes_gets_a_note():
    with pytest.warns(llpdsl.DataWarning, match="no constraint or move can change"):
        assert llpdsl.minimize(llpdsl.load("market_clearing").bind(v=[[3, 1], [1, 2]]), "value").objective == 5


def test_highs_gets_what_is_left_of_the_time_limit(monkeypatch):
    limits = []

    def slow(*arguments, options, **more):
        limits.append(options["time_limit"])
        time.sleep(options["time_limit"])
        return linprog(*arguments, **more)

    monkeypatch.setattr("scipy.optimize.linprog", slow)
    with pytest.raises(llpdsl.TimeLimit):
        llpdsl.maximize(JOBS.constrain("G[j] <= 9").bind(t=[1], pre={}), "G[0]", time_limit=1.5, **REFERENCE)
    assert 0 < limits[0] < 1.5
