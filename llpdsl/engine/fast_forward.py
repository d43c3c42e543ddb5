"""Takes many equal rounds at once. See `plan.fast_forward`."""

from __future__ import annotations

import time

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.engine.context import Context
from llpdsl.errors import RunError
from llpdsl.instance import reports
from llpdsl.plan.records import Stage
from llpdsl.values import INF

_LONGEST_PAUSE = 64
_COSTLY_SECONDS = 0.05
"""A look ahead that takes longer must save as much time in rounds, or that time passes before the next."""
_WORTH_A_TRIP = 4000
"""Compiled code evaluates about this many cells in the time that a trip to Python takes."""


class FastForward:
    """Looks ahead only when a round has repeated the one before, and less often while that does not pay."""

    def __init__(self, context: Context, stage: Stage, state: Array, following: Array) -> None:
        self._context, self._stage, self._state, self._following = context, stage, state, following
        self.start_over()

    def start_over(self) -> None:
        self._last_pace: Array | None = None
        self._pause, self._waited, self._since = 0, 0, time.perf_counter()

    def extend(self) -> bool:
        """`following` holds the round's moves. Makes them longer if later rounds repeat them. True if many do."""
        pace, last_pace = self._following - self._state, self._last_pace
        self._last_pace, self._waited = pace, self._waited + 1
        if last_pace is None or self._waited <= self._pause or not np.array_equal(pace, last_pace):
            return False
        each_round = (time.perf_counter() - self._since) / self._waited
        rounds, seconds = self._repeats()
        price = int(seconds / each_round) if seconds > _COSTLY_SECONDS else 0
        self._pause = 0 if rounds > 2 + price else max(min(2 * self._pause + 1, _LONGEST_PAUSE), price)
        self._waited, self._since = 0, time.perf_counter()
        if rounds > 1:
            self._take(rounds, pace)
        return rounds > 2 and rounds * len(pace) > _WORTH_A_TRIP

    def _repeats(self) -> tuple[int, float]:
        """How many rounds are sure to be alike, and the work that it took to tell."""
        context, least, seconds = self._context, INF, 0.0
        for group in self._stage.repeats:
            results = np.empty(context.layout.instances(group), np.int64)
            try:
                launch = context.launcher.new_launch(context.kernels.repeats(group), results=results)
                context.launcher.parallel_for(launch, len(results))
            except RunError:  # it looks at comparisons that the rules themselves may never evaluate
                return 1, seconds
            least, seconds = min(least, int(results.min(initial=INF))), seconds + launch.seconds
        return least, seconds

    def _take(self, rounds: int, pace: Array) -> None:
        """Stops short of the end of any range, so that the rule which passes it says so."""
        context, moving = self._context, np.flatnonzero(pace)
        far = np.concatenate(
            [np.broadcast_to(context.state.far(var), len(context.state.cells(var))) for var in self._stage.vars]
        )[moving]
        if rounds == INF and (far == INF).all():
            self._following[moving] = INF
            return
        for var in self._stage.vars if rounds == INF else ():
            cells = [cell - context.state.first_cell(var) for cell in moving[far < INF].tolist()]
            if cells := [cell for cell in cells if 0 <= cell < len(context.state.cells(var))]:
                raise reports.for_ever([(var, context.layout.grid(var.space), cell) for cell in cells], False)
        room = (np.minimum(far, INF - 1) - np.maximum(self._state[moving], 0)) // pace[moving]
        self._following[moving] = self._state[moving] + max(1, min(rounds, int(room.min()))) * pace[moving]
