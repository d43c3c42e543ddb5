"""Trading through keys with capacities, in several wordings, against the reference engine."""

import random

import pytest

import llpdsl

PROGRAM = """
sets: Pupil, School
input: wish(p in Pupil): list of School
       seats[c in School]: 0..maxint
       points[p in Pupil, c in School]: int = 0
       distance[p in Pupil, c in School]: real
       ticket[p in Pupil]: int
       roll(c in School): list of Pupil
       picky[p in Pupil]: bool
var: at[p in Pupil]: 1..len(wish(p)) + {spare}
     done[p in Pupil]: bool
always: want(p) = wish(p)[at[p]]
        taken(c) = count{{i | done[i], want(i) = c}}
        first(c) = {first}
        shut(p) = {shut}
        next(p) = if done[p] or want(p) = none or shut(p) then none else first(want(p))
forbidden: not done[p] and want(p) != none and {steps}
advance: at[p] := at[p] + 1
forbidden: not done[p] and (at[p] > len(wish(p)) or p in cycles(next))
advance: done[p] := true
"""
USUAL = {
    "spare": 1,
    "first": "sort{i by ticket[i] | not done[i]}[1]",
    "shut": "taken(want(p)) >= seats[want(p)]",
    "steps": "shut(p)",
}
TAKEN = {
    "one lottery, and lists that may run out": {"spare": 0},
    "points, then set order": {"first": "min{i | not done[i], points[i, c] = max{points[k, c] | not done[k]}}"},
    "the nearest, and own limits": {
        "first": "sort{i by distance[i, c] | not done[i]}[1]",
        "shut": "taken(want(p)) + (if picky[p] then 1 else 0) >= seats[want(p)] or distance[p, want(p)] > 2",
    },
    "rolls": {
        "first": "roll(c)[min{position(roll(c), i) | i in Pupil, not done[i]}]",
        "steps": "(shut(p) or first(want(p)) = none)",
    },
}
DECLINED = {
    "a key that opens again": {"shut": "taken(want(p)) = seats[want(p)]"},
    "stepping while pointing": {"steps": "(shut(p) or picky[p])"},
    "an order that moves": {"first": "sort{i by at[i] | not done[i]}[1]"},
}


def market(rng):
    pupils, schools = [f"p{k}" for k in range(rng.randint(1, 14))], [f"c{k}" for k in range(rng.randint(1, 5))]
    return {
        "Pupil": pupils,
        "School": schools,
        "wish": {p: rng.sample(schools, rng.randint(1, len(schools))) for p in pupils},
        "seats": {c: rng.choice([0, 1, 2, 3, 20, 20]) for c in schools},
        "points": {p: {c: rng.randint(-2, 2) for c in schools if rng.random() < 0.4} for p in pupils},
        "distance": {p: {c: rng.choice([0.5, 1.5, 1.75, 2.5]) for c in schools} for p in pupils},
        "ticket": {p: rng.randint(1, 6) for p in pupils},
        "roll": {c: rng.sample(pupils, rng.randint(0, len(pupils))) for c in schools},
        "picky": {p: rng.random() < 0.3 for p in pupils},
    }


def outcome(problem, **options):
    solution = problem.solve(**options)
    return solution.status == "solved" and (list(solution["at"]), list(solution["done"]))


@pytest.mark.parametrize("name", TAKEN)
def test_the_walk_agrees_with_the_reference(name):
    rng, model, walked = random.Random(name), llpdsl.compile(PROGRAM.format(**USUAL | TAKEN[name])), set()
    for _ in range(15):
        data = market(rng)
        problem, (a, b) = model.bind(**data), rng.choices(data["Pupil"], k=2)
        assert {rule["lowering"] for rule in problem.plan()["rules"]} == {"trade"}
        for each in (problem, problem.constrain([f'at["{a}"] >= at["{b}"]'])):
            assert outcome(each, threads=rng.choice([1, 2, 5])) == outcome(each, engine="reference")
            walked.add((solution := each.solve()).status == "solved" and solution.stats["rounds"] == 1)
    assert walked == {True, False}


@pytest.mark.parametrize("name", DECLINED)
def test_what_may_depend_on_the_order_runs_in_rounds(name):
    model = llpdsl.compile(PROGRAM.format(**USUAL | DECLINED[name]))
    assert {rule["lowering"] for rule in model.plan()["rules"]} == {"rounds"}
