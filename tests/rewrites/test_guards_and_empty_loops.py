"""What the reference engine never evaluates is not at fault, and what it does evaluate is."""

import numpy as np
import pytest
from engine.random_programs import outcome

import llpdsl
from llpdsl.values import INF

HUGE = 2**62 + 5
HEAD = """input: n: int; a[j in 1..n]: int; x[j in 1..n]: int; kids(j in 1..n): list of 1..n = {}
    var: G[j in 1..n]: 0..99
"""
LATER = "{i | i in 1..n, a[i] > j}"


@pytest.mark.parametrize(
    ("value", "a", "x", "expected"),
    [
        (f"count{{k | k in j..max{LATER}}}", [0] * 4, [0] * 4, [0] * 4),
        (f"sum{{a[k] | k in min{LATER}..max{LATER}}}", [2, 0, 2], [0] * 3, [4, 0, 0]),
        (f"exists k in j..max{LATER}: k mod 2 = 5", [0] * 4, [0] * 4, [False] * 4),
        ("exists k in a[j]..inf: k mod 7 = 0", [-5, 3], [0, 0], [True, True]),
        (f"(exists k in max{LATER}..j: k mod 2 = 0) and (max{LATER}..j)[2] < 0", [0], [0], [True]),
        ("count{k | k in a[j]..-5, k > x[j], k mod 2 = 0}", [-9, -9], [2**63 - 3, -9], [0, 2]),
        ("count{i | i in 1..n, x[j] < 1000, x[i] = x[j] ^ 2}", [0, 0], [2**40, 1], [0, 1]),
        ("count{m | m in 1..n, exists h in kids(j): x[m] * x[m] < x[h]}", [0, 0], [1, 2**40], [0, 0]),
        ("sum{m * j | m in 1..j - 1, a[m] = 2 * x[j]}", [2, 1], [HUGE, 1], [0, 2]),
        ("sum{i * j | i in 1..n, k in kids(i), x[i] + x[j] <= 9}", [0, 0], [HUGE, HUGE], [0, 0]),
        ("exists i in 1..n: x[i] + x[i] = a[j] or a[i] = a[j]", [1, 1], [1, HUGE], [True, True]),
    ],
)
def test_outputs(value, a, x, expected):
    solution = llpdsl.compile(f"{HEAD}output: o(j in 1..n) = {value}").bind(a=a, x=x).solve(time_limit=60)
    assert solution["o"].tolist() == expected


@pytest.mark.parametrize(
    ("rule", "a", "x"),
    [
        ("forall i in 1..j - 1: a[i] = a[j] => G[j] >= G[i] + 2 div x[i]", [0] + [1] * 40, [0] + [2] * 40),
        ("forall i in 1..j - 1: a[i] = a[j] and 1 div x[j] >= 0 => G[j] > G[i]", [1] * 40 + [0], [2] * 40 + [0]),
        ("forall i in 1..n: a[i] = a[j] or x[i] + x[i] = a[j] => G[j] >= G[i] - 1", [1], [HUGE]),
    ],
)
def test_rules(rule, a, x):
    problem = llpdsl.compile(f"{HEAD}ensure: {rule}").bind(a=a, x=x)
    expected = outcome(problem, engine="reference")
    assert isinstance(expected, dict) and outcome(problem) == expected


@pytest.mark.parametrize(
    "rule",
    [
        "forall i in V: 6 div t[i] > 0 => forall k in also(j): G[j] >= G[k] + 1",
        '(if 6 div t[j] > 0 then j else "q") in also(j) => G[j] >= 1',
    ],
)
def test_folding_an_absent_input_keeps_a_fault_before_it(rule):
    text = f"sets: V\ninput: t[j in V]: int; also(j in V): optional list of V\nvar: G[j in V]: 0..50\nensure: {rule}"
    with pytest.raises(llpdsl.RunError, match="division by zero"):
        llpdsl.compile(text).bind(t={"q": 0, "b": 1}).solve()


@pytest.mark.parametrize("engine", ["reference", "compiled"])
@pytest.mark.parametrize("value", ["len(a[j]..inf)", "position(a[j]..x[j], x[j])"])
def test_a_range_that_is_too_long_to_count_overflows(value, engine):
    problem = llpdsl.compile(f"{HEAD}output: o(j in 1..n) = {value}").bind(a=[-HUGE], x=[HUGE])
    with pytest.raises(llpdsl.RunError, match="overflow"):
        problem.solve(engine=engine)["o"]


@pytest.mark.parametrize("engine", ["reference", "compiled"])
@pytest.mark.parametrize(("value", "expected"), [("position(1..z, z)", INF), ("position(1..z, 7)", 7)])
def test_an_endless_range_is_not_searched(value, expected, engine):
    problem = llpdsl.compile(f"input: z: int or inf\nvar: G: 0..1\noutput: o = {value}").bind(z=float("inf"))
    assert problem.solve(engine=engine)["o"] == expected


@pytest.mark.parametrize("kind", ["int", "int or inf"])
def test_long_lists_of_numbers_give_the_first_position(kind):
    model = llpdsl.compile(
        f"input: n: int; l(j in 1..n): list of {kind}\n"
        "output: at(j in 1..n, i in -110..110) = position(l(j), i); has(j in 1..n, i in -110..110) = i in l(j)"
    )
    random = np.random.default_rng(0)
    lists = [random.integers(-100, 100, size).tolist() for size in (0, 256, 257, 5, 700)]
    lists[-1][3] = 0 if kind == "int" else float("inf")
    problem = model.bind(l=lists)
    assert "first_position_of(" in str(model.generated_source())
    assert problem.solve(engine="compiled").to_dict()["values"] == problem.solve(engine="reference").to_dict()["values"]
