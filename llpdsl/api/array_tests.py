"""Evaluates a loop's test for all its members at once, with NumPy.

Values are doubles, with NaN for `none`. Whatever doubles could get wrong, and whatever might be a fault, is `Declined`
and left to the interpreter.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from llpdsl.data.arrays import Array, Data
from llpdsl.data.numbers import as_reals
from llpdsl.data.pairs import Pairs, Rows, owners_of
from llpdsl.ir import Expr
from llpdsl.ir.program import Table, Var

_EXACT = 2.0**52
"""Smaller ints are exact as doubles, and so are their sums."""
_ARITHMETIC: dict[str, Callable[..., Any]] = {"+": np.add, "-": np.subtract, "neg": np.negative, "real": np.positive}


class Declined(Exception):
    pass


def doubles(values: Array) -> Array | None:
    """Stored values as doubles, or None if one is too large for that."""
    reals = as_reals(values)
    is_exact = values.dtype.kind == "f" or np.abs(reals).max(where=np.isfinite(reals), initial=0) < _EXACT
    return reals if is_exact else None


class InputArrays:
    """The inputs in the forms that the tests read, each made when it is first needed."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self.dense = functools.cache(lambda name: doubles(data.dense[name].ravel()))
        self.places = functools.cache(self._places)

    def _places(self, name: str) -> Pairs:
        """For each owner and each member of its list, that member's place from 1."""
        declared, lists = self.data.schema.inputs[name], self.data.lists(name)
        assert declared.values.domain is not None
        places = np.arange(1, len(lists.values) + 1) - lists.offsets[owners_of(lists.offsets)]
        owners, members = self.data.shape([declared.axes[0], declared.values.domain])
        return Pairs((owners, members), 0, Rows(lists.offsets, lists.values, places))


@dataclass(frozen=True)
class ArrayTest:
    inputs: InputArrays
    flat: Callable[[Var | Table], Array | None]
    """The cells of a var or the entries of a table as `doubles`, in one flat array."""
    interpret: Callable[[Expr], Any]
    """The value of an expression that does not read `local`."""
    local: str
    members: Array
    """The values of `local`."""

    def passes(self, test: Expr) -> Array:
        values = self._value(test)
        return np.broadcast_to((values != 0) & ~np.isnan(values), self.members.shape)

    def _value(self, expr: Expr) -> Any:
        """An array with a value for each member, or one number for them all."""
        op, args = expr.op, expr.args
        if self.local not in expr.free:
            return _double(self.interpret(expr))
        match op:
            case "local":
                return self.members.astype(float)
            case "not":
                return ~self.passes(args[0])
            case "and" | "or":
                return functools.reduce(np.logical_and if op == "and" else np.logical_or, map(self.passes, args))
            case "if":
                return np.where(self.passes(args[0]), self._value(args[1]), self._value(args[2]))
            case "else":
                first = self._value(args[0])
                return np.where(np.isnan(first), self._value(args[1]), first) if np.isnan(first).any() else first
            case "<" | "<=" | "=" | "!=" if expr.ref is None:
                return _compared(op, *map(self._value, args))
            case "+" | "-" | "neg" | "real":
                return _small(_ARITHMETIC[op](*(_small(self._value(arg)) for arg in args)))
            case "cell" | "table" if not expr.ref.space.is_ragged:
                return self._entries(self.flat(expr.ref), expr.ref.space.domains, args)
            case "input" if not expr.type.is_collection:
                return self._input(expr)
            case "position":
                return self._position(*args)
            case "in":
                return np.isfinite(self._position(args[1], args[0]))
            case "item":
                return self._item(*args)
        raise Declined

    def _offsets(self, domain: Expr, index: Expr) -> tuple[Any, Any, int]:
        """The index counted from 0, where it is `none`, and the size of the domain."""
        values, allowed = self._value(index), self.interpret(domain)
        if not isinstance(allowed, range) or not allowed or max(-allowed.start, allowed.stop) >= _EXACT:
            raise Declined
        if np.any((values < allowed.start) | (values >= allowed.stop)):
            raise Declined
        absent = np.isnan(values)
        return np.where(absent, 0, values - allowed.start).astype(np.int64), absent, len(allowed)

    def _entries(self, flat: Array | None, domains: tuple[Expr, ...], indices: tuple[Expr, ...]) -> Any:
        if flat is None:
            raise Declined
        number, is_none = 0, False
        for offsets, absent, size in map(self._offsets, domains, indices):
            number, is_none = number * size + offsets, is_none | absent
        return np.where(is_none, np.nan, flat[number])

    def _input(self, read: Expr) -> Any:
        data = self.inputs.data
        axes = data.schema.inputs[read.ref].axes
        if read.ref in data.pairs:
            return self._pair_values(data.pairs[read.ref], axes, read.args, np.nan)
        return self._entries(self.inputs.dense(read.ref), axes, read.args)

    def _pair_values(self, pairs: Pairs, domains: tuple[Expr, ...], indices: tuple[Expr, ...], gap: float) -> Any:
        """One index must be the same for all members, so that one row or column of the pairs holds all that is read."""
        axis = int(self.local in indices[0].free)
        if self.local in indices[axis].free:
            raise Declined
        row, row_absent, _ = self._offsets(domains[axis], indices[axis])
        others, absent, size = self._offsets(domains[1 - axis], indices[1 - axis])
        rows = pairs.by(axis)
        entries = slice(rows.offsets[row], rows.offsets[row + 1])
        if (values := doubles(rows.values[entries])) is None:
            raise Declined
        whole_row = np.full(size, gap)
        whole_row[rows.others[entries]] = values
        return np.where(row_absent | absent, np.nan, whole_row[others])

    def _domains(self, lists: Expr) -> tuple[Expr, Expr]:
        """Those of the owners and of the entries, for an input with a list of members at each index."""
        if lists.op != "input" or len(lists.args) != 1 or not lists.type.item.set:
            raise Declined
        declared = self.inputs.data.schema.inputs[lists.ref]
        assert declared.values.domain is not None
        return declared.axes[0], declared.values.domain

    def _position(self, lists: Expr, member: Expr) -> Any:
        domains = self._domains(lists)
        return self._pair_values(self.inputs.places(lists.ref), domains, (lists.args[0], member), np.inf)

    def _item(self, lists: Expr, place: Expr) -> Any:
        owners, absent, _ = self._offsets(self._domains(lists)[0], lists.args[0])
        stored = self.inputs.data.lists(lists.ref)
        if not len(stored.values):
            raise Declined
        places, starts = self._value(place), stored.offsets[owners]
        is_there = ~absent & (places >= 1) & (places <= stored.offsets[owners + 1] - starts)
        return np.where(is_there, stored.values[np.where(is_there, starts + places - 1, 0).astype(np.int64)], np.nan)


def _double(value: Any) -> Any:
    if not (value is None or isinstance(value, float) or (isinstance(value, int) and abs(value) < _EXACT)):
        raise Declined
    return np.float64(math.nan if value is None else value)


def _small(values: Any) -> Any:
    if np.any(np.abs(values) >= _EXACT):
        raise Declined
    return values


def _compared(op: str, left: Any, right: Any) -> Any:
    if op in ("<", "<="):
        return left < right if op == "<" else left <= right
    return ((left == right) | (np.isnan(left) & np.isnan(right))) == (op == "=")
