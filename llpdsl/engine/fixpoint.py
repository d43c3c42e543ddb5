"""Drives one stage's units until no cell is forbidden."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.engine import claims, schedule, wiring
from llpdsl.engine.crew import NO_ITEMS
from llpdsl.engine.frontier import Frontier
from llpdsl.engine.leap import leap
from llpdsl.errors import RunError
from llpdsl.instance import reports
from llpdsl.plan.units import Stage, Unit
from llpdsl.runtime import lane as words

if TYPE_CHECKING:
    from llpdsl.engine.run import Run

_WORK_A_NODE, _LEAST_WORK, _GROWTH = 3, 2000, 3
"""A check for limits and cycles costs about a solve, so it is due after a few solves' work, then ever more rarely."""
_ROUND_WORK = 100
_PASSES = 4
"""About as many passes in dependency order as laying out the arcs for push would cost."""


class Fixpoint:
    def __init__(self, run: Run, stage: Stage) -> None:
        self._run, self._stage = run, stage
        self.state, self._following = run.allocate(stage.vars, stage.lockstep)
        self._frontier: Frontier | None = None
        self._spent = self._due = 0

    @property
    def schedule(self) -> schedule.Schedule:
        return schedule.choose(self._run, self._stage, self._run.settings.schedule)

    def fallbacks(self) -> dict[Unit, tuple[str, str]]:
        """The units that this data sends to rounds after all, and why."""
        found = {unit: self._why_unfit(unit) for unit in self._stage.units if unit.lowering != "rounds"}
        return {
            unit: ("rounds", f"{unit.lowering} does not apply to this data: {why}")
            for unit, why in found.items()
            if why
        }

    def _why_unfit(self, unit: Unit) -> str | None:
        if unit.claim:
            return claims.why_unfit(self._run, unit)
        return "a table of its reads would dwarf the input" if wiring.is_too_dense(self._run, unit) else None

    def start(self) -> None:
        run = self._run
        for var in self._stage.vars:
            run.sweep(run.launch(run.kernels.start(var)), len(run.cells(var)))
        run.tables.moved(self._stage.vars)

    def settle(self) -> None:
        run, stage = self._run, self._stage
        nodes = max(len(self.state), sum(map(run.instances, stage.units)))
        self._spent, self._due = 0, _WORK_A_NODE * nodes + _LEAST_WORK
        while True:
            try:
                self._in_lockstep() if stage.lockstep else self._eagerly()
                break
            except RunError as error:
                # A limit may have been passed earlier, and a cycle of large weights overflows before it is found.
                self._frontier = None
                self._refuse_violations(stage.limits)
                if not (error.summary.startswith("overflow") and leap(run, stage, self.state, endless_only=True)):
                    raise
        self._refuse_violations(stage.limits)

    def _refuse_violations(self, units: Sequence[Unit]) -> None:
        self._run.tables.moved(self._stage.vars)
        refuse_violations(self._run, units)

    def _check_if_due(self, work: int, now: bool = False) -> bool:
        self._spent += work
        if self._spent < self._due and not now:
            return False
        self._due = max(self._due, self._spent * _GROWTH)
        self._refuse_violations(self._stage.limits)
        leap(self._run, self._stage, self.state, endless_only=self._stage.lockstep)
        return True

    def _evaluate(self, units: Sequence[Unit], *flags: int) -> int:
        run = self._run
        run.settings.stats["rounds"] += bool(units)
        return sum(
            run.sweep(run.launch(run.kernels.evaluate(unit), unit), run.instances(unit), *flags) for unit in units
        )

    def _work_of(self, units: Sequence[Unit]) -> int:
        return _ROUND_WORK + sum(map(self._run.instances, units))

    def _in_lockstep(self) -> None:
        """Figure 1 as it stands: a round reads one array and writes another."""
        run, units = self._run, self._stage.units
        while True:
            self._following[:] = self.state
            self._refuse_violations(self._stage.limits)
            for unit in units:
                run.refresh(run.launch(run.kernels.evaluate(unit), unit))
            run.crew.lanes[:, words.UNMOVED_KERNEL] = 0
            if not self._evaluate(units, words.LOCKSTEP):
                break
            self.state[:] = self._following
            self._check_if_due(self._work_of(units))
        for kernel, site, cell in run.crew.lanes[:, words.UNMOVED_KERNEL : words.UNMOVED_CELL + 1].tolist():
            if kernel and (rule := run.launches[kernel - 1].sites[site].rule):
                raise reports.stuck(rule.var, run.layout.grid(rule.var.space), cell, rule.statement)

    def _eagerly(self) -> None:
        """Moves are seen at once. Whenever the frontier is empty, the units that cannot be woken get a round."""
        run, units = self._run, self._stage.units
        if self.schedule.name == "topological" and self._passes_suffice():
            return
        sweeps = self.schedule.name == "sweep"
        polled = [unit for unit in units if sweeps or unit.lowering == "rounds" or self._why_unfit(unit)]
        eager = [unit for unit in units if unit not in polled]
        if eager and self._frontier is None:
            self._frontier = Frontier(run, self.state, eager, self.schedule)
        seeds = self._frontier.everything() if self._frontier else NO_ITEMS
        while True:
            self._serve(seeds)
            if not polled:
                return
            before = self.state.copy() if eager else None
            run.tables.moved(self._stage.vars)
            if not self._evaluate(polled):
                return
            self._check_if_due(self._work_of(polled))
            seeds = NO_ITEMS if before is None else self._moved_since(before)

    def _moved_since(self, before: Array) -> Array:
        return np.flatnonzero(self.state != before).astype(np.int32)

    def _serve(self, seeds: Array) -> None:
        while self._frontier:
            settled, work = self._frontier.serve(seeds, self._due - self._spent)
            if settled:
                self._spent += work
                return
            before = self.state.copy()
            self._check_if_due(work, now=True)
            seeds = self._moved_since(before)

    def _passes_suffice(self) -> bool:
        """Evaluates the main unit in dependency order, then the others, a few times over."""
        run, main = self._run, self.schedule.unit
        assert main is not None
        order, others = wiring.order_of(run, main), [unit for unit in self._stage.units if unit is not main]
        assert order is not None
        launch = run.launch(run.kernels.evaluate(main), main)
        for attempt in range(_PASSES):
            run.settings.stats["rounds"] += 1
            moves = run.sweep(launch, run.instances(main), items=order.items, in_order=True)
            run.tables.moved(self._stage.vars)
            if not self._evaluate(others) and not (order.closing and moves):
                return True
            self._check_if_due(0, now=attempt == (1 if order.closing else _PASSES - 1))
        return False


def refuse_violations(run: Run, units: Sequence[Unit]) -> None:
    for unit in units:
        run.sweep(run.launch(run.kernels.violations(unit), unit), run.instances(unit))
