"""Rules whose plain loops would be quadratic: each takes its short way, and gives the reference engine's result."""

import random
from collections import Counter

import pytest
from engine.random_programs import outcome

import llpdsl
from llpdsl.engine import driver, team, watchers
from llpdsl.lowerings.scan import execute as scan

HEAD = """input: n: int; limit: int
    a[j in 1..n]: int; t[j in 1..n]: int; x[j in 1..n]: int; key[j in 1..n]: int; tag[j in 1..n]: int or none
    kids(j in 1..n): list of 1..n
"""
RISING = "var: G[j in 1..n]: 0..400 initially a[j]\nensure: "
FALLING = "var: G[j in 0..n]: int or inf falling initially if j = 0 then 0 else inf\nensure: "
TWO = "var: G[j in 1..n]: 0..9999\n H[k in 1..n]: 0..9999\nensure: "


def data(rng):
    n = rng.choice([1, 2, 4, 9, 25])

    def ints(low, high):
        return [rng.randint(low, high) for _ in range(n)]

    order, scale = rng.sample(range(1, n + 1), n), rng.choice([1, 1, 10**12])
    kids = {j: rng.sample(order[k + 1 :], min(n - k - 1, rng.randint(0, 2))) for k, j in enumerate(order)}
    if rng.random() < 0.2:
        kids[order[-1]] = order[:1]
    return {
        "n": n,
        "limit": rng.randint(-1, 9),
        "a": ints(0, 4),
        "t": ints(rng.choice([-1, 0, 1]), 3),
        "x": sorted(ints(0, 30)) if rng.random() < 0.7 else ints(0, 30),
        "key": [each * scale for each in ints(-1, rng.choice([1, 5]))],
        "tag": [rng.choice([None, 0, 1]) for _ in range(n)],
        "kids": kids,
    }


def agree(text, turns=20, make=data):
    """Gives the problems that were solved."""
    model, rng, solved = llpdsl.compile(text), random.Random(text), []
    for _ in range(turns):
        given = make(rng)
        problem = model.bind(**given)
        expected = outcome(problem, engine="reference")
        assert outcome(problem, threads=rng.choice([1, 2, 5])) == expected, given
        solved += [problem] * isinstance(expected, dict)
    assert len(solved) >= 5
    return solved


def lowerings(problem):
    return {rule["lowering"] for rule in problem.plan()["rules"]}


@pytest.fixture(autouse=True)
def threads_even_on_small_data(monkeypatch):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)


@pytest.mark.parametrize(
    "rule",
    [
        "forall i in 1..j - 1: tag[i] = tag[j] => G[j] >= G[i] + t[i]",
        "G[j] >= max{G[i] + t[j] | i in 1..n, key[i] = key[j] + 1, a[i] != 2}",
        "G[j] >= max{G[i] - 1 | i in 1..n, key[i] = key[j] or a[i] = t[j]}",
    ],
)
def test_a_join_is_scanned_unless_its_pairs_are_few(rule, monkeypatch):
    monkeypatch.setattr(scan, "_PAIRS_A_ROUND", 0.25)
    used = Counter("scan" in lowerings(problem) for problem in agree(HEAD + RISING + rule))
    assert used[True] and used[False]


def test_lists_that_count_from_either_end_become_arcs():
    rule = "forall i in 1..n: i in kids(j) or j in kids(i) => G[j] >= G[i] - t[i]"
    assert lowerings(agree(HEAD + RISING + rule)[0]) == {"push"}


@pytest.mark.parametrize(
    "rule",
    [
        "G[j] <= min{G[i - 1] + a[i] * j | i in 1..j, sum{t[k] | k in i..j} <= limit}",
        "j > 0 => G[j] <= min{G[i - 1] + a[j] * i | i in 1..j, x[j] - x[i] < limit}",
        "forall i in 0..n - 1: forall k in i + 1..n: x[k] - limit <= x[i + 1] => G[k] <= G[i] + a[k]",
    ],
)
def test_a_range_ends_where_a_rising_test_fails(rule):
    assert "stride" in agree(HEAD + FALLING + rule)[0].model.generated_source()


