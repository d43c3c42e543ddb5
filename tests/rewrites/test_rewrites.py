"""Each rewrite, on and off, gives the reference engine's values and faults."""

import math
import random

import pytest

import llpdsl

INPUTS = """
sets: V, T
input: n: int
       pre(j in V): list of V
       w[i in V, j in V]: int for all i in pre(j)
       d[i in V, j in V]: int = 0
       a[j in V]: int or inf, b[j in V]: int or none, c[j in V]: int, r[j in V]: real
       flag[j in V]: bool, up[j in V]: V or none, team[j in V]: T
       x[k in 1..n]: int, y[k in 1..n]: int or none, z[k in 1..n]: real
       grid[j in V, k in 1..n]: int, up_to[k in 1..n]: int, far[i in V, j in V]: int = inf
       square[p in 1..n, q in 1..n]: int or none
var: G[j in V]: 0..9
     H[k in 0..n]: int
init: G[j] := c[j] mod 5
      H[k] := k mod 3
"""

# Outputs over `j in V`, or over `k in 0..n`.
OUTPUTS = {
    "negation": [
        "not (b[j] < c[j] or not (a[j] <= c[j] and flag[up[j]]))",
        "(flag[up[j]] = true) != (flag[j] = false)",
        "if not flag[up[j]] then (if flag[j] then flag[up[j]] else false) else not (not flag[up[j]])",
    ],
    "quantifiers": [
        "count{i | i in pre(j), b[i] > c[j]} > 0 or 1 > count{i | i in V, flag[i], a[i] < c[j]}",
        "count{i | i in pre(j), 6 div c[i] > 1} >= 1 or count{i | i in pre(j), flag[i]} = len(pre(j))",
        "sum{if flag[up[i]] then 1 else 0 | i in pre(j)} + sum{if b[i] > 0 then 0 else a[i] | i in pre(j)}",
        "len({i | i in pre(j), flag[i]}) + count{i | i in pre(up[j])} + count{i | i in pre(j)}",
    ],
    "names": ["exists i in V: i = up[j] and not flag[i]", "(exists i in V: i = up[up[j]]) = flag[up[j]]"],
    "narrow_loops": [
        "count{i | i in V, flag[i], j in pre(i)} + sum{x[m] | m in 1..n, m = 6 div c[j]}",
        "count{i | i in V, j in pre(i)} + count{i | i in V, 6 div c[i] > 0, i in pre(j)}",
        "sum{x[m] | m in 1..n, m + 1 = k}",
    ],
    "near_loops": [
        "sum{square[p, q] * p | p in 1..n, q in 1..n, abs(p - k) + abs(k - q) = 1}"
        " + count{p | p in 1..n, q in 1..n, (p - k) ^ 2 + (q - k) * (q - k) < 5, x[p] < x[q]}",
        "{x[p] | p in 1..n, q in 0..n, y[p] != 1, 2 = max(abs(k - p), abs(q - k))}",
    ],
    "extremes": [
        "count{m | m in 1..n, exists h in 1..n: x[m] < grid[j, h] - y[h]}"
        " + 10 * count{i | i in V, exists h in pre(j): flag[h] and a[h] + G[h] < b[i]}",
    ],
    "list_sums": ["sum{count{h | h in pre(i), flag[h], position(pre(i), h) < position(pre(i), j)} | i in V}"],
    "inline_sets": ["max{v + c[j] | v in {b[i] | i in pre(j)}} + count{m | m in 1..n, m in {b[i] | i in pre(j)}}"],
    "sorted_lists": ["if flag[j] then sort{i by 6 div c[i] | i in pre(j)}[1] else j"],
    "hoist_loops": ["if flag[j] then sum{6 div G[i] | i in V} else max{a[i] | i in V}"],
    "sparse_loops": [
        "min{G[i] + far[i, j] | i in V} + count{i | i in V, far[j, i] < inf}",
        "max{c[i] - far[i, j] | i in V}",
        "sum{w[j, i] * r[i] | i in V} + min{w[i, up[j]] | i in V}",
        "sum{d[i, j] * G[i] | i in V} + count{i | i in V, d[j, i] > 0} + count{i | i in V, d[j, i] >= 0}",
        "(exists i in V: w[i, j] != none and flag[i]) or (exists i in V: 6 div c[i] > 1 and w[j, i] > 2)",
    ],
    "windows": [
        "sum{x[m] | m in 1..k} - sum{y[m] | m in 1..n, m > k, x[m] != 0}",
        "max{y[m] | m in 1..n, k - 2 <= m, m < k + 2}",
        "min{z[m] | m in k + 1..n} + sum{z[m] | m in 1..k}",
        "sum{6 div x[m] | m in 1..n, m < k} + count{m | m in 0..k, H[m] = 1}",
        "if k > 1 then sum{x[m] | m in k - 1..k} else 0",
        "count{i | i in V, i < j, flag[i]} + sum{x[m] | m in 1..n, m > c[j]}",
        "max{a[i] | i in V, j <= i}",
        "sum{grid[j, m] | m in 1..n, m < c[j], grid[j, m] != 1} + max{grid[j, m] | m in 1..n, m >= c[j]}",
        "count{m | m in 1..k, up_to[m] <= H[k] + 1} + max{m | m in 1..k - 1, up_to[m] < 3, up_to[m] >= H[k]}",
        "max(min{z[m] | m in 1..k - 1}, -9) * min(9, min{y[m] | m in k + 1..n}) + max(0, max{z[m] | m in k + 1..n})",
        "min(min{y[m] | m in 1..k}, 7) + 10 * max(max{y[m] | m in 1..n, m >= k}, -7)",
        "sum{sum{square[p, q] | p in 1..k, q in 1..h} + max{square[p, q] | p in k + 1..n, q in max(1, h - 1)..h}"
        " | h in 1..n}",
        "count{m | m in k + 1..n, x[m] > H[k]} + sum{x[m] | m in 1..n, abs(m - k) <= 1}",
    ],
    "split_loops": [
        "count{i | i in V, b[i] < b[j] or (b[j] = b[i] and i < j), flag[i]}",
        "exists i in V: flag[i] and (i in pre(j) or j in pre(i) or i = up[j])",
        "exists i in V: i != j and (b[i] = c[j] or (up[i] = j and flag[j]))",
    ],
    "sorted_search": [
        "count{i | i in V, b[i] <= a[j]} + 10 * count{i | i in V, b[j] < c[i]} + 100 * count{i | i in V, b[i] = b[j]}",
        "count{i | i in V, G[i] < G[j]} + sum{c[i] | i in V, team[i] = team[j], flag[i]}",
        "max{m | m in 1..n, x[m] <= c[j], x[m] > b[j]}",
        "min{r[i] | i in V, r[i] > r[j]}",
        "exists i in V: up[i] = up[j] and flag[i]",
    ],
    "index_joins": [
        "sum{r[i] * c[j] | i in V, b[i] = b[j]}",
        "count{i | i in V, c[j] <= c[i], c[i] < a[j], i != j}",
        "if k > 0 then sum{x[m] * k | m in 1..k - 1, y[m] = y[k]} else 0",
        "{i | i in V, i != j, team[i] = team[j]}",
    ],
    "precompute": [
        "max{sum{w[h, i] | h in pre(i)} | i in pre(j)}",
        "sum{if c[i] != 0 then sum{6 div c[i] + c[h] | h in pre(i)} else 0 | i in pre(j)}",
        "sum{sum{6 div c[h] | h in pre(i)} | i in pre(j)}",
        "count{h | h in pre(up[j]), G[h] > 1}",
        "position(pre(j), j)",
    ],
}
RULES = {
    "places": [
        "output: o(j in V) = exists i in pre(j): b[i] > 0 and i = pre(j)[G[j]] and G[i] > 1",
        "output: o(j in V) = exists i in pre(j): position(pre(j), i) = G[up[j]] and flag[i]",
    ],
    "linear": [
        "ensure: count{i | i in pre(j), G[i] > 2} + 1 > c[j] => G[j] >= 4",
        "ensure: c[j] - count{i | i in pre(j), G[i] - 1 >= 2} + b[j] <= 0 => G[j] >= 5",
        "ensure: forall i in pre(j): a[i] + 1 <= a[j] or c[i] - c[j] = 1 => G[j] >= G[i]",
    ],
    "negation": ["ensure: forall m in 1..n: not (abs(m - c[j]) > 1 or x[m] < 0) => G[j] >= m"],
    "narrow_loops": ["ensure: forall m in 1..n: G[j] = m => x[m] != 0"],
    "hoist_loops": ["ensure: count{i | i in V, c[i] > G[j]} <= count{i | i in V, flag[i]} or G[j] = 9"],
    "index_joins": ["ensure: G[j] >= max{G[i] - 1 | i in V, team[i] = team[j]}"],
    "sparse_loops": [
        "ensure: forall i in V: G[j] >= min(9, G[i] + w[i, j]) or w[i, j] = none",
        "var: D[j in V]: int or inf falling\ninit: D[0] := 0\nensure: D[j] <= min{D[i] + far[i, j] | i in V}",
        "var: P[j in V]: int falling initially a[j]\n"
        "ensure: P[j] <= 3 + sum{abs(d[i, j]) * max(0, min(P[i], 2)) | i in V}",
    ],
}


