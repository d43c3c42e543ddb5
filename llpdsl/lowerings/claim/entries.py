"""Lays a claim's entries out in this data."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from llpdsl import ir
from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.pairs import offsets_of, owners_of
from llpdsl.engine.context import Context
from llpdsl.engine.team import SECONDS_AN_ENTRY
from llpdsl.errors import RunError
from llpdsl.ir.program import Table
from llpdsl.lowerings.claim import kernels, routines
from llpdsl.lowerings.claim.match import ClaimRule, claim_values
from llpdsl.lowerings.claim.ranking import group_by_key, rank_entries
from llpdsl.native.threads import in_slices
from llpdsl.plan.records import RuleGroup, cache_name
from llpdsl.runtime import thread_state as words

NO_WORDS = np.empty(0, np.int64)
_AT_ONCE = 1 << 18
_ALWAYS_LAID_OUT = 1 << 22
WAVE = 1 << 21
RANKED_BELOW = 1 << 16
"""So few entries are ranked in no time."""


class Entries(NamedTuple):
    """See `routines`. `unfit` says why the claim lowering cannot serve this data, if it cannot."""

    unfit: str | None = None
    offsets: Array = NO_WORDS
    table: Array = NO_WORDS
    priorities: Array | None = None
    """Kept where the ranks in `table` are not the priorities themselves."""
    slot_offsets: Array = NO_WORDS
    slot_owners: Array = NO_WORDS
    capacities: Array | None = None
    quotas: Array | None = None
    key_bits: int = 0
    ties: Array | None = None
    """If there are any: 1 for each slot that ties with the one before."""

    has_uncounted: bool = False
    """Whether some claims do not count towards their cells' quotas."""

    def at(self, places: Array | slice) -> tuple[Array, Array]:
        """The keys and the words of some entries."""
        if not self.key_bits:
            return self.table[::2][places], self.table[1::2][places]
        return (self.table[places] & (1 << self.key_bits) - 1) - 1, self.table[places] >> self.key_bits


def tie_name(group: RuleGroup) -> str:
    """What a solve is planned again without, once unranked entries have tied."""
    return cache_name("unranked claims", group.rules[0].statement.span)


def tied_claims(context: Context) -> set[str]:
    """The names of those that have tied in this data."""
    return context.layout.kept(("tied claims",), set, portable=True)


def may_skip_ranking(context: Context, group: RuleGroup) -> bool:
    claim: ClaimRule = group.detail.table
    is_single = claim.capacity == ir.ONE and claim.quota is None
    is_whole = claim.ranked_by is None and claim.priority.type.kind != "real"
    return is_single and is_whole and tie_name(group) not in tied_claims(context)


def entries_of(context: Context, group: RuleGroup, ranked: bool = False) -> Entries:
    claim: ClaimRule = group.detail.table
    assert claim.rule.var.far is not None

    unranked = not ranked and may_skip_ranking(context, group)

    def make() -> Entries:
        try:
            return _entries(context, claim, unranked)
        except RunError:
            return Entries("its rule is at fault on some entry, which a cell may never reach")

    return context.kept_for(("entries", unranked), group, (*claim.rule.clauses, claim.rule.var.far), make)


def _entries(context: Context, claim: ClaimRule, unranked: bool) -> Entries:
    last_job, quota_job, capacity_job = claim_values(context.plan, claim)
    lasts = context.values.scalars(last_job)
    if lasts.sum(dtype=float) > _ALWAYS_LAID_OUT + 4 * context.layout.input_size or lasts.min(initial=0) < 0:
        return Entries("its range is far longer than any list")
    offsets = offsets_of(lasts + (quota_job is not None))
    count = int(offsets[-1])
    unranked = unranked and count >= RANKED_BELOW
    limits.require_memory((8 if claim.ranked_by or unranked else 32) * count, f"{count:,} list entries")
    key_bits = _key_bits(context, claim)
    priorities = None if claim.ranked_by or unranked else np.empty(count, np.int64)
    table, tally = _table(context, claim, offsets, key_bits, NO_WORDS if priorities is None else priorities)
    noted = int(np.bitwise_or.reduce(tally[:, 0]))
    if noted & routines.SOME_MISFIT and unranked:
        return _entries(context, claim, unranked=False)
    if noted & routines.SOME_MISFIT:
        return Entries("some entry can be beaten without making the matching claim itself")
    domain = ir.domain_of(claim.key_local.type)
    keys = context.layout.size(domain) if domain else int(tally[:, 1].max()) + 1
    if keys > _ALWAYS_LAID_OUT + 4 * count:
        return Entries("its keys are numbers that lie too far apart")
    if unranked:
        return Entries(None, offsets, table, slot_offsets=np.zeros(keys + 1, np.int64))
    entries = _with_slots(context, claim, Entries(None, offsets, table, priorities, key_bits=key_bits), keys)
    if capacity_job is not None:
        entries = entries._replace(capacities=(capacities := np.empty(keys, np.int64)))
        context.launcher.parallel_for(
            context.launcher.new_launch(context.kernels.values(capacity_job), results=capacities), keys, words.QUIET
        )
    if quota_job is not None:
        entries = entries._replace(quotas=context.values.scalars(quota_job))
        if noted & routines.SOME_UNCOUNTED:
            entries = entries._replace(slot_owners=_counted_owners(entries), has_uncounted=True)
    if entries.ties is not None and not claim.ties_hold:
        return entries._replace(unfit="two entries tie for a key, and each would displace the other")
    if entries.ties is not None and quota_job is not None:
        return entries._replace(unfit="two entries tie for a key, and cells have quotas")
    return entries


