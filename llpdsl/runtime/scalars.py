"""Checked arithmetic, with `none` and the infinities. `site` names the place in the program for a fault."""

from __future__ import annotations

from llpdsl.native import helper, rare
from llpdsl.native.primitives import I64, add_overflows, floor, lesser, multiply_overflows, real_power
from llpdsl.runtime.thread_state import EXPONENT, OVERFLOW, QUIET, UNDEFINED, ZERO, fault
from llpdsl.values import INF, NONE, SLACK

REAL_INF, REAL_NONE = float("inf"), float("nan")
_SMALL = 2**62
_INT_LIMIT = 2.0**63
_SNAP = 2.0**-50


@helper
def finite(value: int) -> bool:
    return -INF < value < INF


@helper
def negate(value: int) -> int:
    return NONE if value == NONE else -value


@helper
def absolute(value: int) -> int:
    return negate(value) if value < 0 else value


@rare
def _add_large(thread: I64, left: int, right: int, site: int) -> int:
    if left == NONE or right == NONE:
        return NONE
    if not finite(left):
        return fault(thread, UNDEFINED, site, 0, 0) if right == -left else left
    if not finite(right):
        return right
    if not add_overflows(left, right) and finite(left + right):
        return left + right
    if thread[QUIET] != 0:  # the search for a cycle goes on with the nearest finite value
        return INF - 1 if left > 0 else 1 - INF
    return fault(thread, OVERFLOW, site, 0, 0)


@helper
def add(thread: I64, left: int, right: int, site: int) -> int:
    if -_SMALL < left < _SMALL and -_SMALL < right < _SMALL:
        return left + right
    return _add_large(thread, left, right, site)


@helper
def subtract(thread: I64, left: int, right: int, site: int) -> int:
    return add(thread, left, negate(right), site)


@helper
def multiply(thread: I64, left: int, right: int, site: int) -> int:
    if finite(left) and finite(right):
        if multiply_overflows(left, right) or not finite(left * right):
            return fault(thread, OVERFLOW, site, 0, 0)
        return left * right
    if left == NONE or right == NONE:
        return NONE
    if left == 0 or right == 0:
        return fault(thread, UNDEFINED, site, 0, 0)
    return INF if (left > 0) == (right > 0) else -INF


@rare
def _divide_unusual(thread: I64, left: int, right: int, remainder: bool, site: int) -> int:
    if left == NONE or right == NONE:
        return NONE
    if right == 0:
        return fault(thread, ZERO, site, 0, 0)
    if finite(right):
        return left if remainder or right > 0 else -left
    if not finite(left):
        return fault(thread, UNDEFINED, site, 0, 0)
    if left == 0 or (left > 0) == (right > 0):
        return left if remainder else 0
    return right if remainder else -1


@helper
def quotient(thread: I64, left: int, right: int, site: int) -> int:
    if finite(left) and finite(right) and right != 0:
        return left // right
    return _divide_unusual(thread, left, right, False, site)


@helper
def remainder(thread: I64, left: int, right: int, site: int) -> int:
    if finite(left) and finite(right) and right != 0:
        return left % right
    return _divide_unusual(thread, left, right, True, site)


@helper
def power(thread: I64, base: int, exponent: int, site: int) -> int:
    if base == NONE or exponent == NONE:
        return NONE
    if exponent < 0:
        return fault(thread, EXPONENT, site, 0, 0)
    if base == 2 and exponent < 62:
        return 1 << exponent
    if exponent == INF:
        return INF if absolute(base) > 1 else absolute(base)
    result = 1
    for _ in range(exponent if exponent < 64 else 64 + exponent % 2):  # further factors overflow, or are 0 or ±1
        result = multiply(thread, result, base, site)
    return result


@helper
def common_divisor(left: int, right: int) -> int:
    if not (finite(left) and finite(right)):
        return NONE if left == NONE or right == NONE else INF
    divisor = absolute(left)
    rest = absolute(right)
    while rest != 0:
        following = divisor % rest
        divisor = rest
        rest = following
    return divisor


