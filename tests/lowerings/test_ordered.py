"""Tables that are filled in one pass, and near misses, against the reference engine."""

import random

import pytest

import llpdsl
from llpdsl.codegen import loops

INPUTS = "input: n: int; m: int; t[k in 1..n]: int; w[k in 1..n]: positive int; r[k in 1..n]: real\n"
ROW, TABLE = "var: G[j in 0..n]: int\n", "var: G[i in 0..n, c in 0..m]: int\n"

ORDERED = {
    "pull": TABLE + "ensure: i > 0 => G[i, c] >= G[i - 1, c]\n"
    "i > 0 and w[i] <= c => G[i, c] >= G[i - 1, c - w[i]] + t[i]",
    "push": TABLE + "ensure: i < n => G[i + 1, c] >= G[i, c]\n"
    "i < n and c + w[i + 1] <= m => G[i + 1, c + w[i + 1]] >= G[i, c] + t[i + 1]",
    "narrower ranges": TABLE + "ensure: forall p in 1..n, q in 1..m: G[p, q] >= max(G[p - 1, q], G[p, q - 1]) + t[p]\n"
    " forall p in 1..n: G[p, 0] >= G[p - 1, 0] + 1\n forall q in 0..m: G[0, q] >= q",
    "backwards": "var: G[j in 0..n]: int falling initially 30\nensure: j < n => G[j] <= G[j + 1] - t[j + 1]",
    "columns first": TABLE + "ensure: c != m => G[i, c] >= max{G[k, c + 1] + t[k] - i | k in 1..n}",
    "intervals": "var: G[i in 1..n, j in 1..n]: int\n"
    "ensure: i < j => G[i, j] >= min{G[i, k] + G[k + 1, j] + t[k] | k in i..j - 1}",
    "two vars": "var: A[j in 0..n]: int; B[j in 0..n]: int\n"
    "ensure: A[j] >= B[j] + 1\n j > 0 => B[j] >= A[j - 1] + t[j]",
    "reals": "var: G[j in 0..n]: real initially 1\nensure: j > 0 => G[j] >= G[j - 1] * 0.5 + r[j]",
    "a range that ends": "var: G[j in 0..n]: 0..12\nensure: j > 0 => G[j] >= G[j - 1] + t[j]",
    "infinities": "var: G[j in 0..n]: int or inf falling\ninit: G[0] := 0\n"
    "ensure: G[j] <= min{G[j - w[k]] + 1 | k in 1..n, w[k] <= j}",
    "a fault": ROW + "ensure: j > 0 => G[j] >= G[j - 1] + 12 div (t[j] + 2)",
    "no recurrence": ROW + "var: L[j in 0..n]: int\nensure: L[j] >= G[j] + 2\n j > 0 => G[j] >= t[j]",
    "by the data": ROW + "ensure: G[j] >= max{G[j - t[k]] + 1 | k in 1..n, t[k] <= j, j - t[k] <= n, k <= 2}",
    "a range too long": ROW + "ensure: forall p in 1..m: G[p] >= G[p - 1] + 1",
    "both ways": ROW + "ensure: j > 0 => G[j] >= G[j - 1] - 1\n j < n => G[j] >= G[j + 1] - 2\n j > 0 => G[j] >= t[j]",
    "a cycle both ways": ROW + "ensure: j > 0 => G[j] >= G[j - 1] + t[j]\n j < n => G[j] >= G[j + 1] - 3",
    "layers": TABLE
    + "ensure: forall k in 1..n: i > 0 => G[i, w[k] mod (m + 1)] >= G[i - 1, (c + k) mod (m + 1)] + t[k]",
    "written forwards": ROW + "ensure: forall k in j + 1..n: j > 0 and t[j] < t[k] => G[k] >= G[j] + 1",
    "a few forwards": ROW + "ensure: forall k in j + 1..j + 2: k <= n => G[k] >= G[j] + t[k]",
    "a shift": ROW + "ensure: forall k in 1..n: k + m = j => G[j] >= G[k] + t[k]",
    "halves": ROW + "ensure: j > 0 => G[j] >= G[j div 2] + t[j]",
}
OTHERS = {
    "a scan": ROW + "ensure: j > 0 => G[j] >= t[j] + max{G[i] | i in 0..j - 2}",
    "a scan backwards": ROW + "ensure: j > 0 => G[j] >= t[j] + max{G[i] - t[i] | i in j + 1..n}",
    "itself": ROW + "ensure: j > 0 => G[j] >= G[j - 1] + t[j]\n G[j] >= 3 => G[j] >= 5",
}


def outcome(problem, **options):
    try:
        solution = problem.solve(time_limit=120, **options)
        return solution.to_dict()["values"] if solution.status == "solved" else None
    except llpdsl.RunError:
        return "a fault"


@pytest.mark.parametrize("name", ORDERED | OTHERS)
def test_a_table_agrees_with_the_reference(name, monkeypatch):
    monkeypatch.setattr(loops, "VECTORISED_FROM", 3)
    rng, model, lowerings = random.Random(name), llpdsl.compile(INPUTS + (ORDERED | OTHERS)[name]), set()
    for _ in range(25):
        n, lowest = rng.randint(2, 7), rng.choice([-2, 1])
        t, w = ([rng.randint(low, 4) for _ in range(n)] for low in (lowest, 1))
        problem = model.bind(n=n, m=rng.randint(1, 8), t=t, w=w, r=[each / 4 for each in t])
        assert outcome(problem) == outcome(problem, engine="reference"), (t, w)
        lowerings |= {rule["lowering"] for rule in problem.plan()["rules"]}
    assert ("ordered" in lowerings) == (name in ORDERED)
    assert name != "by the data" or lowerings > {"ordered"}


@pytest.mark.parametrize("links", [1, 3, 40])
def test_constraints_that_point_back_take_more_passes_or_another_plan(links):
    n, model = 2 * links + 2, llpdsl.compile(INPUTS + ROW + "ensure: j > 0 => G[j] >= G[j - 1] + t[j]")
    t = [1 if k % 2 else -99 for k in range(1, n + 1)]
    chain = [f"G[{2 * k}] >= G[{2 * k + 3}] + 1" for k in range(links)]
    problem = model.constrain(chain).bind(n=n, m=1, t=t, w=[1] * n, r=[0.5] * n)
    assert outcome(problem) == outcome(problem, engine="reference")
    assert ("ordered" in problem.compiled.replanned) == (links == 40)
    assert problem.constrain("G[0] >= G[1]").solve(time_limit=120).status == "infeasible"