FAULTS = {"a fault", "an overflow"}


def data(rng, extreme):
    members, n = range(rng.randint(1, 6)), rng.randint(1, 7)

    def whole():
        return (
            rng.choice([2**62, -(2**62), 2**63 - 2, 10**6]) if extreme and rng.random() < 0.15 else rng.randint(-2, 5)
        )

    def maybe(value):
        return None if rng.random() < 0.3 else value

    def real():
        return rng.choice([0.5, -1.25, 3.0, 0.1, 0.7])

    pre = {j: rng.sample(members, rng.randint(0, len(members))) for j in members}
    return {
        "V": list(members),
        "T": ["p", "q", "r"],
        "n": n,
        "pre": pre,
        "w": {(i, j): rng.randint(-2, 5) for j in members for i in pre[j]},
        "d": {(i, j): rng.randint(-2, 5) for i in members for j in members if rng.random() < 0.3},
        "a": {j: math.inf if rng.random() < 0.2 else whole() for j in members},
        "b": {j: maybe(whole()) for j in members},
        "c": {j: whole() for j in members},
        "r": {j: real() for j in members},
        "flag": {j: rng.random() < 0.5 for j in members},
        "up": {j: maybe(rng.choice(members)) for j in members},
        "team": {j: rng.choice("pqr") for j in members},
        "x": [whole() for _ in range(n)],
        "y": [maybe(whole()) for _ in range(n)],
        "grid": {j: [whole() for _ in range(n)] for j in members},
        "up_to": sorted(whole() for _ in range(n)),
        "far": {(i, j): whole() for i in members for j in members if rng.random() < 0.3},
        "square": {(p, q): maybe(whole()) for p in range(1, n + 1) for q in range(1, n + 1)},
        "z": [real() for _ in range(n)],
    }


