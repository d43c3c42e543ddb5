import itertools
import math
from random import Random

import numpy as np
import pytest
from stable_oracle import every_state, next_state, random_network, settled_outputs

from llpdsl import stable
from llpdsl.native.threads import Stop
from llpdsl.stable.gates import path_following
from llpdsl.stable.gates.document import network_from


def models_of(dimacs):
    """Each as the value of every link, by name."""
    lines = [line.split() for line in dimacs.splitlines()]
    names = [words[4] for words in lines if words[:2] == ["c", "variable"]]
    header, *clauses = [words for words in lines if words[0] != "c"]
    assert header == ["p", "cnf", str(len(names)), str(len(clauses))]
    assert all(len(clause) in (2, 3) and clause[-1] == "0" for clause in clauses)
    return [
        dict(zip(names, values, strict=True))
        for values in itertools.product((0, 1), repeat=len(names))
        if all(any(values[abs(k) - 1] == (k > 0) for k in map(int, clause[:-1])) for clause in clauses)
    ]


@pytest.mark.parametrize(("method", "count"), [("network", 12), ("path-following", 60)])
def test_outputs_and_stable_configurations_agree_with_brute_force(method, count):
    random, statuses = Random(5), set()
    for _ in range(count):
        network = random_network(random, random.randint(1, 4))
        answer, outputs = stable.network(network, method=method), settled_outputs(network)
        assert answer.to_dict()["values"]["output"] == outputs
        every = [
            {wire: value for wire, value in state.items() if wire not in outputs and wire not in network["inputs"]}
            for state in every_state(network)
            if next_state(network, state) == state
        ]
        assert models_of(answer.dimacs()) == every
        assert answer.status == ("solved" if every else "infeasible")
        statuses.add(answer.status)
    assert statuses == {"solved", "infeasible"}


def standard_form(circuit):
    """The matrix of the program that path following solves, written out in full."""
    rows, cost = [], [1 - 2 * circuit.inputs[w] if w in circuit.inputs else 0 for w in range(circuit.wires)]

    def variable(price):
        cost.append(price)
        return len(cost) - 1

    for gate, (a, b) in itertools.product(circuit.gates.tolist(), itertools.product((0, 1), repeat=2)):
        signs = [1 - 2 * a, 1 - 2 * b, 2 * (a & ~b) - 1, 2 * (b & ~a) - 1]
        rows.append([*zip(gate, signs, strict=True), (variable(0), -2), (variable(1), 2)])
    rows += [[(wire, 1), (variable(0), 1)] for wire, value in circuit.inputs.items() if value == 0]
    for k, price in enumerate(list(cost)):
        if price <= 0:
            rows.append([(k, 1 - price), *((variable(0), 1) for _ in range(1 - price))])
    matrix = np.zeros((len(rows), len(cost)))
    for number, row in enumerate(rows):
        for column, entry in row:
            matrix[number, column] += entry
    return matrix


@pytest.mark.parametrize("seed", range(6))
def test_path_following_takes_the_steps_of_the_full_newton_system(seed):
    circuit = network_from(random_network(Random(seed), 3)).circuit
    matrix = standard_form(circuit)
    size = matrix.shape[1]
    x, s, shrink = np.full(size, 0.5), np.ones(size), 1 - 0.4 / math.sqrt(size)
    while x @ s > 0.2:
        rest = shrink * (x @ s) / size - x * s
        ds = -matrix.T @ np.linalg.solve(matrix * (x / s) @ matrix.T, -matrix @ (rest / s))
        x, s = x + (rest - x * ds) / s, s + ds
    wires, iterations = path_following.relax(circuit, Stop())
    assert wires == pytest.approx(x[: circuit.wires], abs=1e-8)
    assert iterations == math.ceil(math.log(0.4 / size) / math.log(shrink))
