"""Lays a claim's entries out in this data, and sets up the state of its keys for one solve."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from llpdsl.check import ir
from llpdsl.codegen.writer import Site
from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.pairs import offsets_of, owners_of
from llpdsl.engine import values, wiring
from llpdsl.engine.crew import Launch
from llpdsl.errors import RunError
from llpdsl.native.threads import in_slices
from llpdsl.plan.units import Claim, Unit
from llpdsl.runtime import claims, ties
from llpdsl.runtime import lane as words
from llpdsl.runtime.ranking import group_by_key, rank_entries
from llpdsl.values import INF

if TYPE_CHECKING:
    from llpdsl.engine.run import Run

_NO_WORDS = np.empty(0, np.int64)
_CROWD = 64
_AT_ONCE = 1 << 18
_ALWAYS_LAID_OUT = 1 << 22


class Entries(NamedTuple):
    """See `runtime.claims`. `unfit` says why the claim lowering cannot serve this data, if it cannot."""

    unfit: str | None = None
    offsets: Array = _NO_WORDS
    table: Array = _NO_WORDS
    priorities: Array | None = None
    """Kept where the ranks in `table` are not the priorities themselves."""
    slot_offsets: Array = _NO_WORDS
    slot_owners: Array = _NO_WORDS
    capacities: Array | None = None
    quotas: Array | None = None
    key_bits: int = 0
    ties: Array | None = None
    """If there are any: 1 for each slot that ties with the one before."""

    def at(self, places: Array | slice) -> tuple[Array, Array]:
        """The keys and the words of some entries."""
        if not self.key_bits:
            return self.table[::2][places], self.table[1::2][places]
        return (self.table[places] & (1 << self.key_bits) - 1) - 1, self.table[places] >> self.key_bits


def entries_of(run: Run, unit: Unit) -> Entries:
    claim = unit.claim
    assert claim is not None and claim.rule.var.far is not None

    def make() -> Entries:
        try:
            return _entries(run, claim)
        except RunError:
            return Entries("its rule is at fault on some entry, which a cell may never reach")

    return wiring.kept_for(run, "entries", unit, (*claim.rule.clauses, claim.rule.var.far), make)


def _entries(run: Run, claim: Claim) -> Entries:
    last_job, quota_job, capacity_job = run.plan.claim_values(claim)
    lasts = values.scalars(run, last_job)
    if lasts.sum(dtype=float) > _ALWAYS_LAID_OUT + 4 * wiring.input_size(run) or lasts.min(initial=0) < 0:
        return Entries("its range is far longer than any list")
    offsets = offsets_of(lasts + (quota_job is not None))
    count = int(offsets[-1])
    limits.require_memory((8 if claim.ranked_by else 32) * count, f"{count:,} list entries")
    key_bits = _key_bits(run, claim)
    table = np.empty(count if key_bits else 2 * count, np.int32)
    priorities = None if claim.ranked_by else np.empty(count, np.int64)
    given: dict[str, Array | int] = {
        "key_bits": key_bits,
        "entry_offsets": offsets,
        "entry_table": table,
        "entry_priorities": _NO_WORDS if priorities is None else priorities,
    }
    launch = run.new_launch(run.kernels.entries(claim), **given)
    launch.is_slow = count > limits.NATIVE_FROM
    run.refresh(launch)
    tally = run.crew.lanes[:, words.MISFITS : words.MOST_KEY + 1]
    tally[:] = 0
    run.sweep(launch, len(lasts))
    if tally[:, 0].any():
        return Entries("some entry can be beaten without making the matching claim itself")
    domain = ir.domain_of(claim.key_local.type)
    keys = run.layout.size(domain) if domain else int(tally[:, 1].max()) + 1
    if keys > _ALWAYS_LAID_OUT + 4 * count:
        return Entries("its keys are numbers that lie too far apart")
    entries = _with_slots(run, claim, Entries(None, offsets, table, priorities, key_bits=key_bits), keys)
    if capacity_job is not None:
        entries = entries._replace(capacities=(capacities := np.empty(keys, np.int64)))
        run.sweep(run.new_launch(run.kernels.values(capacity_job), results=capacities), keys, words.QUIET)
    if quota_job is not None:
        entries = entries._replace(quotas=values.scalars(run, quota_job), slot_owners=_counted_owners(entries))
    if entries.ties is not None and not claim.ties_hold:
        return entries._replace(unfit="two entries tie for a key, and each would displace the other")
    if entries.ties is not None and quota_job is not None:
        return entries._replace(unfit="two entries tie for a key, and cells have quotas")
    return entries


def _key_bits(run: Run, claim: Claim) -> int:
    """How many bits a key takes if a whole entry fits in one int32, else 0."""
    if claim.ranked_by is None:
        return 0
    ranking = run.layout.list_index(claim.ranked_by)
    bits = len(ranking.offsets).bit_length()
    return bits if bits + ranking.longest.bit_length() + 2 < 32 else 0


def _with_slots(run: Run, claim: Claim, entries: Entries, keys: int) -> Entries:
    """Adds, for each key and rank, the cell to wake when that claim is evicted."""
    table, priorities = entries.table, entries.priorities
    if priorities is None:
        assert claim.ranked_by is not None
        lists = run.layout.list_index(claim.ranked_by)
        return entries._replace(slot_offsets=lists.offsets, slot_owners=lists.entries)
    slot_offsets, places = np.zeros(keys + 2, np.int64), np.empty(len(priorities), np.int32)
    group_by_key(table, slot_offsets, places)
    slot_offsets, places = slot_offsets[:-1], places[: slot_offsets[-1]]
    room = 2 * int(np.diff(slot_offsets).max(initial=0))
    tied = np.zeros(len(places), np.uint8)

    def rank(first: int, last: int) -> None:
        rank_entries(slot_offsets, places, priorities, first, last, np.empty(room, np.int64), table, tied)

    in_slices(keys, rank, 1000)
    owners = owners_of(entries.offsets)[places]
    return entries._replace(slot_offsets=slot_offsets, slot_owners=owners, ties=tied if tied.any() else None)


def _counted_owners(entries: Entries) -> Array:
    """The slots' owners, with -1 where an entry does not count towards its cell's quota."""
    owners = entries.slot_owners
    for first in range(0, entries.offsets[-1], _AT_ONCE):
        key, word = entries.at(slice(first, first + _AT_ONCE))
        if len(uncounted := np.flatnonzero((word & claims.PASSED_OVER != 0) & (key >= 0))):
            owners = owners.copy() if owners is entries.slot_owners else owners
            owners[entries.slot_offsets[key[uncounted]] + (word[uncounted] >> 2)] = -1
    return owners


def launches_for(run: Run, unit: Unit, announced: Array, first_node: int, contended: bool) -> tuple[Launch, Launch]:
    """Two launches on fresh keys: for cells that another rule moved, and for holders that were displaced."""
    entries, rule = entries_of(run, unit), unit.rules[0]
    keys, cells = len(entries.slot_offsets) - 1, run.cells(rule.var)
    arrays = {
        claims.CELLS: cells,
        claims.OFFSETS: entries.offsets,
        claims.TABLE: entries.table,
        claims.BARS: np.full(keys, INF),
        claims.PROGRESS: np.zeros(len(cells), np.int64),
        claims.ANNOUNCED: announced,
        claims.QUOTAS: _NO_WORDS if entries.quotas is None else entries.quotas,
    }
    routine = claims.hold if entries.quotas is None else claims.fill
    if entries.ties is not None:
        routine = ties.hold_with_ties
        arrays |= _groups_of_each_key(entries, entries.ties)
    elif entries.quotas is not None or (entries.capacities is not None and (entries.capacities != 1).any()):
        arrays |= _top_of_each_key(entries)
    launches = []
    for first_item in (run.first_cell(rule.var), 0):
        frame = np.zeros(claims.FRAME_WORDS, np.int64)
        for slot, array in arrays.items():
            frame[slot : slot + 2] = array.ctypes.data, array.size
        frame[claims.FIRST_CELL :] = run.first_cell(rule.var), first_node, first_item, entries.key_bits, contended
        launches.append(run.registered(Launch(routine, (Site(rule.move[0], rule),), frame, list(arrays.values()))))
    return launches[0], launches[1]


def _room_of_each_key(entries: Entries) -> Array:
    sizes = np.diff(entries.slot_offsets)
    return np.ones_like(sizes) if entries.capacities is None else np.clip(entries.capacities, 0, sizes)


def _groups_of_each_key(entries: Entries, flags: Array) -> dict[int, Array]:
    room, starts, ends = _room_of_each_key(entries), entries.slot_offsets[:-1], entries.slot_offsets[1:]
    return {
        ties.CLOSED: np.where(room > 0, ends, starts),
        ties.LAST: ends.copy(),
        ties.SLOTS: flags.copy(),
        claims.ROOM: room,
        claims.SLOT_OFFSETS: entries.slot_offsets,
        claims.SLOT_OWNERS: entries.slot_owners,
    }


def _top_of_each_key(entries: Entries) -> dict[int, Array]:
    sizes, room = np.diff(entries.slot_offsets), _room_of_each_key(entries)
    mark_offsets = offsets_of(sizes // claims.RANKS_A_WORD + 1)
    return {
        claims.BARS: np.where(room > 0, sizes << 32, 0) - 1,
        claims.ROOM: room,
        claims.MARK_OFFSETS: mark_offsets,
        claims.MARKS: np.full(mark_offsets[-1], claims.RANKS_A_WORD << 32),
        claims.SLOT_OFFSETS: entries.slot_offsets,
        claims.SLOT_OWNERS: entries.slot_owners,
    }


def why_unfit(run: Run, unit: Unit) -> str | None:
    assert unit.claim is not None
    lowest = run.cells(unit.claim.rule.var).min(initial=1)
    return (
        "its cells start before the first position"
        if lowest < (unit.claim.quota is None)
        else entries_of(run, unit).unfit
    )


def _first_entries(run: Run, unit: Unit) -> tuple[Array, Array]:
    """The key and the word of each cell's first entry. Empty if the claim does not fit this data."""
    entries = entries_of(run, unit)
    if entries.unfit or not len(entries.table):
        return _NO_WORDS, _NO_WORDS
    return entries.at(np.minimum(entries.offsets[:-1], entries.offsets[-1] - 1))


def is_contended(run: Run, unit: Unit) -> bool:
    """Whether the cells crowd on so few first keys that most of them will be displaced, many times over."""
    entries = entries_of(run, unit)
    if entries.unfit or entries.offsets[-1] < _CROWD * run.instances(unit):
        return False
    keys = _first_entries(run, unit)[0]
    wanted = np.unique(keys[keys >= 0])
    places = len(wanted) if entries.capacities is None else np.clip(entries.capacities[wanted], 0, len(keys)).sum()
    return bool(_CROWD * places < len(keys))


def best_first(run: Run, unit: Unit) -> Array:
    """The cells by the rank of their first claim. Where all agree on who is better, nobody is then displaced."""

    def make() -> Array:
        ranks = _first_entries(run, unit)[1]
        return np.argsort(ranks, kind="stable") if len(ranks) else np.arange(run.instances(unit))

    return run.layout.kept(("best first", unit), make)
