"""Drives the groups of one stage until no cell is forbidden. It knows lowerings only as executors."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np

from llpdsl.codegen.support import can_accelerate
from llpdsl.data.arrays import Array
from llpdsl.engine.acceleration import accelerate
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor, Listener
from llpdsl.engine.frontier import Frontier
from llpdsl.engine.lockstep import Lockstep, refuse_violations
from llpdsl.engine.native_rounds import NativeRounds
from llpdsl.engine.order import order_of
from llpdsl.engine.schedule import adds_up_cells, choose, in_one_order
from llpdsl.engine.suspects import suspects
from llpdsl.engine.team import NO_ITEMS
from llpdsl.errors import RunError
from llpdsl.plan.records import Declined, RuleGroup, Schedule, Stage
from llpdsl.values import INF

Fallbacks = dict[RuleGroup, tuple[str, Declined]]
"""The groups that the data sends to another lowering: to which, and why."""
Prepare = Callable[[RuleGroup, Stage, Context, Fallbacks], Executor]

_WORK_A_NODE, _LEAST_WORK, _GROWTH = 3, 2000, 3
"""A check for limits and cycles costs about a solve, so it is due after a few solves' work, then ever more rarely."""
_LOOK_BY_PRIORITY, _LOOK_A_NODE, _LOOK_GROWTH = 1.35, 2.25, 1.5
"""A look behind one moving cell costs far less, and is due just after the work that most solves need."""
_LOOKS_FROM, _CELLS_A_LOOK = 50_000, 64
_ROUND_WORK = 100
_PASSES = 4
"""About as many passes in dependency order as laying out arcs would cost."""
_SWEEPS_FROM, _SPARSE_SWEEPS = 10_000, 8
"""The instances from which sweeps come before the frontier, and about as many sweeps as setting that up costs."""


