"""Inputs that hold a list at each index."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array, Ragged
from llpdsl.data.given import Axis, shown
from llpdsl.data.labels import labels_from
from llpdsl.data.numbers import stored_values
from llpdsl.data.pairs import grouped, owners_of, runs
from llpdsl.data.slot import Slot, first_repeat, repeats
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64
from llpdsl.native.threads import in_slices

_OUTSIDE = -1
_SHORT = 48
_LOW_VALUES = 4096


def given_lists(slot: Slot, tickets: Array | None) -> Ragged:
    """One list for each cell, or the one list that holds everywhere. `tickets` holds each member's lot."""
    given = slot.given
    assert given.offsets is not None
    limits.require_count(max(slot.size, len(given.values)), f"entries of `{given.name}`", given.file)
    limits.require_memory(8 * (slot.size + len(given.values)), f"`{given.name}`", given.file)
    if slot.domain is None:
        values, gaps = stored_values(slot)
        if gaps is not None:
            raise slot.bad_value(int(np.argmax(gaps)), "but a list has no gaps", "Take it out of the list.")
        lists = Ragged(given.offsets, values)
    else:
        lists = _member_lists(slot, tickets)
    if given.everywhere:
        return lists
    lists = lists if slot.is_in_order() else _in_set_order(slot, lists)
    return _both_ways(lists) if slot.input.symmetric and slot.domain is not None else lists


def _member_lists(slot: Slot, tickets: Array | None) -> Ragged:
    given, members = slot.given, slot.domain
    assert members is not None and given.offsets is not None
    labels, offsets = labels_from(given.values), given.offsets
    if given.among is not None:
        _check_candidates(slot, given.among)
        labels = labels if given.among.keys is not None else labels_from(members.labels).taken(labels.numbers)
    if tickets is not None and given.levels is not None and len(members):
        labels = labels.taken(np.lexsort((tickets[labels.positions(members)], given.levels, owners_of(offsets))))
    elif given.levels is not None:
        owners = owners_of(offsets)
        is_tie = (np.diff(given.levels) == 0) & (np.diff(owners) == 0)
        if count := len(np.unique(owners[1:][is_tie])):
            text = f"ties in {count:,} {'list' if count == 1 else 'lists'} of `{given.name}` are broken by order"
            slot.notes.append(given.remark(f"{text}; to break them by lot, add `--draw SEED` or `--lottery SEED`"))
    if labels.table is None and isinstance(members.labels, range) and labels.numbers.dtype == np.int32:
        source, lowest = np.ascontiguousarray(labels.numbers), members.labels.start
    else:
        source, lowest = labels.positions(members), 0
    copy = _small_copy if len(source) < limits.NATIVE_FROM else _large_copy
    lists = copy(offsets, source, lowest, len(members))
    if lists is None:
        raise slot.not_a_member(int(np.argmax(labels_from(given.values).positions(members) < 0)))
    if repeated := len(source) - len(lists.values):
        entry = int(np.argmax(lists.offsets != offsets)) - 1
        item = int(offsets[entry]) + (first_repeat(source[offsets[entry] : offsets[entry + 1]]) or 0)
        text = f"{slot.named_entry(entry)} lists {shown(labels[item])} again; only the first counts"
        slot.notes.append(given.remark(text + (f" ({repeated:,} repeats dropped)" if repeated > 1 else ""), entry))
    return lists


def _check_candidates(slot: Slot, among: Axis) -> None:
    """The other side of a matrix of scores must fit its set, as an index would."""
    assert slot.domain is not None and slot.input.values.domain is not None
    spec = replace(slot.input, axes=(slot.input.values.domain,))
    given = replace(slot.given, axes=(among,), line_of=slot.given.among_line_of)
    side = Slot(spec, given, (slot.domain,), slot.notes)
    side.check_sizes()
    side.positions(0)


def _small_copy(offsets: Array, source: Array, lowest: int, size: int) -> Ragged | None:
    """Positions from 0, without repeats. None if one is out of range."""
    places = source.astype(np.int64) - lowest
    if len(places) and not 0 <= places.min() <= places.max() < size:
        return None
    again = repeats(owners_of(offsets).astype(np.int64) * size + places)
    return Ragged(offsets - np.searchsorted(np.flatnonzero(again), offsets), places[~again].astype(np.int32))


