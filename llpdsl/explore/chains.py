"""Finds a chain of moves that ends in a cell's value, each made necessary by the one before.

The final state tells it without a record of the solve. To see why a cell got so far, it is put back at its start
and moved again by the rules, the others standing still. Its last move reads some cell that had to get somewhere
first, and so on. Each cell on the way stays held short of that move, so nothing is explained by its own effects.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from llpdsl.data.arrays import Array
from llpdsl.explore import evidence
from llpdsl.explore.moves import Ask, Cell, Rules, Values, at_row, bindings, is_past, value_of
from llpdsl.reference.evaluate import Evaluator
from llpdsl.reference.reasons import because
from llpdsl.values import SLACK

_NEAR = 16 * SLACK


@dataclass(frozen=True)
class Link:
    """A move. Without `ask` it is a cell's start."""

    cell: Cell
    before: Any
    after: Any
    ask: Ask | None = None
    facts: list[str] = field(default_factory=list)
    because: str | None = None


def _link(rules: Rules, evaluator: Evaluator, before: Any, ask: Ask) -> Link:
    facts = evidence.facts(rules, evaluator, ask)
    return Link(ask.cell, before, ask.value, ask, facts, because(evaluator, ask.rule.statement, ask.names, ask.row))


def _reaches(cell: Cell, value: Any, need: Any) -> bool:
    var = cell[0]
    return not is_past(var, need, value) or (var.type.kind == "real" and math.isclose(value, need, rel_tol=_NEAR))


def _short_of(cell: Cell, need: Any, start: Any) -> Any:
    var = cell[0]
    if math.isinf(need):
        return start
    gap = max(4 * _NEAR * abs(need), math.ulp(0)) if var.type.kind == "real" else 1
    short = need - var.direction * gap
    return short if is_past(var, short, start) else start


class FromFinalState:
    def __init__(self, rules: Rules, final: Mapping[str, Array]) -> None:
        self._rules, self._final = rules, final
        self._held: Values = {}

    def _now(self) -> Evaluator:
        return self._rules.on(self._held, self._final)

    def chain(self, cell: Cell, value: Any) -> list[Link] | None:
        """From a start to this value. None if the final state does not show one."""
        path: list[tuple[Cell, Any, list[Link]]] = [(cell, value, [])]
        while path:
            cell, need, _ = path[-1]
            start = self._rules.start(cell)
            history = self.own_moves(cell, need)
            self._held[cell] = _short_of(cell, need, start)
            if not history:  # it stays held back, so the move before will look for another witness
                path.pop()
                continue
            links, cause = self._since_last_cause(history)
            path[-1] = (cell, need, links)
            root = []
            if cause is not None:
                other, other_need = cause
                other_start = self._rules.start(other)
                if not _reaches(other, other_start, other_need):
                    path.append((other, other_need, []))
                    continue
                root = [Link(other, other_start, other_start)]
            return root + [link for _, _, links in reversed(path) for link in links]
        return None

    def own_moves(self, cell: Cell, need: Any) -> list[tuple[Any, Ask]] | None:
        """Each move of one cell from its start until it gets to `need`, with where the cell stood."""
        now, moves = self._rules.start(cell), []
        while not _reaches(cell, now, need):
            self._held[cell] = now
            ask = self._rules.furthest(self._now(), cell)
            if ask is None:
                return None
            moves.append((now, ask))
            now = ask.value
        last = value_of(self._rules.on({}, self._final), cell)
        return moves if _reaches(cell, last, now) else None

    def link(self, before: Any, ask: Ask) -> tuple[Link, tuple[Cell, Any] | None]:
        """The move with its witness, and the other cell that had to get furthest from its start for it."""
        kept, cell = self._held.get(ask.cell), ask.cell
        self._held[cell] = before
        evaluator = self._now()
        others = [each for each in evidence.cells_in(evaluator, evidence.parts_of(evaluator, ask)) if each != cell]
        link = _link(self._rules, evaluator, before, ask)
        cause = None
        for other in others:
            need = self._needed(ask, other)
            if need != self._rules.start(other):
                cause = other, need
                break
            cause = cause or (other, need)
        self._held[cell] = kept
        return link, cause

    def _since_last_cause(self, history: list[tuple[Any, Ask]]) -> tuple[list[Link], tuple[Cell, Any] | None]:
        """The cell's moves from the last one that another cell caused, and that cause."""
        links: list[Link] = []
        for before, ask in reversed(history):
            link, cause = self.link(before, ask)
            later = links[0].ask if links else None
            is_alike = later and (later.rule, later.row, links[0].because) == (ask.rule, ask.row, link.because)
            if cause is None and is_alike:  # steps in a row are one
                link = replace(link, after=links.pop(0).after)
            links.insert(0, link)
            if cause is not None:
                break
        return links, cause

    def _needed(self, ask: Ask, other: Cell) -> Any:
        """The earliest value of `other` at which the rule still asks as much."""
        was_held, kept = other in self._held, value_of(self._now(), other)
        low, high, way = self._rules.start(other), kept, other[0].direction

        def suffices(value: Any) -> bool:
            self._held[other] = value
            evaluator = at_row(self._now(), ask.rule.statement, ask.row)
            if next(bindings(evaluator, ask.rule.clauses, ask.names, {}), None) is None:
                return False
            if other not in evidence.cells_in(evaluator, evidence.parts_of(evaluator, ask)):
                return False  # another witness has taken its place
            asked = ask.value if ask.rule.kind == "step" else evaluator.value(ask.rule.move[1], ask.names)
            return asked is not None and _reaches(ask.cell, asked, ask.value)

        if high == low or suffices(low):
            high = low
        elif other[0].type.kind == "int" and math.isfinite(high - low) and suffices(high - way):
            while abs(high - low) > 1:
                middle = (high + low) // 2
                low, high = (low, middle) if suffices(middle) else (middle, high)
        if was_held:
            self._held[other] = kept
        else:
            self._held.pop(other, None)
        return high


def by_replay(rules: Rules, cell: Cell, value: Any) -> list[Link]:
    """Runs the rounds again and keeps every move: for trusted rules, and for cells that drive each other."""
    state = {each: rules.start(each) for each in rules.cells()}
    last: dict[Cell, tuple[Link, Any]] = {}  # a cell's latest move, with the chain that led to it
    while not _reaches(cell, state[cell], value):
        evaluator, moved = rules.on(state), {}
        for ask in [ask for each in state if (ask := rules.furthest(evaluator, each))]:
            read = [each for each in evidence.cells_in(evaluator, evidence.parts_of(evaluator, ask)) if each in last]
            cause = next((each for each in read if each != ask.cell), ask.cell)
            link = _link(rules, evaluator, state[ask.cell], ask)
            moved[ask.cell] = link, last.get(cause)
        if not moved:
            return []
        last |= moved
        state |= {each: link.after for each, (link, _) in moved.items()}
    chain, entry = [], last.get(cell)
    while entry:
        link, entry = entry
        chain.append(link)
    return chain[::-1]