def outcome(problem, engine):
    try:
        return problem.solve(engine=engine, time_limit=120).to_dict().get("values")
    except llpdsl.RunError as error:
        return "an overflow" if error.is_overflow else "a fault"


def as_output(text):
    return f"output: o({'k in 0..n' if ' k' in text or '..k' in text else 'j in V'}) = {text}"


CASES = [(name, as_output(text)) for name, texts in OUTPUTS.items() for text in texts]
CASES += [(name, text) for name, texts in RULES.items() for text in texts]
FIRST_OF = dict(reversed(CASES))


@pytest.mark.parametrize(("name", "text"), CASES, ids=[f"{name}-{k}" for k, (name, _) in enumerate(CASES)])
def test_a_rewrite_keeps_values_and_faults(name, text, monkeypatch):
    rng, model, reached, solved = random.Random(text), llpdsl.compile(INPUTS + text), False, 0
    for turn in range(28):
        given = data(rng, extreme=turn % 4 == 3)
        expected = outcome(model.bind(**given), "reference")
        solved += isinstance(expected, dict)
        for disabled in ("", name)[: 1 + (text == FIRST_OF[name])]:  # the plain loops are much the same for all
            monkeypatch.setenv("LLPDSL_DISABLE", disabled)
            problem = model.bind(**given)
            found = outcome(problem, "compiled")
            # A binding that is skipped does not overflow, and of two faults either may be met first.
            assert found == expected or expected == "an overflow" or {str(found), str(expected)} <= FAULTS, given
            assert not disabled or name not in problem.compiled.plan.rewrites_used
            reached |= name in problem.compiled.plan.rewrites_used
    assert reached and solved >= 6


def test_an_unknown_name_cannot_be_turned_off(monkeypatch):
    monkeypatch.setenv("LLPDSL_DISABLE", "window")
    with pytest.raises(llpdsl.UsageError, match="windows"):
        llpdsl.compile("ensure: G[j] >= 1").plan()


EDGES = "input: a[j in 1..n]: int; h[j in 1..n]: int; d[j in 1..n]: int or inf; o[j in 1..n]: int or none; big: int\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum{a[k] | k in 1..n + 3, k + d[j] <= n + d[j]}", "a fault"),
        ("sum{a[k] | k in 1..n + 3, k + o[j] = j + o[j]}", "a fault"),
        ("count{k | k in 1..n, d[j] < inf, k <= d[j] - d[1], a[k] > a[j]}", [0, 0]),
        ("exists c in 1..n: d[j] < inf and a[c] = d[j] - d[1]", [False, False]),
        ("exists c in 1..n: a[c] > 100 and c = d[j] - d[1]", [False, False]),
        ("count{k | k in 1..n, h[j] < 100, k <= h[j] + h[j], a[k] > a[j]}", [0, 0]),
        ("sum{a[k] | k in 1..n, a[k] > 100, k <= (a[j] - 4) * d[j]}", [0, 0]),
        ("count{k | k in 1..n - 2, k <= d[j] - d[1], a[k] > a[j]} + sum{a[k] | k in 3..n, k >= d[j] - d[1]}", [0, 0]),
        ("count{k | k in 1..n, a[j] > 100, k <= h[j] + h[j]}", [0, 0]),
        ("min{k | k in -5..inf, count{i | i in 1..n, a[i] <= k} >= j}", [4, 9]),
        ("min{k | k in -big..big, count{i | i in 1..n, a[i] <= k} >= j}", [4, 9]),
        ("exists k in 1..big: k * k = a[j]", [True, True]),
        ("count{k | k in 1..big, k <= a[j], k mod 2 = 0}", [2, 4]),
    ],
)
def test_nothing_is_worked_out_ahead_of_its_guard_or_over_a_huge_range(text, expected):
    model = llpdsl.compile(f"{EDGES}output: u[j in 1..n] = {text}")
    for big in (10**9, 10**12):
        found = outcome(model.bind(a=[4, 9], h=[2**62] * 2, d=[math.inf] * 2, o=[None] * 2, big=big), "compiled")
        assert (found if found == "a fault" else list(found["u"].values())) == expected
