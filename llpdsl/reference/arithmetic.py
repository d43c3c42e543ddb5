"""Arithmetic on Python's numbers. Infinite ints are float infinities."""

from __future__ import annotations

import math
import operator
from typing import Any

from llpdsl.values import INF

_PLAIN = {"+": operator.add, "-": operator.sub, "*": operator.mul}


class Fault(Exception):
    """`kind` is a key of `reports.ARITHMETIC`."""

    def __init__(self, kind: str) -> None:
        self.kind = kind


def _power(base: Any, exponent: Any, is_int: bool) -> Any:
    if is_int and exponent < 0:
        raise Fault("exponent")
    if base == 0 and exponent < 0:
        raise Fault("zero")
    if is_int and math.isfinite(base) and math.isfinite(exponent):
        if abs(base) > 1 and exponent > 63:
            raise Fault("overflow")
        return base**exponent
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf
    except ValueError:
        return math.nan


def _floor(value: Any) -> Any:
    return float(math.floor(value)) if math.isfinite(value) else value


def _divided(op: str, left: Any, right: Any, is_int: bool) -> Any:
    if right == 0:
        raise Fault("zero")
    if math.isinf(left):
        if math.isinf(right):
            return math.nan
        return left if op == "mod" else left * math.copysign(1, right)
    if op == "/":
        return left / right
    if math.isinf(right):
        same_side = left == 0 or (left > 0) == (right > 0)
        quotient, remainder = (0.0, left) if same_side else (-1.0, right)
        return quotient if op == "div" else remainder
    if is_int:
        return left // right if op == "div" else left % right
    return _floor(left / right) if op == "div" else left - right * _floor(left / right)


def apply(op: str, left: Any, right: Any, is_int: bool) -> Any:
    if left is None or right is None:
        return None
    if op in ("/", "div", "mod"):
        return checked(_divided(op, left, right, is_int), is_int)
    if op == "^":
        return checked(_power(left, right, is_int), is_int)
    return checked(_PLAIN[op](left, right), is_int)


def checked(value: Any, is_int: bool) -> Any:
    if value != value:
        raise Fault("undefined")
    if not is_int or value in (math.inf, -math.inf):
        return value
    if abs(value) >= INF:
        raise Fault("overflow")
    return int(value)


def rounded(op: str, value: Any, snap: bool) -> Any:
    if value is None or math.isinf(value):
        return value
    closest = math.floor(value + 0.5)
    if snap and abs(value - closest) <= abs(value) * 2.0**-50:
        return checked(closest, True)
    return checked(math.ceil(value) if op == "ceil" else math.floor(value), True)
