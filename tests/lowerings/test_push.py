"""The layouts of push and wake: lists from either end, flooding, and the order of a backward pass."""

import heapq
import random

import networkx as nx
import numpy as np
import pytest

import llpdsl
from llpdsl.codegen.bisection import can_bisect
from llpdsl.data import limits
from llpdsl.data.pairs import offsets_of
from llpdsl.engine import links, team
from llpdsl.lowerings.push import arcs, execute
from llpdsl.pipeline.planner import plan_for


def adjacency(pairs, size):
    pairs = sorted(pairs)
    counts = np.bincount(np.array([owner for owner, *_ in pairs], np.int64), minlength=size)
    words = np.array([word for _, *rest in pairs for word in rest], np.int32)
    return links.Adjacency(offsets_of(counts), words, len(pairs[0]) - 1)


@pytest.fixture(params=["numpy", "compiled"])
def either_way(request, monkeypatch):
    if request.param == "compiled":
        monkeypatch.setattr(limits, "NATIVE_FROM", 1)
        monkeypatch.setattr(links, "_LEAST_SLICE", 1)


@pytest.mark.parametrize("columns", [0, 2])
def test_arcs_are_grouped_by_their_other_end(columns, either_way):
    rng = random.Random(columns)
    for count in (1, 3, 30, 300):
        ends = {(rng.randrange(20), rng.randrange(31)) for _ in range(count)}
        arcs = sorted((*pair, *rng.sample(range(-99, 99), columns)) for pair in ends)
        expected = adjacency([(member, owner, *rest) for owner, member, *rest in arcs], 31)
        records = np.array([(member, owner, *rest) for owner, member, *rest in arcs], np.int32).ravel()
        for found in links.transposed(adjacency(arcs, 20), 31), links.grouped(records, 2 + columns, 31):
            assert all(map(np.array_equal, found, expected))


def test_one_missing_entry_or_a_cycle_spoils_symmetry(monkeypatch):
    monkeypatch.setattr(limits, "NATIVE_FROM", 1)
    rng = random.Random(1)
    edges = {(rng.randrange(90), rng.randrange(90)) for _ in range(400)}
    both = edges | {(b, a) for a, b in edges}
    assert links._is_symmetric(adjacency(both, 99), 99)
    assert not links._is_symmetric(adjacency(both | {(90, 91), (91, 92), (92, 90)}, 99), 99)
    for pair in rng.sample(sorted(both), 50):
        assert links._is_symmetric(adjacency(both - {pair}, 99), 99) == (pair[0] == pair[1])


HEAD = """
sets: V
input: pre(j in V): list of V
       w[i in V, j in V]: int for all i in pre(j)
       t[j in V]: int
       mate[j in V]: V or none
"""
PROGRAMS = {
    "copies along some entries, and back": """var: x[j in V]: int initially t[j]
        ensure: forall i in pre(j): w[i, j] > 3 => x[j] >= x[i]
                x[mate[j]] >= x[j] or mate[j] = none""",
    "forwards": "var: x[j in V]: int falling initially t[j]\nensure: forall i in pre(j): x[i] <= x[j] + w[i, j]",
    "holders": "var: x[i in V]: int falling initially t[i]\nensure: x[i] <= min{x[j] + w[i, j] | i in pre(j)}",
    "pairs": """input: link[i in V, j in V]: bool = false
        var: x[j in V]: int initially t[j]
        ensure: forall i in V: link[i, j] => x[j] >= x[i] - 1""",
    "a set of edges": """var: x[j in V]: int initially t[j]
        ensure: forall e in V: mate[e] != none => x[mate[e]] >= x[e] - 1""",
    "a matrix": """input: cost[i in V, j in V]: int
        var: x[j in V]: int falling initially t[j]
        ensure: x[j] <= min{x[i] + cost[i, j] | i in V, cost[j, i] > 3}
                forall i in V: mate[i] != none => x[j] <= x[mate[i]] + cost[i, j] + 2""",
    "woken": "var: x[j in V]: 0..99 initially t[j] mod 50\nensure: x[j] >= max{(x[i] + x[j]) div 2 | i in pre(j)}",
}


