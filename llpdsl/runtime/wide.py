"""What the wide loops of `codegen.wide` use. Their arithmetic wraps, and `doubt` gathers the operands' bits."""

from __future__ import annotations

from llpdsl.native import helper
from llpdsl.native.primitives import wrapping_add

_LONGEST = 1 << 24
"""A wide loop does not look for a stop."""
_SAFE = 2.0**61


@helper
def size_bits(value: int) -> int:
    """About the size of `value`, and all 63 bits for `none`."""
    return value ^ value >> 63


@helper
def doubt_if(condition: bool) -> int:
    """One high bit. LLVM would not see `doubt |= -1` as a reduction."""
    return int(condition) << 62


@helper
def factor_doubt(left: int, right: int) -> int:
    return -((size_bits(left) | size_bits(right)) >> 30)


@helper
def absorbing_add(left: int, right: int, infinity: int, zero: int) -> int:
    """A `zero` that LLVM cannot see keeps the two tests as whole words; as bits it would pack and unpack them."""
    either = (-int(left == infinity) ^ zero) | (-int(right == infinity) ^ zero)
    return infinity if either < 0 else wrapping_add(left, right)


@helper
def range_doubt(start: int, end: int) -> int:
    small = (size_bits(start) | size_bits(end)) >> 60 == 0
    return 0 if small and end - start <= _LONGEST else -1


@helper
def beyond_doubt(doubt: int, terms: int) -> bool:
    """Whether no sum of two operands, nor a total of so many `terms`, can have left the finite ints."""
    return doubt >= 0 and float(doubt) * float(terms) < _SAFE
