"""The parts of a plan."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.errors import Span
from llpdsl.ir import Expr
from llpdsl.ir.program import Program, Rule, Space, Statement, Table, Var
from llpdsl.ir.schema import is_extent
from llpdsl.values import MOST_ITEMS

Clauses = tuple[Expr, ...]
SMALL = 2**56
"""A sum of a few ints of this size cannot overflow."""
CACHES = frozenset({"shared", "running", "lists", "windows", "index"})
"""The kinds of table that rewrites make."""


class Declined(Exception):
    """Why a lowering does not apply to a rule, or to the data. `span` is the part of the source that is in the way."""

    def __init__(self, reason: str, culprit: Expr | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.span: Span | None = next((node.span for node in culprit.walk() if node.span), None) if culprit else None


class Replan(Exception):
    """The data does not suit a part of the plan, so the solve starts again on a plan without it.

    `without` is the name of a lowering, or what `cache_name` gives for a table.
    """

    def __init__(self, without: str, reason: str = "") -> None:
        super().__init__(reason)
        self.without, self.reason = without, reason


def cache_name(name: str, span: Span | None) -> str:
    """The same for one table in every plan of a program."""
    return f"{name} at {span}"


@dataclass(frozen=True, eq=False)
class Read:
    """For each binding of `clauses`, which inputs alone decide, an instance may read `cell`."""

    clauses: Clauses
    cell: Expr


@dataclass(frozen=True, eq=False)
class RuleGroup:
    """Rules that one kernel evaluates together. An instance is one index of `space` in one row of `rows`.

    The rules' clauses are written over the space's locals. Where `owner` is set, the instances are that var's
    cells, and each moves only itself.
    """

    space: Space
    rules: tuple[Rule, ...]
    owner: Var | None = None
    lowering: str = ""
    """Empty until a lowering has matched."""
    reason: str = ""
    detail: Any = None
    """What the lowering's match found out. Only that lowering reads it."""
    reads: tuple[Read, ...] = ()
    covers: tuple[Statement, ...] = ()
    """Other statements that were merged into `rules`."""
    declined: tuple[tuple[Statement, str, Declined], ...] = ()
    """The lowerings that were tried first, by name, and why each declined."""

    @property
    def rows(self) -> Statement | None:
        statement = self.rules[0].statement
        return statement if statement.rows and self.owner is None else None

    @property
    def statements(self) -> tuple[Statement, ...]:
        return tuple(dict.fromkeys((*self.covers, *(rule.statement for rule in self.rules))))


@dataclass(frozen=True, eq=False)
class Stage:
    """One fixpoint. In `lockstep`, all its rules run in rounds on a snapshot."""

    vars: tuple[Var, ...]
    groups: tuple[RuleGroup, ...]
    limits: tuple[RuleGroup, ...] = ()
    lockstep: bool = False
    repeats: tuple[RuleGroup, ...] = ()
    """For fast-forward: each rule's `value` is the number of rounds that are sure to be alike."""


@dataclass(frozen=True)
class Values:
    """An expression to work out for each index of a space."""

    space: Space
    value: Expr


@dataclass(frozen=True)
class Schedule:
    """The order of work. No choice changes the result."""

    name: str
    reason: str
    group: RuleGroup | None = None
    """The group whose cells are ordered."""
    width: float = 0.0
    """Of a bucket, or 0 to take it from the values."""
    spread: float = 0.0
    """Of the values that cells will take, if arcs tell that better than their starts do."""
    is_logarithmic: bool = False
    """Whether the width is one of the logarithms, to base 2, of real cells."""
    depth_first: bool = False
    """The group orders its own seeds, and what they wake is served next. No buckets are used."""


@dataclass(frozen=True, eq=False)
class Plan:
    program: Program
    whole: Stage
    first: Stage
    """The first rule section alone, for `base`."""
    starts: tuple[RuleGroup, ...]
    finals: tuple[RuleGroup, ...]
    values: Callable[[Space, Expr], Values]
    """Rewrites an expression that is to be worked out for each index of a space."""
    recursion: Callable[[Table], Stage]
    """The stage that solves a group of recursive definitions, given the group's first table."""
    tables: Collection[Table]
    """Those that the rewrites have made so far."""
    rewrites_used: set[str]
    assumed_small: frozenset[str]
    """The int inputs whose finite values the rewrites took to be within `SMALL` of zero."""
    assumed_finite: frozenset[tuple[Var, int]]
    """Vars, each with the sign of an infinity that the rewrites took none of its cells to reach."""

    @property
    def assigned(self) -> list[Var]:
        """The vars in which some cell's start may be overridden."""
        return list(dict.fromkeys(group.rules[0].var for group in self.starts))

    def filling(self, table: Table) -> Values:
        """What is worked out to fill a table that is not recursive."""
        if table.kind == "assignment":
            return self.values(Space(table.space.binds + table.columns.binds), ir.as_real(table.body))
        if table.kind == "overdemanded":
            outer = leading_space(table.body.clauses)
            return self.values(outer, table.body.with_args(table.body.args[len(outer.binds) :]))
        return Values(table.space, table.body) if table.kind in CACHES else self.values(table.space, table.body)


def leading_space(clauses: Clauses) -> Space:
    """The first binder, if inputs give its range: each of its values is an instance of its own."""
    if not clauses or clauses[0].op != "bind":
        return Space()
    domain = clauses[0].args[1]
    is_range = domain.op == ".." and all(map(is_extent, domain.args)) and not may_be_none(domain)
    plain = not any(node.varies or (node.op == "const" and abs(node.ref or 0) > MOST_ITEMS) for node in domain.walk())
    return Space((clauses[0],)) if domain.op == "set" or (is_range and plain) else Space()
