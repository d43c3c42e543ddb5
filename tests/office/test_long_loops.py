"""The interpreter behind `verify` and `why`, which tests the members of a long loop all at once."""

import itertools
import math
import random

import pytest

import llpdsl
from llpdsl.api import array_tests, fixed_state, inspection
from llpdsl.explore.moves import Rules
from llpdsl.native.threads import Stop
from llpdsl.reference.evaluate import Evaluator, Inputs

DECLARATIONS = """
sets: A, B
input: pref(a in A): list of B
       back(b in B): list of A
       pick[a in A]: B or none
       x[a in A]: int or inf
       r[a in A]: real or none
       big[a in A]: int
       w[a in A, b in B]: int = 2
       d[a in A, b in B]: int
       t[k in 1..3]: int
       ticket[a in A]: int = lottery(A)(a)
var: G[a in A]: 1..9
init: G[a] := 1 + position(A, a) mod 4
"""
IN_ARRAYS = [
    "position(pref(i), b) <= G[i]",
    "pref(i)[G[i]] = b",
    "pref(i)[G[i] - 1] != pick[i]",
    "b not in pref(i) or pick[i] in pref(s)",
    "position(back(pick[s]), i) < position(back(b), s)",
    "if w[i, b] != w[s, b] then w[i, b] > w[s, b] else i < s",
    "d[i, pick[i]] + G[i] > -d[s, b]",
    "x[i] <= x[s] and r[i] != r[s]",
    "r[i] < G[i] - 2",
    "ticket[i] < ticket[s]",
]
IN_THE_INTERPRETER = ["big[i] < big[s]", "G[i] <= 3 and t[G[i]] > 0", "x[i] + 1 > 2", "w[i, pick[i]] = 2"]


def market(seed, text):
    rng, people, places = random.Random(seed), list("abcdefgh"), list("UVW")
    return llpdsl.compile(text).bind(
        A=people,
        B=places,
        pref={a: rng.sample(places, rng.randrange(4)) for a in people},
        back={b: rng.sample(people, rng.randrange(9)) for b in places},
        pick={a: rng.choice([*places, None]) for a in people},
        x={a: rng.choice([1, 2, math.inf, -math.inf]) for a in people},
        r={a: rng.choice([-0.5, 1.5, None]) for a in people},
        big={a: 2**60 + rng.randrange(3) for a in people},
        w={pair: rng.randrange(4) for pair in itertools.product(people, places) if rng.random() < 0.4},
        d={pair: rng.randrange(-3, 3) for pair in itertools.product(people, places)},
        t=[1, 0, 1],
        draw=seed,
    )


@pytest.mark.parametrize("seed", range(3))
def test_tests_on_arrays_pass_the_same_members_as_the_interpreter(seed, monkeypatch):
    monkeypatch.setattr(fixed_state, "LONG_LOOP", 1)
    tests, declined, passes = IN_ARRAYS + IN_THE_INTERPRETER, [], array_tests.ArrayTest.passes

    def noting(self, test):
        try:
            return passes(self, test)
        except array_tests.Declined:
            declined.append(test)
            raise

    monkeypatch.setattr(array_tests.ArrayTest, "passes", noting)
    outputs = "".join(f"output: o{k}(s in A, b in B) = {{i | i in A, {test}}}\n" for k, test in enumerate(tests))
    problem = market(seed, DECLARATIONS + outputs)
    fast = Rules(problem.instance, Stop()).on({}, problem.solve(engine="reference").state())
    plain = Evaluator(problem.instance, Inputs(problem.instance), Stop(), fast.state, {}, False)
    for test, output in zip(tests, problem.program.outputs, strict=True):
        declined.clear()
        assert fast.result(output).values() == plain.result(output).values(), test
        assert test in IN_THE_INTERPRETER or not declined, test


@pytest.mark.parametrize("reads_a_step", [1e-9, 20], ids=["interpreter alone", "then the engine"])
def test_the_cells_that_move_give_the_same_violations_as_all_instances(reads_a_step, monkeypatch):
    rng = random.Random(1)
    wishes = {f"r{k}": rng.sample("XYZ", 2) for k in range(12)}
    problem = llpdsl.load("hospitals_residents").bind(rpref=wishes, hpref="any", capacity=2, draw=1)
    result = {"hospital": {resident: listed[0] for resident, listed in wishes.items()}}
    expected = problem.verify(result, engine="reference")
    asked, moved_cells = [], inspection.Inspection._moved_cells
    monkeypatch.setattr(inspection, "_READS_A_STEP", reads_a_step)
    monkeypatch.setattr(inspection, "_FEWEST_STEPS", 0)
    monkeypatch.setattr(
        inspection.Inspection, "_moved_cells", lambda *given: asked.append(moved_cells(*given)) or asked[-1]
    )
    assert problem.verify(result, engine="reference") == expected
    assert len(asked[0]) >= len(expected.violations) > 2


def test_a_recursive_definition_is_taken_to_its_fixpoint():
    model = llpdsl.compile("""
        sets: V
        input: into(v in V): list of V
        var: G[v in V]: int
        always: marked(v) = G[v] > 0 or exists u in into(v): marked(u)
        ensure: marked(v) => G[v] >= 1
        """)
    problem = model.bind(into={"a": ["b"], "b": ["c"], "c": []})
    found = problem.verify({"G": {"a": 0, "b": 0, "c": 1}}, engine="reference")
    assert [each.at for each in found.violations] == [{"v": "a"}, {"v": "b"}]
