"""Spellings that reach a fast lowering only through a rewrite or a proof, against the reference engine."""

import random

import numpy as np
import pytest
from engine.random_programs import outcome

import llpdsl

HEAD = """input: n: int; pref(j in 1..n): list of 1..n; rank[w in 1..n, j in 1..n]: int; a[j in 1..n]: 0..maxint
    always: wife(m) = pref(m)[G[m]]
"""
STEP = "var: G[j in 1..n]: 1..len(pref(j))\nforbidden: {}\nadvance: G[j] := G[j] + 1"
PROGRAMS = {
    "the rival names the key": (
        "hold",
        STEP.format("exists i in 1..n: wife(i) = wife(j) and rank[wife(i), i] < rank[wife(i), j]"),
    ),
    "argmin": (
        "hold",
        "always: at(m) = 1 + (G[m] + a[m]) mod n\n"
        + STEP.format("argmin{m by rank[at(j), m] | m in 1..n, at(m) = at(j)} != j"),
    ),
    "the position of a choice": (
        "hold",
        STEP.format(
            "exists r in 1..n: position(pref(r), wife(j)) <= position(pref(r), wife(r))"
            " and rank[wife(j), r] < rank[wife(j), j]"
        ),
    ),
    "an amount outside the min": (
        "ordered",
        """var: G[j in 1..n]: int
        forbidden: j > 1 and forall r in 1..j - 1: G[j] < G[r] + G[j - r] + a[j]
        advance: G[j] := a[j] + min{G[r] + G[j - r] | r in 1..j - 1}""",
    ),
    "the first that fits from a cell on": (
        "wake",
        """var: G[j in 1..n]: 1..n
        ensure: G[j] >= min{k | k in G[pref(j)[1]] + a[j] div 2..n, rank[j, k] > 0}""",
    ),
    "a threshold behind its guard": (
        "scan",
        """var: G[j in 1..n]: 0..99
        ensure: j > 1 => G[j] >= max{G[i] + 1 | i in 1..n, a[i] + 1 < a[j - 1]}""",
    ),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_has_its_lowering_and_the_reference_result(name):
    lowering, text = PROGRAMS[name]
    model, rng, solved = llpdsl.compile(HEAD + text), random.Random(name), 0
    for _ in range(30):
        n, spread = rng.randint(1, 6), rng.choice([3, 99])
        members = range(1, n + 1)
        data = {
            "n": n,
            "pref": [rng.sample(members, rng.choice([n, n, rng.randint(1, n)])) for _ in members],
            "rank": {(w, j): rng.randrange(spread) for w in members for j in members},
            "a": [rng.randint(0, 2) for _ in members],
        }
        problem = model.bind(**data)
        expected = outcome(problem, engine="reference")
        assert outcome(problem) == expected, data
        if isinstance(expected, dict):
            solved += problem.plan()["rules"][0]["lowering"] == lowering
    assert solved >= 5


def test_positions_in_nearly_complete_lists():
    rng, n = np.random.default_rng(1), 500
    pref = [rng.permutation(n)[: rng.integers(n // 2, n)] + 1 for _ in range(n)]
    text = "input: n: int; pref(j in 1..n): list of 1..n\noutput: at(j in 1..n, i in 1..n) = position(pref(j), i)"
    expected = np.full((n, n), llpdsl.INF)
    for j, own in enumerate(pref):
        expected[j, own - 1] = np.arange(1, len(own) + 1)
    assert np.array_equal(llpdsl.compile(text).bind(n=n, pref=pref).solve()["at"], expected)


def test_braces_that_bind_nothing_get_a_note(caplog):
    text = """input: pre(j in 1..n): list of 1..n
        var: x[j in 1..n, i in pre(j)]: int
             total[j in 1..n]: int
        ensure: total[j] >= sum{x[j, NAME] | NAME in pre(j)}"""
    llpdsl.compile(text.replace("NAME", "k"))
    assert not caplog.messages
    llpdsl.compile(text.replace("NAME", "i"))
    assert "one value at most, since `i` is a var's index" in caplog.text
