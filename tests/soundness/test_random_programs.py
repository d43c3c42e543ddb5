"""Seeded random programs against brute force. `run_many.py` runs more of them."""

import collections
import functools
import itertools

import pytest
from all_templates import TEMPLATES, case_of, outcome_of

from llpdsl.engine import native_rounds
from llpdsl.lowerings import LOWERINGS, claim
from llpdsl.rewrites import REWRITES

SHAPES, COMPILED_SHAPES, SETS_OF_DATA = 30, 2, 8
MORE_SHAPES = {"spellings_of_closed_constraints": 120, "guards": 120, "decimals": 90, "infinite_inputs": 90}
MORE_COMPILED = {"proposals": 3, "proposals_with_ties": 3}
EARLY_ROUNDS = [{}, {"ROUNDS_BETWEEN": 1}, {"ROUNDS_BETWEEN": 1, "WATCH_FROM": 0, "FEW_MOVES": 0}]
"""Tiny programs would end before the rounds go on in compiled code."""


@functools.cache
def on_the_reference_engine(name):
    return collections.Counter(outcome_of(case_of(name, seed, 0)) for seed in range(MORE_SHAPES.get(name, SHAPES)))


@functools.cache
def on_the_compiled_engine(name):
    """The lowerings and rewrites that took part in a right answer."""
    used = set()

    def note(problem):
        used.update(rule["lowering"] for rule in problem.plan()["rules"])
        used.update(problem.compiled.plan.rewrites_used)

    is_accepted = ("refused" not in outcome_of(case_of(name, seed, 0), explain=False) for seed in itertools.count())
    for shape in itertools.islice(
        itertools.compress(itertools.count(), is_accepted), MORE_COMPILED.get(name, COMPILED_SHAPES)
    ):
        for seed in range(SETS_OF_DATA):
            with pytest.MonkeyPatch.context() as patch:
                for constant, value in EARLY_ROUNDS[seed % 3].items():
                    patch.setattr(native_rounds, constant, value)
                for constant in ("CUTOFFS_FROM", "LONG_LIST") if seed % 4 == 2 else ():  # as on large data
                    patch.setattr(claim, constant, 0)
                options = {"threads": 1 + seed % 2, "schedule": "queue" if seed % 4 == 3 else "auto"}
                outcome_of(case_of(name, shape, seed), "compiled", explain=False, seen=note, **options)
    return used


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_reference_engine_gives_the_first_solution(name):
    assert on_the_reference_engine(name)["solved"] >= 5


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_compiled_engine_gives_the_first_solution(name):
    assert on_the_compiled_engine(name), "no case was solved"


def test_every_lowering_and_every_rewrite_is_reached():
    used = set().union(*map(on_the_compiled_engine, TEMPLATES))
    assert {each.name for each in (*LOWERINGS, *REWRITES)} - used == set(), "add a template to compiler_templates.py"


def test_few_closed_constraint_sets_are_refused():
    outcomes = sum(map(on_the_reference_engine, TEMPLATES), collections.Counter())
    assert outcomes["refused, not closed"] >= 10
    assert outcomes["refused, closed"] < 0.05 * (outcomes.total() - outcomes["refused, not closed"])
