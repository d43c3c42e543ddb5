"""Preference lists laid end to end, and the entries that answer each other."""

from __future__ import annotations

import numpy as np

from llpdsl.data.arrays import Array, Ragged
from llpdsl.data.members import Members
from llpdsl.errors import DataError
from llpdsl.native import routine
from llpdsl.native.primitives import I32, I64


@routine
def _match_entries(
    offsets: I64, listed: I32, their_offsets: I64, their_listed: I32, ends: I64, buckets: I32, seen: I32, replies: I32
) -> None:
    for entry in range(len(listed)):
        ends[listed[entry] + 1] += 1
    for other in range(1, len(ends)):
        ends[other] += ends[other - 1]
    for owner in range(len(offsets) - 1):
        for entry in range(offsets[owner], offsets[owner + 1]):
            slot = ends[listed[entry]]
            ends[listed[entry]] = slot + 1
            buckets[2 * slot] = owner
            buckets[2 * slot + 1] = entry
    first = 0
    for other in range(len(ends) - 1):
        for reply in range(their_offsets[other], their_offsets[other + 1]):
            seen[their_listed[reply]] = reply
        for slot in range(first, ends[other]):
            # An index before this list's start was left by an earlier list.
            found = seen[buckets[2 * slot]]
            replies[buckets[2 * slot + 1]] = found if found >= their_offsets[other] else -1
        first = ends[other]


def replies(mine: Ragged, theirs: Ragged) -> Array:
    """For the entry where i lists j, the entry of `theirs` where j lists i, or -1. Takes linear time."""
    found = np.empty(len(mine.values), np.int32)
    ends = np.zeros(len(theirs.offsets), np.int64)
    buckets = np.empty(2 * len(mine.values), np.int32)
    seen = np.full(len(mine.offsets) - 1, -1, np.int32)
    _match_entries(mine.offsets, mine.values, theirs.offsets, theirs.values, ends, buckets, seen, found)
    return found


def replies_among(pref: Ragged, members: Members, where: str | None) -> Array:
    """`replies` where the members list one another."""
    found = replies(pref, pref)
    own_entries = np.flatnonzero(found == np.arange(len(found), dtype=np.int32))
    if len(own_entries):
        label = members.labels[pref.values[own_entries[0]]]
        raise DataError(
            f"`{label}` lists themself in `pref`", where, "Remove the entry: being alone comes last anyway."
        )
    return found