def instance(seed, size=30, acyclic=False):
    rng = random.Random(seed)
    members = rng.sample(range(size), size)
    pre = {j: rng.sample(members[:k] if acyclic else members, min(k, rng.randrange(4))) for k, j in enumerate(members)}
    large = rng.choice([9, 2**40])
    starts = [rng.randrange(rng.choice([50, 2**60])) for _ in members]
    return {
        "V": sorted(members),
        "pre": pre,
        "w": {(i, j): rng.choice([1, 2, 5, large]) for j in members for i in pre[j]},
        "t": rng.choice([starts, sorted(starts), sorted(starts)[::-1], [each % 7 for each in starts]]),
        "mate": {j: rng.choice([rng.choice(members), None, None]) for j in members},
    }


@pytest.mark.parametrize("name", PROGRAMS)
def test_lists_give_the_reference_result_from_either_end(name, monkeypatch):
    floods, flood = [], execute.flood
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    monkeypatch.setattr(execute, "flood", lambda *arguments: floods.append(flood(*arguments)))
    model = llpdsl.compile(HEAD + PROGRAMS[name])
    for seed in range(16):
        data = instance(seed)
        if name == "a matrix":
            data["cost"] = np.random.default_rng(seed).integers(9, size=(30, 30))
        if name == "pairs":
            data["link"] = {pair: weight != 2 for pair, weight in data["w"].items()}
        problem = model.bind(**{key: value for key, value in data.items() if key != "pre" or seed % 2})
        expected = list(problem.solve(engine="reference")["x"])
        for threads, schedule in ((1, "auto"), (2, "queue"), (5, "auto")):
            assert list(problem.solve(engine="compiled", threads=threads, schedule=schedule)["x"]) == expected
    assert floods or "copies" not in name


@pytest.mark.parametrize(
    "rule", ["forall i in pre(j): x[i] <= x[j] - w[i, j]", "x[j] <= min{x[k] - w[j, k] | j in pre(k)}"]
)
def test_a_backward_pass_moves_in_dependency_order(rule):
    model = llpdsl.compile(f"{HEAD}var: x[j in V]: int falling initially 0\nensure: {rule}")
    for seed in range(5):
        problem = model.bind(**instance(seed, acyclic=True))
        solution = problem.solve(engine="compiled")
        assert list(solution["x"]) == list(problem.solve(engine="reference")["x"])
        assert (solution.stats["schedule"], solution.stats["rounds"]) == ("topological", 1)


def test_a_set_of_edges_is_taken_in_dependency_order():
    model = llpdsl.compile(
        """sets: E
        input: n: int; tail[e in E]: 1..n; head[e in E]: 1..n; w[e in E]: int
        var: x[j in 1..n]: int
        ensure: forall e in E: x[head[e]] >= x[tail[e]] + w[e]"""
    )
    for seed in range(5):
        weights = instance(seed, acyclic=True)["w"]
        tail, head = np.array(list(weights)).T + 1
        problem = model.bind(n=30, tail=tail, head=head, w=list(weights.values()))
        solution = problem.solve(engine="compiled")
        assert list(solution["x"]) == list(problem.solve(engine="reference")["x"])
        assert (solution.stats["schedule"], solution.stats["rounds"]) == ("topological", 1)


GRID = "input: n: int; m: int; t[i in 1..n, j in 1..m]: int\nvar: x[i in 1..n, j in 1..m]: int initially t[i, j]\n"
NEAR = "a in -1..1, b in {-2, 1}, 1 <= i + a, i + a <= n, 1 <= j + b, j + b <= m"
STENCILS = {
    "sides": """ensure: i > 1 and t[i - 1, j] > 2 => x[i, j] >= x[i - 1, j]
                       j < m => x[i, j] >= x[i, j + 1] - 1
                       forall a in 1..n - 1, b in 2..m: x[a, b] >= x[a + 1, b - 1] - t[a, b]""",
    "offsets": f"ensure: x[i, j] >= max{{x[i + a, j + b] - 1 | {NEAR}}}",
    "counts": f"ensure: count{{a | {NEAR}, x[i + a, j + b] >= 6}} >= 3 => x[i, j] >= 6",
}