@helper
def countable_end(start: int, end: int) -> int:
    """A range can hold more numbers than an int can count. No loop gets past this end."""
    return lesser(end, INF + lesser(start, 0))


@helper
def range_length(thread: I64, start: int, end: int, site: int) -> int:
    return end - start if end == countable_end(start, end) else fault(thread, OVERFLOW, site, 0, 0)


@helper
def least(left: int, right: int) -> int:
    """Skips `none`. So does `greater`, as `none` is the lowest int."""
    return right if left == NONE or (right < left and right != NONE) else left


@helper
def to_real(value: int) -> float:
    if finite(value):
        return float(value)
    return REAL_NONE if value == NONE else REAL_INF if value > 0 else -REAL_INF


@helper
def real_absolute(value: float) -> float:
    return -value if value < 0 else value


@helper
def round_down(thread: I64, value: float, snap: bool, site: int) -> int:
    """With `snap`, a value within rounding of a whole number counts as that number."""
    size = real_absolute(value)
    if size < _INT_LIMIT:
        closest = floor(value + 0.5)
        return int(closest if snap and real_absolute(value - closest) <= size * _SNAP else floor(value))
    if size == REAL_INF:
        return INF if value > 0 else -INF
    return NONE if value != value else fault(thread, OVERFLOW, site, 0, 0)


@helper
def defined(thread: I64, result: float, left: float, right: float, site: int) -> float:
    """NaN stands for `none`, so an operation that makes one from numbers is at fault."""
    if result != result and left == left and right == right:
        fault(thread, UNDEFINED, site, 0, 0)
    return result


@helper
def real_add(thread: I64, left: float, right: float, site: int) -> float:
    return defined(thread, left + right, left, right, site)


@helper
def real_subtract(thread: I64, left: float, right: float, site: int) -> float:
    return defined(thread, left - right, left, right, site)


@helper
def real_multiply(thread: I64, left: float, right: float, site: int) -> float:
    return defined(thread, left * right, left, right, site)


@helper
def real_divide(thread: I64, left: float, right: float, site: int) -> float:
    if right == 0 and left == left:
        fault(thread, ZERO, site, 0, 0)
    return defined(thread, left / right, left, right, site)


@helper
def real_quotient(thread: I64, left: float, right: float, site: int) -> float:
    ratio = real_divide(thread, left, right, site)
    if ratio == 0 and real_absolute(right) == REAL_INF and left != 0 and (left > 0) != (right > 0):
        return -1.0
    return floor(ratio)


@helper
def real_remainder(thread: I64, left: float, right: float, site: int) -> float:
    times = real_quotient(thread, left, right, site)
    if times == 0 or (real_absolute(left) == REAL_INF and times == times):
        return left
    return left - right * times


@helper
def real_raise(thread: I64, base: float, exponent: float, site: int) -> float:
    if base != base or exponent != exponent:
        return REAL_NONE
    if base == 0 and exponent < 0:
        fault(thread, ZERO, site, 0, 0)
    return defined(thread, real_power(base, exponent), base, exponent, site)


@helper
def real_least(left: float, right: float) -> float:
    return right if right < left or left != left else left


@helper
def real_most(left: float, right: float) -> float:
    return right if right > left or left != left else left


@helper
def real_equal(left: float, right: float) -> bool:
    return left == right or (left != left and right != right)


@helper
def widest(scale: float, value: float) -> float:
    """The larger of `scale` and the size of a finite `value`."""
    size = real_absolute(value)
    return size if scale < size < REAL_INF else scale


@helper
def snapped(left: float, right: float, scale: float) -> float:
    """`left` if `right` differs from it by rounding alone, else `right`."""
    return left if real_absolute(left - right) <= SLACK * widest(widest(scale, left), right) else right
