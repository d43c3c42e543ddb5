from random import Random

import pytest
from stable_oracle import amounts, edge_limits, is_stable, random_people, shuffled, stable_allocations

from llpdsl import stable

TRIANGLE = {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}


def random_problem(random, count, largest):
    pref = random_people(random, count)
    least = random.choice([0, 1, largest])
    size = {v: random.randint(least, largest) for v in pref}
    pairs = [(v, w) for v in pref for w in pref[v]]
    limit = [[v, w, random.randint(0, largest)] for v, w in shuffled(random, pairs, random.choice([0, 0.2]))]
    rising = {v: sorted(random.choice([0, 1, 5, 40]) for _ in pref[v]) for v in pref}
    cost = [[v, w, price] for v in pref for w, price in zip(pref[v], rising[v], strict=True)]
    return {"size": size, "pref": pref, "limit": limit, "cost": cost}


def in_halves(problem):
    size = {v: 2 * amount for v, amount in problem["size"].items()}
    limit = [[v, w, 2 * bound] for v, w, bound in problem["limit"]]
    return size, problem["pref"], edge_limits(size, problem["pref"], limit)


def halves_of(answer, most):
    x = amounts(answer)
    assert x == {(w, v): amount for (v, w), amount in x.items()}
    return {edge: 2 * amount for edge, amount in x.items() if edge[::-1] not in most}


@pytest.mark.parametrize(("people", "largest", "count"), [(3, 3, 60), (4, 2, 100), (5, 1, 100), (6, 1, 20)])
def test_agrees_with_brute_force(people, largest, count):
    random, verdicts = Random(people), set()
    for _ in range(count):
        problem = random_problem(random, people, largest)
        graph = in_halves(problem)
        every = stable_allocations(*graph)
        integral = any(all(amount % 2 == 0 for amount in x.values()) for x in every)
        verdicts.add(integral)

        def cost_of(halves, problem=problem):
            return sum(price * halves.get((v, w), halves.get((w, v), 0)) for v, w, price in problem["cost"]) / 2

        for cheapest in (False, True) if problem["cost"] else (False,):
            answer = stable.allocation(**problem, cheapest=cheapest)
            halves = halves_of(answer, graph[2])
            assert halves in every
            assert answer["integral"] == integral == (answer["x"].values.dtype.kind == "i")
            if cheapest:
                assert answer.objective == cost_of(halves) <= 2 * answer["lower_bound"]
                assert answer["lower_bound"] <= min(map(cost_of, every))
    assert verdicts == {False, True}


def test_larger_problems_are_stable_and_symmetric():
    random = Random(1)
    for _ in range(80):
        problem = random_problem(random, random.randint(7, 24), random.choice([1, 9, 1000]))
        graph = in_halves(problem)
        answer, cheap = stable.allocation(**problem), stable.allocation(**problem, cheapest=True, rotations=True)
        assert is_stable(*graph, halves_of(answer, graph[2]))
        assert is_stable(*graph, halves_of(cheap, graph[2]))
        assert cheap["lower_bound"] <= cheap.objective <= 2 * cheap["lower_bound"]
        values = cheap.to_dict()["values"]
        self_dual = [values["multiplicity"][k] for k, dual in values["dual"].items() if str(dual) == k]
        assert answer["integral"] == cheap["integral"] == all(amount % 2 == 0 for amount in self_dual)
        for rotation, dual in values["dual"].items():
            assert sorted(edge[::-1] for edge in values["raises"][rotation]) == sorted(values["lowers"][str(dual)])


@pytest.mark.parametrize(("size", "each", "integral"), [(3, 1.5, False), (2**62, 2**61, True), (0.1, 0.05, None)])
def test_a_triangle_shares_evenly(size, each, integral):
    values = stable.allocation(size=dict.fromkeys(TRIANGLE, size), pref=TRIANGLE).to_dict()["values"]
    assert values["x"] == {v: dict.fromkeys(listed, each) for v, listed in TRIANGLE.items()}
    assert values.get("integral") is integral