@pytest.mark.parametrize("name", STENCILS)
def test_a_stencil_needs_no_stored_arcs(name, monkeypatch):
    monkeypatch.setenv("LLPDSL_DISABLE", "ordered")
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    monkeypatch.setattr(arcs, "_listed_arcs", None)
    model, rng = llpdsl.compile(GRID + STENCILS[name]), np.random.default_rng(1)
    for n, m in ((1, 1), (1, 7), (6, 1), (5, 9), (12, 8)):
        problem = model.bind(n=n, m=m, t=rng.integers(10, size=(n, m)))
        expected = problem.solve(engine="reference")["x"]
        for threads, schedule in ((1, "auto"), (2, "queue"), (5, "queue")):
            assert np.array_equal(problem.solve(engine="compiled", threads=threads, schedule=schedule)["x"], expected)
    assert {rule["lowering"] for rule in model.plan()["rules"]} == {"counter" if name == "counts" else "push"}


FALLING = "var: x[j in V]: int falling initially len(pre(j)) + t[j] mod 40\n"
SEARCHES = {
    "a falling step": FALLING + "forbidden: count{i | i in pre(j), x[i] >= x[j]} < x[j]\nadvance: x[j] := x[j] - 1",
    "the greatest": FALLING + "ensure: x[j] <= max{k | k in 0..len(pre(j)), count{i | i in pre(j), x[i] >= k} >= k}",
    "a rising step": """var: x[j in V]: int initially t[j] mod 40
        forbidden: 2 * count{i | i in pre(j), x[i] > x[j]} > len(pre(j))
        advance: x[j] := x[j] + 1""",
}


@pytest.mark.parametrize("name", SEARCHES)
def test_bisection_finds_what_single_steps_would(name):
    model = llpdsl.compile(HEAD + SEARCHES[name])
    (group,) = plan_for(model.program).whole.groups
    assert any(can_bisect(node, model.program.schema) for node in group.rules[0].value.walk())
    for seed in range(12):
        data, rng = instance(seed), random.Random(seed)
        data["pre"] = {j: rng.sample(data["V"], rng.choice([0, 2, 9, 25])) for j in data["V"]}
        data["w"] = {(i, j): 1 for j in data["V"] for i in data["pre"][j]}
        problem = model.bind(**data)
        expected = list(problem.solve(engine="reference")["x"])
        for threads in (1, 2):
            assert list(problem.solve(engine="compiled", threads=threads, schedule="queue")["x"]) == expected


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_a_hub_is_evaluated_once_the_path_around_it_has_settled(threads, monkeypatch):
    """Each cell of a path falls after the next, and the hub would fall with each of them."""
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    size = 3000
    pre = {0: list(range(1, size)), **{j: [j + 1] for j in range(1, size - 1)}, size - 1: []}
    data = {"V": range(size), "pre": pre, "t": [0] * size, "mate": [0] * size}
    data["w"] = {(i, j): 1 for j in pre for i in pre[j]}
    model = llpdsl.compile(HEAD + SEARCHES["a falling step"].replace("x[i] >= x[j]", f"{size} * x[i] >= x[j]"))
    solution = model.bind(**data).solve(engine="compiled", threads=threads, schedule="queue")
    assert not np.asarray(solution["x"]).any()
    assert solution.stats["advances"] < size + 200


@pytest.mark.parametrize(
    ("start", "rule", "combine"),
    [
        ("or inf falling initially if j = s then 0 else inf", "<= max(d[i], w[i, j])", max),
        ("initially if j = s then 1 else 0", ">= d[i] * w[i, j]", lambda cell, weight: cell * weight),
    ],
)
def test_buckets_suit_real_bottlenecks_and_products(start, rule, combine):
    """With buckets of the wrong width, cells on a grid move dozens of times each."""
    graph, rng = nx.convert_node_labels_to_integers(nx.grid_2d_graph(90, 90)).to_directed(), random.Random(1)
    w, sign = {arc: rng.uniform(0.5, 1) for arc in graph.edges}, 1 if combine is max else -1
    expected, heap = {}, [(0 if combine is max else -1, 0)]
    while heap:
        key, i = heapq.heappop(heap)
        if i not in expected:
            expected[i] = sign * key
            for j in graph[i]:
                heapq.heappush(heap, (sign * combine(sign * key, w[i, j]), j))
    text = f"""sets: V
        input: pre(j in V): list of V; w[i in V, j in V]: positive real for all i in pre(j); s: V
        var: d[j in V]: real {start}
        ensure: forall i in pre(j): d[j] {rule}"""
    solution = llpdsl.compile(text).bind(V=list(graph), w=w, s=0).solve()
    assert solution["d"].tolist() == [expected[j] for j in graph]
    assert solution.stats["advances"] < 2 * len(graph)
