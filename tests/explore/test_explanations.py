"""Counterexamples, conflicts, chains of moves and trials of trusted rules."""

import itertools
import pickle
import random

import networkx
import pytest
from markets import HOUSE, random_market
from random_constraints import World, Writer, accepted

import llpdsl

REFERENCE = {"engine": "reference"}


def refusal_of(model, text):
    with pytest.raises(llpdsl.NotLatticeLinear) as caught:
        model.constrain(text)
    return llpdsl.explain_refusal(caught.value)


def test_every_counterexample_is_real_and_every_nearest_form_is_accepted():
    shown = 0
    for seed in range(120):
        rng = random.Random(seed)
        world = World.random(rng)
        text, test = Writer(world, rng).condition(rng.choice((1, 2)))
        try:
            "a[" in text or "row[" in text or world.model().constrain(text)
            continue
        except llpdsl.NotLatticeLinear as error:
            refused = llpdsl.explain_refusal(error)
        for rewrite in refused.nearest:
            world.model().constrain(rewrite.text)
        if found := refused.counterexample:
            start = dict(zip(("G[1]", "G[2]", "x", "b"), world.meet(world.states()), strict=True))
            one, other, meet = (tuple((start | state).values()) for state in (*found.passes, found.meet))
            passing = world.passing(test)
            assert one in passing and other in passing and meet not in passing, text
            assert meet == world.meet([one, other])
            shown += 1
    assert shown >= 10


def test_the_papers_counterexample():
    refused = refusal_of(llpdsl.compile("var: G[j in 1..2]: int"), "G[1] + G[2] >= 1")
    assert refused.counterexample.passes == ({"G[1]": 0, "G[2]": 1}, {"G[1]": 1, "G[2]": 0})
    assert refused.nearest[0].text == "G[1] + base(G[2]) >= 1"


def test_a_counterexample_names_the_inputs_that_it_made_up():
    refused = refusal_of(llpdsl.load("stable_marriage"), 'wife("Peter") = "Ann" or wife("Paul") = "Bea"')
    assert list(refused.counterexample.meet) == ['G["Peter"]', 'G["Paul"]']
    assert {fact.partition(" = ")[0] for fact in refused.counterexample.inputs} == {'mpref["Peter"]', 'mpref["Paul"]'}


def test_refusals_in_the_model_itself_and_for_the_data_are_explained():
    with pytest.raises(llpdsl.NotLatticeLinear) as own:
        llpdsl.compile("var: x: int; y: int\nensure: x != y\n x + y >= 2")
    assert [each.text for each in llpdsl.explain_refusal(own.value).nearest] == ["x > y"]  # `x < y` would make x fall
    assert str(pickle.loads(pickle.dumps(own.value))) == str(own.value)
    with pytest.raises(llpdsl.NotLatticeLinear) as bound:
        llpdsl.compile("input: c: int\nvar: x: int; y: int\nensure: x >= 4 + c * y").bind(c=-1)
    assert llpdsl.explain_refusal(bound.value).counterexample.inputs == ["c = -1"]


def test_every_conflict_is_minimal():
    sizes = set()
    for seed in range(20):
        rng = random.Random(seed)
        world = World.random(rng)
        tests = dict(accepted(world, rng, 8))
        solution = world.bind(*tests).solve(**REFERENCE)
        if solution.status == "solved":
            assert solution.conflict is None
            continue
        conflict = [tests[text] for text in solution.to_dict()["conflict"]]
        assert solution.conflict_is_minimal and not world.passing(*conflict)
        assert all(world.passing(*rest) for rest in itertools.combinations(conflict, len(conflict) - 1))
        sizes.add(len(conflict))
    assert sizes >= {2, 3}


def test_a_conflict_among_a_thousand_constraints():
    harmless = [f'G["pour"] <= {100 + k}' for k in range(1000)]
    model = llpdsl.load("job_scheduling").constrain(*harmless[:700], 'G["dig"] <= 2', *harmless[700:])
    assert model.bind(**HOUSE).solve().conflict == ['G["dig"] <= 2']


def test_a_conflict_is_empty_if_the_model_is_at_fault_and_is_marked_if_cut_short():
    problem = llpdsl.load("bellman_ford").bind(w=[["a", "b", 1], ["b", "a", -3]], s="a")
    assert problem.solve().conflict is None
    assert problem.constrain("G[j] <= 9").solve().to_dict()["conflict"] == []
    solution = llpdsl.compile("var: x: int").constrain("x * x mod 4 = 2", "x <= 9").bind().solve(**REFERENCE)
    solution.seconds_left = 0.2  # without its limit, x would step for ever
    assert len(solution.conflict) == 2 and solution.to_dict()["conflict_is_minimal"] is False


def test_changes_are_what_the_constraints_moved():
    solution = llpdsl.load("job_scheduling").constrain('start("pour") >= 4').bind(**HOUSE).solve(**REFERENCE)
    assert list(map(str, llpdsl.changes(solution))) == ["G[pour]: 5 → 6", "start[pour]: 3 → 4", "finish[pour]: 5 → 6"]


def test_why_gives_the_critical_path_through_constraints():
    model = llpdsl.load("job_scheduling").constrain('start("dig") >= 1', 'start("pour") >= 9')
    chain = llpdsl.why(model.bind(**HOUSE).solve(**REFERENCE), "makespan").chain
    assert [(move.cell, move.after) for move in chain] == [('G["pour"]', 11), ('G["roof"]', 12)]
    assert chain[0].rule == 'start("pour") >= 9'


