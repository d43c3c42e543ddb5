"""Sets the scheduler's board up for a stage's push and wake units, and runs it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.pairs import grouped
from llpdsl.engine import claims, crew, wiring
from llpdsl.engine.crew import Crew, Launch, aligned_words
from llpdsl.engine.schedule import Schedule
from llpdsl.native.threads import together
from llpdsl.plan.push import idle_at_bottom
from llpdsl.plan.units import Unit
from llpdsl.runtime import buckets, scheduler
from llpdsl.runtime import lane as words
from llpdsl.runtime.cells import REAL_BOTTOM, unstored
from llpdsl.values import INF

if TYPE_CHECKING:
    from llpdsl.engine.run import Run

_ENTRIES_AN_ITEM = 16
_WIDENINGS = 4
_LEVELS_OF_VALUES = 1024
_RANKS_A_LEVEL = 6


class Frontier:
    def __init__(self, run: Run, state: Array, units: Sequence[Unit], schedule: Schedule) -> None:
        self._run, self._state, self._schedule = run, state, schedule
        self._pushed = [unit for unit in units if unit.pushes]
        self._woken = [unit for unit in units if not unit.pushes and not unit.claim]
        self._claiming = [unit for unit in units if unit.claim]
        self._firsts = np.cumsum([0, *map(run.instances, self._woken)]).tolist()
        size = len(state) + self._firsts[-1] + sum(map(run.instances, self._claiming))
        limits.require_count(size, "cells and rule instances")
        size += wiring.input_size(run) // _ENTRIES_AN_ITEM
        self._crew = Crew(run.settings.threads if size >= crew.PARALLEL_FROM else 1, run.crew.stop)
        self._crew.lanes[:, words.TRACK] = 1
        self._board = aligned_words(buckets.BOARD_WORDS)
        self._arrays: list[Array] = []
        self._launches: list[Launch] = []
        self._wire()
        self._order()

    def _post(self, slot: int, array: Array) -> None:
        self._board[slot : slot + 2] = array.ctypes.data, array.size
        self._arrays.append(array)

    def _entry(self, launch: Launch) -> list[int]:
        self._launches.append(launch)
        return [launch.routine.load(), launch.frame.ctypes.data, launch.frame.size]

    def _wire(self) -> None:
        run = self._run
        pushers = [self._entry(run.launch(run.kernels.relax(push))) for unit in self._pushed for push in unit.pushes]
        woken = [
            [*self._entry(run.launch(run.kernels.evaluate(unit), unit)), *self._firsts[k : k + 2]]
            for k, unit in enumerate(self._woken)
        ]
        watchers = run.layout.kept(("watchers", *self._woken), self._watchers)
        announced = watchers[0] if watchers else np.empty(0, np.uint8)
        if self._claiming and len(pushers) + len(self._claiming) > 1:
            announced = np.full(len(self._state) // 8 + 1, 0xFF, np.uint8)
        first = self._firsts[-1]
        for unit in self._claiming:
            moved, displaced = claims.launches_for(run, unit, announced, len(self._state) + first)
            pushers.append(self._entry(moved))
            woken.append([*self._entry(displaced), first, first + run.instances(unit)])
            first += run.instances(unit)
        for slot, array in zip((buckets.WATCHED, buckets.WATCH_OFFSETS, buckets.WATCHERS), watchers, strict=False):
            self._post(slot, array)
        self._post(buckets.STATE, self._state)
        self._post(buckets.DIRTY, np.zeros(self._firsts[-1], np.uint8))
        self._post(buckets.PUSHERS, np.array(pushers, np.int64))
        self._post(buckets.WOKEN, np.array(woken, np.int64))
        self._board[buckets.THREADS] = self._crew.threads

    def _watchers(self) -> tuple[Array, ...]:
        """A bit for each cell that some instance reads, and those instances by cell."""
        reads = [wiring.reads_of(self._run, unit) for unit in self._woken]
        if not any(len(cells) for _, cells in reads):
            return ()
        instances = np.concatenate(
            [each + np.int32(first) for (each, _), first in zip(reads, self._firsts, strict=False)]
        )
        cells = np.concatenate([each for _, each in reads])
        rows = grouped(cells, len(self._state), instances, np.empty(len(cells), np.int64))
        return np.packbits(rows.offsets[1:] != rows.offsets[:-1], bitorder="little"), rows.offsets, rows.others

    def _order(self) -> None:
        board, schedule, run = self._board, self._schedule, self._run
        board[buckets.DEPTH_FIRST] = schedule.name == "stack" or schedule.unit in self._claiming
        if schedule.unit is None or schedule.unit.owner is None or schedule.unit.claim:
            return
        var = schedule.unit.owner
        cells, is_real = run.cells(var), var.type.kind == "real"
        board[buckets.KEYED_FROM], board[buckets.KEYED_TO] = run.first_cell(var), run.first_cell(var) + len(cells)
        if schedule.name == "topological":
            self._post(buckets.RANK, run.layout.kept(("ranks", schedule.unit), lambda: self._ranks(len(cells))))
            board[buckets.ORDER], board[buckets.SHIFT] = buckets.BY_RANK, _RANKS_A_LEVEL
        else:
            width = schedule.width or _spread_of(cells, is_real) / _LEVELS_OF_VALUES or 1.0
            board[buckets.ORDER] = buckets.BY_REAL if is_real else buckets.BY_INT
            board[buckets.SHIFT] = 0 if is_real else int(math.log2(max(width, 1)))
            board[buckets.SCALE] = np.float64(1 / max(width, 1e-300)).view(np.int64)
        board[buckets.MOST_SHIFT] = board[buckets.SHIFT] + _WIDENINGS

    def _ranks(self, count: int) -> Array:
        assert self._schedule.unit is not None
        order = wiring.order_of(self._run, self._schedule.unit)
        ranks = np.arange(count, dtype=np.int32)
        if order is not None and len(order.items):
            ranks[order.items] = ranks.copy()
        return ranks

    def everything(self) -> Array:
        """The seeds of a first run: every instance that is woken, and every cell that has something to push."""
        run, found = self._run, [np.arange(len(self._state), len(self._state) + self._firsts[-1], dtype=np.int32)]
        idle = {unit.rules[0].var: False for unit in self._claiming}
        for unit in self._pushed:
            if any(wiring.arcs_of(run, push).lacks_sources for push in unit.pushes):
                run.sweep(run.launch(run.kernels.evaluate(unit), unit), run.instances(unit))
        for push in (push for unit in self._pushed for push in unit.pushes):
            idle[push.source.ref] = idle.get(push.source.ref, True) and idle_at_bottom(push)
        for var, is_idle in idle.items():
            cells, bottom = run.cells(var), REAL_BOTTOM if var.type.kind == "real" else -INF
            active = np.flatnonzero(cells != bottom) if is_idle else np.arange(len(cells))
            if (main := self._schedule.unit) and main in self._claiming and main.owner is var:
                active = claims.best_first(run, main)
            found.append((active + run.first_cell(var)).astype(np.int32))
        return np.concatenate(found)

    def serve(self, seeds: Array, budget: int) -> tuple[bool, int]:
        """Works until nothing waits, or for about `budget` entries. Says whether it settled, and what it spent."""
        board, lanes, run = self._board, self._crew.lanes.reshape(-1), self._run
        for launch in self._launches:
            run.refresh(launch)
        spent, rounds = board[buckets.SPENT], board[buckets.ROUNDS]
        if board[buckets.OVER] != scheduler.PAUSED:  # the window is placed once all seeds are seen
            board[buckets.BASE] = board[buckets.LEVEL] = -buckets.HIGHEST_KEY - 2 * buckets.WINDOW
        board[buckets.OVER], board[buckets.BUDGET] = 0, min(spent + budget, INF)
        scheduler.serve_buckets.load()
        self._crew.listen(run.crew.stop)
        together(self._crew.threads, lambda me: scheduler.serve_buckets(board, lanes, me, seeds))
        counts = self._crew.lanes[:, words.MOVES : words.ENTRIES + 1]
        run.crew.lanes[0, words.MOVES : words.ENTRIES + 1] += counts.sum(axis=0)
        counts[:] = 0
        run.settings.stats["rounds"] += int(board[buckets.ROUNDS] - rounds)
        run.crew.stop.check()
        self._raise_fault()
        return board[buckets.OVER] == scheduler.SETTLED, int(board[buckets.SPENT] - spent)

    def _raise_fault(self) -> None:
        if self._crew.faulty_lane() is not None:
            for unit in (unit for unit in self._pushed if unit.rows):  # an arc does not know its row, but its rule does
                self._run.sweep(self._run.launch(self._run.kernels.evaluate(unit), unit), self._run.instances(unit))
            self._run.raise_fault(self._crew)


def _spread_of(cells: Array, is_real: bool) -> float:
    values = unstored(cells[:: len(cells) // 4096 + 1], 1, is_real).astype(float)
    finite = values[abs(values) < INF / 2]
    return float(np.ptp(finite)) if len(finite) else 0.0
