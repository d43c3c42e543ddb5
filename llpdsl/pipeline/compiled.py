"""A solve from start to end."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, TypeVar, cast, runtime_checkable

import numpy as np

from llpdsl import ir
from llpdsl.codegen import kernels_for
from llpdsl.data.arrays import Array, Data
from llpdsl.data.result import Result
from llpdsl.engine import faults
from llpdsl.engine.context import Context, Setup
from llpdsl.engine.driver import Driver, Fallbacks
from llpdsl.engine.executor import Executor
from llpdsl.engine.layout import Caches, narrow_inputs
from llpdsl.engine.lockstep import refuse_violations
from llpdsl.engine.tables import Tables
from llpdsl.errors import RunError
from llpdsl.instance import Grid, Infeasible, Instance, Settings
from llpdsl.ir.program import Output, Space, Var
from llpdsl.lowerings import BY_NAME
from llpdsl.native.threads import Stop, in_slices
from llpdsl.pipeline.explain import WithData
from llpdsl.pipeline.planner import plan_for
from llpdsl.pipeline.work import TOO_MUCH, of_group, of_value, warn_if_too_much
from llpdsl.plan.records import SMALL, Declined, Plan, Replan, RuleGroup, Stage
from llpdsl.runtime import thread_state as words
from llpdsl.runtime.cells import REAL_TOP, stored, unstored
from llpdsl.values import INF

T = TypeVar("T")
_LEAST_SLICE = 500_000


@runtime_checkable
class KeepsCells(Protocol):
    """A lowering that holds some vars in a form of its own."""

    def keep_cells(self, stage: Stage, context: Context) -> list[Var]:
        """Starts those vars, and hands them to `State.keep_packed`."""


class Compiled:
    """`shared` keeps the layout of the data for every problem that `constrain` makes from this one."""

    def __init__(self, instance: Instance, shared: dict[Any, Any]) -> None:
        self.instance, self._shared = instance, shared
        self.replanned: dict[str, str] = {}
        """What this data has ruled out of the plan, and why."""
        assumed = plan_for(instance.program).assumed_small
        self._without(*(Replan(f"small {name}") for name in assumed if not _is_small(instance.data, name)))

    def _without(self, *refusals: Replan) -> None:
        self.replanned = self.replanned | {each.without: each.reason for each in refusals}
        plan = plan_for(self.instance.program, frozenset(self.replanned))
        kernels, make_driver = kernels_for(plan, narrow_inputs(self.instance.data)), functools.partial(Driver, _prepare)
        self._setup = Setup(self.instance, kernels, Caches(self._shared), Tables, make_driver)

    @property
    def plan(self) -> Plan:
        return self._setup.kernels.plan

    def replanning(self, work: Callable[[], T]) -> T:
        """Does the work again on another plan, for as long as the data rules out a part of the one at hand."""
        while True:
            ruled_out = self.replanned
            try:
                return work()
            except Replan as refusal:
                assert refusal.without not in ruled_out, refusal.without
                self._without(refusal)

    def context(self, settings: Settings, stop: Stop) -> Context:
        return Context(self._setup, settings, stop)

    def grid(self, space: Space, stop: Stop) -> Grid:
        def lay_out() -> Grid:
            context = self.context(Settings(), stop)
            return context.layout.grid(space)

        return cast(Grid | None, self._setup.caches.own.get(("grid", space))) or self.replanning(lay_out)

    def solve(self, settings: Settings, stop: Stop) -> _Solved:
        return self.replanning(lambda: self._solve(settings, stop))

    def _solve(self, settings: Settings, stop: Stop) -> _Solved:
        settings.stats.update(rounds=0, advances=0)
        base = context = self.context(settings, stop)
        if self.instance.program.reads_base and context.constrained:
            base = self.context(settings, stop)
            self._settle(base, base.plan.first, base, warm=False)
        self._settle(context, context.plan.whole, base, warm=True)
        refuse_violations(context, _finals(context))
        return _Solved(self, context)

    def plan_with_data(self, wanted: str, stop: Stop) -> WithData:
        return self.replanning(lambda: self._plan_with_data(wanted, stop))

    def _plan_with_data(self, wanted: str, stop: Stop) -> WithData:
        context = self.context(Settings(schedule=wanted), stop)
        driver = _driver(context, self.plan.whole)
        with contextlib.suppress(Infeasible):
            self._start(context, driver)
        return WithData(self.plan, driver.schedule, driver.fallbacks(), self.replanned, self.instance.data)

    def _start(self, context: Context, driver: Driver) -> None:
        driver.start()
        for group in (group for group in context.plan.starts if not context.state.packed(group.rules[0].var)):
            context.run(context.kernels.assign(group), group)
        for var in (var for var in context.plan.assigned if not context.state.packed(var)):
            context.launcher.parallel_for(context.launch(context.kernels.fit(var)), context.layout.count(var.space))

    def _settle(self, context: Context, stage: Stage, base: Context, warm: bool) -> None:
        driver, stats, floor = _driver(context, stage), context.settings.stats, context.settings.floor
        self._start(context, driver)
        context.state.take_base(base.state)
        is_proved = not any(rule.kind == "trusted" for group in stage.groups for rule in group.rules)
        for var in stage.vars:
            if base is not context and is_proved:  # more rules can only take a cell further
                _lift(context, var, base.state.cells(var))
            if warm and floor is not None:
                _lift(context, var, stored(floor[var.name], var.direction))
        stats["schedule"] = driver.schedule.name
        try:
            _check_finite(context, far=False)
            _warn_of_work(context, stage, driver)
            driver.settle()
            _check_finite(context, far=True)
        finally:
            stats["advances"] += context.team.total(words.MOVES)
            if entries := context.team.total(words.ENTRIES):
                stats["entries"] = stats.get("entries", 0) + entries


def _warn_of_work(context: Context, stage: Stage, driver: Driver) -> None:
    plan, data = context.plan, context.instance.data
    groups = (*stage.groups, *stage.limits, *_finals(context))
    at_worst = context.layout.kept(
        ("work", stage, len(groups)), lambda: [of_group(each, "", plan, data) for each in groups], portable=True
    )
    for group, work in zip(groups, at_worst, strict=True):
        if work.reads >= TOO_MUCH:
            gives_way = group in stage.groups and BY_NAME[group.lowering].speed_up > 1 and group in driver.fallbacks()
            warn_if_too_much(
                work if gives_way else of_group(group, group.lowering, plan, data), group.statements[0].span
            )


def _finals(context: Context) -> list[RuleGroup]:
    """Without constraints, skips `require: constrained => ...`: launching it would still build its indexes."""
    return [group for group in context.plan.finals if context.constrained or not _only_if_constrained(group)]


def _check_finite(context: Context, far: bool) -> None:
    """Cells only advance, so the start shows if one is ever at the near infinity, and the end if at the far one."""
    for var, sign in context.plan.assumed_finite:
        if (sign == var.direction) == far and len(cells := context.state.cells(var)):
            top = REAL_TOP if var.type.kind == "real" else INF
            if cells.max() >= top if far else cells.min() <= -top:
                raise Replan(f"finite {var.name}")


def _is_small(data: Data, name: str) -> bool:
    if name in data.ranges:
        return max(map(abs, data.ranges[name])) <= SMALL
    values = data.stored_values(name)
    return (
        values.itemsize < 8 or not (((values > SMALL) & (values < INF)) | ((values < -SMALL) & (values > -INF))).any()
    )


def _driver(context: Context, stage: Stage) -> Driver:
    lowerings = [BY_NAME[name] for name in dict.fromkeys(group.lowering for group in stage.groups)]
    kept = [var for each in lowerings if isinstance(each, KeepsCells) for var in each.keep_cells(stage, context)]
    rest = replace(stage, vars=tuple(var for var in stage.vars if var not in kept))
    return Driver(_prepare, context, rest if kept else stage)


def _prepare(group: RuleGroup, stage: Stage, context: Context, fallbacks: Fallbacks) -> Executor:
    lowering = BY_NAME[group.lowering]
    while True:
        try:
            executor = lowering.prepare(group, stage, context)
            break
        except Declined as declined:
            lowering = BY_NAME[lowering.fallback]
            fallbacks[group] = lowering.name, declined.with_traceback(None)
    for rule in (rule for rule in group.rules if rule.is_acyclic and not executor.settles):
        # Other lowerings find the least fixpoint, which is the one that is meant only if every amount is positive.
        amount = rule.move[1].body.rewritten(lambda node: ir.constant(0, node.type) if node.op == "cell" else node)
        if context.instance.signs.of(amount).low <= 0:
            problem = "the compiled engine cannot run `acyclic` here, unless every amount is positive"
            raise RunError(problem, rule.statement.span, "Use `--engine reference`.")
    return executor


def _only_if_constrained(group: RuleGroup) -> bool:
    return any(clause.op == "constrained" for clause in group.rules[0].clauses)


def _lift(context: Context, var: Var, floor: Array) -> None:
    if (past := floor > context.state.far(var)).any():
        raise faults.past_the_end(context.layout, context.state, var, int(past.argmax()), floor[past.argmax()])
    cells = context.state.for_writing(var)
    np.maximum(cells, floor, out=cells)


class _Solved:
    def __init__(self, engine: Compiled, context: Context) -> None:
        self._engine, self._context = engine, context
        self._reading = threading.Lock()

    def cells(self, var: Var) -> Array:
        if packed := self._context.state.packed(var):
            return packed.flags().view(np.int8)
        cells = self._context.state.cells(var)
        if var.type.kind == "real":
            return unstored(cells, var.direction, True)
        values = np.empty_like(cells)
        in_slices(len(cells), lambda a, b: np.multiply(cells[a:b], var.direction, out=values[a:b]), _LEAST_SLICE)
        return values

    def result(self, output: Output, stop: Stop) -> Result:
        with self._reading:
            self._context.team.listen(stop)
            return self._engine.replanning(lambda: self._result(output, self._engine.plan))

    def _result(self, output: Output, plan: Plan) -> Result:
        value = plan.values(output.space, output.value).value
        warn_if_too_much(of_value(output.space, value, plan, self._context.instance.data), output.value.span)
        return self._context.result(output, plan)
