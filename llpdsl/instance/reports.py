"""The words for all that can stop a solve, in the user's own names. Both engines use them."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence

from llpdsl import ir
from llpdsl.data.arrays import Data
from llpdsl.data.members import Label
from llpdsl.errors import RunError, Span
from llpdsl.instance.grid import Grid
from llpdsl.ir import Expr
from llpdsl.ir.program import Statement, Var
from llpdsl.values import INF, NONE

_MOST_NAMED, _MOST_IN_A_LINE = 12, 3
_LOG = logging.getLogger("llpdsl.moves")
ARITHMETIC = {
    "overflow": ("overflow: the result does not fit in a 64-bit int", "Use smaller units, or reals."),
    "undefined": ("the result is undefined, like inf - inf or 0 * inf", "Test for `inf` first, with `if`."),
    "zero": ("division by zero", "Test the divisor first, with `if`."),
    "exponent": ("an int is raised to a negative power", "Make the base real, as in `2.0 ^ x`."),
}


class Infeasible(Exception):
    def __init__(self, reason: str, cycle: Sequence[Label] | None = None) -> None:
        super().__init__(reason)
        self.reason, self.cycle = reason, cycle
        self.violation: tuple[Statement, int, Mapping[Expr, float]] | None = None
        """The statement that fails, its row and its binding, if its text has yet to be filled in."""


def shown(value: float | None) -> str:
    if value is None or value == NONE or math.isnan(value):
        return "none"
    if abs(value) == INF:
        return "inf" if value > 0 else "-inf"
    return str(value)


def _quote(span: Span) -> str:
    text = " ".join(span.text.split())
    return f"`{text if len(text) <= 100 else text[:97] + '...'}` ({span.file}:{span.line})"


def _place(expr: Expr, statement: Statement | None, row: int) -> Span | None:
    """The rows of a shape share the first one's tree, so a later row is shown whole."""
    if statement is None:
        return expr.span
    inside = expr.span is not None and expr.span.source is statement.span.source
    return expr.span if expr.span and (not statement.rows or (inside and row == 0)) else statement.span_at(row)


def arithmetic_fault(kind: str, expr: Expr, statement: Statement | None, row: int) -> RunError:
    summary, fix = ARITHMETIC[kind]
    return RunError(summary, _place(expr, statement, row), fix)


def outside(read: Expr, index: float, first: int, size: int, statement: Statement | None, row: int) -> RunError:
    return RunError(
        f"the index {shown(index)} of `{getattr(read.ref, 'name', read.ref)}` is outside {first}..{first + size - 1}",
        _place(read, statement, row),
        "Correct it, or guard it with `=>` or `if`.",
    )


def no_start(var: Var, grid: Grid, cell: int) -> RunError:
    return RunError(f"{grid.cell_name(var.name, cell)} would start at `none`", var.start.span or var.span)


def stuck(var: Var, grid: Grid, cell: int, statement: Statement) -> RunError:
    way = "up" if var.direction > 0 else "down"
    if statement.keyword == "ensure":
        return RunError(
            f"{grid.cell_name(var.name, cell)} starts at {shown(-var.direction * math.inf)}, "
            "and no first value that passes this constraint can be worked out from there",
            statement.span,
            f"Give `{var.name}` a finite start, a range or a bound.",
        )
    other = "falling" if var.direction > 0 else "rising"
    return RunError(
        f"{grid.cell_name(var.name, cell)} is forbidden by this rule, but its advance does not move it {way}",
        statement.span,
        f"Make the advance move every forbidden cell, or declare `{var.name}` {other}.",
    )


def past_the_end(var: Var, name: str, value: float, far: float, statement: Statement | None, row: int) -> Infeasible:
    move = "rise" if var.direction > 0 else "fall"
    cause = f"{_quote(statement.span_at(row))} makes {name} {move} to" if statement else f"{name} starts at"
    if abs(far) >= INF - 1:
        hint = "" if statement else f", since `{var.name}` can only {move}"
        return Infeasible(f"{cause} {shown(var.direction * math.inf)}: no value will do{hint}")
    if statement and abs(value) >= INF:
        return Infeasible(f"{cause.removesuffix(' to')} past its limit of {shown(far)}")
    return Infeasible(f"{cause} {shown(value)}, past its limit of {shown(far)}")


def for_ever(cells: Sequence[tuple[Var, Grid, int]], is_cycle: bool) -> Infeasible:
    """`cells` would never stop moving; along a cycle, each moves the next."""
    names = [grid.cell_name(var.name, cell) for var, grid, cell in cells[:_MOST_NAMED]]
    more = f", ... ({len(cells)} cells)" if len(cells) > _MOST_NAMED else ""
    move = "rise" if cells[0][0].direction > 0 else "fall"
    if not is_cycle:
        return Infeasible(f"{', '.join(names)}{more} would {move} for ever")
    plain = all(var is cells[0][0] and len(grid.axes) == 1 for var, grid, _ in cells)
    cycle = [grid.labels(cell)[0] if plain else grid.cell_name(var.name, cell) for var, grid, cell in cells]
    return Infeasible(f"a cycle would {move} for ever: {' -> '.join(names)}{more or ' -> ' + names[0]}", cycle)


def is_watched() -> bool:
    return _LOG.isEnabledFor(logging.INFO)


def still_moving(cells: Sequence[tuple[Var, Grid, int]], count: int | None = None) -> None:
    """Logs which cells have moved since the last check of a long run. `count` is how many, if some are left out."""
    names = [grid.cell_name(var.name, cell) for var, grid, cell in cells[:_MOST_IN_A_LINE]]
    more = (count or len(cells)) - len(names)
    if names:
        verb = "keeps" if len(names) == 1 and not more else "keep"
        _LOG.info("%s%s %s moving", ", ".join(names), f" and {more:,} more" if more else "", verb)


def violated(statement: Statement, row: int, bound: Mapping[Expr, float], data: Data) -> Infeasible:
    """`bound` has the value of each local at the first binding that fails."""
    values = {
        ir.name_of(local): str(data.sets[local.type.set].labels[int(value)]) if local.type.set else shown(value)
        for local, value in reversed(list(bound.items()))
    }
    words = statement.span_at(row).text
    at = ", ".join(f"{name} = {value}" for name, value in reversed(values.items()) if name in words)
    verdict = "fails" if statement.keyword == "require" else "cannot be met"
    found = Infeasible(f"{_quote(statement.span_at(row))} {verdict}{f' for {at}' if at else ''}")
    found.violation = (statement, row, bound) if statement.reason else None
    return found
