"""Reading the tables that `engine.indexes` lays out: an index by key, prefix sums, running extremes and segment trees.

An index is three words, then its keys in order, then its members in that order. Where keys are dense, the count of
smaller keys follows for each one from the lowest on, so that a search is one read.
"""

from __future__ import annotations

from llpdsl.native import helper, routine
from llpdsl.native.primitives import I64, greater, lesser, real_of, wrapping_add
from llpdsl.runtime.scalars import negate
from llpdsl.values import NONE

INDEX_SIZE, INDEX_LOWEST, INDEX_HIGHEST, INDEX_HEADER = range(4)


@helper
def keys_before(index: I64, key: int, inclusive: bool) -> int:
    size = index[INDEX_SIZE]
    if index[INDEX_LOWEST] <= key <= index[INDEX_HIGHEST]:
        return index[INDEX_HEADER + 2 * size + key - index[INDEX_LOWEST] + int(inclusive)]
    start = 0
    while size > 0:
        half = size >> 1
        middle = index[INDEX_HEADER + start + half]
        passed = (middle < key) | (inclusive & (middle == key))
        start, size = start + (half + 1) * int(passed), size - half - 1 if passed else half
    return start


@helper
def member_at(index: I64, place: int) -> int:
    return index[INDEX_HEADER + index[INDEX_SIZE] + place]


@helper
def _entries_before(size: int, origin: int, index: int) -> int:
    return greater(origin, lesser(index, origin + size)) - origin


@helper
def _entries_upto(size: int, origin: int, index: int) -> int:
    return greater(origin - 1, lesser(index, origin + size - 1)) - origin + 1


@helper
def window_sum(sums: I64, base: int, size: int, origin: int, first: int, last: int) -> int:
    """`sums` begins with the sum of no terms. The row has `size` terms from `base` on, the first at index `origin`."""
    before = _entries_before(size, origin, first)
    return sums[base + greater(before, _entries_upto(size, origin, last))] - sums[base + before]


@helper
def real_front_sum(sums: I64, base: int, size: int, origin: int, first: int, last: int) -> float:
    return real_of(sums[_entries_upto(size, origin, last)])


@helper
def front_most(bests: I64, base: int, size: int, origin: int, first: int, last: int) -> int:
    return bests[_entries_upto(size, origin, last)]


@helper
def back_most(bests: I64, base: int, size: int, origin: int, first: int, last: int) -> int:
    return bests[_entries_before(size, origin, first)]


@helper
def window_most(tree: I64, base: int, size: int, origin: int, first: int, last: int) -> int:
    """The leaves are the second half of `tree`, and node k holds the greater of nodes 2k and 2k + 1."""
    row, found = len(tree) // 2 + base, NONE
    start, end = row + _entries_before(size, origin, first), row + _entries_upto(size, origin, last)
    while start < end:
        found = greater(found, greater(tree[start], tree[end - 1]))
        start, end = (start + 1) >> 1, end >> 1
    return found


@routine
def total_of(terms: I64, found: I64) -> None:
    """Their sum with `none` for 0, and the bits of their sizes, by which an overflow is ruled out."""
    total = bits = 0
    for k in range(len(terms)):
        term = 0 if terms[k] == NONE else terms[k]
        total, bits = wrapping_add(total, term), bits | term ^ term >> 63
    found[0], found[1] = total, bits


@routine
def add_up(terms: I64, total: int, sums: I64) -> None:
    """Prefix sums that go on from `total`. The two arrays may be the same."""
    for k in range(len(terms)):
        total = wrapping_add(total, 0 if terms[k] == NONE else terms[k])
        sums[k] = total


@routine
def build_tree(tree: I64, direction: int) -> None:
    """With `direction` -1 it is of the negated terms."""
    for k in range(len(tree) // 2, len(tree) if direction < 0 else 0):
        tree[k] = negate(tree[k])
    for k in range(len(tree) // 2 - 1, 0, -1):
        tree[k] = greater(tree[2 * k], tree[2 * k + 1])


@routine
def best_so_far(words: I64, direction: int, backwards: int) -> None:
    """The terms follow one spare word. Word k becomes the best of the first k, or `backwards` of the others."""
    best = NONE
    for turn in range(1, len(words)):
        k = len(words) - turn if backwards else turn
        term = words[k] if direction > 0 else negate(words[k])
        words[k] = best if backwards else greater(best, term)
        best = greater(best, term)
    words[0] = best if backwards else NONE
