"""The interpreter as `verify` and `why` use it: on a state that does not change, and on data of any size."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from llpdsl.api.array_tests import ArrayTest, Declined, InputArrays, doubles
from llpdsl.data.arrays import Array
from llpdsl.errors import DataError, RunError
from llpdsl.instance import Instance
from llpdsl.ir import Expr
from llpdsl.ir.program import Table, Var
from llpdsl.native.threads import Stop
from llpdsl.reference import tables
from llpdsl.reference.evaluate import Evaluator, Inputs, Locals, State, to_stored

MOST_STEPS = 500_000
LONG_LOOP = 64
"""From so many members on, NumPy is faster than the interpreter."""
_MEMBERS_A_STEP = 1_000
_LONGEST_ARRAY = 10**7


class _OutOfSteps(Exception):
    pass


class SharedInputs(Inputs):
    """What all evaluators of one problem keep of its data."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.arrays = InputArrays(instance.data)


class FixedState(Evaluator):
    """It keeps the value of each loop, tests the members of a long loop all at once, and counts its steps."""

    def __init__(
        self,
        instance: Instance,
        inputs: SharedInputs,
        stop: Stop,
        state: State,
        base: State,
        constrained: bool,
        stored_cells: Callable[[Var], Array],
    ) -> None:
        """`stored_cells` gives the same as `state`, a flat array for each var."""
        super().__init__(instance, inputs, stop, state, base, constrained)
        self._arrays, self._stored_cells = inputs.arrays, stored_cells
        self._doubles: dict[Var | Table, Array | None] = {}
        self._loops: dict[object, tuple[Any, float]] = {}
        self.steps, self._may_give_up = 0, False

    @property
    def is_spent(self) -> bool:
        return self.steps > MOST_STEPS

    def unless_spent(self, work: Callable[[], str | None]) -> str | None:
        """For a text that can be done without: a model's own words may cost far more than its rule."""
        self._may_give_up = True
        try:
            return work()
        except _OutOfSteps:
            return None
        finally:
            self._may_give_up = False

    def bindings(self, clauses: Sequence[Expr], names: Locals) -> Iterator[Locals]:
        self.steps += 1
        if self._may_give_up and self.is_spent:
            raise _OutOfSteps
        if len(clauses) > 1 and clauses[0].op == "bind" and clauses[0].args[1].op in ("set", "..", "input"):
            return self._filtered(clauses, names)
        return super().bindings(clauses, names)

    def _filtered(self, clauses: Sequence[Expr], names: Locals) -> Iterator[Locals]:
        local, source = clauses[0].args
        members, rest = self.value(source, names) or (), clauses[1:]
        if _is_long(members) and local.type.kind in ("member", "int"):
            members, rest = self._passing(local.ref, members, rest, names)
        for member in members:
            yield from self.bindings(rest, {**names, local.ref: member})

    def _passing(
        self, local: str, members: Sequence[int], clauses: Sequence[Expr], names: Locals
    ) -> tuple[Sequence[int], Sequence[Expr]]:
        """The members that pass as many of the leading tests as NumPy can take, and the clauses after those."""
        left = np.arange(members.start, members.stop) if isinstance(members, range) else np.array(members)
        if left.dtype.kind != "i" or doubles(left) is None:
            return members, clauses
        interpret, scale, done = functools.partial(self.value, names=names), self.scale, 0
        # A fault here may be one that a guard keeps the interpreter from.
        with contextlib.suppress(Declined, RunError, DataError):
            while done < len(clauses) and clauses[done].op != "bind" and len(left):
                self.steps += 1 + len(left) // _MEMBERS_A_STEP
                left = left[ArrayTest(self._arrays, self._flat, interpret, local, left).passes(clauses[done])]
                done += 1
        self.scale = scale
        return (left.tolist() if done else members), clauses[done:]

    def _flat(self, read: Var | Table) -> Array | None:
        if read not in self._doubles and isinstance(read, Var):
            self._doubles[read] = doubles(self._stored_cells(read))
        elif read not in self._doubles and isinstance(read, Table) and read.kind != "recursive":
            if read not in self.tables:
                tables.fill(self, read)
            self._doubles[read] = doubles(to_stored(list(self.tables[read].values()), read.type.kind))
        return self._doubles.get(read)

    def _loop(self, expr: Expr, names: Locals) -> Any:
        if _reads_recursion(expr):  # its table changes while it is filled
            return super()._loop(expr, names)
        # Equal expressions of two statements or rows can hold different literals.
        key = (id(self.statement), self.row, expr, *(repr(names[ref]) for ref in expr.free))
        before = self.scale
        if key not in self._loops:
            self.scale = 0.0
            self._loops[key] = super()._loop(expr, names), self.scale
        value, scale = self._loops[key]
        self.scale = max(before, scale)
        return value


def _is_long(members: Sequence[Any]) -> bool:
    """Not so a range that is too long for an array: a search in it may well end early."""
    size = members.stop - members.start if isinstance(members, range) else len(members)
    return LONG_LOOP <= size <= _LONGEST_ARRAY


@functools.lru_cache(maxsize=1024)
def _reads_recursion(loop: Expr) -> bool:
    return any(node.op == "table" and node.ref.kind == "recursive" for node in loop.walk())
