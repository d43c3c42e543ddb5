"""Lays the keys' rankings out, and runs the one walk that settles both rules."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from llpdsl import ir
from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.pairs import offsets_of
from llpdsl.engine import faults
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor
from llpdsl.engine.team import SECONDS_AN_ENTRY
from llpdsl.ir import Expr
from llpdsl.lowerings.trade import kernels
from llpdsl.lowerings.trade.match import TradeRule
from llpdsl.plan.records import Declined, RuleGroup, Schedule
from llpdsl.runtime import thread_state as words


class _Rankings(NamedTuple):
    """Each key's own, if they have any, and then the shared one."""

    records: Array
    starts: Array
    ends: Array


class Traded(Executor):
    """The second rule, which the walk has settled too unless all rules run on a snapshot."""

    def round(self, snapshot: bool = False) -> int:
        return super().round(snapshot) if snapshot else 0


class Trading(Executor):
    settles = is_eager = True

    def __init__(self, context: Context, group: RuleGroup) -> None:
        super().__init__(context, group)
        self._rule: TradeRule = group.detail
        if context.state.cells(self._rule.gone).any():
            raise Declined("some cells are gone from the start")

    def own_schedule(self) -> Schedule:
        return Schedule("stack", "the walk goes to the member that is pointed to next, whatever is asked")

    def round(self, snapshot: bool = False) -> int:
        if snapshot:
            return super().round(snapshot)
        context, rule, var = self.context, self._rule, self._rule.stepping.var
        records, starts, ends = context.layout.kept(("rankings", rule), self._rankings)
        at, keys = context.state.cells(var).copy(), context.layout.size(ir.whole_set(str(rule.key.type.set)))
        shared = (ends[-1] - starts[-1]) // (len(rule.shared.parts) + 1) if rule.shared else 0
        launch = context.launcher.new_launch(
            kernels.trade(context.kernels, rule),
            **{name: np.zeros(keys, np.int64) for name in ("filled", "places")},
            **{name: np.empty(len(at), np.int32) for name in ("path", "keys")},
            at=at,
            best=np.full(keys, -1),
            met=np.zeros(len(at), np.uint8),
            records=records,
            cursors=starts.copy(),
            ends=ends,
            first_shared=int(starts[-1]) if rule.shared else 0,
            skips=np.zeros(shared, np.int32),
        )
        context.launcher.parallel_for(launch, len(at), in_order=True)
        if (past := at > context.state.far(var)).any():
            raise faults.past_the_end(context.layout, context.state, var, int(past.argmax()), at[past.argmax()])
        moves = len(at) + int(np.count_nonzero(at > context.state.cells(var)))
        context.state.targets(var)[:], context.state.targets(rule.gone)[:] = at, 1
        context.team.states[0, words.MOVES] += moves
        return moves

    def _rankings(self) -> _Rankings:
        context, orders = self.context, [each for each in (self._rule.own, self._rule.shared) if each]
        jobs = [context.plan.values(each.space, Expr("len", each.binder.args[1:], ir.INT)) for each in orders]
        lengths = [np.maximum(context.values.scalars(job), 0) for job in jobs]
        starts = offsets_of(np.concatenate(lengths)) * (len(orders[0].parts) + 1)
        limits.require_memory(16 * int(starts[-1]), "the keys' rankings")
        found, first = _Rankings(np.empty(2 * starts[-1], np.int64), starts[:-1], starts[:-1].copy()), 0
        for order, each in zip(orders, lengths, strict=True):
            given = {"records": found.records, "starts": found.starts[first:], "ends": found.ends[first:]}
            launch = context.launcher.new_launch(kernels.ranking(context.kernels, order), **given)
            launch.seconds = each.sum() * SECONDS_AN_ENTRY
            context.launcher.parallel_for(launch, len(each))
            first += len(each)
        return found
