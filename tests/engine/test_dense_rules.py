"""Rules over all members of a set run as wide loops and scans, and give what the reference interpreter gives."""

import math
import random

import pytest
from random_programs import outcome

import llpdsl
from llpdsl.codegen import loops
from llpdsl.engine import order, reads, team

INPUTS = """
input: a[i in 1..n]: int, b[i in 1..n]: int or none, c[i in 1..n]: int or inf, r[i in 1..n]: real
       m[i in 1..n, j in 1..n]: int or inf, q[i in 1..n, j in 1..n]: real, up[i in 1..n]: 1..n or none
       flag[i in 1..n]: bool, start[i in 1..n]: int, finish[i in 1..n]: int
"""
ROW, SQUARE = "var: G[j in 1..n]: ", "var: G[i in 1..n, j in 1..n]: "
WIDE = {
    "rising subsequence": ROW + "int\nensure: G[j] >= max{G[i] + 1 | i in 1..n, i < j, a[i] < a[j]}",
    "later terms": ROW + "int\nensure: G[j] >= max{G[i] - b[i] + a[j] | i in 1..n, j < i, flag[i] or a[i] > a[j]}",
    "paths by column": ROW + "int or inf\ninit: G[j] := c[j]\nensure: G[j] <= min{G[i] + m[i, j] | i in 1..n, flag[i]}",
    "real paths": ROW + "real\ninit: G[j] := r[j]\nensure: G[j] <= min{G[i] + q[j, i] | i in 1..n}",
    "all pairs": SQUARE + "int or inf\ninit: G[i, j] := m[i, j]\nensure: G[i, j] <= min{G[i, k] + G[k, j] | k in 1..n}",
    "real pairs": SQUARE + "real\ninit: G[i, j] := q[i, j]\nensure: G[i, j] <= min{G[i, k] + G[k, j] | k in 1..n}",
    "closure": SQUARE + "bool\ninit: G[i, j] := m[i, j] < 1\nensure: forall k in 1..n: G[i, k] and G[k, j] => G[i, j]",
    "matrix chain": SQUARE
    + "int\nensure: i < j => G[i, j] >= min{G[i, k] + G[k + 1, j] + a[i] * a[k] * a[j] | k in i..j - 1}",
    "search tree": SQUARE
    + "int\nensure: i <= j => G[i, j] >= a[j] + min{(if k > i then G[i, k - 1] else 0)"
    + " + (if k < j then G[k + 1, j] else 0) | k in i..j}",
    "inner product": SQUARE + "int\nensure: i < j => G[i, j] >= a[j] + min{G[i, k] + m[k, j] | k in 1..i}",
    "counted": ROW + "int\nensure: G[j] >= count{i | i in 1..n, G[up[i]] + 1 > a[j]}",
    "stepping": ROW + "int\nforbidden: G[j] < 3 and count{i | i in 1..j, G[i] >= G[j]} > 2\nadvance: G[j] := G[j] + 1",
}
SCANS = {
    "intervals": ROW + "int\nensure: G[j] >= max{G[i] + a[j] | i in 1..n, finish[i] <= start[j]}",
    "backwards": ROW + "int\nensure: flag[j] => G[j] >= max{a[j] + (G[i] + b[i]) | i in 1..n, finish[j] < start[i]}",
    "falling": ROW + "int\nensure: G[j] <= min{G[i] - a[j] | i in 1..n, flag[i], b[i] < b[j]}",
    "cyclic": ROW
    + "int or inf\ninit: G[j] := c[j]\nensure: G[j] <= min{G[i] + a[j] | i in 1..n, start[i] <= finish[j]}",
    "real": ROW + "real\nensure: G[j] >= max{G[i] + r[j] | i in 1..n, r[i] > r[j]}",
    "by number": ROW + "int\nensure: G[j] >= max{G[up[i]] - 1 + a[j] * 0 | i in 1..n, i < j}\nensure: G[j] >= a[j]",
}
OUTPUTS = [
    "sum{a[i] * a[j] - b[i] | i in 1..n, i <= j}",
    "sum{a[i] | k in 1..2, i in k..j}",
    "max{if i > 1 then a[i - 1] + c[j] else b[i] | i in 1..j}",
    "min{a[i + 1] - c[i] | i in 1..j}",
    "min{abs(a[up[i]]) + m[i, j] | i in 1..n, not flag[i]}",
    "max{r[i] * q[i, j] - b[i] | i in 1..n}",
    "count{i | i in a[j]..a[j] + 3, i + a[j] > 4}",
    "count{i | i in 1..n, i < n and a[i + 1] = b[j]}",
    "sum{if i < j then a[i + 1] else if j < i then a[i - 1] * 2 else 7 | i in 1..n}",
    "sum{if j <= i and i <= j + 2 and i < n - 1 then a[i + 2] else i | i in -2..n + 3}",
    "max{if i > 2 then r[i - 2] else -1.5 | i in j - 3..n - j}",
    "sum{if k < i then a[i] else 1 | k in {b[j]}, i in 1..j}",
    "min{a[i] + m[i - 1, j] | i in b[j] + 4..j}",
]


