"""Closes a copy of the matrix, a block of pivots at a time, and then moves the cells."""

from __future__ import annotations

from typing import Any

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor
from llpdsl.engine.team import aligned_words
from llpdsl.errors import RunError
from llpdsl.lowerings.pivot.kernels import END, GAINS, IS_CLOSING, START, relax_rows
from llpdsl.lowerings.pivot.match import Closure
from llpdsl.plan.records import Replan, RuleGroup, Values
from llpdsl.runtime import thread_state as words
from llpdsl.runtime.cells import REAL_BOTTOM, REAL_TOP, stored, unstored
from llpdsl.values import INF, NONE

BLOCK = 64
"""Pivots whose rows stay in the cache while all other rows go by."""
_SECONDS_AN_UPDATE = 4e-10
_MOST_PASSES = 40
_NO_PATH = -(1 << 62)
"""Stands for an infinity in sums of ints. Twice this does not overflow."""


class Pivoting(Executor):
    settles = True

    def __init__(self, context: Context, group: RuleGroup) -> None:
        super().__init__(context, group)
        self._closure: Closure = group.detail
        self._is_real = self._closure.operator.startswith("real")
        self._rounding_counts = self._is_real and group.rules[0].origin not in context.instance.forgiven
        self._version, self._passes = -1, 0

    def cost(self) -> int:
        return 0  # too many passes lead to another plan, before a cycle check is due

    def round(self, snapshot: bool = False) -> int:
        context, closure, var = self.context, self._closure, self._closure.var
        if context.state.version([var]) == self._version:
            return 0
        moves = sum(context.run(context.kernels.evaluate(group), group) for group in closure.sources)
        cells = context.state.cells(var).reshape(context.layout.grid(var.space).shape)
        if cells.size:
            closed = self._after_steps(cells) if closure.steps else self._closed(cells)
            if closure.keeps_diagonal:
                np.fill_diagonal(closed, cells.diagonal())
            self._require(not self._is_real or closed.max() < REAL_TOP, "a real overflows")
            far = context.state.far(var)
            self._require(not (closed > far.reshape(cells.shape if len(far) > 1 else 1)).any(), "a cell passes its end")
            if moved := np.count_nonzero(closed != cells):
                context.state.for_writing(var).reshape(cells.shape)[...] = closed
                context.team.states[0, words.MOVES] += moved
                moves += int(moved)
        self._version = context.state.version([var])
        return moves

    def _require(self, condition: object, otherwise: str) -> None:
        if not condition:
            raise Replan(self.group.lowering, otherwise)

    def _closed(self, cells: Array) -> Array:
        tolls = [self._worked_out(job)[None] for job in self._closure.tolls]
        bottom, limit = self._bottom(cells, *tolls)
        matrix = self._working(cells, bottom)
        self._settle(matrix, matrix, bottom, self._working(tolls[0], bottom) if tolls else None)
        return self._stored(matrix[:, : len(cells)], limit)

    def _settle(self, rows: Array, vias: Array, bottom: float, tolls: Array | None = None) -> None:
        while True:
            before = rows.copy() if self._rounding_counts else None
            self._pass(rows, vias, bottom, tolls)
            if before is None or np.array_equal(before, rows):
                return

    def _worked_out(self, job: Values) -> Array:
        """In stored form, with `none` as the infinity that asks nothing."""
        try:
            values = self.context.values.scalars(self.context.plan.values(job.space, job.value))
        except RunError as error:
            raise Replan(self.group.lowering, "a part of a term is at fault") from error
        is_real = values.dtype.kind == "f"
        nothing = 0 if self._closure.operator == "real product" else REAL_BOTTOM if is_real else -INF
        return np.where(
            np.isnan(values) if is_real else values == NONE, nothing, stored(values, self._closure.var.direction)
        )

    def _after_steps(self, cells: Array) -> Array:
        closure = self._closure
        starts = cells if closure.axis else cells.T
        steps = self._worked_out(closure.steps[0]).reshape(-1, starts.shape[1])
        bottom, limit = self._bottom(starts, steps)
        matrix, paths = self._working(starts, bottom), self._working(steps, bottom)
        if not self._rounding_counts:  # else the steps must be added up in the order of the path
            self._pass(paths, paths, bottom)
        self._settle(matrix, paths, bottom)
        found = self._stored(matrix[:, : len(steps)], limit)
        return found if closure.axis else found.T

    def _bottom(self, *matrices: Array) -> tuple[float, int | None]:
        """The working value of a leg that leads nowhere, and for ints the limit below which a sum stands for that."""
        operator, most = self._closure.operator, max(int(each.max()) for each in matrices)
        least = min(int(each.min()) for each in matrices)
        if operator == "lesser":
            return least, None
        if self._is_real:
            self._require(most < REAL_TOP, "a cell is infinite")
            self._require(operator == "real sum" or least >= 0, "a factor is negative")
            return -np.inf if operator == "real sum" else 0.0, None
        if least > _NO_PATH and most <= 0:
            return _NO_PATH, None  # no sum is kept that is lower than a cell
        least = min(int(each.min(where=each > -INF, initial=0)) for each in matrices)
        self._require(max(most, -least) * (sum(matrices[0].shape) + 2) < 1 << 59, "a sum may overflow")
        return _NO_PATH, _NO_PATH // 2

    def _working(self, cells: Array, bottom: float) -> Array:
        """Each row starts on a cache line."""
        height, width = len(cells), (cells.shape[1] + 7) // 8 * 8
        matrix = aligned_words(height * width).reshape(height, width).view(np.float64 if self._is_real else np.int64)
        matrix[:, cells.shape[1] :] = bottom
        np.maximum(unstored(cells, 1, True) if self._is_real else cells, bottom, out=matrix[:, : cells.shape[1]])
        return matrix

    def _stored(self, matrix: Array, limit: int | None) -> Array:
        if limit is not None:
            matrix[matrix < limit] = -INF
        return stored(matrix, 1) if self._is_real else matrix

    def _pass(self, rows: Array, vias: Array, bottom: float, tolls: Array | None = None) -> None:
        context, block = self.context, np.zeros(4, np.int64)
        self._passes += 1
        self._require(self._passes <= _MOST_PASSES, "its cells keep moving")
        context.settings.stats["rounds"] += 1
        kernel = relax_rows(context.kernels, self._closure.operator)
        given: dict[str, Any] = {"rows": rows, "vias": vias, "block": block, "width": rows.shape[1], "bottom": bottom}
        free = {"lesser": INF, "real product": 1}.get(self._closure.operator, 0)
        given["tolls"] = np.full(len(vias), free, rows.dtype) if tolls is None else tolls
        launch = context.launcher.new_launch(kernel, **given)
        for start in range(0, len(vias), BLOCK):
            block[[START, END, IS_CLOSING]] = start, min(start + BLOCK, len(vias)), 1
            if rows is vias:
                context.team.run(launch, 0, 1)
                self._require(not block[GAINS], "a cycle gains")
            block[IS_CLOSING], launch.seconds = 0, rows.size * BLOCK * _SECONDS_AN_UPDATE
            context.team.run(launch, 0, len(rows))
