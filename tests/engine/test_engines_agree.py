"""Every lowering and schedule, on any number of threads, gives what the reference interpreter gives."""

import os
import random

import pytest
from random_programs import EXPRESSION_INPUTS, Expressions, Program, expression_data, graph_data, outcome

import llpdsl
from llpdsl.engine import team
from llpdsl.instance.engine import SCHEDULES

# A wider search: LLPDSL_TEST_SEEDS=100:400 pytest tests/engine/test_engines_agree.py
SEEDS = range(*map(int, os.environ.get("LLPDSL_TEST_SEEDS", "0:8").split(":")))


@pytest.fixture(autouse=True)
def threads_even_on_small_data(monkeypatch):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_programs_with_random_constraints(seed):
    rng = random.Random(seed)
    program = Program(rng)
    model = llpdsl.compile(program.text)
    for size in (2, 3, 4, 5, 7, 9, 150):
        data = graph_data(
            rng, size, program.kind, acyclic=size > 9 or rng.random() < 0.4, lowest=rng.choice([-1, 0, 1, 1])
        )
        problem = model.constrain(program.constraints(rng, size)).bind(**data)
        expected = outcome(problem, engine="reference")
        for turn, schedule in enumerate(SCHEDULES, seed + size):
            threads = (1, 2, 5)[turn % 3]
            assert outcome(problem, schedule=schedule, threads=threads) == expected, (program.text, schedule, data)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_expressions(seed):
    rng = random.Random(seed)
    expressions = {f"e{k}": Expressions(rng).of(kind, 3) for k, kind in enumerate("IIRBBML")}
    outputs = "".join(f"output: {name}(j in V) = {text}\n" for name, text in expressions.items())
    model = llpdsl.compile(EXPRESSION_INPUTS + outputs)
    for turn in range(12):
        data = expression_data(rng, rng.randint(1, 4), extreme=turn % 3 == 2)
        problem = model.bind(**data)
        compiled, reference = problem.solve(threads=2), problem.solve(engine="reference")
        for name, text in expressions.items():
            try:
                expected = reference.result(name).nested()
            except llpdsl.RunError:
                continue  # the compiler may skip the part at fault, where that cannot change the value
            assert compiled.result(name).nested() == expected, (text, data)