def _table(context: Context, claim: ClaimRule, offsets: Array, key_bits: int, priorities: Array) -> tuple[Array, Array]:
    """The table, and for each thread what it has noted and its highest key.

    Where a large table has a word an entry, it takes the place of the aligned ranks that it is made from. They lie
    further on in one array, and the cells go in waves, none of which writes as far as where it starts to read.
    """
    count, cells = int(offsets[-1]), len(offsets) - 1
    given: dict[str, Array | int] = {"key_bits": key_bits, "entry_offsets": offsets, "entry_priorities": priorities}
    first_read = np.full(1, count)
    if key_bits and count > 2 * WAVE and claim.ranked_by and (lists := _own_list_alone(context, claim)):
        ours, theirs = context.layout.list_index(lists), context.layout.list_index(claim.ranked_by)
        first_read = ours.offsets + (lead := int((offsets[1:] - ours.offsets[:-1]).max()) + WAVE)
        both = np.empty(first_read[-1], np.int32)
        table, given["crossed"] = both[:count], ours.crossed(theirs, both[lead:])
    else:
        table = np.empty(count if key_bits else 2 * count, np.int32)
    launch = context.launcher.new_launch(kernels.entries(context.kernels, claim), entry_table=table, **given)
    context.launcher.refresh(launch)
    tally = context.team.states[:, words.MISFITS : words.MOST_KEY + 1]
    tally[:] = done = 0
    while done < cells:
        end = int(np.searchsorted(offsets, first_read[done], "right")) - 1
        launch.seconds = (offsets[end] - offsets[done]) * SECONDS_AN_ENTRY
        context.team.run(launch, done, end)
        context.launcher.raise_fault(context.team, launch)
        done = end
    return table, tally


def _own_list_alone(context: Context, claim: ClaimRule) -> str | Table | None:
    """The lists of keys, if the one aligned rank that an entry reads is its own."""
    key, space = claim.key, claim.rule.var.space
    if key.op != "item" or key.args[1] != claim.position or key.args[0].args != space.locals or claim.quota:
        return None
    lists: str | Table = key.args[0].ref
    columns = [
        argument for _, argument in kernels.entries(context.kernels, claim).arguments if argument[0] == "crossed"
    ]
    parts = (claim.priority, claim.eligible, claim.asked_key, claim.asked_priority, claim.unbeaten, claim.beaten)
    nodes = [node for part in (*parts, claim.unfit) for node in part.walk()]
    reads_others = any(node.op in ir.LOOPS or (node.op == "item" and node != key) for node in nodes)
    if columns != [("crossed", lists, claim.ranked_by)] or reads_others:
        return None
    axes = lists.space.domains if isinstance(lists, Table) else context.instance.data.schema.inputs[lists].axes
    return lists if axes == space.domains else None


def _key_bits(context: Context, claim: ClaimRule) -> int:
    """How many bits a key takes if a whole entry fits in one int32, else 0."""
    if claim.ranked_by is None:
        return 0
    ranking = context.layout.list_index(claim.ranked_by)
    bits = len(ranking.offsets).bit_length()
    return bits if bits + ranking.longest.bit_length() + 2 < 32 else 0


def _with_slots(context: Context, claim: ClaimRule, entries: Entries, keys: int) -> Entries:
    """Adds, for each key and rank, the cell to wake when that claim is evicted."""
    table, priorities = entries.table, entries.priorities
    if priorities is None:
        assert claim.ranked_by is not None
        lists = context.layout.list_index(claim.ranked_by)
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
    owners = entries.slot_owners.copy()
    for first in range(0, entries.offsets[-1], _AT_ONCE):
        key, word = entries.at(slice(first, first + _AT_ONCE))
        if len(uncounted := np.flatnonzero((word & routines.PASSED_OVER != 0) & (key >= 0))):
            owners[entries.slot_offsets[key[uncounted]] + (word[uncounted] >> 2)] = -1
    return owners
