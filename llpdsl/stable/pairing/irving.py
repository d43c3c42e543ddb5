"""Irving's method, in time linear in the lists.

Nothing is unlinked. A person drops everyone after `last`, and an entry stands while neither end has dropped it.
The cursors for first and second choices only move down, and the walk that finds rotations keeps its tail.
"""

from __future__ import annotations

import numpy as np

from llpdsl.data.arrays import Array, Ragged
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, greater
from llpdsl.values import NONE


@helper
def _standing(listed: I32, replies: I32, last: I64, person: int, start: int) -> int:
    """The person's first entry from `start` on that stands; past `last` if there is none."""
    entry = start
    while entry <= last[person] and (replies[entry] < 0 or replies[entry] > last[listed[entry]]):
        entry += 1
    return entry


@helper
def _propose(listed: I32, replies: I32, first: I64, last: I64, holds: I64) -> None:
    for newcomer in range(len(first)):
        person = newcomer
        while person >= 0:
            entry = _standing(listed, replies, last, person, first[person])
            first[person] = entry
            if entry > last[person]:
                break
            receiver = listed[entry]
            last[receiver] = replies[entry]
            rejected = holds[receiver]
            holds[receiver] = person
            person = rejected


@helper
def _eliminate(listed: I32, replies: I32, first: I64, second: I64, last: I64, walk: I64, start: int, end: int) -> bool:
    """Moves everyone in `walk[start:end]` to their second choice. Returns whether each still has it."""
    for step in range(start, end):
        entry = second[walk[step]]
        first[walk[step]] = entry
        last[listed[entry]] = replies[entry]
    emptied = False
    for step in range(start, end):
        emptied |= first[walk[step]] > last[walk[step]]
    return not emptied


@routine
def _reduce(listed: I32, replies: I32, first: I64, second: I64, last: I64, holds: I64, walk: I64, step_of: I64) -> int:
    """Cuts every list down to one entry or none. Returns 0 if one empties on the way: then no matching is stable."""
    _propose(listed, replies, first, last, holds)
    for origin in range(len(first)):
        length = 0
        while True:
            if length == 0:
                walk[0] = origin
                step_of[origin] = 0
                length = 1
            person = walk[length - 1]
            second[person] = _standing(listed, replies, last, person, greater(second[person], first[person] + 1))
            if second[person] > last[person]:
                length -= 1
                if length == 0:
                    break
                continue
            follower = listed[last[listed[second[person]]]]
            step = step_of[follower]
            if step < length and walk[step] == follower:
                if not _eliminate(listed, replies, first, second, last, walk, step, length):
                    return 0
                length = step
            else:
                walk[length] = follower
                step_of[follower] = length
                length += 1
    return 1


def stable_partners(pref: Ragged, replies: Array) -> Array | None:
    """Each person's partner or NONE in one stable matching, if there is any."""
    first, last = pref.offsets[:-1].copy(), pref.offsets[1:] - 1
    second, walk, step_of = np.zeros((3, len(first)), np.int64)
    holds = np.full(len(first), -1, np.int64)
    if not _reduce(pref.values, replies, first, second, last, holds, walk, step_of):
        return None
    partner = np.full(len(first), NONE, np.int64)
    partner[first <= last] = pref.values[first[first <= last]]
    return partner
