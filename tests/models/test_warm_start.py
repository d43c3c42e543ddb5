"""Going on from an earlier solution gives what a cold solve gives, or is refused."""

import random

import pytest
from model_cases import bundled, names, place_constraints, random_lists, some, texts, two_sides, values_of

import llpdsl

MARKETS = {
    "stable_marriage": ("mpref", "wpref"),
    "hospitals_residents": ("rpref", "hpref", "capacity"),
    "b_marriage": ("mpref", "wpref", "wquota", "mquota"),
    "popular_matching": ("mpref", "wpref"),
}
MPREF, WPREF = {"a": ["x"], "b": ["x"]}, {"x": ["a", "b"], "y": ["b", "a"]}


def market(rng, model):
    proposers, receivers = two_sides(rng, most=5)
    quotas = [{each: rng.choice([0, 1, 1, 2]) for each in side} for side in (receivers, proposers)]
    return dict(zip(MARKETS[model], [proposers, receivers, *quotas], strict=False))


def shortened(rng, data, name):
    return data | {name: {owner: each[: rng.randint(0, len(each))] for owner, each in data[name].items()}}


def warm_or_refused(problem, earlier):
    try:
        return values_of(problem, start=earlier)
    except llpdsl.UsageError as error:
        assert "does not fit" in str(error)
        return "refused"


@pytest.mark.parametrize("model", MARKETS)
def test_constraints_added_one_by_one(model):
    rng = random.Random(model)
    for _ in range(5):
        data = market(rng, model)
        problem = bundled(model).bind(**data)
        earlier = problem.solve()
        for text in texts(rng.sample(place_constraints(rng, "G", list(data[MARKETS[model][0]]), 2), 3)):
            problem = problem.constrain(text)
            assert values_of(problem, start=earlier) == values_of(problem), text
            if (earlier := problem.solve(start=earlier)).status == "infeasible":
                break


@pytest.mark.parametrize("side", [0, 1], ids=["proposers", "receivers"])
@pytest.mark.parametrize("model", MARKETS)
def test_lists_extended_at_their_ends(model, side):
    rng, may_refuse = random.Random(model), side == 1 or model == "popular_matching"
    for _ in range(15):
        data = market(rng, model)
        members = list(data[MARKETS[model][0]])
        constrained = bundled(model).constrain(texts(some(rng, place_constraints(rng, "G", members, 2))[:1]))
        earlier = constrained.bind(**shortened(rng, data, MARKETS[model][side])).solve()
        if earlier.status == "solved":
            problem = constrained.bind(**data)
            assert warm_or_refused(problem, earlier) in [values_of(problem), *["refused"] * may_refuse], data


def test_housing_lists_extended():
    rng = random.Random(0)
    for _ in range(15):
        agents = names("a", rng.randint(1, 5))
        data = {"pref": random_lists(rng, agents, agents, 0.7)}
        earlier = bundled("housing_market").bind(**shortened(rng, data, "pref")).solve()
        problem = bundled("housing_market").bind(**data)
        assert warm_or_refused(problem, earlier) in (values_of(problem), "refused"), data


def test_a_single_man_goes_on_to_a_woman_added_to_his_list():
    earlier = bundled("stable_marriage").bind(mpref=MPREF, wpref=WPREF).solve()
    problem = bundled("stable_marriage").bind(mpref=MPREF | {"b": ["x", "y"]}, wpref=WPREF)
    assert values_of(problem, start=earlier)["wife"] == {"a": "x", "b": "y"}


@pytest.mark.parametrize(
    ("model", "constraints", "later", "why"),
    [
        ("popular_matching", [], {"mpref": MPREF | {"b": ["x", "y"]}}, "a key or a priority has changed"),
        ("stable_marriage", [], {"mpref": MPREF | {"b": ["y", "x"]}}, "not only at the ends"),
        ("stable_marriage", [], {"mpref": MPREF | {"b": []}}, "not only at the ends"),
        ("stable_marriage", [], {"wpref": WPREF | {"x": ["b", "a"]}}, "not only at the ends"),
        ("stable_marriage", [], {"mpref": {"b": ["x"], "a": ["x"]}}, "members of Man differ"),
        ("stable_marriage", ['G["b"] >= 2'], {}, "not a constraint here"),
    ],
)
def test_a_start_that_does_not_fit_is_refused(model, constraints, later, why):
    data = {"mpref": MPREF, "wpref": WPREF}
    earlier = bundled(model).constrain(constraints).bind(**data).solve()
    with pytest.raises(llpdsl.UsageError, match=why):
        bundled(model).bind(**data | later).solve(start=earlier)


def test_a_start_from_another_model_or_an_infeasible_one_is_refused():
    problem = bundled("stable_marriage").bind(mpref=MPREF, wpref=WPREF)
    with pytest.raises(llpdsl.UsageError, match="another model"):
        problem.solve(start=bundled("popular_matching").bind(mpref=MPREF, wpref=WPREF).solve())
    with pytest.raises(llpdsl.UsageError, match="infeasible"):
        problem.solve(start=problem.constrain('wife("b") = "x"').solve())


WISHES = """
sets: Tenant, Flat
input: wish(t in Tenant): list of Flat
       rank[t in Tenant]: int
var: at[t in Tenant]: 1..len(wish(t)) + 1
always: flat(t) = wish(t)[at[t]]
        asked(t, f) = position(wish(t), f) <= at[t]
"""


@pytest.mark.parametrize(
    "rules",
    [
        # b has run out of wishes, which is why c has moved.
        'ensure: at["b"] >= 2\nforbidden: flat("b") = none and t = "c" and at[t] < 2',
        # a and b tie, and x has room for as many as b has wishes.
        'forbidden: count{u | asked(u, flat(t)), rank[u] < rank[t]} > len(wish("b"))',
    ],
)
def test_a_move_whose_reason_is_gone_is_not_kept(rules):
    model = llpdsl.compile(f"{WISHES}{rules}\nadvance: at[t] := at[t] + 1")
    wish, rank = {"a": ["x"], "b": ["x"], "c": ["x", "y"]}, {"a": 1, "b": 1, "c": 2}
    earlier = model.bind(wish=wish, rank=rank).solve()
    problem = model.bind(wish=wish | {"b": ["x", "y"]}, rank=rank)
    assert (earlier["at"][2], problem.solve()["at"][2]) == (2, 1)
    assert warm_or_refused(problem, earlier) == "refused"


def test_a_forbidden_pair_does_not_stand_in_the_way_of_an_extension():
    model = bundled("stable_marriage").constrain('wife("b") != "x"')
    problem = model.bind(mpref=MPREF | {"b": ["x", "y"]}, wpref=WPREF)
    assert values_of(problem, start=model.bind(mpref=MPREF, wpref=WPREF).solve())["wife"] == {"a": "x", "b": "y"}


def test_a_later_solution_is_no_start():
    problem = bundled("stable_marriage").bind(
        mpref={"a": ["x", "y"], "b": ["y", "x"]}, wpref={"x": ["b", "a"], "y": ["a", "b"]}
    )
    with pytest.raises(llpdsl.UsageError, match="comes from a search"):
        problem.solve(start=llpdsl.greatest(problem))


def test_the_conflict_names_the_constraints_that_the_start_already_met():
    problem = llpdsl.compile("var: x: int").bind().constrain("x >= 10")
    assert problem.constrain("x <= 5").solve(start=problem.solve()).conflict == ["x >= 10", "x <= 5"]
