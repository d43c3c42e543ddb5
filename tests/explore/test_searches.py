"""`all_solutions`, `greatest`, `minimize` and `lattice` against brute force."""

import itertools
import random
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from markets import HOUSE, doubled_market, random_market, stable_matchings
from random_constraints import World, accepted, state_of

import llpdsl
from llpdsl.explore.cut import lightest_closed_set
from llpdsl.native.threads import Stop

REFERENCE = {"engine": "reference"}
EGALITARIAN = "sum{regret(m) + rank(wife(m), m) | m in Man}"


def closed_sets(needs):
    for chosen in itertools.product((False, True), repeat=len(needs)):
        if all(chosen[other] for k, others in enumerate(needs) if chosen[k] for other in others):
            yield [k for k in range(len(needs)) if chosen[k]]


def wives(solution):
    return solution.result("wife").nested()


def compare_with_brute_force(seed):
    rng = random.Random(seed)
    world = World.random(rng)
    texts, tests = zip(*accepted(world, rng, rng.randint(1, 4)), strict=True)
    problem, solutions = world.bind(*texts), set(world.passing(*tests))
    assert sorted(map(state_of, llpdsl.all_solutions(problem, **REFERENCE))) == sorted(solutions), texts
    if not solutions:
        assert llpdsl.greatest(problem, **REFERENCE).status == "infeasible"
        return "infeasible"
    if world.join(solutions) in solutions:
        assert state_of(llpdsl.greatest(problem, **REFERENCE)) == world.join(solutions)
    else:
        with pytest.raises(llpdsl.NotClosedUnderJoins):
            llpdsl.greatest(problem, **REFERENCE)

    closed = all(world.join(pair) in solutions for pair in itertools.combinations(solutions, 2))
    lattice = llpdsl.lattice(problem, **REFERENCE)
    assert lattice.closed_under_joins == closed, texts
    sets = len(list(closed_sets([[k - 1 for k in step.after] for step in lattice.steps])))
    assert sets == len(solutions) if closed else sets > len(solutions)

    p, q, r, flag = (rng.randint(-3, 3) for _ in range(4))
    objective = f"sum{{(G[i] - {p}) ^ 2 | i in 1..2}} + {q} * (x mod 3) - {r} * x + (if b then {flag} else 0)"
    costs = {s: (s[0] - p) ** 2 + (s[1] - p) ** 2 + q * (s[2] % 3) - r * s[2] + flag * s[3] for s in solutions}
    try:
        best = llpdsl.minimize(problem, objective, **REFERENCE)
    except llpdsl.NotClosedUnderJoins:
        assert not closed
    else:
        assert best.objective == costs[state_of(best)] == min(costs.values()), texts
    return "closed" if closed else "not closed"


def test_searches_agree_with_brute_force_on_random_constraints():
    assert {compare_with_brute_force(seed) for seed in range(30)} >= {"closed", "not closed"}


@pytest.mark.parametrize("seed", range(12))
def test_stable_matchings(seed):
    rng = random.Random(seed)
    market = random_market(rng, 5, complete=seed % 2 == 0) if seed else doubled_market(2)
    barred = rng.choice(market["mpref"]["m0"])
    problem = llpdsl.load("stable_marriage").constrain(f'wife("m0") != "{barred}"').bind(**market)
    expected = [wife for wife in stable_matchings(market) if wife["m0"] != barred]
    assert sorted(map(wives, llpdsl.all_solutions(problem)), key=str) == sorted(expected, key=str)
    if not expected:
        assert llpdsl.minimize(problem, EGALITARIAN).conflict == [f'wife("m0") != "{barred}"']
        return

    def ranks(wife, side):
        pairs = [(m, w) if side == "mpref" else (w, m) for m, w in wife.items() if w]
        return sum(market[side][one].index(other) + 1 for one, other in pairs)

    assert wives(llpdsl.greatest(problem)) == min(expected, key=lambda wife: ranks(wife, "wpref"))
    best = llpdsl.minimize(problem, EGALITARIAN)
    assert wives(best) in expected
    assert best.objective == min(ranks(wife, "mpref") + ranks(wife, "wpref") for wife in expected)


