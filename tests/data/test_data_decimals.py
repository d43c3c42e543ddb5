"""The compiled reading of numbers, against Python's own."""

import math
import random
from decimal import Decimal, localcontext

import numpy as np
import pytest

from llpdsl.data.formats.decimals import LENGTH_BITS, ints_in, reals_in


def spans_of(cells):
    lengths = np.array([len(cell) for cell in cells])
    starts = np.cumsum(lengths + 1) - lengths - 1
    return np.frombuffer("\n".join([*cells, ""]).encode(), np.uint8), starts << LENGTH_BITS | lengths


@pytest.mark.parametrize("form", ["", ".2f", ".17g", ".18e", ".25E", "+.6e"])
def test_reals_are_correctly_rounded(form):
    rng = random.Random(form)
    cells = [format(rng.uniform(-1, 1) * 10.0 ** rng.randint(-200, 12), form) for _ in range(50_000)]
    assert reals_in(*spans_of(cells), ".").tolist() == list(map(float, cells))


@pytest.mark.parametrize("digits", [17, 19, 22, 26, 30, 34, 38, 60])
def test_reals_beside_a_tie_are_right_or_left_to_python(digits):
    rng = random.Random(digits)
    with localcontext(prec=400):
        below = [rng.choice([1, rng.random()]) * 2.0 ** rng.randint(-60, 52) for _ in range(20_000)]
        cells = [format((Decimal(x) + Decimal(math.nextafter(x, 0))) / 2, f".{digits - 1}e") for x in below]
    found, expected = reals_in(*spans_of(cells), "."), np.array(list(map(float, cells)))
    assert (np.isnan(found) | (found == expected)).all()
    assert digits > 22 or np.isnan(found).mean() < 0.2


def test_only_plain_decimals_are_read():
    assert reals_in(*spans_of([",5", "5,", "-007", "1e2", "-0"]), ",").tolist() == [0.5, 5, -7, 100, 0]
    others = ["", "-", ".", "-.", "e5", "1e", "1e+", "1.2.3", "1,5", "1e5x", "--1", "inf", "1e999", "9007199254740993"]
    assert np.isnan(reals_in(*spans_of(others), ".")).all()


def test_only_ints_as_programs_print_them_are_ints():
    assert ints_in(*spans_of(["0", "-12", str(2**62 + 1)])).tolist() == [0, -12, 2**62 + 1]
    assert all(ints_in(*spans_of(["1", odd])) is None for odd in ["", "-", "007", "-0", "+1", "1.0", str(2**63)])
