"""Checks what was given against a schema, and lays it out as `Data`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from llpdsl.data import defaults, limits, lists, optional, sets, unknown
from llpdsl.data.arrays import Array, Data, Ragged, Widening
from llpdsl.data.dense import dense_array, whole_array
from llpdsl.data.draw import Seed, lots, places, seed_from
from llpdsl.data.gather import Gathered, gather
from llpdsl.data.given import Given, shown
from llpdsl.data.labels import Labels, table_of
from llpdsl.data.members import Members
from llpdsl.data.memo import NO_MEMO, Memo
from llpdsl.data.numbers import as_reals
from llpdsl.data.pairs import Pairs, Rows
from llpdsl.data.slot import Slot
from llpdsl.data.sparse import check_against_lists, no_pairs, sparse_pairs
from llpdsl.errors import DataError, UsageError
from llpdsl.ir import Expr
from llpdsl.ir.schema import ONE_TO_N, Input, Schema, evaluate
from llpdsl.values import NONE

T = TypeVar("T")
_MANY_CELLS = 10_000


def bind(
    schema: Schema,
    files: Sequence[object],
    named: Mapping[str, object],
    *,
    numbered_from: int | None = None,
    lottery: int | None = None,
    draw: int | None = None,
    memo: Memo = NO_MEMO,
) -> Data:
    """`files` holds paths, `Source`s, mappings of inputs by name, graphs and data frames; `named` overrides them.

    Bindings that share a `memo` share the reading and the arrays of whatever they have in common.
    """
    if numbered_from not in (None, 0, 1):
        raise UsageError(f"arrays are numbered from 0 or from 1, not from {shown(numbered_from)}")
    seed = seed_from(lottery, draw)
    try:
        return _Binder(schema, gather(schema, files, named, memo), numbered_from, seed, memo).bound()
    except MemoryError:
        raise DataError("the data does not fit in memory", None, "Use a machine with more memory.") from None


def rebound(data: Data, named: Mapping[str, object]) -> Data:
    """`data` with new values for some inputs that have no index. It shares the sets and all other arrays."""
    schema = data.schema
    for name in named.keys() & {*schema.inputs, *schema.sets}:
        if name in schema.sets or schema.inputs[name].axes or name in _range_ends(schema):
            raise UsageError(f"`{name}` has indices or sets a size, so it cannot change", None, "Bind the model again.")
    binder = _Binder(schema, gather(schema, (), named), None, None, NO_MEMO)
    binder.data = replace(
        data, dense=Widening(data.dense), given_lists=dict(data.given_lists), notes=binder.found.notes
    )
    return binder.changed()


def _range_ends(schema: Schema) -> set[str]:
    """The inputs that the end of a range depends on."""
    domains = (axis for spec in schema.inputs.values() for axis in (*spec.axes, spec.values.domain) if axis is not None)
    return {node.ref for domain in domains for node in domain.walk() if node.op == "input"}


class _Binder:
    """Inputs are laid out on demand, since the range of one may depend on others."""

    def __init__(
        self, schema: Schema, found: Gathered, numbered_from: int | None, lottery: Seed | None, memo: Memo
    ) -> None:
        self.schema, self.found, self.lottery, self.memo = schema, found, lottery, memo
        self.givens = dict(found.givens)
        self.data = Data(schema, {}, False, notes=found.notes, seed=lottery[1] if lottery else None)
        self.numbered_from = None if numbered_from is None else int(numbered_from)
        self.started: set[str] = set()
        self.finished: set[str] = set()
        self.n_origin = ""
        self.lots_drawn = schema.draws_lots

    def bound(self) -> Data:
        schema, data = self.schema, self.data
        self._check_presence()
        for name in schema.sets:
            arguments = *sets.givens_behind(schema, self.givens, name), self.numbered_from
            members = partial(sets.members_of, schema, self.givens, name, self.numbered_from, data.notes)
            data.sets[name] = self.memo.recall(("members", name), arguments, data.notes, members)
        self._settle_tentative()
        for name in schema.inputs:
            self._lay_out(name)
        for spec in schema.inputs.values():
            if spec.sparse is not None and data.derived_lists.get(spec.sparse.lists) != spec.name:
                listed, source = data.lists(spec.sparse.lists), data.derived_lists.get(spec.sparse.lists)
                self._step(check_against_lists, self._slot(spec), data.pairs[spec.name], listed, source)
        self._settle_numbers()
        if self.lottery is not None and not self.lots_drawn:
            data.notes.append(f"the {self.lottery[0]} has no effect: no list comes from scores, ranks, ties or `any`")
        return data

    def changed(self) -> Data:
        """Lays out just what was given, over data that is bound already."""
        data = self.data
        self.finished = self.schema.inputs.keys() - self.givens
        for name, given in self.givens.items():
            spec = self.schema.inputs[name]
            if spec.values.kind == "member":  # labels in a table are looked up one by one, not against the whole set
                written = [given.values[k] for k in range(len(given.values))]
                self.givens[name] = replace(given, values=Labels(np.arange(len(written)), table_of(written)))
            self._lay_out(name)
            if spec.values.kind == "number" and data.number_is_real:
                self._make_real(name)
            elif spec.values.kind == "number" and data.stored_values(name).dtype.kind == "f":
                summary = f"`{name}` has a fraction, but the numbers of this problem are whole"
                raise UsageError(summary, None, "Bind the model again.")
        return data

    def _settle_tentative(self) -> None:
        """Leaves out what has the name of an optional input, but is not meant for it."""
        for name, error in self.found.tentative.items():
            given, domain = self.givens[name], self.schema.inputs[name].values.domain
            assert domain is not None
            if optional.is_meant(given, self.data.sets[domain.ref]):
                if error is not None:
                    raise error
            elif (written := optional.distinct_values(given)) or error is not None:
                reason = f"{shown(written[0])} is not in {domain.ref}" if written else f"it holds no {domain.ref}"
                self.data.notes.append(given.remark(f"`{name}` is left out, since {reason}"))
                del self.givens[name]
        self._check_presence()

    def _step(self, work: Callable[..., T], slot: Slot, *more: object) -> T:
        """`work(slot, *more)`, from the memo if an earlier binding made the same call."""
        name = slot.input.name
        arguments = self.givens.get(name), slot.axes, slot.domain, slot.bounds, *more
        return self.memo.recall((work.__name__, name), arguments, slot.notes, lambda: work(slot, *more))

    def _check_presence(self) -> None:
        inputs = self.schema.inputs
        for spec in inputs.values():
            if spec.sparse is not None and spec.name in self.givens and spec.sparse.lists not in self.givens:
                self.data.derived_lists.setdefault(spec.sparse.lists, spec.name)
        if self.schema.infers_n and "n" not in self.givens:
            size = sets.inferred_n(self.schema, self.givens)
            if size is not None:
                self.givens["n"] = Given("n", None, (), [size])
                self.n_origin = f"From the data, n is {size}; give `n` to set it."
        covered = {*self.givens, *self.data.derived_lists}
        missing = [
            spec for name, spec in inputs.items() if name not in covered and (spec.default is None or spec.is_matrix)
        ]
        missing += [spec for name, spec in inputs.items() if spec.unless and covered.isdisjoint([name, spec.unless])]
        follow = {spec.sparse.lists for spec in missing if spec.sparse is not None}
        follow |= {"n"} if self.schema.infers_n and any(ONE_TO_N in spec.axes for spec in missing) else set()
        if missing:
            raise unknown.not_given(
                self.schema, [spec for spec in missing if spec.name not in follow], self.found.unknown
            )

    def _lay_out(self, name: str) -> None:
        spec, data = self.schema.inputs[name], self.data
        if name in self.finished:
            return
        if name in self.started:
            raise DataError(f"the size or range of `{name}` depends on itself", spec.span)
        self.started.add(name)
        if name in data.derived_lists:
            self._lay_out(data.derived_lists[name])
        elif spec.is_list:
            data.given_lists[name] = self._lists(self._slot(spec))
        elif spec.is_matrix and name in self.givens and _has_few_pairs(slot := self._slot(spec)):
            data.pairs[name] = self._step(sparse_pairs, slot)
        elif not spec.stored_as_pairs:
            self._lay_out_dense(self._slot(spec))
        elif name in self.givens:
            data.pairs[name] = self._step(sparse_pairs, self._slot(spec))
        else:
            data.pairs[name] = no_pairs(self._slot(spec).shape, np.float64 if spec.values.kind == "real" else np.int64)
        self.finished.add(name)

    def _extent(self, end: Expr) -> int:
        def scalar(name: str) -> int:
            self._lay_out(name)
            if self.data.dense[name] == NONE:
                raise DataError(f"`{name}` ends a range, so it needs a value", end.span, f"Give it, as `{name}=...`.")
            return int(self.data.dense[name])

        def length(name: str) -> int:
            if name in self.data.sets:
                return len(self.data.sets[name])
            self._lay_out(name)
            return len(self.data.lists(name).values)

        return evaluate(end, scalar, length)

    def _members(self, axis: Expr, spec: Input) -> Members:
        if axis.op == "set":
            return self.data.sets[axis.ref]
        first, last = map(self._extent, axis.args)
        limits.require_count(last - first + 1, f"indices of `{spec.name}`")
        return Members(range(first, max(first, last + 1)), self.n_origin if axis == ONE_TO_N else "")

    def _slot(self, spec: Input) -> Slot:
        given = self.givens.get(spec.name)
        if given is None:
            values, offsets = ([], np.zeros(2, np.int64)) if spec.is_list else ([""], None)
            given = Given(spec.name, None, (), values, offsets, everywhere=True)
        slot = Slot(spec, given, tuple(self._members(axis, spec) for axis in spec.axes), self.data.notes)
        slot.check_sizes()
        domain = spec.values.domain
        if domain is None:
            return slot
        if domain.op == "set" or (spec.is_list and spec.values.refers_to_members):
            return replace(slot, domain=self._members(domain, spec))
        return replace(slot, bounds=(self._extent(domain.args[0]), self._extent(domain.args[1])))

    def _lay_out_dense(self, slot: Slot) -> None:
        name, data = slot.input.name, self.data
        array, extremes = self._step(self._dense, slot)
        data.dense[name] = array
        if extremes is not None:
            data.ranges[name] = extremes
        if array.itemsize < 8:
            data.narrow[name] = array

    def _dense(self, slot: Slot) -> tuple[Array, tuple[int, int] | None]:
        fill = defaults.stored_fill(slot.input, self.data.sets, is_given=slot.input.name in self.givens)
        return whole_array(slot) or (dense_array(slot, fill), None)

    def _lists(self, slot: Slot) -> Ragged:
        given = slot.given
        has_ties = slot.domain is not None and (given.levels is not None or given.indifferent)
        self.lots_drawn |= has_ties
        lottery = self.lottery if has_ties else None
        found = self._step(self._ranked_lists, slot, lottery)
        if not given.everywhere:
            return found
        if not given.applicants_only:
            return self._step(lists.shared_by_all, slot, found.values)
        return self._step(lists.applicants, slot, found.values, self._opposite_lists(slot))

    def _ranked_lists(self, slot: Slot, lottery: Seed | None) -> Ragged:
        tickets = None if lottery is None else self._tickets(slot, lottery)
        if not slot.given.indifferent:
            return lists.given_lists(slot, tickets)
        assert slot.domain is not None
        ranking = np.arange(len(slot.domain)) if tickets is None else np.argsort(tickets)
        return Ragged(np.array([0, len(ranking)]), ranking.astype(np.int32))

    def _opposite_lists(self, slot: Slot) -> Ragged:
        spec = slot.input
        opposite = [
            other.name
            for other in self.schema.inputs.values()
            if other.is_list
            and not other.is_optional
            and (other.axes, (other.values.domain,)) == ((spec.values.domain,), spec.axes)
            and not (other.name in self.givens and self.givens[other.name].applicants_only)
        ]
        if len(opposite) != 1:
            problem = "no other input gives" if not opposite else f"both `{opposite[0]}` and `{opposite[1]}` give"
            summary = f"`{spec.name}` is to hold those who list its owner, but {problem} their lists"
            raise slot.given.fault(summary, None, f"Give the lists of `{spec.name}` themselves.")
        self._lay_out(opposite[0])
        return self.data.lists(opposite[0])

    def _tickets(self, slot: Slot, lottery: Seed) -> Array:
        """One draw for each set, so that every list breaks its ties the same way."""
        assert slot.domain is not None and slot.input.values.domain is not None
        (way, seed), name = lottery, slot.input.values.domain.ref
        if way == "draw":
            return places(seed, slot.domain)
        return lots(seed, self.schema.sets.index(name) + 1 if name in self.schema.sets else 0, len(slot.domain))

    def _settle_numbers(self) -> None:
        data = self.data
        numbers = [spec for spec in self.schema.inputs.values() if spec.values.kind == "number"]
        data.number_is_real = any(
            data.stored_values(spec.name).dtype.kind == "f" or defaults.is_real(spec) for spec in numbers
        )
        for name in (spec.name for spec in numbers if data.number_is_real):
            self._make_real(name)

    def _make_real(self, name: str) -> None:
        data = self.data
        if name in data.dense:
            data.dense[name] = as_reals(data.dense[name])
            data.narrow.pop(name, None)
            data.ranges.pop(name, None)
        elif name in data.given_lists:
            data.given_lists[name] = replace(data.lists(name), values=as_reals(data.lists(name).values))
        else:
            pairs = data.pairs[name]
            data.pairs[name] = self.memo.recall(("reals", name), (pairs,), [], partial(_with_reals, pairs))


def _has_few_pairs(slot: Slot) -> bool:
    return slot.given.scattered and slot.size > max(_MANY_CELLS, 4 * len(slot.given.values))


def _with_reals(pairs: Pairs) -> Pairs:
    axis = 0 if pairs.has(0) else 1
    rows = pairs.by(axis)
    return Pairs(pairs.shape, axis, Rows(rows.offsets, rows.others, as_reals(rows.values)))
