"""The cells of one solve, and a record of which vars have moved."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.engine.layout import Layout
from llpdsl.ir.program import Var
from llpdsl.runtime.cells import REAL_LAST, REAL_TOP
from llpdsl.values import INF

_BYTES_A_CELL = 24


class Packed(Protocol):
    """The cells of a Boolean var, in a form that only its lowering reads."""

    def flags(self) -> Array:
        """Their values, as bytes."""


class State:
    """Supplies the kernel arguments that depend on the state. `Layout` supplies those that depend only on inputs.

    Each write of cells raises the var's version, by which tables know that they are stale. The launcher reports the
    writes of kernels; Python code gets the cells from `for_writing`.
    """

    SUPPLIES = ("cells", "started", "targets", "base", "flags", "far", "first_cell", "word")

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._arrays: dict[tuple[str, Var], Array] = {}
        self._extent: dict[Var, tuple[int, int]] = {}
        self._on_snapshot: set[Var] = set()
        self._versions: Counter[Var] = Counter()
        self._packed: dict[Var, Packed] = {}
        self._base: State | None = None

    def allocate(self, vars_: Sequence[Var], snapshot: bool) -> tuple[Array, Array]:
        """The cells of `vars_`, end to end, and where moves are written: the same array, unless for a snapshot."""
        sizes = [self._layout.count(var.space) for var in vars_]
        total = sum(sizes)
        limits.require_count(total, "cells")
        limits.require_memory(_BYTES_A_CELL * total, f"a state of {total:,} cells")
        state = np.empty(total, np.int64)
        following = np.empty_like(state) if snapshot else state
        self._on_snapshot.update(vars_ if snapshot else ())
        for k, var in enumerate(vars_):
            cells = slice(sum(sizes[:k]), sum(sizes[: k + 1]))
            self._extent[var] = cells.start, total
            self._arrays["cells", var], self._arrays["targets", var] = state[cells], following[cells]
            last = (REAL_LAST, REAL_TOP) if var.type.kind == "real" else (INF - 1, INF)
            is_by_cell = var.far is not None and var.far.free  # then the kernel that starts the cells fills it
            self._arrays["far", var] = np.empty(sizes[k], np.int64) if is_by_cell else np.full(1, last[var.or_inf])
        return state, following

    def keep_packed(self, var: Var, cells: Packed) -> None:
        """The var is no part of an allocated state. It gets a word for each cell only if something asks for that."""
        self._packed[var] = cells

    def packed(self, var: Var) -> Packed | None:
        """None once the words are the cells."""
        return self._packed.get(var)

    def _unpacked(self, name: str, var: Var) -> Array:
        if var in self._packed:
            cells, _ = self.allocate([var], snapshot=False)
            np.multiply(self._packed.pop(var).flags(), np.int64(var.direction), out=cells)
        return self._arrays[name, var]

    def take_base(self, other: State) -> None:
        self._base = None if other is self else other

    def moved(self, vars_: Iterable[Var]) -> None:
        self._versions.update(vars_)

    def kernel_wrote(self, argument: str, var: Var, moves: int) -> None:
        """Moves on a snapshot change no cell until the round ends."""
        if argument == "started" or (moves and var not in self._on_snapshot):
            self.moved([var])

    def version(self, vars_: Iterable[Var]) -> int:
        return sum(self._versions[var] for var in vars_)

    def for_writing(self, var: Var) -> Array:
        self.moved([var])
        return self.cells(var)

    def cells(self, var: Var) -> Array:
        return self._unpacked("cells", var)

    def started(self, var: Var) -> Array:
        """The cells, for a kernel that sets their starts."""
        return self.cells(var)

    def targets(self, var: Var) -> Array:
        """Where a kernel writes its moves."""
        return self._unpacked("targets", var)

    def base(self, var: Var) -> Array:
        return (self._base or self).cells(var)

    def flags(self, var: Var) -> Array:
        """A byte for each cell of a Boolean var."""
        return self._packed[var].flags() if var in self._packed else (self.cells(var) != 0).view(np.uint8)

    def far(self, var: Var) -> Array:
        return self._unpacked("far", var)

    def word(self, name: str, var: Var) -> Array:
        """One word that a lowering keeps for a var, and shares with its kernels."""
        return self._arrays.setdefault((name, var), np.zeros(1, np.int64))

    def first_cell(self, var: Var) -> int:
        self.cells(var)
        return self._extent[var][0]

    def cells_beside(self, var: Var) -> int:
        """How many cells the state that holds `var` has in all."""
        return self._extent[var][1]
