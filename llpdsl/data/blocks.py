"""NumPy work on long arrays, a block at a time: temporaries stay in the cache, and all cores take part."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from llpdsl.native.threads import in_slices

T = TypeVar("T")
_BLOCK = 1 << 16


def in_blocks(size: int, work: Callable[[slice], T]) -> list[T]:
    def run(first: int, last: int) -> list[T]:
        return [work(slice(at, min(at + _BLOCK, last))) for at in range(first, last, _BLOCK)]

    return [result for part in in_slices(size, run, least=8 * _BLOCK) for result in part]
