"""Clauses of two literals, and all their models."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.pairs import group_offsets
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I64, U8, load
from llpdsl.native.threads import Stop

TRUE, FALSE = 0, 1
"""Literal 2v says that variable v is true, and 2v + 1 that it is false. Variable 0 is always true."""


@dataclass(frozen=True)
class Formula:
    variables: int
    """They are numbered from 1."""
    clauses: Array
    """A row of two literals for each; a clause of one literal has it twice."""

    def with_clauses(self, more: list[tuple[int, int]]) -> Formula:
        return Formula(self.variables, np.concatenate([self.clauses, np.array(more, np.int64).reshape(-1, 2)]))

    def models(self, stop: Stop) -> Iterator[Array]:
        """Each model as a mask of the literals that hold, with polynomial delay."""
        premises = self.clauses.reshape(-1) ^ 1
        implied = self.clauses[:, ::-1].reshape(-1)[np.argsort(premises, kind="stable")]
        offsets = group_offsets(premises, 2 * self.variables + 2)
        holds = np.zeros(2 * self.variables + 2, np.uint8)
        trail, choices = np.zeros((2, self.variables + 1), np.int64)
        depth = 0
        while True:
            depth = _next_model(offsets, implied, holds, trail, choices, depth, stop.word)
            stop.check()
            if depth == 0:
                return
            yield holds.astype(bool)


@helper
def _retract(holds: U8, trail: I64, first: int, last: int) -> None:
    for slot in range(first, last):
        holds[trail[slot]] = 0


@helper
def _assume(offsets: I64, implied: I64, holds: U8, trail: I64, length: int, literal: int) -> int:
    """Adds a literal and all that follows to the trail. Returns its new length, or the old one on a contradiction."""
    holds[literal] = 1
    trail[length] = literal
    done = length
    found = length + 1
    while done < found:
        for slot in range(offsets[trail[done]], offsets[trail[done] + 1]):
            if holds[implied[slot] ^ 1] != 0:
                _retract(holds, trail, length, found)
                return length
            if holds[implied[slot]] == 0:
                holds[implied[slot]] = 1
                trail[found] = implied[slot]
                found += 1
        done += 1
    return found


@routine
def _next_model(offsets: I64, implied: I64, holds: U8, trail: I64, choices: I64, depth: int, stop: I64) -> int:
    """Goes on from the model reached by `depth` choices (0 to begin). Returns the next one's, or 0 if there is none.

    A choice that meets no contradiction leaves only untouched clauses. So if both values of a variable fail there
    is no model at all, and otherwise no branch is a dead end.
    """
    length = len(trail) if depth > 0 else 0
    literal = int(TRUE)
    while depth > 0:
        depth -= 1
        if depth == 0 or load(stop, 0) != 0:
            return 0
        literal = trail[choices[depth]]
        _retract(holds, trail, choices[depth], length)
        length = choices[depth]
        if literal & 1 == 0:
            length = _assume(offsets, implied, holds, trail, length, literal + 1)
            if length > choices[depth]:
                depth += 1
                break
    while length < len(trail):
        if holds[literal] != 0 or holds[literal ^ 1] != 0:
            literal = (literal | 1) + 1
            continue
        choices[depth] = length
        length = _assume(offsets, implied, holds, trail, length, literal)
        if length > choices[depth]:
            depth += 1
        elif literal & 1 == 1 or literal == TRUE or load(stop, 0) != 0:
            return 0
        else:
            literal += 1
    return depth
