"""A network of X gates. X(a, b) = (a and not b, b and not a)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from llpdsl.data.arrays import Array

# A row for each b in 00, 01, 10, 11: psi = distance(b, inputs) - distance(X(b), outputs), which must not be negative.
PSI_SIGNS = np.array([[1, 1, -1, -1], [1, -1, -1, 1], [-1, 1, 1, -1], [-1, -1, -1, -1]], np.int64)
PSI_CONSTANTS = np.array([0, 0, 0, 2], np.int64)


@dataclass(frozen=True)
class Circuit:
    """Wires are numbered from 0. At most one gate reads a wire, and at most one writes it."""

    wires: int
    gates: Array
    """A row for each: its two inputs, then its two outputs."""
    inputs: Mapping[int, int]
    """The value of each wire that no gate writes."""

    @cached_property
    def links(self) -> Array:
        return np.intersect1d(self.gates[:, :2], self.gates[:, 2:])

    @cached_property
    def outputs(self) -> Array:
        return np.setdiff1d(self.gates[:, 2:], self.gates[:, :2])

    def cut(self, values: Mapping[int, int]) -> Circuit:
        """Each of these links becomes an output, and its reader gets a new input of that value."""
        gates, inputs = self.gates.copy(), dict(self.inputs)
        for new, (link, value) in enumerate(values.items(), self.wires):
            gates[:, :2][self.gates[:, :2] == link] = new
            inputs[new] = value
        return Circuit(self.wires + len(values), gates, inputs)

    def costs(self) -> Array:
        """The distance of the input wires from their values is these costs, plus one for each input of 1."""
        costs = np.zeros(self.wires)
        costs[list(self.inputs)] = [1 - 2 * value for value in self.inputs.values()]
        return costs
