"""Runs a group whose bounds are pushed along arcs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from llpdsl import ir
from llpdsl.data.arrays import Array
from llpdsl.engine import links, team
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Listener, Wiring
from llpdsl.engine.frontier import Starter
from llpdsl.engine.reads import is_too_dense
from llpdsl.errors import RunError
from llpdsl.ir import Expr
from llpdsl.ir.program import Var
from llpdsl.lowerings.push import kernels
from llpdsl.lowerings.push.arcs import arc_width, arcs_of, arguments
from llpdsl.lowerings.push.flood import flood
from llpdsl.lowerings.push.match import ArcRule, factor_in, idle_at_bottom, is_capped, needs_a_move, offsets_in
from llpdsl.lowerings.wake.execute import Waking
from llpdsl.plan.records import Declined, RuleGroup, Schedule
from llpdsl.runtime import thread_state as words
from llpdsl.runtime.cells import REAL_BOTTOM
from llpdsl.values import INF

_SAMPLE = 2048
_FEW = 0.05


class Pushing(Waking):
    def weight(self) -> tuple[int, ...]:
        return *super().weight(), 1

    def order(self, wanted: str) -> Schedule | None:
        group, var = self.group, self.group.rules[0].var
        if var.type.kind == "bool" and wanted == "auto" and not is_too_dense(self.context, group):
            return None  # a cell moves once in any order
        if not group.rows and wanted != "topological" and var.type.kind != "bool" and self._pushes_own_var:
            gains, degree = _gains(self.context, group)
            typical = 0.0 if gains is None or not gains.any() else float(np.median(abs(gains[gains != 0])))
            if wanted == "priority" or (gains is not None and (gains > 0).sum() <= _FEW * len(gains)):
                if wanted == "auto" and not group.owner and typical and not any(each.payloads for each in group.detail):
                    return Schedule("queue", "all arcs add the same, so the first to come are the furthest")
                reason = "arcs do not carry a cell past their source, so the furthest cells are final first"
                chosen = Schedule(
                    "priority", reason if wanted == "auto" else "as asked", group, typical / max(degree, 1)
                )
                if var.type.kind == "real" and not typical:
                    return replace(chosen, spread=_spread_of_caps(self.context, group))
                return replace(chosen, is_logarithmic=var.type.kind == "real" and all(map(factor_in, group.detail)))
        return super().order(wanted)

    @property
    def _pushes_own_var(self) -> bool:
        return bool(self.group.owner) or all(push.source.ref is push.rule.var for push in self.group.detail)

    def listener(self) -> Listener:
        self.require_sparse()
        if any(push.guards and push.is_listed and self._has_arc_at_fault(push) for push in self.group.detail):
            raise Declined("an arc is at fault, behind a guard that may never pass")
        return _Pusher(self.context, self.group)

    def _has_arc_at_fault(self, push: ArcRule) -> bool:
        def lay_out() -> bool:
            try:
                arcs_of(self.context, self.group, push)
            except RunError:
                return True
            return False

        return self.context.layout.kept(("arc at fault", push), lay_out)


class _Pusher(Starter):
    def __init__(self, context: Context, group: RuleGroup) -> None:
        super().__init__(context, group)
        self._pushes: tuple[ArcRule, ...] = group.detail
        self.sources = tuple(dict.fromkeys(push.source.ref for push in self._pushes))
        self._flooded: list[ArcRule] = []

    def connect(self, wiring: Wiring) -> None:
        context, var = self.context, self.group.rules[0].var
        for pushes in kernels.by_source(self._pushes):
            laid_out = [(push, arcs_of(context, self.group, push)) for push in pushes]
            kernel = kernels.relax(context.kernels, tuple((push, arcs.is_64_bit) for push, arcs in laid_out))
            arrays = arguments(arcs for _, arcs in laid_out)
            wiring.on_move(context.launch(kernel, None, announced=wiring.announced(), **arrays))
        is_large = len(context.state.cells(var)) >= team.PARALLEL_FROM
        if is_large and context.settings.schedule == "auto" and not self.group.rows and not (var.far and var.far.free):
            self._flooded = [push for push in self._pushes if push.passes_on]

    def begin(self) -> None:
        if any(arcs_of(self.context, self.group, push).lacks_sources for push in self._pushes):
            self._evaluate()

    def head_start(self, listeners: Sequence[Listener]) -> None:
        """The first listener that floods a var does so along the arcs of all."""
        var = self.group.rules[0].var
        alike = [each for each in listeners if isinstance(each, _Pusher) and each.group.rules[0].var is var]
        alike = [each for each in alike if each._flooded]
        if alike and alike[0] is self:
            flood(self.context, [(p, arcs_of(self.context, each.group, p)) for each in alike for p in each._flooded])

    def seeds(self, schedule: Schedule) -> dict[Var, Array]:
        pushes = [push for push in self._pushes if push not in self._flooded]
        vars_ = dict.fromkeys(push.source.ref for push in pushes)
        return {var: self._active(var, [push for push in pushes if push.source.ref is var]) for var in vars_}

    def _active(self, var: Var, pushes: list[ArcRule]) -> Array:
        cells = self.context.state.cells(var)
        if all(map(needs_a_move, pushes)):
            return np.flatnonzero(cells != min(0, var.direction))
        if all(idle_at_bottom(push) or is_capped(push) for push in pushes):
            is_active = cells != (REAL_BOTTOM if var.type.kind == "real" else -INF)
            if not is_active.all():
                return np.flatnonzero(is_active)
        return np.arange(len(cells), dtype=np.int32)

    def raise_own_fault(self) -> None:
        if self.group.rows:  # an arc does not know its row, but its rule does
            self._evaluate()

    def _evaluate(self) -> None:
        self.context.run(self.context.kernels.evaluate(self.group), self.group)


def _gains(context: Context, group: RuleGroup) -> tuple[Array | None, float]:
    """A sample of how far past its source each arc carries its target, and the mean number of arcs a cell."""
    samples, degree, added = [np.empty(0)], 0.0, [offsets_in(push) for push in group.detail]
    if None in added and (factor := factor_in(group.detail[0])) and len(group.detail) == 1:
        columns, _, arcs = _sampled_payloads(context, group, group.detail[0], {factor})
        # Cells that are multiplied are mostly positive, and their logarithms are then added to.
        var, factors = group.detail[0].rule.var, np.atleast_1d(columns.get(factor, factor.ref))
        gains = np.log2(factors[(factors > 0) & (factors < INF / 2)]) * var.direction
        return gains if var.type.kind == "real" else np.maximum(gains, 0), arcs / max(
            context.layout.count(var.space), 1
        )
    if None in added or not any(added):
        return None if None in added else np.zeros(1), 0
    for push, amounts in zip(group.detail, (each or [] for each in added), strict=True):
        columns, size, arcs = _sampled_payloads(context, group, push, {amount for _, amount in amounts})
        gains = np.zeros(size)
        for sign, amount in amounts:
            with np.errstate(invalid="ignore"):
                gains += sign * columns.get(amount, amount.ref or 0)
        samples.append(gains[abs(gains) < INF / 2])
        degree += arcs / max(context.layout.count(push.rule.var.space), 1)
    return np.concatenate(samples), degree


def _spread_of_caps(context: Context, group: RuleGroup) -> float:
    """In `min(G[i], w[i, j])` cells take the values of `w`. This is the width of the middle half of those, or 0."""
    samples = [np.empty(0)]
    for push in group.detail:
        if is_capped(push) and (caps := set(push.rule.move[1].args).intersection(push.payloads)):
            samples += _sampled_payloads(context, group, push, caps)[0].values()
    finite = np.concatenate([each[abs(each) < INF / 2] for each in samples])
    return float(np.ptp(np.percentile(finite, [25, 75]))) if len(finite) else 0.0


def _sampled_payloads(
    context: Context, group: RuleGroup, push: ArcRule, wanted: set[Expr]
) -> tuple[dict[Expr, Array], int, float]:
    """The `wanted` payloads of some arcs, how many those are, and about how many arcs there are in all."""
    count, wanted = context.layout.instances(group), wanted.intersection(push.payloads)
    if push.solved and not wanted:
        return {}, 1, count
    if push.link and not wanted:
        stored, _ = links.as_stored(context.layout, push.link.lists)
        return {}, 1, stored.offsets[-1]
    if push.weight and wanted <= {push.weight, ir.as_real(push.weight), ir.arithmetic("neg", push.weight)}:
        values = context.instance.data.pairs[push.weight.ref].values
        sample = values[_spread(len(values))].astype(float)
        return {each: -sample if each.op == "neg" else sample for each in wanted}, len(sample), len(values)
    most = 32 if push.solved else 256 if count > _SAMPLE else count  # instances, which may have many arcs each
    items = _spread(count)[:: max(1, min(count, _SAMPLE) // max(most, 1))].astype(np.int32)
    launch = context.launch(kernels.arcs(context.kernels, group, push), group)
    width = arc_width(push)
    listed = np.concatenate(
        [np.empty((0, width), np.int64), *context.launcher.listed(launch, len(items), width, words.QUIET, items=items)]
    )
    columns = {
        each: listed[:, 2 + k].view(np.float64) if each.type.kind == "real" else listed[:, 2 + k].astype(float)
        for k, each in enumerate(push.payloads)
    }
    return columns, len(listed), len(listed) * count / max(len(items), 1)


def _spread(count: int) -> Array:
    """Places all over `range(count)`, at a stride that no regular layout shares."""
    return (
        np.arange(count)
        if count <= _SAMPLE
        else (np.arange(_SAMPLE) * (math.sqrt(5) - 1) / 2 % 1 * count).astype(np.int64)
    )