def test_the_doubled_market_has_268_matchings_and_28_rotations():
    problem = llpdsl.load("stable_marriage").bind(**doubled_market(3))
    assert sum(1 for _ in llpdsl.all_solutions(problem)) == 268
    lattice = llpdsl.lattice(problem)
    assert lattice.closed_under_joins and [len(step.changes) for step in lattice.steps] == [2] * 28


def test_searching_side_by_side_changes_nothing():
    market = random_market(random.Random(1), 200)
    problem = llpdsl.load("stable_marriage").bind(**market)
    swapped = llpdsl.load("stable_marriage").bind(mpref=market["wpref"], wpref=market["mpref"]).solve()
    assert wives(llpdsl.greatest(problem, threads=2)) == {m: w for w, m in wives(swapped).items()}
    assert llpdsl.lattice(problem, threads=2).steps == llpdsl.lattice(problem, threads=1).steps


def test_states_with_equal_outputs_count_as_one():
    problem = llpdsl.load("b_marriage").bind(mpref={"a": ["x", "y"]}, wpref={"x": ["a"], "y": []})
    assert [each.result("partners").nested() for each in llpdsl.all_solutions(problem, **REFERENCE)] == [{"a": ["x"]}]


def test_arrival_times_are_closed_under_meets_only():
    arcs = [[1, 2, 1], [1, 3, 3], [2, 3, 1], [3, 2, 1]]
    problem = llpdsl.load("shortest_path").constrain("G[1] <= 0", "G[j] <= 5").bind(w=arcs, s=1)
    expected = [(0, a, b) for a in range(6) for b in range(6) if a >= min(1, b + 1) and b >= min(3, a + 1)]
    assert sorted(map(state_of, llpdsl.all_solutions(problem, **REFERENCE))) == expected


@pytest.mark.parametrize(
    "search", [llpdsl.greatest, llpdsl.lattice, lambda *a, **k: list(llpdsl.all_solutions(*a, **k))]
)
def test_endless_solutions_ask_for_a_bound(search):
    with pytest.raises(llpdsl.Endless, match=r"Add a bound, such as `G\[j\] <= "):
        search(llpdsl.load("job_scheduling").bind(**HOUSE), **REFERENCE)


def test_endless_solutions_can_be_listed_up_to_a_limit_and_have_a_cheapest():
    problem = llpdsl.load("job_scheduling").bind(**HOUSE)
    assert len({state_of(each) for each in llpdsl.all_solutions(problem, limit=7, **REFERENCE)}) == 7
    assert llpdsl.minimize(problem, "makespan", **REFERENCE).objective == 8


def test_a_cell_that_starts_infinite_has_a_last_value_but_no_list():
    problem = llpdsl.compile("var: x: int falling\nensure: x >= 7").bind()
    assert llpdsl.greatest(problem, **REFERENCE)["x"] == 7
    with pytest.raises(llpdsl.Endless):
        next(llpdsl.all_solutions(problem, **REFERENCE))


def test_greatest_takes_few_solves_over_a_wide_range():
    deadline = 10**15
    last = llpdsl.greatest(llpdsl.load("job_scheduling").constrain(f"G[j] <= {deadline}").bind(**HOUSE))
    assert (deadline - last["start"]).tolist() == [8, 3, 5, 1]
    assert last.stats["solves"] <= 4 * (2 * 50 + 2)


@pytest.mark.parametrize("engine", ["reference", "compiled"])
def test_real_prices_have_a_greatest_but_no_list(engine):
    values = {"b1": {"x": 4.5, "y": 1.25}, "b2": {"x": 3.1, "y": 2.2}}
    problem = llpdsl.load("market_clearing").constrain("forall b: payoff(b) >= 0").bind(v=values)
    assert llpdsl.greatest(problem, engine=engine)["price"].tolist() == [4.5, 2.2]
    with pytest.raises(llpdsl.Endless, match="is real"):
        next(llpdsl.all_solutions(problem, engine=engine))


