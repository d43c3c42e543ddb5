"""Connects the listeners of a stage to the scheduler, and runs it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.engine import team
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Listener
from llpdsl.engine.order import order_of, ranks_of
from llpdsl.engine.team import Launch, ThreadTeam, aligned_words
from llpdsl.engine.watchers import watchers_of
from llpdsl.ir.program import Var
from llpdsl.native.threads import together
from llpdsl.plan.records import Schedule
from llpdsl.runtime import buckets, scheduler
from llpdsl.runtime import thread_state as words
from llpdsl.runtime.cells import unstored
from llpdsl.values import INF

_ENTRIES_AN_ITEM = 16
_WIDENINGS = 4
_STRIPES_BITS = 4
"""Each thread is home to about 2 ** this stripes of cells."""
_LEVELS_OF_VALUES, _LEVELS_OF_CAPS = 1024, 1 << 16
_RANKS_A_LEVEL = 6
_LEADERS = 16


class Starter(Listener):
    """A listener with work of its own before the first seeds are chosen."""

    def begin(self) -> None:
        """It may move cells, and no kernel hears of that."""

    def head_start(self, listeners: Sequence[Listener]) -> None:
        """The same, once all have begun."""


class Frontier:
    def __init__(self, context: Context, state: Array, listeners: Sequence[Listener], schedule: Schedule) -> None:
        self._context, self._state, self.schedule = context, state, schedule
        self._listeners = listeners
        self._watching = [each for each in listeners if each.watches]
        woken = self._watching + [each for each in listeners if each.is_woken and not each.watches]
        firsts = list(itertools.accumulate(map(self._instances, woken), initial=0))
        self._first_instance = dict(zip(woken, firsts, strict=False))
        size = len(state) + firsts[-1]
        limits.require_count(size, "cells and rule instances")
        size += context.layout.input_size // _ENTRIES_AN_ITEM
        most = 1 if any(each.needs_one_thread for each in listeners) else context.settings.threads
        self._team = ThreadTeam(team.threads_for(size, most), context.team.stop)
        self._team.states[:, words.TRACK] = 1
        self._team.states[:, buckets.NUMBER] = range(self._team.threads)
        self._shared = aligned_words(buckets.SCHEDULER_WORDS)
        self._arrays: list[Array] = []
        self._launches: list[Launch] = []
        self._on_move: list[list[int]] = []
        self._on_wake: list[list[int]] = []
        watching = [(each.group, self._first_instance[each]) for each in self._watching]
        self._watchers = context.layout.kept(
            ("watchers", *watching), lambda: watchers_of(context, watching, len(state))
        )
        self._wire()
        self._order()

    def _instances(self, listener: Listener) -> int:
        return self._context.layout.instances(listener.group)

    def _post(self, slot: int, array: Array) -> None:
        self._shared[slot : slot + 2] = array.ctypes.data, array.size
        self._arrays.append(array)

    def _entry(self, launch: Launch) -> list[int]:
        self._launches.append(launch)
        return launch.entry

    def on_move(self, launch: Launch) -> None:
        self._on_move.append(self._entry(launch))

    def on_wake(self, launch: Launch, listener: Listener) -> None:
        first = self._first_instance[listener]
        self._on_wake.append([*self._entry(launch), first, first + self._instances(listener)])

    def first_node(self, listener: Listener) -> int:
        return len(self._state) + self._first_instance[listener]

    def announced(self) -> Array:
        if sum(len(each.sources) for each in self._listeners) > 1:
            return np.full(len(self._state) // 8 + 1, 0xFF, np.uint8)
        return self._watchers.watched

    def _wire(self) -> None:
        for listener in self._listeners:
            listener.connect(self)
        state, sources = self._context.state, (var for each in self._listeners for var in each.sources)
        for entry, var in zip(self._on_move, sources, strict=True):
            entry += state.first_cell(var), state.first_cell(var) + len(state.cells(var))
        self._post(buckets.HUBS, self._watchers.hubs)
        self._post(buckets.WATCHED, self._watchers.watched)
        self._post(buckets.WATCHERS, self._watchers.tables)
        self._post(buckets.STATE, self._state)
        self._post(buckets.DIRTY, np.zeros(sum(map(self._instances, self._watching)), np.uint8))
        self._post(buckets.PUSHERS, np.array(self._on_move, np.int64))
        self._post(buckets.WOKEN, np.array(self._on_wake, np.int64))
        self._shared[[buckets.THREADS, buckets.MOST_THREADS]] = min(self._team.threads, 2), self._team.threads

    def _order(self) -> None:
        shared, schedule, context = self._shared, self.schedule, self._context
        if schedule.name == "stack":
            shared[buckets.DEPTH_FIRST] = 1
        elif schedule.depth_first:
            shared[buckets.DEPTH_FIRST] = buckets.BLOCK_WORDS - buckets.BLOCK_HEADER
        if schedule.group is None or schedule.depth_first:
            return
        var = schedule.group.rules[0].var
        cells, is_real = context.state.cells(var), var.type.kind == "real"
        shared[buckets.KEYED_FROM], shared[buckets.KEYED_TO] = (
            context.state.first_cell(var),
            context.state.first_cell(var) + len(cells),
        )
        shared[buckets.STRIPE_SHIFT] = min(32 - len(cells).bit_length() + _STRIPES_BITS, 31)
        if schedule.name == "topological":
            self._post(buckets.RANK, context.layout.kept(("ranks", schedule.group), lambda: self._ranks(len(cells))))
            shared[buckets.ORDER], shared[buckets.SHIFT] = buckets.BY_RANK, _RANKS_A_LEVEL
        elif schedule.is_logarithmic:
            shared[buckets.ORDER] = buckets.BY_LOGARITHM
            shared[buckets.SHIFT] = max(0, buckets.LOGARITHM_BITS + math.floor(math.log2(schedule.width)))
        else:
            width = schedule.width or schedule.spread / _LEVELS_OF_CAPS
            width = width or _spread_of(cells, is_real) / _LEVELS_OF_VALUES or 1.0
            shared[buckets.ORDER] = buckets.BY_REAL if is_real else buckets.BY_INT
            shared[buckets.SHIFT] = 0 if is_real else int(math.log2(max(width, 1)))
            shared[buckets.SCALE] = np.float64(1 / max(width, 1e-300)).view(np.int64)
        shared[buckets.MOST_SHIFT] = shared[buckets.SHIFT] + _WIDENINGS

    def _ranks(self, count: int) -> Array:
        assert self.schedule.group is not None
        order = order_of(self._context, self.schedule.group)
        return ranks_of(team.NO_ITEMS if order is None else order.items if order.cells is None else order.cells, count)

    def everything(self) -> Array:
        """The seeds of a first run: every instance that watches, and the cells that the listeners ask for."""
        first, state = len(self._state), self._context.state
        starters = [each for each in self._listeners if isinstance(each, Starter)]
        for starter in starters:
            starter.begin()
        for starter in starters:
            starter.head_start(self._listeners)
        self._team.states[:, buckets.FOLLOWED] = 0
        wanted: dict[Var, Array] = {}
        for listener in sorted(self._listeners, key=lambda each: each.group is not self.schedule.group):
            for var, cells in listener.seeds(self.schedule).items():
                if var not in wanted:
                    wanted[var] = cells
                elif len(wanted[var]) < len(state.cells(var)):
                    is_wanted = np.zeros(len(state.cells(var)), bool)
                    is_wanted[wanted[var]] = is_wanted[cells] = True
                    wanted[var] = np.flatnonzero(is_wanted)
        found = [np.arange(first, first + sum(map(self._instances, self._watching)), dtype=np.int32)]
        found += ((cells + state.first_cell(var)).astype(np.int32, copy=False) for var, cells in wanted.items())
        return np.concatenate(found)

    def leaders(self, seeds: Array) -> Array:
        """The furthest of many seeds, best first, where arcs pass values on unchanged and so give no bucket width."""
        schedule = self.schedule
        if schedule.name != "priority" or schedule.width or schedule.depth_first or len(seeds) < team.PARALLEL_FROM:
            return team.NO_ITEMS
        cells = seeds[(seeds >= self._shared[buckets.KEYED_FROM]) & (seeds < self._shared[buckets.KEYED_TO])]
        if len(cells) > _LEADERS:
            cells = cells[np.argpartition(self._state[cells], -_LEADERS)[-_LEADERS:]]
        best_first: Array = cells[np.argsort(self._state[cells])[::-1]]
        return best_first

    def serve(self, seeds: Array, budget: int) -> tuple[bool, int]:
        """Works until nothing waits, or for about `budget` entries. Says whether it settled, and what it spent."""
        shared, thread_states, context = self._shared, self._team.states.reshape(-1), self._context
        for launch in self._launches:
            context.launcher.refresh(launch)
        spent, rounds = shared[buckets.SPENT], shared[buckets.ROUNDS]
        if shared[buckets.OVER] != scheduler.PAUSED:  # the window is placed once all seeds are seen
            shared[buckets.BASE] = shared[buckets.LEVEL] = -buckets.HIGHEST_KEY - 2 * buckets.WINDOW
        shared[buckets.OVER], shared[buckets.BUDGET] = 0, min(spent + budget, INF)
        scheduler.serve_buckets.load()
        self._team.listen(context.team.stop)
        shares = np.array_split(seeds, 1 if self.schedule.group else team.threads_for(len(seeds), self._team.threads))
        shared[buckets.THREADS] = max(shared[buckets.THREADS], len(shares))
        together(len(shares), lambda me: scheduler.serve_buckets(shared, thread_states, me, shares[me], False))
        together(self._team.threads, lambda me: scheduler.serve_buckets(shared, thread_states, me, team.NO_ITEMS, True))
        if self._team.total(words.MOVES) or self._team.faulty_thread() is not None:
            context.state.moved({rule.var for each in self._listeners for rule in each.group.rules})
        counts = self._team.states[:, words.MOVES : words.ENTRIES + 1]
        context.team.states[0, words.MOVES : words.ENTRIES + 1] += counts.sum(axis=0)
        counts[:] = 0
        context.settings.stats["rounds"] += int(shared[buckets.ROUNDS] - rounds)
        context.team.stop.check()
        self._raise_fault()
        return shared[buckets.OVER] == scheduler.SETTLED, int(shared[buckets.SPENT] - spent)

    def _raise_fault(self) -> None:
        if self._team.faulty_thread() is not None:
            for listener in self._listeners:
                listener.raise_own_fault()
            self._context.launcher.raise_fault(self._team)


def _spread_of(cells: Array, is_real: bool) -> float:
    values = unstored(cells[:: len(cells) // 4096 + 1], 1, is_real).astype(float)
    finite = values[abs(values) < INF / 2]
    return float(np.ptp(finite)) if len(finite) else 0.0
