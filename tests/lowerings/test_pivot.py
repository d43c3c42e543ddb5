"""The pivot lowering against the reference engine and against squaring the matrix."""

import numpy as np
import pytest

import llpdsl
from llpdsl.lowerings.pivot import execute

PROGRAM = """
sets: T
input: w[i in T, j in T]: {kind}
var: d[i in T, j in T]: {kind} {way}
init: d[i, j] := w[i, j]
ensure: {rule}
"""
SHORTEST = "d[i, j] <= min{d[i, k] + d[k, j] | k in T}"


def lengths(rng, n):
    return rng.integers(100, size=(n, n))


def with_gaps(rng, n):
    return np.where(rng.random((n, n)) < 2 / n, lengths(rng, n), np.inf)


def both_signs(rng, n):
    """No cycle gains."""
    height = rng.integers(200, size=n)
    return with_gaps(rng, n) + height[:, None] - height


CASES = {
    "sums": ("int", "falling", SHORTEST, lengths),
    "huge for no road": ("int", "falling", SHORTEST, lambda rng, n: np.where(lengths(rng, n) < 30, 7, 10**18)),
    "infinities": ("int or inf", "falling", "forall k in T: d[i, j] <= d[k, j] + d[i, k]", both_signs),
    "guards": (
        "int or inf",
        "falling",
        "forall k in T: i != j and k != i and d[i, k] < inf => d[i, j] <= d[i, k] + d[k, j]",
        with_gaps,
    ),
    "longest": ("int", "rising", "d[i, j] >= max{d[i, k] + d[k, j] | k in T}", lambda *a: -lengths(*a)),
    "widest": ("int", "rising", "forall k in T: d[i, j] >= min(d[i, k], d[k, j])", lengths),
    "lowest pass": ("real", "falling", "forall k in T: d[i, j] <= max(d[i, k], d[k, j])", lambda *a: lengths(*a) / 7),
    "rounded sums": ("real or inf", "falling", SHORTEST, lambda *a: with_gaps(*a) / 7),
    "exact steps": ("real", "falling", "forall k in T: d[i, j] <= d[i, k] + w[k, j]", lambda *a: lengths(*a) / 7),
    "products": ("real", "rising", "forall k in T: d[i, j] >= d[i, k] * d[k, j]", lambda *a: lengths(*a) / 101),
    "last step": ("int or inf", "falling", "forall k in T: d[i, j] <= d[i, k] + w[k, j]", both_signs),
    "first step": ("int", "rising", "forall k in T: k < i => d[i, j] >= min(w[i, k], d[k, j])", lengths),
    "hubs and tolls": (
        "int or inf",
        "falling",
        "forall k in T: position(T, k) mod 3 != 0 => d[i, j] <= d[i, k] + position(T, k) + d[k, j]",
        both_signs,
    ),
    "narrow gates": (
        "int",
        "rising",
        "forall k in T: w[k, k] > 30 => d[i, j] >= min(d[i, k], w[k, k], d[k, j])",
        lengths,
    ),
    "some products": (
        "real",
        "rising",
        "forall k in T: w[k, k] < 0.5 => d[i, j] >= d[i, k] * d[k, j]",
        lambda *a: lengths(*a) / 101,
    ),
    "more bounds": ("int", "falling", SHORTEST + "\n d[i, i] <= 0\n d[j, i] <= d[i, j] + 3", lengths),
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(execute, "BLOCK", 5)
    monkeypatch.setattr(execute, "_SECONDS_AN_UPDATE", 1)


def bound(kind, way, rule, w):
    return llpdsl.compile(PROGRAM.format(kind=kind, way=way.replace("rising", ""), rule=rule)).bind(w=w)


def agree(problem, replanned=False):
    assert "pivot" in {rule["lowering"] for rule in problem.model.plan()["rules"]}
    expected = problem.solve(engine="reference")
    for threads in (1, 2, 5):
        found = problem.solve(threads=threads)
        assert found.status == expected.status
        if found.status == "solved" and problem.instance.forgiven:
            assert np.allclose(found["d"], expected["d"], rtol=1e-13, atol=0)
        elif found.status == "solved":
            assert np.array_equal(found["d"], expected["d"])
    assert ("pivot" in problem.compiled.replanned) == replanned
    return found


@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_the_reference_engine(name):
    *program, make = CASES[name]
    found = [agree(bound(*program, make(np.random.default_rng(n), n))) for n in (1, 5, 12, 17)]
    assert found[-1].stats["advances"]


def test_it_agrees_with_squaring():
    expected = w = both_signs(np.random.default_rng(0), 70)
    for _ in range(7):
        expected = np.minimum(expected, (expected[:, :, None] + expected).min(axis=1))
    found = bound("int or inf", "falling", SHORTEST, w).solve()["d"]
    assert np.array_equal(np.where(found == llpdsl.INF, np.inf, found), expected)


def test_added_constraints():
    problem = bound("int", "falling", SHORTEST, lengths(np.random.default_rng(0), 9) + 20)
    assert agree(problem.constrain("d[0, 1] <= 2", "d[2, 3] <= d[0, 1] + 1"))["d"][2, 3] == 3


def test_what_it_leaves_to_another_plan():
    w = lengths(np.random.default_rng(0), 7)
    w[2, 6], w[6, 2] = -5, 4
    assert agree(bound("int", "falling", SHORTEST, w), replanned=True).status == "infeasible"
    huge = [[0, 2**61, np.inf], [np.inf, 0, 2**61 + 512], [np.inf, np.inf, 0]]
    assert agree(bound("int or inf", "falling", SHORTEST, huge), replanned=True)["d"][0, 2] == 2**62 + 512
    ranged = PROGRAM.format(kind="int", way="", rule=SHORTEST).replace("int \ninit", "-3..9 falling\ninit")
    problem = llpdsl.compile(ranged).bind(w=[[0, -2, 9], [9, 0, -2], [9, 9, 0]])
    assert agree(problem, replanned=True).status == "infeasible"
