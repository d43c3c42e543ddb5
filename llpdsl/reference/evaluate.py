"""The value of an expression on one state."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from llpdsl import ir
from llpdsl.data.arrays import Array
from llpdsl.data.result import Result
from llpdsl.instance import Grid, Instance, Settings, reports
from llpdsl.instance.functions import computed
from llpdsl.instance.grid import kinds_of
from llpdsl.ir import Expr
from llpdsl.ir.program import Output, Rule, Space, Statement, Table, Var
from llpdsl.native.threads import Stop
from llpdsl.reference import arithmetic, tables
from llpdsl.values import INF, NONE, SLACK

Index = tuple[int, ...]
State = dict[Var, dict[Index, Any]]
Locals = dict[str, Any]
_SPECIAL: dict[Any, Any] = {INF: math.inf, -INF: -math.inf, NONE: None}


def from_stored(values: Array) -> list[Any]:
    if values.dtype.kind == "f":
        return [None if value != value else value for value in values.tolist()]
    return [_SPECIAL.get(value, value) for value in values.tolist()]


def to_stored(values: Sequence[Any], kind: object) -> Array:
    if kind == "real":
        return np.array([math.nan if value is None else value for value in values], np.float64)
    special = {python: stored for stored, python in _SPECIAL.items()}
    return np.array([special.get(value, value) for value in values], np.int64)


def _counting(first: Any, last: Any) -> Sequence[int]:
    """A range, with infinite ends as far out as ints go."""
    if first > last or first == math.inf or last == -math.inf:
        return ()
    return range(max(first, 1 - INF), min(last, INF - 1) + 1)


def _position(items: Sequence[Any], wanted: Any) -> Any:
    if isinstance(items, range) and not isinstance(wanted, int):  # Python would go through the whole range
        if not math.isfinite(wanted) or wanted != int(wanted):
            return math.inf
        wanted = int(wanted)
    return items.index(wanted) + 1 if wanted in items else math.inf


class Inputs:
    """The data as Python values."""

    def __init__(self, instance: Instance) -> None:
        self._data = instance.data
        self.at = functools.cache(self._at)

    def _at(self, name: str, places: Index) -> Any:
        data, declared = self._data, self._data.schema.inputs[name]
        if name in data.pairs:
            rows = data.pairs[name].by(0)
            span = slice(*rows.offsets[places[0] : places[0] + 2])
            return dict(zip(rows.others[span].tolist(), from_stored(rows.values[span]), strict=True)).get(places[1])
        if not declared.is_list:
            return from_stored(np.ravel(data.dense[name][places]))[0]
        lists = data.lists(name)
        row = int(np.ravel_multi_index(places, data.shape(declared.axes))) if places else 0
        entries = from_stored(lists.values[slice(*lists.offsets[row : row + 2])])
        counts_from_one = declared.values.refers_to_members and declared.values.kind == "int"
        return [entry + 1 for entry in entries] if counts_from_one else entries


class Evaluator:
    def __init__(
        self, instance: Instance, inputs: Inputs, stop: Stop, state: State, base: State, constrained: bool
    ) -> None:
        self.instance, self.stop, self.state = instance, stop, state
        self._inputs, self._base, self._constrained = inputs, base, constrained
        self.tables: dict[Table, dict[Index, Any]] = {}
        self.statement: Statement | None = None
        self.row = 0
        self.settings: Settings | None = None
        self.scale = 0.0
        """The largest real that was added or subtracted since this was last set to 0."""

    def bindings(self, clauses: Sequence[Expr], names: Locals) -> Iterator[Locals]:
        self.stop.check()  # every loop of the interpreter passes here, also those over rules without an index
        if not clauses:
            yield names
        elif clauses[0].op == "bind":
            local, source = clauses[0].args
            for value in self.value(source, names) or ():
                yield from self.bindings(clauses[1:], {**names, local.ref: value})
        elif self.holds(clauses[0], names):
            yield from self.bindings(clauses[1:], names)

    def bindings_of(self, rule: Rule) -> Iterator[Locals]:
        """Those of every row. `statement` and `row` follow along, for literals and for messages."""
        self.statement = rule.statement
        for row in range(rule.statement.row_count):
            self.row = row
            yield from self.bindings(rule.clauses, {})

    def over(self, space: Space) -> Iterator[tuple[Index, Locals]]:
        for names in self.bindings(space.binds, {}):
            yield tuple(names[local.ref] for local in space.locals), names

    def grid(self, space: Space) -> Grid:
        if space.is_ragged:
            indices = [index for index, _ in self.over(space)]
            return Grid.listed(space, np.array(indices, np.int64).reshape(-1, len(space.binds)), self.instance.data)
        ends = [to_stored([self.value(end, {}) for end in domain.args], "int").tolist() for domain in space.domains]
        return Grid.product(space, [(end[0], end[1]) if end else None for end in ends], self.instance.data)

    def result(self, output: Output) -> Result:
        kinds = kinds_of(output.value.type, self.instance.data)
        values = [self.value(output.value, names) for _, names in self.over(output.space)]
        groups = None
        if output.value.type.is_collection:
            groups = np.cumsum([0, *(len(each or ()) for each in values)])
            values = [entry for each in values for entry in each or ()]
        columns = [
            to_stored([each[k] if len(kinds) > 1 else each for each in values], kind) for k, kind in enumerate(kinds)
        ]
        return self.grid(output.space).result(output.name, kinds, columns, groups)

    def computed(self, table: Table) -> dict[Index, Any]:
        operands = [self.result(each) for each in table.operands]
        values = from_stored(computed(table, operands, self.instance.data, self.settings, self.stop))
        return {index: value for (index, _), value in zip(self.over(table.space), values, strict=True)}

    def holds(self, condition: Expr, names: Locals) -> bool:
        scale = self.scale
        answer = bool(self.value(condition, names))
        self.scale = scale
        return answer

    def value(self, expr: Expr, names: Locals) -> Any:
        try:
            return self._value(expr, names)
        except arithmetic.Fault as fault:
            raise reports.arithmetic_fault(fault.kind, expr, self.statement, self.row) from None

    def _value(self, expr: Expr, names: Locals) -> Any:
        op, args = expr.op, expr.args
        if expr.varies:
            assert self.statement is not None
            return self.instance.column(self.statement, expr)[self.row].item()
        match op:
            case "const":
                return expr.ref
            case "label":
                return self.instance.label(expr, expr.ref, expr.span)
            case "local":
                return names[expr.ref]
            case "constrained":
                return self._constrained
            case "input" | "cell" | "base" | "table":
                return self._read(expr, names)
            case "set":
                return range(len(self.instance.data.sets[expr.ref]))
            case "not":
                return not self.holds(args[0], names)
            case "and":
                return all(self.holds(arg, names) for arg in args)
            case "or":
                return any(self.holds(arg, names) for arg in args)
            case "if":
                return self.value(args[1] if self.holds(args[0], names) else args[2], names)
            case "else":
                first = self.value(args[0], names)
                return self.value(args[1], names) if first is None else first
        if op in ir.LOOPS:
            return self._loop(expr, names)
        if op in ir.COMPARISONS:
            return self._compare(expr, names)
        return self._strict(expr, [self.value(arg, names) for arg in args])

    def _strict(self, expr: Expr, values: list[Any]) -> Any:
        op = expr.op
        present = [value for value in values if value is not None]
        match op:
            case "tuple":
                return tuple(values)
            case "listed":
                return _distinct(values)
            case "min" | "max":
                return min(present, default=math.inf) if op == "min" else max(present, default=-math.inf)
            case "in":
                return len(present) == 2 and _position(values[1], values[0]) < math.inf
        if len(present) < len(values):
            return None
        match op:
            case "..":
                return _counting(*values)
            case "item":
                return values[0][values[1] - 1] if 1 <= values[1] <= _length(values[0]) else None
            case "len":
                return _countable(_length(values[0]))
            case "position":
                return place if (place := _position(*values)) == math.inf else _countable(place)
            case "neg":
                return -values[0]
            case "abs":
                return abs(values[0])
            case "gcd":
                return math.inf if any(map(math.isinf, values)) else math.gcd(*values)
            case "real":
                return float(values[0])
            case "ceil" | "floor":
                return arithmetic.rounded(op, values[0], expr.ref == ir.NEAR)
        return self._arithmetic(op, values[0], values[1], expr.type.kind == "int")

    def _arithmetic(self, op: str, left: Any, right: Any, is_int: bool) -> Any:
        if op in ("+", "-") and not is_int:
            self.scale = max([self.scale, *(abs(each) for each in (left, right) if math.isfinite(each))])
        return arithmetic.apply(op, left, right, is_int)

    def _compare(self, expr: Expr, names: Locals) -> bool:
        self.scale = 0.0
        left, right = (self.value(arg, names) for arg in expr.args)
        if left is None or right is None:
            return expr.op in ("=", "!=") and (left is right) == (expr.op == "=")
        if expr.ref == ir.NEAR and abs(left - right) <= SLACK * max(self.scale, abs(left), abs(right)) < math.inf:
            right = left
        return bool({"<": left < right, "<=": left <= right, "=": left == right, "!=": left != right}[expr.op])

    def _loop(self, expr: Expr, names: Locals) -> Any:
        bindings = self.bindings(expr.clauses, names)
        if expr.op == "exists":
            return any(True for _ in bindings)
        values = (value for each in bindings if (value := self.value(expr.body, each)) is not None)
        match expr.op:
            case "count":
                return sum(1 for _ in values)
            case "least":
                return min(values, default=None if expr.type.set else math.inf)
            case "most":
                return max(values, default=None if expr.type.set else -math.inf)
            case "total":
                is_int = expr.type.kind == "int"
                return functools.reduce(lambda a, b: self._arithmetic("+", a, b, is_int), values, 0 if is_int else 0.0)
            case "collect":
                return _distinct(list(values))
        keyed = [(key, element) for element, key in values if element is not None and key is not None]
        return [element for _, element in sorted(keyed)]

    def index(self, read: Expr, names: Locals) -> Index | None:
        """The indices of a read, checked against its domains."""
        index = [self.value(arg, names) for arg in read.args]
        if read.op == "input":
            domains = self.instance.data.schema.inputs[read.ref].axes
        else:
            domains = () if read.ref.space.is_ragged else read.ref.space.domains
        for value, domain in zip(index, domains, strict=False):
            if value is not None and domain.op == "..":
                first, last = (self.value(end, {}) for end in domain.args)
                if not first <= value <= last:
                    raise reports.outside(read, value, first, max(0, last - first + 1), self.statement, self.row)
        return None if None in index else tuple(index)

    def _read(self, read: Expr, names: Locals) -> Any:
        index = self.index(read, names)
        if index is None:
            return None
        if read.op == "input":
            axes = self.instance.data.schema.inputs[read.ref].axes
            firsts = [0 if axis.op == "set" else self.value(axis.args[0], {}) for axis in axes]
            return self._inputs.at(read.ref, tuple(value - first for value, first in zip(index, firsts, strict=True)))
        if read.op != "table":
            return (self.state if read.op == "cell" else self._base)[read.ref].get(index)
        if read.ref not in self.tables:
            tables.fill(self, read.ref)
        return self.tables[read.ref][index]


def _length(collection: Sequence[Any]) -> int:
    return max(0, collection.stop - collection.start) if isinstance(collection, range) else len(collection)


def _countable(count: int) -> int:
    """A range can hold more numbers than an int can count."""
    if count > INF:
        raise arithmetic.Fault("overflow")
    return count


def _distinct(values: list[Any]) -> list[Any]:
    """A set keeps the order in which its elements first appear."""
    return [
        each for each in dict.fromkeys(values) if each is not None and not (isinstance(each, tuple) and None in each)
    ]
