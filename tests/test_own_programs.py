"""The programs in examples/own_programs agree with plain Python, on their own data and on random data."""

import functools
import itertools
import json
import math
import random
from pathlib import Path

import pytest

import llpdsl

FOLDER = Path(__file__).parents[1] / "examples" / "own_programs"


def distances(Town, road):
    dist = {(i, j): 0 if i == j else math.inf for i in Town for j in Town} | {(i, j): far for i, j, far in road}
    for k, i, j in itertools.product(Town, repeat=3):
        dist[i, j] = min(dist[i, j], dist[i, k] + dist[k, j])
    return {i: {j: "inf" if dist[i, j] == math.inf else dist[i, j] for j in Town} for i in Town}


def random_roads(rng):
    towns = [f"t{k}" for k in range(rng.randint(2, 8))]
    pairs = rng.sample(list(itertools.permutations(towns, 2)), rng.randint(1, 2 * len(towns) - 2))
    return {"Town": towns, "road": [[i, j, rng.randint(0, 20)] for i, j in pairs]}


def cheapest_tree(lookups, depth=1):
    def rooted_at(k):
        return depth * lookups[k] + cheapest_tree(lookups[:k], depth + 1) + cheapest_tree(lookups[k + 1 :], depth + 1)

    return min(map(rooted_at, range(len(lookups))), default=0)


def random_lookups(rng):
    return {"lookups": [rng.randint(0, 50) for _ in range(rng.randint(1, 7))]}


def groups(friends):
    def least_reached(person):
        reached = [int(person)]
        for each in reached:
            reached += [friend for friend in friends[str(each)] if friend not in reached]
        return min(reached)

    return {person: least_reached(person) for person in friends}


def random_friends(rng):
    people = range(1, rng.randint(3, 12))
    pairs = [pair for pair in itertools.combinations(people, 2) if rng.random() < 0.2]
    return {"friends": {str(k): [a + b - k for a, b in pairs if k in (a, b)] for k in people}}


def best_bookings(start, finish, fee):
    plans = (plan for size in range(len(fee) + 1) for plan in itertools.combinations(sorted(fee, key=start.get), size))
    return max(
        sum(map(fee.get, plan)) for plan in plans if all(finish[a] <= start[b] for a, b in itertools.pairwise(plan))
    )


def random_bookings(rng):
    start = {f"b{k}": rng.randint(0, 12) for k in range(rng.randint(1, 8))}
    finish = {name: hour + rng.randint(1, 5) for name, hour in start.items()}
    return {"start": start, "finish": finish, "fee": {name: rng.randint(1, 99) for name in start}}


def deferred_acceptance(wishes, ticket, budget, home, rent, district):
    untried = {s: [f for f in wishes[s] if rent[f] <= budget[s]] for s in wishes}
    tenant, waiting = {}, list(wishes)
    while waiting:
        if untried[student := waiting.pop()]:
            flat = untried[student].pop(0)
            rivals = [(home[s] != district[flat], ticket[s], s) for s in (student, tenant.get(flat)) if s]
            tenant[flat], *refused = (s for *_, s in sorted(rivals))
            waiting += refused
    return dict.fromkeys(wishes) | {student: flat for flat, student in tenant.items()}


def random_flats(rng):
    students, flats = [f"s{k}" for k in range(rng.randint(2, 8))], [f"f{k}" for k in range(rng.randint(2, 6))]
    return {
        "wishes": {s: rng.sample(flats, rng.randint(0, len(flats))) for s in students},
        "ticket": {s: k for k, s in enumerate(rng.sample(students, len(students)), 1)},
        "budget": {s: rng.randint(4, 8) for s in students},
        "home": {s: rng.randint(1, 2) for s in students},
        "rent": {f: rng.randint(3, 7) for f in flats},
        "district": {f: rng.randint(1, 2) for f in flats},
    }


# By program: the output, what computes it in plain Python, and what makes random data.
PROGRAMS = {
    "floyd_warshall": ("dist", distances, random_roads),
    "search_tree": ("best", cheapest_tree, random_lookups),
    "components": ("group", groups, random_friends),
    "intervals": ("best", best_bookings, random_bookings),
    "flats": ("flat", deferred_acceptance, random_flats),
}


@functools.cache
def model(name):
    return llpdsl.load(FOLDER / f"{name}.llp")


@pytest.mark.parametrize("engine", ["compiled", "reference"])
@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.llp")))
def test_program_solves_its_data(name, engine):
    (output, plain, _), file = PROGRAMS[name], FOLDER / f"{name}.json"
    solution = model(name).bind(file).solve(engine=engine)
    assert solution.to_dict()["values"][output] == plain(**json.loads(file.read_text("utf-8")))


@pytest.mark.parametrize("name", PROGRAMS)
def test_program_solves_random_data(name):
    output, plain, random_data = PROGRAMS[name]
    for seed in range(25):
        inputs = random_data(random.Random(seed))
        assert model(name).bind(**inputs).solve().to_dict()["values"][output] == plain(**inputs), inputs
