"""The ready lowering: cells that wait for each other are moved in one pass, dependencies first."""

from __future__ import annotations

from collections.abc import Sequence

from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor
from llpdsl.engine.order import order_of
from llpdsl.lowerings.protocol import Lowering, StageFacts
from llpdsl.lowerings.ready.match import awaited_by, with_companions
from llpdsl.plan.records import Declined, RuleGroup, Stage

_MOSTLY = 0.75
_MANY_CELLS = 1000
"""With fewer, the rounds are done before an order is found."""


class Ready(Lowering):
    name = "ready"
    reason = "each cell waits until all that it reads is final, so one pass in that order settles them"
    takes_trusted = in_rounds = True

    def match(self, groups: Sequence[RuleGroup], facts: StageFacts) -> list[RuleGroup]:
        """The assignments of one advance become one group."""
        reasons = []
        for flag in groups:
            try:
                if len(groups) < len(facts.groups):
                    raise Declined("another rule moves cells too")
                joint = with_companions(flag, [each for each in groups if each is not flag])
                return [self.taking(joint, reads=awaited_by(joint))]
            except Declined as why:
                reasons.append(self.declining(flag, why))
        return reasons

    def prepare(self, group: RuleGroup, stage: Stage, context: Context) -> Executor:
        return _InOrder(context, group)


class _InOrder(Executor):
    def run_ahead(self) -> None:
        """The cells' own order is tried first, as it is often right and costs nothing to find."""
        context, group = self.context, self.group
        count = context.layout.instances(group)
        launch = context.launcher.new_launch(context.kernels.round_kernel(group), cells=context.state.targets)
        context.settings.stats["rounds"] += 1
        moves = context.launcher.parallel_for(launch, count, in_order=True)
        if moves < _MOSTLY * count * len(group.rules) and count >= _MANY_CELLS and (order := order_of(context, group)):
            context.settings.stats["rounds"] += 1
            context.launcher.parallel_for(launch, count, items=order.items, in_order=True)
