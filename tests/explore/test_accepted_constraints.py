"""The checker against brute force: what it accepts has a first solution, and that is what a solve gives."""

import itertools
import random
import re

import numpy as np
import pytest
from random_constraints import World, Writer, state_of

import llpdsl
from llpdsl.explore.search import Search


def verdict_on(seed, engine="reference"):
    """Checks two constraints of one shape, and says what became of them."""
    rng = random.Random(seed)
    world, depth = World.random(rng), rng.choice((1, 1, 2, 2, 3))
    written = [
        Writer(world, random.Random(f"shape {seed}"), rng).condition(depth) for _ in range(rng.choice((1, 1, 2)))
    ]
    texts, tests = zip(*written, strict=True)
    try:
        problem = world.bind(*texts)
    except llpdsl.NotLatticeLinear:
        return "refused"
    case, search = f"seed {seed}: {texts} in {world}", Search(problem, engine=engine)

    def first_past(floor):
        solution = search.solve(np.array(floor) * world.directions)
        return state_of(solution) if solution.status == "solved" else None

    try:
        if world.reads_past_the_row(" ".join(texts)):
            each = [{state for state in world.states() if first_past(state) == state}]
        else:
            each = [set(world.passing(test)) for test in tests]
        for passing in each:
            assert all(world.meet(pair) in passing for pair in itertools.combinations(passing, 2)), case
        for floor in [world.meet(world.states()), *rng.sample(world.states(), 3)]:
            later = [state for state in set.intersection(*each) if world.meet([state, floor]) == floor]
            assert first_past(floor) == (world.meet(later) if later else None), f"{case} from {floor}"
    except llpdsl.RunError as error:  # an empty `min` or `max` is infinite
        assert "undefined" in error.summary and re.search(r"min|max", "".join(texts)), f"{case}: {error}"
        return "undefined"
    return "accepted"


@pytest.mark.parametrize("block", range(3))
def test_accepted_constraints_are_closed_under_meets_and_solved_to_the_least(block):
    verdicts = [verdict_on(seed) for seed in range(200 * block, 200 * (block + 1))]
    assert verdicts.count("accepted") > 50 and verdicts.count("refused") > 30


def test_the_compiled_engine_gives_the_least_too():
    assert [verdict_on(seed, "compiled") for seed in range(5000, 5012)].count("accepted") >= 3


def verdict_on_reals(seed):
    """Real cells have no finite set of states, so the answer is held against those on a grid of halves."""
    rng = random.Random(seed)
    world = World.random(rng)
    text, test = Writer(world, rng).condition(rng.choice((1, 1, 2)))
    if world.reads_past_the_row(text) or re.search(r"row\[[Gx]|div|mod", text):
        return "not for reals"
    low, high = world.values[0], world.values[-1]
    declared = {
        name: f"rising initially {low}" if way > 0 else f"falling initially {high}" for name, way in world.ways.items()
    }
    program = (
        f"input: a[k in 1..2]: int, row: list of int\nvar: G[j in 1..2]: real {declared['G']}\n"
        f"x: real {declared['x']}\nb: bool {declared['b'].split()[0]}\n"
        f"ensure: {low} <= G[j]; G[j] <= {high}; {low} <= x; x <= {high}"
    )
    try:
        solution = llpdsl.compile(program).constrain(text).bind(a=world.a, row=world.row).solve(engine="reference")
    except llpdsl.NotLatticeLinear:
        return "refused"
    except llpdsl.RunError as error:
        assert "undefined" in error.summary and re.search(r"min|max", text), f"{text}: {error}"
        return "undefined"

    def passes(state):
        return test(state, {"j": 1}) and test(state, {"j": 2})

    case, halves = f"seed {seed}: {text} in {world}", np.arange(low, high + 0.5, 0.5).tolist()
    passing = list(filter(passes, itertools.product(halves, halves, halves, (0, 1))))
    if solution.status != "solved":
        assert not passing, case
        return "accepted"
    found = state_of(solution)
    assert world.meet([found, *passing]) == pytest.approx(found), case
    assert passes(found) or any(value * 1024 % 1 for value in found), case  # other values are rounded
    return "accepted"


def test_accepted_constraints_on_real_cells():
    assert [verdict_on_reals(seed) for seed in range(300)].count("accepted") > 50
