"""A network's linear program, solved by the paper's primal-dual path following.

Each gate row is psi - 2u + 2v = 0, with u free of cost and v of cost 1. (The paper has psi - u + v = 0 and then
bounds u by 1, but psi is 2 on a matched pair.) Further slack variables put x = 1/2, s = 1 on the central path.

Each slack moves with or against one wire or one u, and u - v follows from the wires. So the Newton system is
solved for the wires alone: the same steps as from A diag(x/s) A', with a matrix a fifth as wide.
"""

from __future__ import annotations

import math

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.errors import RunError
from llpdsl.native import helper, routine
from llpdsl.native.primitives import F64, I64, address_of, f64s, load
from llpdsl.native.threads import Stop
from llpdsl.stable.gates.circuit import PSI_SIGNS, Circuit

_FINAL_GAP = 0.2  # outputs are within twice the gap of their values
_STEP = 0.4


@helper
def _solve(matrix: F64, values: F64, size: int) -> None:
    """Gaussian elimination in place, on the upper half of a positive definite matrix. Most entries stay 0."""
    for pivot in range(size):
        for row in range(pivot + 1, size):
            if matrix[pivot * size + row] != 0.0:
                factor = matrix[pivot * size + row] / matrix[pivot * size + pivot]
                values[row] -= factor * values[pivot]
                source = f64s(address_of(matrix, pivot * size + row), size - row)
                target = f64s(address_of(matrix, row * size + row), size - row)
                for column in range(size - row):
                    target[column] -= factor * source[column]
    for row in range(size - 1, -1, -1):
        rest = values[row]
        for column in range(row + 1, size):
            rest -= matrix[row * size + column] * values[column]
        values[row] = rest / matrix[row * size + row]


@helper
def _newton_step(gates: I64, signs: F64, wires: int, curvature: F64, step: F64, matrix: F64) -> None:
    """Turns `step` from the pull on each wire, u and v into its move."""
    rows = len(gates)  # four wires a gate, and four rows
    for cell in range(len(matrix)):
        matrix[cell] = 0.0
    for wire in range(wires):
        matrix[wire * wires + wire] = curvature[wire]
    for row in range(rows):
        u = wires + row
        v = u + rows
        gate = row - row % 4
        weight = curvature[u] * curvature[v] / (curvature[u] + curvature[v])
        pull = (step[u] * curvature[v] - step[v] * curvature[u]) / (curvature[u] + curvature[v])
        for one in range(4):
            share = signs[row % 4 * 4 + one] / 2
            step[gates[gate + one]] += share * pull
            for other in range(4):
                matrix[gates[gate + one] * wires + gates[gate + other]] += (
                    weight * share * signs[row % 4 * 4 + other] / 2
                )
    _solve(matrix, step, wires)
    for row in range(rows):
        u = wires + row
        v = u + rows
        half_psi = 0.0
        for one in range(4):
            half_psi += signs[row % 4 * 4 + one] / 2 * step[gates[row - row % 4 + one]]
        step[v] = (step[u] + step[v] - curvature[u] * half_psi) / (curvature[u] + curvature[v])
        step[u] = step[v] + half_psi


@routine
def _follow(
    gates: I64,
    signs: F64,
    leader: I64,
    direction: F64,
    x: F64,
    s: F64,
    curvature: F64,
    step: F64,
    matrix: F64,
    shrink: float,
    stop: I64,
) -> int:
    """Returns the number of iterations, or -1 if a step left the interior."""
    iterations = 0
    gap = len(x) / 2
    while gap > _FINAL_GAP and load(stop, 0) == 0:
        aim = shrink * gap / len(x)
        for each in range(len(step)):
            curvature[each] = 0.0
            step[each] = 0.0
        for k in range(len(x)):
            curvature[leader[k]] += s[k] / x[k]
            step[leader[k]] += direction[k] * (aim / x[k] - s[k])
        _newton_step(gates, signs, len(step) - 2 * len(gates), curvature, step, matrix)
        gap = 0.0
        for k in range(len(x)):
            move = direction[k] * step[leader[k]]
            s[k] = (aim - s[k] * move) / x[k]
            x[k] += move
            if not (x[k] > 0.0 and s[k] > 0.0):
                return -1
            gap += x[k] * s[k]
        iterations += 1
    return iterations


def _variables(circuit: Circuit) -> tuple[Array, Array]:
    """For each variable, the wire, u or v that it moves with (1) or against (-1). Those come first, in that order."""
    rows, costs = circuit.gates.size, circuit.costs()
    along = [np.arange(circuit.wires + 2 * rows), np.flatnonzero(costs > 0)]
    against = [np.arange(circuit.wires + rows), np.flatnonzero(costs < 0)]
    direction = np.repeat([1.0, -1.0], [sum(map(len, along)), sum(map(len, against))])
    return np.concatenate(along + against), direction


def relax(circuit: Circuit, stop: Stop) -> tuple[Array, int]:
    """The wires near an optimum, and the iterations that it took."""
    leader, direction = _variables(circuit)
    x, s = np.full(len(leader), 0.5), np.ones(len(leader))
    curvature, step = np.empty((2, circuit.wires + 2 * circuit.gates.size))
    signs, matrix = PSI_SIGNS.astype(np.float64), np.empty(circuit.wires**2)
    shrink = 1 - _STEP / math.sqrt(len(x))
    iterations = _follow(circuit.gates, signs, leader, direction, x, s, curvature, step, matrix, shrink, stop.word)
    stop.check()
    if iterations < 0:
        raise RunError("path following lost the central path to rounding", fix="Use the method `network`.")
    return x[: circuit.wires], iterations
