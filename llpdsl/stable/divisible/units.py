"""Numbers as whole multiples of one unit, so that one exact algorithm serves ints and reals.

A stable allocation can jump when an amount changes in its last digit, so 0.1 + 0.2 has to fill 0.3 exactly.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.errors import RunError

BITS = 60
"""Counts up to 2^BITS can be doubled, and two of those added, in a machine word."""
_EXACT_IN_A_DOUBLE = 2**53
_MOST_PLACES = 22  # the last power of ten that a double holds exactly
_LEAST_ROUNDED_COUNT = 2**30


@dataclass(frozen=True)
class Unit:
    size: Fraction
    whole: bool = False
    """Whether the numbers are ints, which are their own counts."""
    rounded: bool = False
    """Whether some number lost its last bits."""

    def halved(self) -> Unit:
        return Unit(self.size / 2, rounded=self.rounded)

    def numbers(self, counts: Array) -> Array:
        """Ints, or the nearest doubles."""
        if self.whole:
            return counts.astype(np.int64, copy=False)
        numbers = np.zeros(len(counts))
        used = np.flatnonzero(counts)
        numbers[used] = counts[used].astype(object) * self.size.numerator / self.size.denominator
        return numbers

    def times(self, other: Unit) -> Unit:
        return Unit(self.size * other.size, self.whole and other.whole)

    def number(self, count: int | Fraction, halves: bool = False) -> int | float:
        exact = count * self.size / (2 if halves else 1)
        if self.whole and exact.denominator == 1:
            return int(exact)
        if abs(exact) > sys.float_info.max:
            raise RunError("the total cost is too large for a real number")
        return float(exact)


def counted(columns: Sequence[Array], may_round: bool) -> tuple[Unit, list[Array]]:
    """A unit, and the finite numbers of `columns` as counts of it: int64 up to 2^BITS, else Python's ints."""
    largest = max(abs(end.item()) for column in columns for end in (column.min(initial=0), column.max(initial=0)))
    if all(column.dtype.kind == "i" for column in columns):
        kind = np.int64 if largest <= 2**BITS else object
        return Unit(Fraction(1), whole=True), [column.astype(kind) for column in columns]
    found = _short_decimals(columns, largest) or _binary(columns, largest)
    return found if found and (may_round or not found[0].rounded) else _long_decimals(columns)


def _short_decimals(columns: Sequence[Array], largest: float) -> tuple[Unit, list[Array]] | None:
    for places in range(_MOST_PLACES + 1):
        scale = float(10**places)
        if largest * scale >= _EXACT_IN_A_DOUBLE:
            break
        if all(np.array_equal(np.rint(column * scale) / scale, column) for column in columns):
            unit = Unit(Fraction(1, 10**places), whole=places == 0)
            return unit, [np.rint(column * scale).astype(np.int64) for column in columns]
    return None


def _binary(columns: Sequence[Array], largest: float) -> tuple[Unit, list[Array]] | None:
    """For computed reals. Gives up where the range is so wide that a small number would lose much."""
    if largest >= _EXACT_IN_A_DOUBLE:
        return None
    shift = BITS - math.frexp(largest)[1]
    counts, rounded = [], False
    for column in columns:
        scaled = np.ldexp(column, shift)
        whole = np.rint(scaled)
        lost = scaled[whole != scaled]
        if np.any(np.abs(lost) < _LEAST_ROUNDED_COUNT):
            return None
        rounded |= len(lost) > 0
        counts.append(whole.astype(np.int64))
    return Unit(Fraction(1, 2**shift), rounded=rounded), counts


def _long_decimals(columns: Sequence[Array]) -> tuple[Unit, list[Array]]:
    exact = {number: Fraction(repr(number)) for column in columns for number in np.unique(column).tolist()}
    scale = math.lcm(*(number.denominator for number in exact.values()))
    count = {number: int(fraction * scale) for number, fraction in exact.items()}
    kind = np.int64 if max(map(abs, count.values())) <= 2**BITS else object
    return Unit(Fraction(1, scale)), [np.array([count[number] for number in c.tolist()], kind) for c in columns]
