import itertools
from fractions import Fraction
from random import Random

import pytest
from stable_oracle import amounts, as_one_graph, is_stable, opposed_lists, random_market, stable_allocations

from llpdsl import stable


def unit_market(jpref, mpref):
    lists = {"jpref": {i: list(js) for i, js in jpref.items()}, "mpref": {j: list(is_) for j, is_ in mpref.items()}}
    return {"size": dict.fromkeys(jpref, 1), "capacity": dict.fromkeys(mpref, 1), **lists}


def spiral(amount, extra=1):
    lists = unit_market({"a": "xy", "b": "yx"}, {"x": "ba", "y": "ab"})
    return lists | {"size": {"a": amount + extra, "b": amount}, "capacity": {"x": amount, "y": amount}}


SKIPPING = unit_market({"a": "wx", "b": "xw", "c": "ywz", "d": "zy"}, {"w": "bca", "x": "ab", "y": "dc", "z": "cd"})


def scaled(market, scale):
    sizes = {name: {key: scale(value) for key, value in market[name].items()} for name in ("size", "capacity")}
    return market | sizes | {"limit": [[i, j, scale(bound)] for i, j, bound in market["limit"]]}


def described_allocations(answer):
    """Every allocation in whole numbers that the listed rotations allow."""
    values = answer.to_dict()["values"]
    full = values["multiplicity"]
    for choice in itertools.product(*(range(most + 1) for most in full.values())):
        taken = dict(zip(full, choice, strict=True))
        if all(
            taken[str(k)] == full[str(k)] for rotation in full if taken[rotation] for k in values["after"][rotation]
        ):
            x = amounts(answer)
            for rotation, amount in taken.items():
                for name, sign in (("raises", 1), ("lowers", -1)):
                    for edge in map(tuple, values[name][rotation]):
                        x[edge] = x.get(edge, 0) + sign * amount
            yield {edge: amount for edge, amount in x.items() if amount}


def as_multiset(allocations):
    return sorted(sorted(x.items()) for x in allocations)


def cost_of(market, x):
    return sum(cost * x.get((i, j), 0) for i, j, cost in market["cost"])


@pytest.mark.parametrize(("side", "largest", "count"), [(3, 3, 70), (4, 2, 40), (5, 1, 50)])
def test_every_option_agrees_with_brute_force(side, largest, count):
    random, with_choice = Random(side), 0
    for _ in range(count):
        market = random_market(random, side, largest)
        every = stable_allocations(*as_one_graph(market))
        with_choice += len(every) > 1

        def for_jobs(x, market=market):
            return [x.get((i, j), 0) for i, listed in market["jpref"].items() for j in listed]

        assert amounts(stable.allocation(**market)) == max(every, key=for_jobs)
        assert amounts(stable.allocation(**market, greatest=True)) == min(every, key=for_jobs)
        assert amounts(stable.allocation(**market, greatest=True, rotations=True)) == min(every, key=for_jobs)
        assert as_multiset(described_allocations(stable.allocation(**market, rotations=True))) == as_multiset(every)
        least = min(cost_of(market, x) for x in every)
        cheapest = stable.allocation(**market, cheapest=True)
        assert cheapest.objective == least
        assert amounts(cheapest) == max((x for x in every if cost_of(market, x) == least), key=for_jobs)
    assert with_choice > count // 10


def test_the_order_of_rotations_is_exact_on_larger_markets():
    """Dropping a rotation and all that follow it must keep stability, and dropping it alone must not."""
    random = Random(1)
    for _ in range(15):
        jobs, machines = [f"j{k}" for k in range(12)], [f"m{k}" for k in range(12)]
        jpref, mpref = opposed_lists(random, jobs, machines, 0.9)
        market = {
            "size": dict.fromkeys(jobs, 7),
            "capacity": dict.fromkeys(machines, 7),
            "jpref": jpref,
            "mpref": mpref,
        }
        market["limit"] = [[i, j, random.randint(1, 7)] for i in jobs for j in machines]
        answer = stable.allocation(**market, rotations=True)
        values, graph = answer.to_dict()["values"], as_one_graph(market)

        def is_stable_with(rotations, answer=answer, values=values, graph=graph):
            x = dict.fromkeys(graph[2], 0) | amounts(answer)
            for rotation, (name, sign) in itertools.product(rotations, (("raises", 1), ("lowers", -1))):
                for edge in values[name][rotation]:
                    x[tuple(edge)] += sign * values["multiplicity"][rotation]
            return is_stable(*graph, x)

        needs = {}
        for rotation, earlier in values["after"].items():
            needs[rotation] = {rotation}.union(*(needs[str(k)] for k in earlier))
            assert is_stable_with(needs[rotation])
            assert not any(is_stable_with(needs[rotation] - {str(k)}) for k in earlier)


