"""Reads a test on two claims as an order of priority, which may have several parts: by grade, then by ticket."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

from llpdsl.check.literals import COMPARE
from llpdsl.ir import Expr
from llpdsl.plan.logic import atoms, truth

Pair = tuple[Expr, Expr]
_MOST_PARTS = 5
_VALUES = (0, 0), (0, 1), (1, 0), (1, 1)


class Part(NamedTuple):
    theirs: Expr
    mine: Expr
    sign: int
    """1 if lower is better, -1 if higher is."""


class Order(NamedTuple):
    """The test holds if the first part that differs is better in theirs. If none differs, unless it `is_strict`."""

    parts: tuple[Part, ...]
    is_strict: bool
    is_plain: bool
    """Whether it is one comparison, and so false of `none`."""


def as_order(test: Expr, paired: Callable[[Expr], Pair | None]) -> Order | None:
    """`paired` gives what an atom compares, theirs first. The spelling is judged by its table of outcomes."""
    sides = {atom: paired(atom) for atom in atoms(test)}
    pairs = list(dict.fromkeys(pair for pair in sides.values() if pair))
    if None in sides.values() or not 0 < len(pairs) <= _MOST_PARTS:
        return None

    def outcomes(signs: dict[Pair, int]) -> set[bool]:
        """Two values are enough to give each pair each sign."""
        choices = ([each for each in _VALUES if signs.get(pair) in (None, each[0] - each[1])] for pair in pairs)
        cases = (dict(zip(pairs, values, strict=True)) for values in itertools.product(*choices))
        return {truth(test, {a: _holds(a, pair, case[pair]) for a, pair in sides.items() if pair}) for case in cases}

    parts: list[Part] = []
    equal: dict[Pair, int] = {}
    while len(found := outcomes(equal)) > 1:
        decisive = (
            (pair, sign)
            for pair in pairs
            for sign in (1, -1)
            if pair not in equal
            and outcomes({**equal, pair: -sign}) == {True}
            and outcomes({**equal, pair: sign}) == {False}
        )
        if (first := next(decisive, None)) is None:
            return None
        parts.append(Part(*first[0], first[1]))
        equal[first[0]] = 0
    return Order(tuple(parts), found == {False}, test in sides) if len(parts) == len(pairs) else None


def _holds(atom: Expr, pair: Pair, both: tuple[int, int]) -> bool:
    values = dict(zip(pair, both, strict=True))
    if atom in values:
        return bool(values[atom])
    left, right = (values[side] for side in atom.args)
    return bool(COMPARE[atom.op](left, right))
