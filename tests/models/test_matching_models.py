"""The matching models, under random constraints, against enumeration of all matchings."""

import itertools
import random

import pytest
from matching_definitions import core, dominant_matchings, holders, place, single, stable_matchings, would_take
from model_cases import (
    bundled,
    least,
    meets,
    names,
    pair_constraints,
    place_constraints,
    random_lists,
    rows,
    some,
    texts,
    two_sides,
    values_of,
)

SEEDS = range(14)


def check_proposer_optimal(rng, problem, partner, mpref, wpref, capacity):
    stable = stable_matchings(mpref, wpref, dict.fromkeys(mpref, 1), capacity)
    on_places = some(rng, place_constraints(rng, "regret", list(mpref), 3))[:2]
    on_pairs = some(rng, pair_constraints(rng, partner, list(mpref), list(wpref)))[:1]
    for by_place, by_pair in (([], []), (on_places, []), ([], on_pairs), (on_places, on_pairs)):
        allowed = [each for each in stable if meets(by_pair, {m: single(each[m]) for m in mpref})]
        regrets = [{m: place(mpref[m], single(each[m])) for m in mpref} for each in allowed]
        expected = least([regret for regret in regrets if meets(by_place, regret)])
        found = values_of(problem.constrain(texts(by_place + by_pair)))
        assert (found and found["regret"]) == expected, texts(by_place + by_pair)
        if found:
            assert found[partner] == {m: [*mpref[m], None][expected[m] - 1] for m in mpref}


@pytest.mark.parametrize("seed", SEEDS)
def test_stable_marriage(seed):
    rng = random.Random(seed)
    mpref, wpref = two_sides(rng)
    problem = bundled("stable_marriage").bind(mpref=mpref, wpref=wpref)
    check_proposer_optimal(rng, problem, "wife", mpref, wpref, dict.fromkeys(wpref, 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_hospitals_residents(seed):
    rng = random.Random(seed)
    rpref, hpref = two_sides(rng, most=5)
    capacity = {h: rng.choice([0, 1, 1, 1, 2, 2, 9]) for h in hpref}
    problem = bundled("hospitals_residents").bind(rpref=rpref, hpref=hpref, capacity=capacity)
    check_proposer_optimal(rng, problem, "hospital", rpref, hpref, capacity)


def proposal_counts(matching, m, mpref, wpref, mquota, wquota):
    """He has asked all his partners, everybody if he has room left, and nobody else who would take him."""
    needed = max((place(mpref[m], w) for w in matching[m]), default=0)
    needed = len(mpref[m]) if len(matching[m]) < mquota[m] else needed
    refusing = itertools.takewhile(
        lambda w: not would_take(wpref[w], wquota[w], holders(matching, w), m), mpref[m][needed:]
    )
    return range(needed, needed + len(list(refusing)) + 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_b_marriage(seed):
    rng = random.Random(seed)
    mpref, wpref = two_sides(rng)
    mquota, wquota = ({each: rng.choice([0, 1, 1, 2, 2, 2, 3]) for each in side} for side in (mpref, wpref))
    problem = bundled("b_marriage").bind(mpref=mpref, wpref=wpref, mquota=mquota, wquota=wquota)
    market = mpref, wpref, mquota, wquota
    states = [
        (dict(zip(mpref, counts, strict=True)), matching)
        for matching in stable_matchings(*market)
        for counts in itertools.product(*(proposal_counts(matching, m, *market) for m in mpref))
    ]
    for constraints in ([], some(rng, place_constraints(rng, "G", list(mpref), 4))):
        expected = least([counts for counts, _ in states if meets(constraints, counts)])
        found = values_of(problem.constrain(texts(constraints)))
        assert (found and found["G"]) == expected, texts(constraints)
        if found:
            assert (
                expected,
                {m: tuple(sorted(ws, key=mpref[m].index)) for m, ws in found["partners"].items()},
            ) in states


@pytest.mark.parametrize("seed", SEEDS)
def test_popular_matching_chooses_among_dominant_matchings(seed):
    rng = random.Random(seed)
    mpref, wpref = two_sides(rng)
    problem = bundled("popular_matching").bind(mpref=mpref, wpref=wpref)
    dominant = dominant_matchings(mpref, wpref)
    for constraints in ([], *(some(rng, pair_constraints(rng, "wife", list(mpref), list(wpref))) for _ in range(2))):
        allowed = [each for each in dominant if meets(constraints, each)]
        found = values_of(problem.constrain(texts(constraints)))
        assert (found and found["wife"]) in (allowed or [None]), texts(constraints)
        if found:
            assert found["size"] == sum(w is not None for w in allowed[0].values())


@pytest.mark.parametrize("seed", SEEDS)
def test_greedy_matching(seed):
    rng = random.Random(seed)
    vertices, unit = names("v", rng.randint(1, 8)), rng.choice([1, 0.25])
    pairs = [pair for pair in itertools.combinations_with_replacement(vertices, 2) if rng.random() < 0.6]
    weights = {pair: unit * rng.randint(-1, rng.choice([2, 30])) for pair in pairs}
    b = {v: rng.choice([0, 1, 2, 3]) if seed % 2 else 1 for v in vertices}
    mates, total = {v: set() for v in vertices}, 0
    for (u, v), weight in sorted(weights.items(), key=lambda edge: -edge[1]):
        if u != v and weight > 0 and len(mates[u]) < b[u] and len(mates[v]) < b[v]:
            mates[u].add(v)
            mates[v].add(u)
            total += weight
    problem = bundled("greedy_matching").bind(Vertex=vertices, w=rows(weights), b=b)
    found = values_of(problem)
    assert {v: set(each) for v, each in found["mates"].items()} == mates
    assert found["weight"] == total
    constraints = some(rng, place_constraints(rng, "G", vertices, 2))
    assert values_of(problem.constrain(texts(constraints))) == (found if meets(constraints, found["G"]) else None)


@pytest.mark.parametrize("seed", SEEDS)
def test_housing_market(seed):
    rng = random.Random(seed)
    agents = names("a", rng.randint(1, 5))
    pref = random_lists(rng, agents, agents, rng.choice([0.4, 0.8, 1]))
    (expected,) = core(pref)
    problem = bundled("housing_market").bind(pref=pref)
    for constraints in ([], some(rng, pair_constraints(rng, "house", agents, agents))):
        found = values_of(problem.constrain(texts(constraints)))
        assert (found and found["house"]) == (expected if meets(constraints, expected) else None), texts(constraints)
