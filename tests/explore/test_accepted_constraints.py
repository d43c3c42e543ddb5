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


@pytest.mark.parametrize("block", range(4))
def test_accepted_constraints_are_closed_under_meets_and_solved_to_the_least(block):
    verdicts = [verdict_on(seed) for seed in range(200 * block, 200 * (block + 1))]
    assert verdicts.count("accepted") > 50 and verdicts.count("refused") > 30


def test_the_compiled_engine_gives_the_least_too():
    assert [verdict_on(seed, "compiled") for seed in range(5000, 5012)].count("accepted") >= 3