class Driver:
    def __init__(self, prepare: Prepare, context: Context, stage: Stage) -> None:
        self._prepare, self._context, self._stage = prepare, context, stage
        self.state, self._following = context.state.allocate(stage.vars, stage.lockstep)
        self._fallbacks: Fallbacks = {}
        self._frontier: Frontier | None = None
        self._spent = self._due = self._look_due = self._checks = 0

    @functools.cached_property
    def _executors(self) -> list[Executor]:
        """Decided once the cells have their starting values."""
        return [self._prepare(group, self._stage, self._context, self._fallbacks) for group in self._stage.groups]

    @functools.cached_property
    def _listeners(self) -> dict[Executor, Listener]:
        found = {}
        for executor in self._executors:
            try:
                if listener := executor.listener():
                    found[executor] = listener
            except Declined as declined:
                self._fallbacks[executor.group] = "rounds", declined.with_traceback(None)
        return found

    @functools.cached_property
    def _native(self) -> NativeRounds:
        return NativeRounds(self._context, self._stage, self._executors, self.state, self._following)

    @property
    def schedule(self) -> Schedule:
        """That of the main work."""
        return next(filter(None, (each.own_schedule() for each in self._executors)), None) or self._chosen

    @property
    def _chosen(self) -> Schedule:
        return choose(self._context, self._executors, self._context.settings.schedule)

    def fallbacks(self) -> Fallbacks:
        _ = self._listeners
        return self._fallbacks

    def start(self, cells: Array | None = None) -> None:
        """`cells` are some of the one var's, to start again."""
        context = self._context
        for var in self._stage.vars:
            count, items = (len(context.state.cells(var)), NO_ITEMS) if cells is None else (len(cells), cells)
            context.launcher.parallel_for(context.launch(context.kernels.start(var)), count, items=items)

    def redo(self, cells: Array) -> bool:
        """Starts these cells again and settles them from their neighbours. False if it has no frontier to do so."""
        if self._frontier is None:
            return False
        context = self._context
        self.start(cells)
        for group in self._stage.groups:
            context.launcher.parallel_for(
                context.launch(context.kernels.evaluate(group), group), len(cells), items=cells
            )
        self._reset_budget()
        self._serve(cells)
        return True

    def _reset_budget(self) -> None:
        nodes = max(len(self.state), sum(map(self._context.layout.instances, self._stage.groups)))
        check = max(nodes, sum(each.check_cost() for each in self._executors))
        self._spent, self._checks, self._due = 0, 0, _WORK_A_NODE * check + _LEAST_WORK
        self._look_due = INF
        if check == nodes and self._looks_early:
            self._look_due = int(nodes * (_LOOK_BY_PRIORITY if self._chosen.name == "priority" else _LOOK_A_NODE))

    def settle(self) -> None:
        context, stage = self._context, self._stage
        self._reset_budget()
        self._native.start_over()
        while True:
            try:
                self._in_lockstep() if stage.lockstep else self._eagerly()
                break
            except RunError as error:
                # A limit may have been passed earlier, and a cycle of large weights overflows before it is found.
                self._frontier = None
                refuse_violations(context, stage.limits)
                if not (error.is_overflow and accelerate(context, stage, self.state, endless_only=True)):
                    raise
        refuse_violations(context, stage.limits)

    def _check_if_due(self, work: int, now: bool = False) -> None:
        self._spent += work
        if now or self._spent >= self._due:
            self._due = max(self._due, self._spent * _GROWTH)
            refuse_violations(self._context, self._stage.limits)
            self._checks += 1
            # Accelerations in a row are max-strategy iteration. Other rules' moves can hide a cycle from a single one.
            for _ in range(self._checks):
                if not accelerate(self._context, self._stage, self.state, endless_only=self._stage.lockstep):
                    break

    def _in_lockstep(self) -> None:
        lockstep = Lockstep(self._context, self._stage, self.state, self._following)
        executors = self._executors
        lockstep.settle(executors, self._native, lambda work: self._check_if_due(_cost_of(executors) + work))

    def _round(self, executors: Sequence[Executor]) -> int:
        """Each in turn, on the state that the one before has left."""
        self._context.settings.stats["rounds"] += any(not each.settles for each in executors)
        return sum(each.round() for each in executors)

    def _eagerly(self) -> None:
        """Moves are seen at once. Whenever the frontier is empty, the groups that have no listener get a round."""
        executors = self._executors
        if len(executors) == 1 and executors[0].settles:
            self._round(executors)
            return
        schedule = self._chosen
        if schedule.name == "topological" and self._passes_suffice(schedule):
            return
        listeners = {} if schedule.name == "sweep" else self._listeners
        is_large = self._instances >= _SWEEPS_FROM
        is_unordered = schedule.name == "queue" or (schedule.name == "topological" and self._converges_slowly)
        if is_large and is_unordered and self._may_sweep and self._sweeps_suffice():
            return
        polled = [each for each in executors if each not in listeners]
        self._round([each for each in executors if each.settles])
        if listeners and self._frontier is None:
            self._frontier = Frontier(self._context, self.state, list(listeners.values()), schedule)
        seeds = self._after_head_start(self._frontier) if self._frontier else NO_ITEMS
        while True:
            self._serve(seeds)
            if not polled:
                return
            before = self.state.copy() if listeners else None
            if not (moves := self._round(polled)):
                return
            self._check_if_due(_cost_of(polled) + self._native.after_round(moves))
            seeds = NO_ITEMS if before is None else self._moved_since(before)

    @property
    def _instances(self) -> int:
        return sum(self._context.layout.instances(group) for group in self._stage.groups)

    @property
    def _may_sweep(self) -> bool:
        """Whether the frontier would evaluate whole instances too, or there are so few that it saves nothing."""
        if self._context.settings.schedule != "auto":
            return False
        if self._native.is_small and self._native.applies:
            return True
        moves_often = any(var.type.kind != "bool" for var in self._stage.vars)
        return self._converges_slowly or (moves_often and all(each.watches for each in self._listeners.values()))

    @property
    def _converges_slowly(self) -> bool:
        """Sums of reals on a cycle approach their limit, so that nearly all cells move in every round."""
        return any(adds_up_cells(each) and each.group.rules[0].var.type.kind == "real" for each in self._executors)

    def _sweeps_suffice(self) -> bool:
        """While many cells move, or their number falls fast, whole rounds cost less than waking the readers."""
        executors, last, sparse = self._executors, self._instances, 0
        while moves := self._round(executors):
            if self._native.is_sparse(moves):
                sparse += 1
                if sparse > _SPARSE_SWEEPS or moves >= last:
                    return False
            self._check_if_due(_cost_of(executors) + self._native.after_round(moves, may_watch=False))
            last = moves
        return True

    def _after_head_start(self, frontier: Frontier) -> Array:
        """Propagates the furthest cells one at a time, so that their labels do not keep overwriting each other.

        Returns the seeds that did not move.
        """
        seeds = frontier.everything()
        leaders = frontier.leaders(seeds)
        if not len(leaders):
            return seeds
        before = self.state.copy()
        for leader in leaders:
            if self.state[leader] == before[leader]:
                self._serve(np.array([leader], np.int32))
        return seeds[np.isin(seeds, self._moved_since(before), invert=True, kind="table")]

    def _moved_since(self, before: Array) -> Array:
        return np.flatnonzero(self.state != before).astype(np.int32)

    def _serve(self, seeds: Array) -> None:
        while not self._settles_within(seeds, min(self._due, self._look_due) - self._spent):
            before = self.state.copy()
            if self._look_due < self._due:
                self._look_due = int(self._spent * _LOOK_GROWTH)
                if self._settles_within(NO_ITEMS, len(self.state) // _CELLS_A_LOOK):
                    return
                moving = self._moved_since(before)
                has_jumped = len(moving) and self._look_behind(moving[self.state[moving].argmax()])
                seeds = self._moved_since(before) if has_jumped else NO_ITEMS
            else:
                self._check_if_due(0, now=True)
                if self._may_sweep:
                    self._sweeps_suffice()
                seeds = self._moved_since(before)

    def _settles_within(self, seeds: Array, budget: int) -> bool:
        settled, work = self._frontier.serve(seeds, budget) if self._frontier else (True, 0)
        self._spent += work
        return settled

    @property
    def _looks_early(self) -> bool:
        """Only where a whole check is costly, and a cycle could gain something. In an inner stage none can."""
        if len(self.state) < _LOOKS_FROM or self._stage.vars != self._context.plan.whole.vars:
            return False
        values = [rule.move[1] for group in self._stage.groups for rule in group.rules if can_accelerate(rule)]
        return any(node.op in ("+", "-") for value in values for node in value.walk())

    def _look_behind(self, cell: int) -> bool:
        """The cycle check on just the cycle, if any, that holds this cell up. Says whether it moved cells."""
        among = suspects(self._context, self._stage, len(self.state), int(cell))
        if len(among):
            refuse_violations(self._context, self._stage.limits)
        return bool(len(among)) and accelerate(self._context, self._stage, self.state, among=among)

    def _passes_suffice(self, schedule: Schedule) -> bool:
        """Evaluates the main group in dependency order, then the others in theirs if they have one, a few times."""
        context, main = self._context, schedule.group
        assert main is not None
        main, covered = in_one_order(context, self._executors, main) or (main, [main])
        order, others = order_of(context, main), [each for each in self._executors if each.group not in covered]
        assert order is not None
        proposals = [each.order("auto") for each in others if not each.settles]
        ordered = [each.group for each in proposals if each and each.group and each.name == "topological"]
        for attempt in range(_PASSES):
            context.settings.stats["rounds"] += 1
            moves, other_moves = self._in_order(main), sum(map(self._in_order, ordered))
            other_moves += self._round([each for each in others if each.group not in ordered])
            if not other_moves and not (order.closing and moves):
                return True
            if self._looks_early:
                self._look_behind(int(self.state.argmax()))
            self._check_if_due(0, now=attempt == (1 if order.closing else _PASSES - 1))
        return False

    def _in_order(self, group: RuleGroup) -> int:
        context, order = self._context, order_of(self._context, group)
        assert order is not None
        launch = context.launch(context.kernels.evaluate(group), group)
        return context.launcher.parallel_for(launch, context.layout.instances(group), items=order.items, in_order=True)


def _cost_of(executors: Sequence[Executor]) -> int:
    return _ROUND_WORK + sum(each.cost() for each in executors)