def test_a_real_objective():
    problem = llpdsl.load("job_scheduling").constrain("G[j] <= 11").bind(**HOUSE)
    best = llpdsl.minimize(problem, '0.1 * start("roof") - 0.3 * start("pour")', **REFERENCE)
    assert best["start"].tolist() == [0, 8, 3, 10] and best.objective == pytest.approx(-1.4)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ('-G["dig"] * G["roof"]', "each read one cell"),
        ("-makespan", "each read one cell"),
        ('sum{-G[i] | i in Job, G["dig"] > 3}', "each read one cell"),
        ("G[j]", "a value for each `j`"),
        ('G["dig"] > 3', "is a number"),
        ('if G["dig"] = 4 then inf else 0', "`inf` in some solution"),
        ('G["dug"]', 'Did you mean "dig"'),
    ],
)
def test_objectives_that_a_cut_cannot_serve(objective, message):
    with pytest.raises(llpdsl.Error, match=message):
        llpdsl.minimize(llpdsl.load("job_scheduling").constrain("G[j] <= 9").bind(**HOUSE), objective, **REFERENCE)


def test_bad_calls():
    problem = llpdsl.load("job_scheduling").bind(**HOUSE)
    for call in (
        lambda: llpdsl.all_solutions(problem, limit=0),
        lambda: llpdsl.greatest(problem.model),
        lambda: llpdsl.minimize(problem, 3),
        lambda: llpdsl.lattice(problem, threads=0),
        lambda: llpdsl.why(problem, "makespan"),
    ):
        with pytest.raises(llpdsl.UsageError):
            call()
    with pytest.raises(llpdsl.TimeLimit):
        list(llpdsl.all_solutions(problem, limit=10**12, time_limit=0.05, **REFERENCE))


@pytest.mark.parametrize("size", [5, 2**31, 2**90])
def test_the_cut_is_exact_for_weights_of_any_size(size):
    rng = random.Random(size)
    for _ in range(40):
        weights = [rng.randint(-2, 2) * size + rng.randint(-3, 3) for _ in range(7)]
        needs = [rng.sample(range(k), rng.randint(0, min(k, 2))) for k in range(7)]
        best = min(closed_sets(needs), key=lambda chosen: (sum(weights[k] for k in chosen), len(chosen)))
        assert lightest_closed_set(weights, needs, Stop()) == best


def test_labels_stay_text_in_pictures():
    man, woman = '<script>"];x\\', "A&amp;B\x07"
    market = {"mpref": {man: [woman, "y"], "b": ["y", woman]}, "wpref": {woman: ["b", man], "y": [man, "b"]}}
    lattice = llpdsl.lattice(llpdsl.load("stable_marriage").bind(**market), **REFERENCE)
    elements = list(ElementTree.fromstring(lattice.to_svg()).iter())
    assert {element.tag.partition("}")[2] for element in elements} == {"svg", "rect", "g", "title", "text"}
    assert f"wife[{man}]: A&amp;B  → y" in [element.text for element in elements]
    assert r"wife[<script>\"];x\\]: A&amp;amp;B  → y\l" in lattice.to_dot()


def test_boxes_in_the_diagram_do_not_overlap():
    lattice = llpdsl.lattice(llpdsl.load("stable_marriage").bind(**doubled_market(3)))
    picture = ElementTree.fromstring(lattice.to_svg())
    boxes = np.array(
        [[float(r.get(key)) for key in ("x", "y", "width", "height")] for r in picture.findall("*/{*}rect")]
    )
    assert len(boxes) == 28 and len(picture.findall("{*}polyline")) == sum(len(step.after) for step in lattice.steps)
    for one, other in itertools.combinations(boxes, 2):
        assert ((one[:2] + one[2:] < other[:2]) | (other[:2] + other[2:] < one[:2])).any()


def test_the_order_within_a_set_does_not_tell_solutions_apart():
    problem = llpdsl.compile("var: G[j in 1..2]: 1..2\noutput: used = {G[j] | j in 1..2}").bind()
    listed = [sorted(solution["used"].tolist()) for solution in llpdsl.all_solutions(problem, engine="reference")]
    assert sorted(listed) == [[1], [1, 2], [2]]
