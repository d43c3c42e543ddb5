"""The closure and 2-SAT solvers, on inputs that small markets rarely give them."""

import itertools
from random import Random

import numpy as np
import pytest

from llpdsl.native.threads import Stop
from llpdsl.stable.divisible.closure import lightest_closure
from llpdsl.stable.two_sat import Formula


@pytest.mark.parametrize("scales", [[1], [1, 2**59], [1, 2**61 + 1, 3**150]])
def test_the_closure_is_the_smallest_of_the_lightest(scales):
    random = Random(1)
    for _ in range(150):
        count = random.randint(0, 8)
        weights = [sum(random.randint(-2, 2) * scale for scale in scales) for _ in range(count)]
        arcs = [arc for arc in itertools.combinations(range(count), 2) if random.random() < 0.3]
        closed = [m for m in itertools.product((False, True), repeat=count) if all(m[a] >= m[b] for a, b in arcs)]
        best = min(closed, key=lambda mask: (sum(itertools.compress(weights, mask)), sum(mask)))
        earlier, later = np.array(arcs, np.int32).reshape(-1, 2).T
        assert tuple(lightest_closure(np.array(weights, object), earlier, later, Stop())) == best


def test_each_model_of_a_formula_comes_once():
    random = Random(2)
    for _ in range(400):
        count = random.randint(0, 7)
        clauses = [[random.randrange(2 * count + 2) for _ in range(2)] for _ in range(random.randint(0, 2 * count + 1))]
        masks = [
            [truth for value in (True, *values) for truth in (value, not value)]
            for values in itertools.product((True, False), repeat=count)
        ]
        found = Formula(count, np.array(clauses, np.int64).reshape(-1, 2)).models(Stop())
        assert [model.tolist() for model in found] == [m for m in masks if all(m[a] or m[b] for a, b in clauses)]