def test_a_skipped_machine_orders_two_disjoint_rotations():
    assert stable.allocation(**SKIPPING, rotations=True).to_dict()["values"]["after"] == {"1": [], "2": [1]}


def test_a_saturated_edge_orders_nothing():
    roomy = {"size": SKIPPING["size"] | {"c": 2}, "capacity": SKIPPING["capacity"] | {"w": 2}, "limit": [["c", "w", 1]]}
    assert stable.allocation(**SKIPPING | roomy, rotations=True).to_dict()["values"]["after"] == {"1": [], "2": []}


def test_more_rotations_than_one_batch_holds():
    n = 300
    jpref = [[(i + k) % n for k in range(n)] for i in range(n)]
    mpref = [[(j + 1 + k) % n for k in range(n)] for j in range(n)]
    answer = stable.allocation(size=[5] * n, capacity=[5] * n, jpref=jpref, mpref=mpref, rotations=True, greatest=True)
    assert answer["multiplicity"].tolist() == [5] * (n - 1)
    assert answer["after"].values.tolist() == list(range(n - 2))
    assert answer["x"].values.reshape(n, n)[:, -1].tolist() == [5] * n


@pytest.mark.parametrize("amount", [10**9, 2**60 - 1, 2**63 - 3])
def test_the_spiral_takes_as_few_pushes_whatever_its_size(amount):
    answer = stable.allocation(**spiral(amount))
    assert amounts(answer) == {("a", "y"): amount, ("b", "x"): amount}
    assert answer.stats == stable.allocation(**spiral(10)).stats


@pytest.mark.parametrize(
    "scale",
    [
        lambda k: k * (2**58 + 1),
        lambda k: k * (2**61 + 1),
        lambda k: k / 10,
        lambda k: k * 2.0**-70,
        lambda k: k * 1e30,
    ],
    ids=["a word", "wider than a word", "decimals", "binary fractions", "huge reals"],
)
def test_answers_scale_exactly(scale):
    random = Random(2)
    for _ in range(15):
        market = random_market(random, 5, 2)
        for options in ({}, {"greatest": True}, {"cheapest": True}):
            plain, other = stable.allocation(**market, **options), stable.allocation(**scaled(market, scale), **options)
            assert amounts(other) == {edge: scale(amount) for edge, amount in amounts(plain).items()}
        expected = plain.objective * scale(1)
        assert other.objective == (expected if isinstance(expected, int) else pytest.approx(expected, rel=1e-15))


def test_costs_far_apart_are_compared_exactly():
    random = Random(3)
    for _ in range(60):
        market = random_market(random, 4, 1)
        market["cost"] = [[i, j, float(f"{cost}e{random.choice([-9, -1, 25])}")] for i, j, cost in market["cost"]]
        exact = {"cost": [[i, j, Fraction(repr(cost))] for i, j, cost in market["cost"]]}
        least = min(cost_of(exact, x) for x in stable_allocations(*as_one_graph(market)))
        answer = stable.allocation(**market, cheapest=True)
        assert cost_of(exact, amounts(answer)) == least
        assert answer.objective == float(least)


def test_decimals_add_up_as_written():
    market = unit_market({"a": "xy", "b": "xy"}, {"x": "ab", "y": "ab"})
    answer = stable.allocation(**market | {"size": {"a": 0.1, "b": 0.2}, "capacity": {"x": 0.3, "y": 1}})
    assert amounts(answer) == {("a", "x"): 0.1, ("b", "x"): 0.2}


def test_a_tiny_amount_beside_a_huge_one_is_kept():
    market = unit_market({"a": "x", "b": "x"}, {"x": "ab"})
    answer = stable.allocation(**market | {"size": {"a": 1e-200, "b": 1e200}, "capacity": {"x": 2e200}})
    assert amounts(answer) == {("a", "x"): 1e-200, ("b", "x"): 1e200}


def test_rounding_of_computed_reals_is_noted():
    market = unit_market({"a": "x", "b": "x"}, {"x": "ab"})
    answer = stable.allocation(**market | {"size": {"a": 1 / 3, "b": 1e5 / 7}, "capacity": {"x": 1e4}})
    assert amounts(answer) == pytest.approx({("a", "x"): 1 / 3, ("b", "x"): 1e4 - 1 / 3}, rel=1e-12)
    assert any("rounded" in note for note in answer.notes)


def test_nobody_listed_means_nothing_placed():
    market = unit_market({"a": "x", "b": ""}, {"x": ""}) | {"cost": [["a", "x", 1]]}
    answer = stable.allocation(**market, cheapest=True, rotations=True).to_dict()
    assert (answer["values"]["x"], answer["values"]["multiplicity"]) == ({"a": {"x": 0}, "b": {}}, {})
    assert answer["objective"] == 0
