"""Empty sets, one member, ints near 2^63 and reals of very different sizes, on both engines."""

import functools

import pytest
from child_processes import PATIENCE_SECONDS

import llpdsl

TOP = 2**63 - 1
bundled = functools.cache(llpdsl.load)


@pytest.fixture(params=["compiled", "reference"])
def solve(request):
    def values(model, *constraints, **data):
        problem = bundled(model).constrain(*constraints).bind(**data)
        return problem.solve(engine=request.param, time_limit=PATIENCE_SECONDS).to_dict().get("values", "infeasible")

    return values


SMALLEST = [
    ("job_scheduling", {"t": {}, "pre": {}}, "makespan", "-inf"),
    ("job_scheduling", {"t": {"a": 3}, "pre": {}}, "makespan", 3),
    ("time_lags", {"Job": [], "lag": []}, "start", {}),
    ("time_lags", {"lag": [["a", "a", 0]]}, "start", {"a": 0}),
    ("johnson", {"Vertex": [], "w": []}, "G", {}),
    ("bellman_ford", {"Vertex": ["a"], "w": [], "s": "a"}, "G", {"a": 0}),
    ("shortest_path", {"Vertex": ["a"], "w": [], "s": "a"}, "G", {"a": 0}),
    ("shortest_path", {"Vertex": ["a", "b"], "w": [], "s": "a"}, "G", {"a": 0, "b": "inf"}),
    ("greedy_matching", {"Vertex": [], "w": []}, "weight", 0),
    ("greedy_matching", {"w": [["a", "a", 4]]}, "mates", {"a": []}),
    ("housing_market", {"pref": {}}, "house", {}),
    ("housing_market", {"pref": {"a": []}}, "house", {"a": "a"}),
    ("market_clearing", {"Bidder": [], "Item": [], "v": 1}, "price", {}),
    ("market_clearing", {"Bidder": [], "Item": ["x"], "v": 1}, "price", {"x": 0}),
    ("market_clearing", {"Bidder": ["a"], "Item": [], "v": 1}, "item", {"a": None}),
    ("market_clearing", {"v": {"a": {"x": 5}}}, "price", {"x": 0}),
    ("stable_allocation", {"size": {}, "capacity": {}, "jpref": {}, "mpref": {}}, "x", {}),
    ("stable_allocation", {"size": {"a": 2}, "capacity": {}, "jpref": {}, "mpref": {}}, "x", {"a": {}}),
]
MARKETS = [
    ("stable_marriage", "mpref", "wpref", "wife"),
    ("popular_matching", "mpref", "wpref", "wife"),
    ("hospitals_residents", "rpref", "hpref", "hospital"),
    ("b_marriage", "mpref", "wpref", "partners"),
]


@pytest.mark.parametrize(("model", "data", "name", "expected"), SMALLEST)
def test_empty_sets_and_one_member(solve, model, data, name, expected):
    assert solve(model, **data)[name] == expected


@pytest.mark.parametrize(("model", "left", "right", "name"), MARKETS)
def test_markets_with_one_or_none_on_a_side(solve, model, left, right, name):
    alone, paired = ([], ["w"]) if model == "b_marriage" else (None, "w")
    assert solve(model, **{left: {}, right: {}})[name] == {}
    assert solve(model, **{left: {}, right: {"w": []}})[name] == {}
    assert solve(model, **{left: {"m": []}, right: {}})[name] == {"m": alone}
    assert solve(model, **{left: {"m": ["w"]}, right: {"w": []}})[name] == {"m": alone}
    assert solve(model, **{left: {"m": ["w"]}, right: {"w": ["m"]}})[name] == {"m": paired}


def chain(*weights):
    return [[k, k + 1, weight] for k, weight in enumerate(weights, 1)]


@pytest.mark.parametrize("model", ["bellman_ford", "shortest_path"])
def test_the_longest_finite_distance_is_exact(solve, model):
    assert solve(model, w=chain(2**62, 2**62 - 2), s=1)["G"]["3"] == TOP - 1


@pytest.mark.parametrize("model", ["bellman_ford", "shortest_path"])
@pytest.mark.parametrize("last", [2**62 - 1, 2**62, TOP - 1])
def test_a_distance_past_it_is_an_error_and_never_inf(solve, model, last):
    with pytest.raises(llpdsl.RunError, match="overflow"):
        solve(model, w=chain(2**62, last), s=1)


def test_the_ends_of_the_ints_in_other_models(solve):
    assert solve("job_scheduling", t={"a": TOP - 2, "b": 1}, pre={"b": ["a"]})["makespan"] == TOP - 1
    assert solve("bellman_ford", w=chain(-(2**62), 2 - 2**62), s=1)["G"]["3"] == 1 - TOP
    assert solve("johnson", w=chain(1 - TOP))["G"] == {"1": 0, "2": TOP - 1}
    assert solve("time_lags", lag=[*chain(TOP - 1), [2, 1, 1 - TOP]])["latest"] == TOP - 1
    with pytest.raises(llpdsl.RunError, match="overflow"):
        solve("job_scheduling", t={"a": TOP - 1, "b": 2}, pre={"b": ["a"]})


def test_a_cycle_that_gains_one_among_huge_lags_is_infeasible(solve):
    assert solve("time_lags", lag=[*chain(2**62), [2, 1, 1 - 2**62]]) == "infeasible"
    assert solve("time_lags", lag=[*chain(2**62), [2, 1, 2**62]]) == "infeasible"


def test_huge_capacities_and_quotas(solve):
    lists = {"a": ["x"], "b": ["x"]}, {"x": ["b", "a"]}
    assert solve("hospitals_residents", rpref=lists[0], hpref=lists[1], capacity=TOP - 1)["filled"] == {"x": 2}
    found = solve("b_marriage", mpref=lists[0], wpref=lists[1], mquota=2**32, wquota=2**32)
    assert found["partners"] == lists[0]


def test_ints_that_doubles_cannot_tell_apart(solve):
    huge = 2**61
    assert solve("greedy_matching", w=chain(huge, huge + 1))["mates"] == {"1": [], "2": [3], "3": [2]}
    with pytest.raises(llpdsl.DataError, match="exact for whole valuations up to"):
        solve("market_clearing", v=[[huge, huge + 1], [huge, huge]])


@pytest.mark.parametrize("model", ["bellman_ford", "shortest_path"])
def test_reals_of_very_different_sizes(solve, model):
    w = [*chain(5e-324, 1e-300, 1.5, 1e300), [1, 3, 2e-300], [1, 5, 1.7e308]]
    assert list(solve(model, w=w, s=1)["G"].values()) == [0, 5e-324, 1e-300, 1.5, 1e300]


def test_a_tiny_cycle_is_not_lost_beside_a_huge_arc(solve):
    assert solve("bellman_ford", w=[*chain(1e-200), [2, 1, -2e-200], [1, 3, 1e200]], s=1) == "infeasible"


def test_rounding_does_not_make_a_cycle_of_zero_weight_negative(solve):
    found = solve("bellman_ford", w=[*chain(1e6 + 0.1, 0.1, 0.2), [4, 2, -0.3]], s=1)["G"]
    assert list(found.values()) == pytest.approx([0, 1e6 + 0.1, 1e6 + 0.2, 1e6 + 0.4], rel=1e-12)


def test_prices_of_very_different_sizes(solve):
    v = {"a": {"x": 3e200, "y": 1e-200}, "b": {"x": 2e200, "y": 0.5}}
    assert solve("market_clearing", v=v)["price"] == {"x": 2e200, "y": 0}
