"""The parts of a plan."""

from __future__ import annotations

from dataclasses import dataclass

from llpdsl.check.ir import Expr
from llpdsl.check.program import Rule, Space, Statement, Var

Clauses = tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Read:
    """For each binding of `clauses`, which inputs alone decide, an instance may read `cell`."""

    clauses: Clauses
    cell: Expr


@dataclass(frozen=True, eq=False)
class Push:
    """A bound on one `source` cell, as arcs: one for each binding of `clauses`, carrying the `payloads`."""

    rule: Rule
    clauses: Clauses
    source: Expr
    guards: Clauses
    payloads: tuple[Expr, ...]


@dataclass(frozen=True, eq=False)
class Unit:
    """Rules that are evaluated together, once for each index of `space` and each row of `rows`.

    The rules' clauses are written over the space's locals. Where `owner` is set, the instances are that var's
    cells, and each moves only itself.
    """

    lowering: str
    reason: str
    space: Space
    rules: tuple[Rule, ...]
    owner: Var | None = None
    reads: tuple[Read, ...] = ()
    pushes: tuple[Push, ...] = ()

    @property
    def rows(self) -> Statement | None:
        statement = self.rules[0].statement
        return statement if statement.rows and self.owner is None else None


@dataclass(frozen=True, eq=False)
class Stage:
    """One fixpoint. In `lockstep`, all its rules run in rounds on a snapshot."""

    vars: tuple[Var, ...]
    units: tuple[Unit, ...]
    limits: tuple[Unit, ...] = ()
    lockstep: bool = False


@dataclass(frozen=True)
class Values:
    """An expression to work out for each index of a space."""

    space: Space
    value: Expr
