"""Cycles are found by the cycle check, not by counting: here counting would take years."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array

import llpdsl
from llpdsl.instance.engine import SCHEDULES

WAYS = [{"engine": "reference"}, *({"schedule": schedule} for schedule in SCHEDULES)]
HUGE = 10**15


def solved(model, options, *constraints, **data):
    return llpdsl.load(model).constrain(*constraints).bind(**data).solve(time_limit=120, **options)


@pytest.mark.parametrize("options", WAYS, ids=str)
@pytest.mark.parametrize(("there", "back"), [(1, -2), (3 * 10**18, -4 * 10**18), (0.25, -0.5), (1e-3, -2e-3)])
def test_a_negative_cycle_is_infeasible_whatever_its_weights(options, there, back):
    arcs = [["s", "a", 1], ["s", "far", HUGE], ["a", "b", there], ["b", "a", back], ["b", "far", 1]]
    solution = solved("bellman_ford", options, w=arcs, s="s")
    assert solution.status == "infeasible"
    assert "engine" in options or solution.cycle == ["a", "b"]


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_a_cycle_without_gain_is_no_fault(options):
    solution = solved("bellman_ford", options, w=[["a", "b", 0.7], ["b", "c", 0.1], ["c", "a", -0.8]], s="a")
    assert solution["G"].tolist() == pytest.approx([0, 0.7, 0.8], abs=1e-12)
    assert solved("job_scheduling", options, t={"a": 0, "b": 0}, pre={"a": ["b"], "b": ["a"]})["makespan"] == 0


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_constraints_can_close_a_cycle(options):
    data = {"t": {"a": 1, "b": 1, "c": HUGE}, "pre": {"b": ["a"]}}
    assert solved("job_scheduling", options, 'G["a"] >= G["b"]', **data).status == "infeasible"


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_what_cannot_be_reached_ends_at_inf(options):
    solution = solved("shortest_path", options, w=[["s", "a", HUGE], ["b", "c", 1], ["c", "b", 1]], s="s")
    assert solution["G"].tolist() == [0, HUGE, llpdsl.INF, llpdsl.INF]


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_a_minimum_that_all_cells_share(options):
    model = llpdsl.compile("input: t[j]: int\ninit: G[j] := t[j]\nensure: G[j] >= min{G[i] | i in 1..n} + 1")
    assert model.bind(t=[1, 5, 9]).solve(time_limit=120, **options).status == "infeasible"


@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_cycle_that_a_distant_bound_ends_is_jumped_over(schedule):
    model = llpdsl.compile(f"var: x: int\n y: int\nensure: x >= min(y + 1, {HUGE})\n y >= x")
    assert model.bind().solve(schedule=schedule, time_limit=120).to_dict()["values"] == {"x": HUGE, "y": HUGE}


def test_a_long_cycle_of_prerequisites_is_named_whole():
    size = 50_000
    pre = llpdsl.Ragged(np.arange(size + 1), np.roll(np.arange(size), 1))
    assert solved("job_scheduling", {}, t=np.ones(size, int), pre=pre).cycle == list(range(size))


def test_a_tiny_negative_cycle_in_a_large_graph():
    size = 100_000
    tails, heads = np.r_[np.arange(size - 1), 50_001], np.r_[np.arange(1, size), 50_000]
    weights = np.r_[np.full(size - 1, 10**9), -(10**9) - 1]
    assert solved("bellman_ford", {}, w=csr_array((weights, (tails, heads)), shape=(size, size)), s=0).cycle == [
        50_000,
        50_001,
    ]


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_a_limit_ends_what_would_overflow_or_run_on(options):
    doubling = "var: x: int initially 1\nensure: x >= 2 * x\n"
    assert llpdsl.compile(doubling + "x <= 1000").bind().solve(**options).status == "infeasible"
    with pytest.raises(llpdsl.RunError, match="overflow"):
        llpdsl.compile(doubling).bind().solve(**options)
    assert llpdsl.compile(doubling.replace("int", "real or inf")).bind().solve(**options)["x"] == math.inf
