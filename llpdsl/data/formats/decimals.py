"""Numbers from spans of bytes, in compiled code. A real is correctly rounded, or else left to Python.

Up to 15 digits times a small power of ten is one operation on exact doubles, so it rounds once. Anything longer is
multiplied out in pairs of doubles, to about 100 bits, and kept only if it is not next to a tie (Ziv's test).
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.native import helper, routine
from llpdsl.native.primitives import F64, I64, U8, real_of
from llpdsl.native.threads import in_slices

LENGTH_BITS = 12
LONGEST = (1 << LENGTH_BITS) - 1
"""A span is one word: its start, then its length."""
_PLUS, _MINUS, _ZERO, _E = b"+-0e"
_LOWER_CASE = 0x20
_MOST_DIGITS = 18
_FULL = 10 ** (_MOST_DIGITS - 1)
_EXACT_INTS, _EXACT_POWERS, _POWERS = 2**53, 22, 250
_NAN = 0x7FF8 << 48
_SPLITTER, _MARGIN = 2.0**27 + 1, 1 + 2.0**-36


def ints_in(text: Array, spans: Array) -> Array | None:
    """If all are ints as a program prints them: `007`, `+1` and `-0` could be labels."""
    ints = np.empty(len(spans), np.int64)
    return None if any(in_slices(len(spans), lambda *part: _parse_ints(text, spans, *part, ints))) else ints


def reals_in(text: Array, spans: Array, mark: str) -> Array:
    """NaN for each that is no plain decimal, is too near a tie, or is so large that it may be an exact int."""
    reals, powers = np.empty(len(spans)), _powers_of_ten()
    in_slices(len(spans), lambda *part: _parse_reals(text, spans, *part, ord(mark), powers, reals))
    return reals


@cache
def _powers_of_ten() -> Array:
    """From the least up, each as the nearest double and then what that lacks."""
    exact = [Fraction(10) ** k for k in range(-_POWERS, _POWERS + 1)]
    return np.array([(float(each), float(each - Fraction(float(each)))) for each in exact]).ravel()


@routine
def _parse_ints(text: U8, spans: I64, first: int, last: int, ints: I64) -> int:
    """Returns 1 at the first span that is no int."""
    for k in range(first, last):
        at = spans[k] >> LENGTH_BITS
        end = at + (spans[k] & LONGEST)
        is_negative = text[at] == _MINUS
        at += int(is_negative)
        if at >= end or (text[at] == _ZERO and (is_negative or at + 1 < end)):
            return 1
        value = 0
        for place in range(at, end):
            if not _is_digit(text[place]) or value >= 9 * _FULL:
                return 1
            value = value * 10 + text[place] - _ZERO
        ints[k] = -value if is_negative else value
    return 0


@routine
def _parse_reals(text: U8, spans: I64, first: int, last: int, mark: int, powers: F64, reals: F64) -> None:
    for k in range(first, last):
        at = spans[k] >> LENGTH_BITS
        end = at + (spans[k] & LONGEST)
        is_negative = text[at] == _MINUS
        size = _unsigned(text, at + int(is_negative or text[at] == _PLUS), end, mark, powers)
        reals[k] = real_of(_NAN) if size >= _EXACT_INTS else 0.0 - size if is_negative else size


@helper
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@helper
def _unsigned(text: U8, at: int, end: int, mark: int, powers: F64) -> float:
    """The number is `digits + rest / scale`, times ten to the `power`."""
    start = at
    point = -1
    digits = 0
    rest = 0.0
    scale = 1.0
    power = 0
    while at < end:
        if _is_digit(text[at]) and digits < _FULL:
            digits = digits * 10 + text[at] - _ZERO
        elif _is_digit(text[at]):
            rest = rest * 10.0 + float(text[at] - _ZERO)
            scale *= 10.0
            power += 1
        elif text[at] == mark and point < 0:
            point = at
        else:
            break
        at += 1
    if at - start <= int(point >= 0) or power > _EXACT_POWERS:
        return real_of(_NAN)
    power += _exponent(text, at, end) - (at - 1 - point if point >= 0 else 0)
    if not -_POWERS <= power <= _POWERS:
        return real_of(_NAN)
    if digits < _EXACT_INTS and -_EXACT_POWERS <= power <= 0:
        return float(digits) / powers[2 * (_POWERS - power)]
    place = 2 * (_POWERS + power)
    high = float(digits)
    return _product(high, float(digits - int(high)) + rest / scale, powers[place], powers[place + 1])


@helper
def _exponent(text: U8, at: int, end: int) -> int:
    """What follows the digits. Out of all range if it is no exponent."""
    if at == end:
        return 0
    if text[at] | _LOWER_CASE != _E or at + 1 == end:
        return 2 * LONGEST
    is_negative = text[at + 1] == _MINUS
    at += 1 + int(is_negative or text[at + 1] == _PLUS)
    if not 1 <= end - at <= 3:
        return 2 * LONGEST
    value = 0
    for place in range(at, end):
        if not _is_digit(text[place]):
            return 2 * LONGEST
        value = value * 10 + text[place] - _ZERO
    return -value if is_negative else value


@helper
def _upper_half(value: float) -> float:
    scaled = _SPLITTER * value
    return scaled - (scaled - value)


@helper
def _product(a: float, a_rest: float, b: float, b_rest: float) -> float:
    """`(a + a_rest) * (b + b_rest)`, rounded. Halves multiply exactly, which gives the error of `a * b` (Dekker)."""
    rough = a * b
    a_high = _upper_half(a)
    b_high = _upper_half(b)
    a_low = a - a_high
    b_low = b - b_high
    error = a_high * b_high - rough + a_high * b_low + a_low * b_high + a_low * b_low
    error += a * b_rest + a_rest * b
    rounded = rough + error
    return rounded if rounded + (rough - rounded + error) * _MARGIN == rounded else real_of(_NAN)