def _large_copy(offsets: Array, source: Array, lowest: int, size: int) -> Ragged | None:
    target, ends = np.empty_like(source), np.empty_like(offsets)

    def work(first: int, last: int) -> tuple[int, int, int]:
        start, stop = np.searchsorted(offsets, [first, last]).tolist()
        stop = len(offsets) - 1 if last == len(source) else stop
        scratch = np.full(_LOW_VALUES, -1, np.int32), np.zeros(size // 64 + 1, np.int64)
        return start, stop, _copy_lists(offsets, start, stop, source, lowest, size, target, ends, *scratch)

    ends[0] = kept = 0
    for start, stop, end in in_slices(len(source), work):
        if end == _OUTSIDE:
            return None
        if gap := int(offsets[start]) - kept:
            _move_down(target, kept + gap, end, gap)
            ends[start + 1 : stop + 1] -= gap
        kept = end - gap
    return Ragged(ends, target[:kept])


@helper
def _copy_short(source: I32, first: int, last: int, lowest: int, size: int, target: I32, end: int, latest: I32) -> int:
    """`latest` tells where a member with the same low bits was last written. It is small, and needs no clearing."""
    start = end
    for k in range(first, last):
        place = source[k] - lowest
        if place < 0 or place >= size:
            return _OUTSIDE
        target[end] = place
        earliest = end
        if latest[place & (_LOW_VALUES - 1)] >= start:
            earliest = start
            while target[earliest] != place:
                earliest += 1
        if earliest == end:
            latest[place & (_LOW_VALUES - 1)] = end
            end += 1
    return end


@helper
def _copy_long(source: I32, first: int, last: int, lowest: int, size: int, target: I32, end: int, seen: I64) -> int:
    """`seen` has a bit for each member, so that millions of them stay in the cache."""
    start = end
    for k in range(first, last):
        place = source[k] - lowest
        if place < 0 or place >= size:
            return _OUTSIDE
        word = seen[place >> 6]
        bit = 1 << (place & 63)
        if word & bit == 0:
            seen[place >> 6] = word | bit
            target[end] = place
            end += 1
    if end - start > len(seen):
        for k in range(len(seen)):
            seen[k] = 0
    else:
        for k in range(start, end):
            seen[target[k] >> 6] = 0
    return end


@routine
def _copy_lists(
    offsets: I64,
    first: int,
    last: int,
    source: I32,
    lowest: int,
    size: int,
    target: I32,
    ends: I64,
    latest: I32,
    seen: I64,
) -> int:
    """Returns where the copy ends, or `_OUTSIDE`."""
    end = offsets[first]
    for row in range(first, last):
        if offsets[row + 1] - offsets[row] <= _SHORT:
            end = _copy_short(source, offsets[row], offsets[row + 1], lowest, size, target, end, latest)
        else:
            end = _copy_long(source, offsets[row], offsets[row + 1], lowest, size, target, end, seen)
        if end == _OUTSIDE:
            return _OUTSIDE
        ends[row + 1] = end
    return end


@routine
def _move_down(values: I32, first: int, last: int, gap: int) -> None:
    for k in range(first, last):
        values[k - gap] = values[k]


def _in_set_order(slot: Slot, lists: Ragged) -> Ragged:
    positions = slot.entry_positions()
    cells = np.ravel_multi_index(positions, slot.shape) if slot.size else np.empty(0, np.int64)
    if slot.given.scattered and (entry := first_repeat(cells)) is not None:
        raise slot.given.fault(f"{slot.named_entry(entry)} is given twice", entry, "Remove one of them.")
    lengths, starts = np.zeros(slot.size, np.int64), np.zeros(slot.size, np.int64)
    lengths[cells], starts[cells] = np.diff(lists.offsets), lists.offsets[:-1]
    offsets, items = runs(starts, lengths)
    return Ragged(offsets, lists.values[items])


def _both_ways(lists: Ragged) -> Ragged:
    """Each list, followed by those whom it lacks though they list its owner."""
    size, owners = len(lists.offsets) - 1, owners_of(lists.offsets)
    keys, others = np.concatenate([owners, lists.values]), np.concatenate([lists.values, owners])
    kept = ~repeats(keys.astype(np.int64) * size + others)
    rows = grouped(keys[kept], size, others[kept], np.zeros(int(kept.sum()), np.int64))
    return Ragged(rows.offsets, rows.others)


def shared_by_all(slot: Slot, ranking: Array) -> Ragged:
    what, count = f"the same list of {len(ranking):,} for each of {slot.size:,}", slot.size * len(ranking)
    fix = "Add `,applicants` to the file's name, so that each list keeps only those who list its owner."
    limits.require_memory(ranking.itemsize * count, what, slot.given.file, fix)
    limits.require_count(count, f"entries of `{slot.input.name}`", slot.given.file)
    return Ragged(np.arange(slot.size + 1) * len(ranking), np.tile(ranking, slot.size))


def applicants(slot: Slot, ranking: Array, their_lists: Ragged) -> Ragged:
    """For each owner, the members of `ranking` whose own lists name it, in that order."""
    lengths = np.diff(their_lists.offsets)[ranking]
    _, items = runs(their_lists.offsets[ranking], lengths)
    rows = grouped(their_lists.values[items], slot.size, np.repeat(ranking, lengths), items)
    return Ragged(rows.offsets, rows.others)
