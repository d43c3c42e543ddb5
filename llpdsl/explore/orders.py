"""Tests trusted rules by brute force: all orders of advancing one cell at a time must end in one state."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from llpdsl.api import Problem
from llpdsl.errors import UsageError
from llpdsl.explore import evidence
from llpdsl.explore.arguments import require_problem
from llpdsl.explore.differences import spoken
from llpdsl.explore.moves import Cell, Rules
from llpdsl.explore.variants import rules_of
from llpdsl.native.threads import Stop, interruptibly

_MOST_CELLS, _MOST_VISITS = 200, 60_000
"""A visit is one cell of one state."""
_MOST_SHOWN = 20
Snapshot = tuple[Any, ...]


@dataclass(frozen=True)
class Ending:
    state: dict[str, Any] | None
    """None if this order ends as infeasible."""
    order: list[str]
    """The cells, in the order that they advanced."""


@dataclass(frozen=True)
class Trial:
    states: int
    complete: bool
    """Whether every order was tried."""
    endings: tuple[Ending, ...]
    """Two, if the order matters."""

    @property
    def agree(self) -> bool:
        return len(self.endings) < 2

    def to_dict(self) -> dict[str, Any]:
        endings = [{"state": each.state, "order": each.order} for each in self.endings]
        return {"agree": self.agree, "complete": self.complete, "states": self.states, "endings": endings}

    def __str__(self) -> str:
        if self.agree and self.complete:
            return f"Every order of advancing ends alike on this data ({self.states:,} states)."
        if self.agree:
            return f"No two orders ended differently in {self.states:,} states, but there are more. Use smaller data."
        states = [ending.state or {} for ending in self.endings]
        differing = [name for name in states[0] or states[1] if states[0].get(name) != states[1].get(name)]
        lines = ["the rules are not lattice-linear: the order of advancing decides where they end"]
        for ending in self.endings:
            order = ", ".join(evidence.at_most(_MOST_SHOWN, ending.order))
            cells = [f"{name} = {spoken(ending.state[name])}" for name in differing[:_MOST_SHOWN] if ending.state]
            lines.append(f"    advancing {order} ends {'at ' + ', '.join(cells) if cells else 'as infeasible'}")
        return "\n".join(lines)


def try_orders(problem: Problem, *, time_limit: float | None = None) -> Trial:
    require_problem(problem)

    def work(stop: Stop) -> Trial:
        engine = problem.engine("reference")
        if (count := sum(engine.grid(var.space, stop).size for var in problem.program.vars)) > _MOST_CELLS:
            raise UsageError(f"trying every order takes small data: {count:,} cells pass the limit of {_MOST_CELLS}")
        return _tried(rules_of(problem, stop, "reference"))

    return interruptibly(work, time_limit)


def _tried(rules: Rules) -> Trial:
    cells = rules.cells()
    start = tuple(map(rules.start, cells))
    came_from: dict[Snapshot, tuple[Snapshot, Cell] | None] = {start: None}
    endings: dict[Snapshot | None, Snapshot] = {}
    pending, visited = [start], 0
    while pending and len(endings) < 2 and visited * len(cells) < _MOST_VISITS:
        state = pending.pop()
        visited += 1
        evaluator = rules.on(dict(zip(cells, state, strict=True)))
        if not all(map(rules.in_range, cells, state)) or rules.violates(evaluator, ["limit"]):
            endings.setdefault(None, state)
            continue
        asks = [(k, ask) for k, cell in enumerate(cells) if (ask := rules.furthest(evaluator, cell))]
        if not asks:
            endings.setdefault(None if rules.violates(evaluator, ["final"]) else _rounded(state), state)
        for k, ask in reversed(asks):
            if (following := (*state[:k], ask.value, *state[k + 1 :])) not in came_from:
                came_from[following] = state, cells[k]
                pending.append(following)

    def ending(solved: bool, state: Snapshot) -> Ending:
        values = {rules.name(c): evidence.plain_value(c[0].type, value) for c, value in zip(cells, state, strict=True)}
        order = []
        while step := came_from[state]:
            state = step[0]
            order.append(rules.name(step[1]))
        return Ending(values if solved else None, order[::-1])

    return Trial(visited, not pending, tuple(ending(key is not None, state) for key, state in endings.items()))


def _rounded(state: Snapshot) -> Snapshot:
    """Orders agree on reals only up to rounding."""
    return tuple(float(f"{value:.10g}") if isinstance(value, float) else value for value in state)