def test_a_table_is_filled_forwards_where_that_makes_the_loop_short():
    rule = "G[j] <= min{G[i] + 1 | i in 1..j - 1, j <= i + a[i]}"
    problem = agree(HEAD + FALLING.replace("j = 0", "j <= 1") + rule)[0]
    assert problem.compiled.plan.whole.groups[0].detail.passes[0].pushes


@pytest.mark.parametrize(
    "rules",
    [
        "G[j] >= a[j] + sum{H[c] | c in kids(j)}\n H[k] >= sum{max(G[c], H[c]) | c in kids(k)}",
        "G[j] >= H[j] + sum{G[c] div 2 | c in kids(j)}\n H[k] >= a[k] + sum{G[c] | c in kids(k)}\n G[1] >= H[n] - 9",
    ],
)
def test_vars_that_read_each_other_share_one_order(rules, monkeypatch):
    sizes, in_order = Counter(), driver.Driver._in_order

    def noting(self, group):
        sizes[len({rule.var for rule in group.rules})] += 1
        return in_order(self, group)

    monkeypatch.setattr(driver.Driver, "_in_order", noting)
    agree(HEAD + TWO + rules)
    assert sizes[2] >= 5


@pytest.mark.parametrize(
    "rule",
    [
        "at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i + 1, j + 2) >= 2 => on[i, j]",
        "max{at(i + d, j) * at(i, j + d) | d in -1..1} >= 1 => on[i, j]",
    ],
)
def test_neighbours_on_a_grid_are_woken_without_a_table(rule, monkeypatch):
    text = f"""input: m: int; seed[i in 1..n, j in 0..m]: bool
        var: on[i in 1..n, j in 0..m]: bool initially seed[i, j]
        always: at(i, j) = if 1 <= i and i <= n and 0 <= j and j <= m and on[i, j] then 1 else 0
        ensure: {rule}"""

    def grid(rng):
        n, m = rng.randint(1, 12), rng.randint(0, 12)
        return {"n": n, "m": m, "seed": {(i, j): rng.random() < 0.2 for i in range(1, n + 1) for j in range(m + 1)}}

    monkeypatch.setattr(watchers, "reads_of", lambda *_: pytest.fail("the reads were listed"))
    assert lowerings(agree(text, 20, grid)[0]) == {"wake"}


def test_a_recursive_definition_needs_no_var():
    text = """sets: V
        input: adj(v in V): list of V; s: V
        always: reached(v) = v = s or exists u in adj(v): reached(u)
        output: seen[v in V] = reached(v)"""
    problem = llpdsl.compile(text).bind(adj={"a": ["b"], "b": ["c"], "c": [], "d": ["d"]}, s="c")
    assert problem.solve(engine="compiled")["seen"].tolist() == [True, True, True, False]


@pytest.mark.parametrize("way", ["", "not "])
def test_an_output_reads_a_packed_var(way):
    text = f"""var: can[i in 0..n, s in 0..20]: bool {"falling" * bool(way)} initially {way}s = 0
        ensure: i > 0 and ({way}can[i - 1, s] or (s >= a[i] and {way}can[i - 1, s - a[i]])) => {way}can[i, s]
        output: last[s in 0..20] = can[n, s], many = count{{s | s in 0..20, can[n, s]}}
                before[s in 0..20] = count{{r | r in 0..s, can[n, r]}}"""
    assert lowerings(agree(HEAD + text, 10)[0]) == {"bitset"}


def test_the_end_of_a_loop_is_not_worked_out_ahead_of_its_guard():
    text = """input: a[k in 1..n]: int
        output: guarded(j in 1..n) = sum{a[i] * j | i in 1..n, j > 1, i < a[j - 1]}
                empty(j in 1..n) = sum{a[i] * j | i in 1..j - 1, i < a[j - 1]}"""
    solution = llpdsl.compile(text).bind(a=[3, 2, 1]).solve()
    assert (solution["guarded"].tolist(), solution["empty"].tolist()) == ([0, 10, 9], [0, 6, 9])
