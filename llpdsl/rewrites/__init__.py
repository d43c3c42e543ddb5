"""Rewrites from IR to IR, one a file. Each file's docstring says why it is sound."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from llpdsl.ir import Expr
from llpdsl.rewrites import (
    early_tests,
    extremes,
    hoist_loops,
    index_joins,
    inline_sets,
    list_columns,
    list_sums,
    narrow_loops,
    near_loops,
    precompute,
    sorted_lists,
    sorted_search,
    sparse_loops,
    split_loops,
    windows,
)
from llpdsl.rewrites.canonical import linear, names, negation, places, quantifiers
from llpdsl.rewrites.scope import Scope

Phase = Literal["simplify", "cache"]
"""`simplify` goes from the leaves up until nothing changes. `cache` then goes once from the root down."""


@dataclass(frozen=True)
class Rewrite:
    phase: Phase
    apply: Callable[[Expr, Scope], Expr | None]
    """Gives None, or an equal expression, for no change."""

    @property
    def name(self) -> str:
        return self.apply.__module__.rpartition(".")[2]


REWRITES = (
    Rewrite("simplify", negation.apply),
    Rewrite("simplify", linear.apply),
    Rewrite("simplify", quantifiers.apply),
    Rewrite("simplify", names.apply),
    Rewrite("simplify", places.apply),
    Rewrite("simplify", sorted_lists.apply),
    Rewrite("simplify", inline_sets.apply),
    Rewrite("simplify", narrow_loops.apply),
    Rewrite("simplify", sparse_loops.apply),
    Rewrite("simplify", split_loops.apply),
    Rewrite("simplify", near_loops.apply),
    Rewrite("cache", early_tests.apply),
    Rewrite("cache", list_sums.apply),
    Rewrite("cache", list_columns.apply),
    Rewrite("cache", hoist_loops.apply),
    Rewrite("cache", extremes.apply),
    Rewrite("cache", windows.apply),
    Rewrite("cache", precompute.apply),
    Rewrite("cache", sorted_search.apply),
    Rewrite("cache", index_joins.apply),
)