@pytest.mark.parametrize(
    ("name", "least", "unit"), [("shortest_path", 1, 1), ("bellman_ford", 0, 1), ("bellman_ford", 0, 0.1)]
)
def test_why_gives_a_shortest_path(name, least, unit):
    rng, graph = random.Random(3), networkx.gnm_random_graph(25, 70, 3, directed=True)
    weights = {arc: rng.randint(least, 3) * unit for arc in graph.edges}  # zeros make tight cycles
    networkx.set_edge_attributes(graph, weights, "weight")
    solution = llpdsl.load(name).bind(w=[[*arc, weight] for arc, weight in weights.items()], s=0).solve(**REFERENCE)
    for vertex, distance in networkx.single_source_dijkstra_path_length(graph, 0).items():
        path = [int(move.cell[2:-1]) for move in llpdsl.why(solution, f"G[{vertex}]").chain]
        assert (path[0], path[-1]) == (0, vertex)
        assert sum(weights[arc] for arc in itertools.pairwise(path)) == pytest.approx(distance)


def test_why_names_the_man_whom_she_prefers():
    market = {
        "mpref": {"Peter": ["Ann", "Bea"], "Paul": ["Ann"]},
        "wpref": {"Ann": ["Paul", "Peter"], "Bea": ["Peter"]},
    }
    move = llpdsl.why(llpdsl.load("stable_marriage").bind(**market).solve(**REFERENCE), 'wife("Peter")').chain[-1]
    assert {'rank("Ann", "Paul") = 1', 'rank("Ann", "Peter") = 2'} <= set(move.witness)


@pytest.mark.parametrize("seed", range(4))
def test_each_rejection_in_a_chain_is_caused_by_the_move_before(seed):
    market = random_market(random.Random(seed), 9)
    solution = llpdsl.load("stable_marriage").bind(**market).solve(**REFERENCE)
    for man, place in solution.result("G").nested().items():
        found = llpdsl.why(solution, f'G["{man}"]')
        assert found.chain[0].rule is None and found.chain[-1].after == place
        for cause, move in itertools.pairwise(found.chain):
            rival, rejected = cause.cell[3:-2], move.cell[3:-2]
            woman = market["mpref"][rejected][move.before - 1]
            assert market["mpref"][rival][cause.after - 1] == woman
            assert market["wpref"][woman].index(rival) < market["wpref"][woman].index(rejected)
        own = [move.after for move in (*found.earlier, *found.chain) if move.cell == found.cell and move.rule]
        assert own[:1] + own[-1:] == ([2, place] if place > 1 else [])


def test_why_explains_every_cell_under_random_constraints():
    moved = 0
    for seed in range(40):
        rng = random.Random(seed)
        world = World.random(rng)
        texts = [text for text, _ in accepted(world, rng, 3)]
        solution = world.bind(*texts).solve(**REFERENCE)
        for cell in ("G[1]", "G[2]", "x", "b") if solution.status == "solved" else ():
            found = llpdsl.why(solution, cell)
            assert (found.chain[-1].cell, found.chain[-1].after) == (cell, found.value), texts
            assert all(move.rule in texts for move in found.chain[1:])
            moved += found.chain[-1].rule is not None
    assert moved > 25


def test_why_serves_trusted_rules_and_cells_that_drive_each_other():
    houses = llpdsl.load("housing_market").bind(pref={"a": ["b"], "b": ["a"], "c": ["a", "c"]}).solve(**REFERENCE)
    assert llpdsl.why(houses, 'house("c")').chain[-1].witness[0] == 'house("c") = "a"'
    racing = llpdsl.compile("var: x: int; y: int\nensure: x >= min(y + 1, 5)\n y >= x").bind().solve(**REFERENCE)
    assert [move.after for move in llpdsl.why(racing, "y").chain] == [0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5]


def test_why_says_when_no_rule_is_the_cause():
    problem = llpdsl.load("job_scheduling").constrain("G[j] <= 10").bind(**HOUSE)
    assert "search" in llpdsl.why(llpdsl.greatest(problem, **REFERENCE), 'G["pour"]').note
    apart = llpdsl.load("shortest_path").bind(w=[[1, 2, 1], [3, 4, 1], [4, 3, 1]], s=1).solve(**REFERENCE)
    assert "for ever" in llpdsl.why(apart, "G[3]").note
    for cell, message in (("G[j]", "several cells"), ("G[1] + G[2]", "several cells"), ("s", "no cell")):
        with pytest.raises(llpdsl.ProgramError, match=message):
            llpdsl.why(apart, cell)


def test_orders_of_advancing():
    houses = llpdsl.load("housing_market").bind(pref={a: list("abcd") for a in "abcd"})
    trial = llpdsl.try_orders(houses)
    assert (
        trial.agree and trial.complete and trial.endings[0].state == {f'G["{a}"]': k for k, a in enumerate("abcd", 1)}
    )
    either = llpdsl.compile("var: G[j in 1..2]: 0..1\nforbidden: G[1] + G[2] < 1\nadvance: G[j] := G[j] + 1")
    assert [ending.order for ending in llpdsl.try_orders(either.bind()).endings] == [["G[1]"], ["G[2]"]]


def test_why_names_who_took_a_place_under_quotas():
    market = {"mpref": {"a": ["x", "y"], "b": ["x"]}, "wpref": {"x": ["b", "a"], "y": ["a"]}}
    chain = llpdsl.why(llpdsl.load("b_marriage").bind(**market).solve(**REFERENCE), 'G["a"]').chain
    assert [(move.cell, move.after) for move in chain[-2:]] == [('G["b"]', 1), ('G["a"]', 2)]
