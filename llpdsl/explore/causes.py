"""Why a cell is where it is."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any

from llpdsl.api import Solution
from llpdsl.check.computed import reads_finished_solution
from llpdsl.errors import ProgramError, RunError
from llpdsl.explore import evidence
from llpdsl.explore.arguments import require_solution
from llpdsl.explore.chains import FromFinalState, Link, by_replay
from llpdsl.explore.differences import spoken
from llpdsl.explore.moves import Cell, Rules, is_past, value_of
from llpdsl.explore.variants import rules_of, with_expression
from llpdsl.native.threads import Stop, interruptibly

_MOST_EARLIER = 50
_LONGEST_RULE = 110


@dataclass(frozen=True)
class Move:
    cell: str
    before: Any
    after: Any
    rule: str | None
    """As it was typed; None where the cell only starts here."""
    place: str | None
    witness: tuple[str, ...]
    because: str | None = None
    """The rule's own words for this move, if it has any."""

    def to_dict(self) -> dict[str, Any]:
        said = {"because": self.because} if self.because else {}
        where = {"rule": self.rule, "place": self.place, "witness": list(self.witness)}
        return {"cell": self.cell, "from": self.before, "to": self.after} | where | said


@dataclass(frozen=True)
class Explanation:
    cell: str
    value: Any
    chain: tuple[Move, ...]
    """In the order that they happen. Each brings about the next, and the last gives the cell its value."""
    earlier: tuple[Move, ...] = ()
    """The cell's own moves before those of the chain."""
    note: str | None = None

    def to_dict(self) -> dict[str, Any]:
        moves = {key: [move.to_dict() for move in getattr(self, key)] for key in ("chain", "earlier")}
        return {"cell": self.cell, "value": self.value} | moves | ({"note": self.note} if self.note else {})

    def __str__(self) -> str:
        rules = {
            (move.place, move.rule): None for move in (*self.chain, *self.earlier) if move.rule and not move.because
        }
        numbers = {rule: number for number, rule in enumerate(rules, 1)}

        def line(move: Move) -> str:
            if move.rule is None:
                return f"  {move.cell} starts at {spoken(move.after)}"
            moved = f"  {move.cell}: {spoken(move.before)} → {spoken(move.after)}"
            if move.because:
                return f"{moved}, as {move.because}"
            witness = f", as {', '.join(move.witness)}" if move.witness else ""
            return f"{moved} by rule {numbers[move.place, move.rule]}{witness}"

        lines = [f"{self.cell} = {spoken(self.value)}"]
        own = [move for move in (*self.earlier, *self.chain) if move.cell == self.cell and move.rule]
        is_told = len(own) > 1 and all(move.because for move in own)
        if is_told:  # the cell's own moves answer the question, so they come first
            others = any(move.cell != self.cell and move.rule for move in self.chain)
            lines += [*map(line, own), *(["What led to the last move:", *map(line, self.chain)] if others else [])]
        else:
            lines += map(line, self.chain)
        if self.note:
            lines.append(f"  {self.note}")
        if self.earlier and not is_told:
            lines += ["Its earlier moves:", *map(line, self.earlier)]
        if numbers:
            lines.append("")
        for (place, rule), number in numbers.items():
            text = " ".join(str(rule).split())
            shown = text if len(text) <= _LONGEST_RULE else text[:_LONGEST_RULE] + "..."
            lines.append(f"rule {number} ({place}): {shown}")
        return "\n".join(lines)


def why(solution: Solution, cell: str, *, time_limit: float | None = None) -> Explanation:
    """`cell` is a cell such as `G["roof"]`, or an expression that one cell decides, such as `makespan`."""
    require_solution(solution)
    final = solution.state()
    problem, asked = with_expression(solution.problem, cell, "<cell>")
    if asked.space.binds:
        raise ProgramError("this stands for several cells", asked.value.span, 'Name one, as in `G["roof"]`.')
    if not problem.program.vars or reads_finished_solution(asked.value):
        fix = "Ask about a cell that it comes from." if problem.program.vars else None
        raise ProgramError("this is worked out as a whole, not by moves", asked.value.span, fix)

    def work(stop: Stop) -> Explanation:
        rules = rules_of(problem, stop, solution.engine)
        evaluator = rules.on({}, final)
        parts = list(evidence.deciding(evaluator, asked.value, {}))
        cells = evidence.cells_in(evaluator, parts)
        inputs = [evidence.input_fact(rules, evaluator, *part) for part in parts if part[0].op == "input"]
        if inputs and asked.value.reads_state and not any(part.op == "cell" for part, _ in parts):
            value = evaluator.result(asked).nested()
            return Explanation(cell, value, (), note=f"The data says so: {', '.join(dict.fromkeys(inputs))}.")
        if len(cells) != 1:
            names = ", ".join(map(rules.name, cells[:3])) or ", ".join(var.name for var in problem.program.vars)
            raise ProgramError(
                f"this reads {'several cells' if cells else 'no cell'}", asked.value.span, f"Name one cell: {names}."
            )
        return _explained(rules, cells[0], value_of(evaluator, cells[0]), final)

    return interruptibly(work, time_limit)


def _explained(rules: Rules, cell: Cell, value: Any, final: dict[str, Any]) -> Explanation:
    name, shown, start = rules.name(cell), evidence.plain_value(cell[0].type, value), rules.start(cell)
    if not is_past(cell[0], value, start):
        return Explanation(name, shown, (_move(rules, Link(cell, start, start)),), note="No rule moves it.")
    chain, earlier = None, []
    with contextlib.suppress(RunError):  # a trusted rule may fail on states that it never met
        chain = FromFinalState(rules, final).chain(cell, value)
        if chain:
            first_own = next(link for link in chain if link.cell == cell and link.ask)
            again = FromFinalState(rules, final)
            history = again.own_moves(cell, first_own.before) or []
            earlier = [again.link(*move)[0] for move in history[-_MOST_EARLIER:]]
    if chain is None and math.isinf(value):
        endless = "No finite value will do: it and the cells it reads would move for ever."
        return Explanation(name, shown, (), note=endless)
    chain = chain or by_replay(rules, cell, value)
    note = None if chain else "No rule takes it this far: a warm start or a search among solutions put it there."
    if note and any(rule.is_acyclic for rule in rules.program.rules):
        note = "No chain of single moves shows it: it lies behind a cycle that adds 0, or a search put it there."
    moves, earlier_moves = (tuple(_move(rules, link) for link in links) for links in (chain, earlier))
    return Explanation(name, shown, moves, earlier_moves, note)


def _move(rules: Rules, link: Link) -> Move:
    span = link.ask.rule.statement.span_at(link.ask.row) if link.ask else None
    before, after = (evidence.plain_value(link.cell[0].type, value) for value in (link.before, link.after))
    place = f"{span.file}:{span.line}" if span else None
    return Move(
        rules.name(link.cell), before, after, span.text if span else None, place, tuple(link.facts), link.because
    )