@pytest.fixture(autouse=True)
def small_data_is_treated_as_large(monkeypatch):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    monkeypatch.setenv("LLPDSL_DISABLE", "windows,sorted_search,index_joins")  # they would replace these loops
    monkeypatch.setattr(loops, "VECTORISED_FROM", 0)
    monkeypatch.setattr(reads, "ALWAYS_TABLED", 0)
    monkeypatch.setattr(order, "_MANY_READS", 0)


def dense_data(rng, n, extreme):
    def whole():
        return rng.choice([2**62, 2**63 - 2, 2**31, 2**61]) if extreme and rng.random() < 0.1 else rng.randint(0, 9)

    def each(value):
        return [value() for _ in range(n)]

    def far():
        return math.inf if rng.random() < 0.3 else whole()

    start = each(lambda: rng.randint(-n, n))
    return {
        "a": each(whole),
        "b": each(lambda: rng.choice([None, rng.randint(-3, 3), rng.randint(-3, 3)])),
        "c": each(far),
        "r": each(lambda: rng.randint(0, 40) / 4),
        "m": each(lambda: each(far)),
        "q": each(lambda: each(lambda: rng.randint(0, 40) / 4)),
        "up": each(lambda: rng.choice([None, rng.randint(1, n)])),
        "flag": each(lambda: rng.random() < 0.7),
        "start": start,
        "finish": [each + rng.randint(1, 4) for each in start],
    }


@pytest.mark.parametrize("name", WIDE | SCANS)
def test_rules(name):
    rng, model = random.Random(name), llpdsl.compile(INPUTS + (WIDE | SCANS)[name])
    assert "is_safe" in model.generated_source()
    assert (model.plan()["rules"][0]["lowering"] == "scan") == (name in SCANS)
    compared, is_square = 0, (WIDE | SCANS)[name].startswith(SQUARE)
    for n, extreme in [*((size, size % 3 == 0) for size in range(1, 13)), (18 if is_square else 45, False)]:
        problem = model.bind(**dense_data(rng, n, extreme))
        expected = outcome(problem, engine="reference")
        if extreme and expected in ("a fault", "infeasible"):
            continue  # which of the two is met first depends on the order
        compared += 1
        for turn, schedule in enumerate(("auto", "sweep", "queue"), n):
            assert outcome(problem, schedule=schedule, threads=(1, 3)[turn % 2]) == expected, (n, schedule)
    assert compared >= 9


@pytest.mark.parametrize("text", OUTPUTS)
def test_values_and_faults(text):
    rng, model = random.Random(text), llpdsl.compile(f"{INPUTS}{ROW}int\noutput: x(j in 1..n) = {text}")
    assert "is_safe" in model.generated_source()
    for turn in range(30):
        problem = model.bind(**dense_data(rng, rng.choice([1, 2, 5, 9, 45]), extreme=turn % 2 == 1))
        assert outcome(problem) == outcome(problem, engine="reference")


def test_a_negative_cycle_among_all_pairs_is_infeasible():
    data = dense_data(random.Random(1), 12, extreme=False)
    data["m"][2][5], data["m"][5][2] = 1, -2
    program = WIDE["all pairs"].replace(
        "int or inf\ninit: G[i, j] := m[i, j]", "int\ninit: G[i, j] := min(50, m[i, j])"
    )
    assert llpdsl.compile(INPUTS + program).bind(**data).solve().status == "infeasible"


def test_a_scan_over_a_gaining_cycle_is_infeasible():
    program = ROW + "int\nensure: G[j] >= max{G[i] + 1 | i in 1..n, start[i] <= finish[j]}"
    solution = llpdsl.compile(INPUTS + program).bind(**dense_data(random.Random(1), 50, extreme=False)).solve()
    assert solution.status == "infeasible"


@pytest.mark.parametrize("first", [2**63 - 9, 3 - 2**63, -2])
@pytest.mark.parametrize("index", ["i + 12", "i - 12"])
def test_a_shifted_index_into_a_range_at_the_edge_of_the_ints(first, index):
    model = llpdsl.compile(f"""
        input: low: int, a[i in low..low + 3]: int
        var: G[j in 1..2]: int
        output: x(j in 1..2) = sum{{if low <= {index} and {index} <= low + 3 then a[{index}] else j | i in -20..20 * j}}
    """)
    assert "for side0 in" in model.generated_source()
    solution = model.bind(low=first, a=[100, 200, 300, 400]).solve()
    assert solution["x"].tolist() == ([1037, 1114] if first == -2 else [41, 122])
