"""Bounds on sums over the fronts of lists, and real sums whose factors lie beside the lists."""

import random

import pytest
from engine.random_programs import outcome

import llpdsl
from llpdsl.api.describe import ir_text
from llpdsl.engine import driver, team

HEAD = """sets: A, B
    input: left(i in A): list of B
           right(j in B): list of A
           size[i in A]: int
           room[j in B]: int
    """
BEFORE_J = "h in left(i), position(left(i), h) < position(left(i), j)"
BEFORE_I = "h in right(j), position(right(j), h) < position(right(j), i)"
PROGRAMS = {
    "allocation": f"""var: x[i in A, j in left(i)]: int rising initially 0
             y[i in A, j in left(i)]: int falling initially min(size[i], room[j])
        ensure: x[i, j] >= min(room[j], size[i] - sum{{y[i, h] | {BEFORE_J}}})
                y[i, j] <= max(0, room[j] - sum{{x[h, j] | {BEFORE_I}}})""",
    "by places": """var: x[i in A, j in left(i)]: int rising initially 0
             y[i in A, j in left(i)]: int falling initially min(size[i], room[j])
        ensure: x[i, j] >= min(room[j], size[i] - sum{y[i, left(i)[k]] + k mod 2 | k in 1..position(left(i), j) - 1})
                y[i, j] <= max(0, room[j] - sum{x[h, j] | h in right(j),
                                                position(right(j), i) - position(right(j), h) >= 2})""",
    "reals over all pairs, with other reads": f"""var: x[i in A, j in B]: real rising initially 0
             z[j in B]: real initially room[j] / 4
        ensure: x[i, j] >= min(9, z[j] + size[i] / 2 + sum{{x[h, j] | {BEFORE_I.replace("<", "<=")}, size[h] > 2}})
                z[j] >= max{{min(x[h, j], 3) | h in right(j)}}""",
    "faults behind a guard": f"""var: x[i in A, j in left(i)]: 0..60
             y[i in A, j in left(i)]: int initially size[i] mod 3
        ensure: room[j] > 1 => x[i, j] >= y[i, j] + 7 div room[j] + sum{{x[h, j] + 6 div size[h] | {BEFORE_I}}}
                y[i, j] >= min(4, max{{x[i, h] | h in left(i)}})""",
}


def random_data(rng):
    ours, theirs = ([f"{side}{k}" for k in range(rng.randint(1, 6))] for side in "ab")
    return {
        "A": ours,
        "B": theirs,
        "left": {i: rng.sample(theirs, rng.randint(0, len(theirs))) for i in ours},
        "right": {j: rng.sample(ours, rng.randint(0, len(ours))) for j in theirs},
        "size": {i: rng.randint(rng.choice([0, 1, 1]), 9) for i in ours},
        "room": {j: rng.randint(rng.choice([0, 1, 1]), 9) for j in theirs},
    }


@pytest.mark.parametrize("name", PROGRAMS)
def test_walks_agree_with_the_reference(name, monkeypatch):
    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    monkeypatch.setattr(driver, "_SWEEPS_FROM", 30)
    model, rng, walked = llpdsl.compile(HEAD + PROGRAMS[name]), random.Random(name), 0
    for _ in range(25):
        data = random_data(rng)
        problem = model.bind(**data)
        if data["left"]["a0"] and rng.random() < 0.3:
            problem = problem.constrain(f'x["a0", "{data["left"]["a0"][-1]}"] >= 3')
        expected = outcome(problem, engine="reference")
        for threads, schedule in ((1, "auto"), (2, "queue"), (5, "sweep"), (5, "auto")):
            assert outcome(problem, engine="compiled", threads=threads, schedule=schedule) == expected, data
        walked += isinstance(expected, dict) and problem.plan()["rules"][0]["lowering"] == "running"
    assert walked >= 6


def test_columns_beside_the_lists_give_the_same_sums():
    model = llpdsl.compile(
        HEAD
        + """var: x[i in A]: real initially 0
             y[j in B]: real initially 1
        ensure: x[i] >= sum{(size[i] + 1) / room[b] * y[b] | b in left(i), room[b] > 0}
                y[j] >= min(50, sum{x[a] / len(left(a)) | a in right(j), j in left(a)})"""
    )
    assert "entry in left[owner]" in ir_text(model.program)
    rng = random.Random(3)
    for _ in range(30):
        problem = model.bind(**random_data(rng))
        assert outcome(problem, engine="compiled") == outcome(problem, engine="reference")
