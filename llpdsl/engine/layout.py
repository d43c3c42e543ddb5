"""Everything in a kernel's frame that the inputs alone decide. It is built once, and kept for later solves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from llpdsl import ir
from llpdsl.codegen import Kernels
from llpdsl.data import limits
from llpdsl.data.arrays import Array, Data
from llpdsl.data.pairs import offsets_of, owners_of
from llpdsl.engine.launcher import Launcher
from llpdsl.engine.lists import ListIndex
from llpdsl.engine.sorted_lists import sorted_lists
from llpdsl.engine.values import Evaluator
from llpdsl.errors import RunError
from llpdsl.instance import Grid, Instance
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Space, Statement, Table
from llpdsl.ir.schema import is_extent
from llpdsl.native.threads import in_slices
from llpdsl.plan.galloping import stays_passed
from llpdsl.plan.list_spaces import as_list_space
from llpdsl.plan.records import Replan, RuleGroup, cache_name
from llpdsl.runtime.layout import locate
from llpdsl.values import NONE, SLACK

T = TypeVar("T")
Lists = str | Table


@dataclass(frozen=True)
class Caches:
    """`own` is for one problem, and `shared` for all that `constrain` makes from it."""

    shared: dict[Any, Any]
    own: dict[Any, Any] = field(default_factory=dict)


def narrow_inputs(data: Data) -> frozenset[tuple[str, str]]:
    """The dense inputs that are stored in fewer than 64 bits, each with the type of its view."""
    return frozenset((name, "U8" if array.itemsize == 1 else "I32") for name, array in data.narrow.items())


class Layout:
    SUPPLIES = (
        *("count", "size", "first", "hull_first", "hull_size", "places", "cell_ranges", "cell_keys", "keyed_cells"),
        *("label", "literals", "slack", "scalar", "dense", "pair_offsets", "pair_others", "pair_values", "aligned"),
        *("offsets", "entries", "ascending", "positions", "holder_offsets", "holders", "holder_positions", "crossed"),
        *("value_order", "stays_passed", "ascends", "is_never_negative"),
    )
    """The kernel arguments that the methods of these names supply."""

    def __init__(self, instance: Instance, kernels: Kernels, caches: Caches, launcher: Launcher) -> None:
        self._instance, self.data, self._plan = instance, instance.data, kernels.plan
        self._kernels, self._caches, self._launcher = kernels, caches, launcher

    def values(self) -> Evaluator:
        return Evaluator(self._launcher, self._kernels, self.count)

    @cached_property
    def input_size(self) -> int:
        """How many values and members the data has."""
        given = self.data.schema.inputs.keys() - self.data.derived_lists.keys()
        return sum(self.data.stored_values(name).size for name in given) + sum(map(len, self.data.sets.values()))

    def instances(self, group: RuleGroup) -> int:
        count = self.count(group.space) * (len(group.rows.rows) if group.rows else 1)
        place = str(group.rules[0].statement.span) if count > 1 << 30 else None
        limits.require_count(count, "instances of one rule", place)
        return count

    def kept(self, key: tuple[Any, ...], make: Callable[[], T], portable: bool | Expr = False) -> T:
        """A `portable` key means the same under more constraints, so those problems share its value.

        Give the expression that the value comes from, if it may read inputs without indices. `Problem.bind` changes
        those, and drops only what is kept under "with scalars".
        """
        store = self._caches.shared if portable else self._caches.own
        if isinstance(portable, Expr) and any(node.op == "input" and not node.args for node in portable.walk()):
            store = store.setdefault("with scalars", {})
        if key not in store:
            store[key] = make()
        value: T = store[key]
        return value

    def grid(self, space: Space) -> Grid:
        return self.kept(("grid", space), lambda: self._grid(space))

    def _grid(self, space: Space) -> Grid:
        if listed := as_list_space(space):
            grid = Grid.listed(space, self._list_indices(listed.lists.ref, listed.by_position), self.data)
        elif space.is_ragged:
            indices = Expr("tuple", space.locals, ir.Type("tuple", parts=tuple(each.type for each in space.locals)))
            every = Expr("collect", (*space.binds, indices), ir.Type("set", parts=(indices.type,)))
            _, columns = self.values().elements(self._plan.values(Space(), every))
            grid = Grid.listed(space, np.stack(columns, axis=1), self.data)
        else:
            ends = [(self._end(each.args[0]), self._end(each.args[1])) if each.args else None for each in space.domains]
            grid = Grid.product(space, ends, self.data)
        limits.require_count(grid.size, "indices", str(space.binds[0].span) if space.binds else None)
        return grid

    def _list_indices(self, lists: Lists, by_position: bool) -> Array:
        offsets = self.offsets(lists)
        indices, owners = np.empty((offsets[-1], 2), np.int64), owners_of(offsets)
        indices[:, 0] = owners
        indices[:, 1] = np.arange(1, len(owners) + 1) - offsets[owners] if by_position else self.entries(lists)
        return indices

    def _end(self, end: Expr) -> int:
        return (
            self.data.extent(end) if is_extent(end) else int(self.values().scalars(self._plan.values(Space(), end))[0])
        )

    def _axis(self, domain: Expr) -> Grid:
        return self.grid(Space((ir.bind(Expr("local", (), domain.type.item, "x#"), domain),)))

    def count(self, space: Space) -> int:
        return self.grid(space).size

    def size(self, domain: Expr) -> int:
        return self._axis(domain).size

    def first(self, domain: Expr) -> int:
        return self._axis(domain).firsts[0]

    def hull_first(self, space: Space, axis: int) -> int:
        return self.grid(space).firsts[axis]

    def hull_size(self, space: Space, axis: int) -> int:
        return self.grid(space).shape[axis]

    def places(self, space: Space) -> Array:
        return np.ravel(self.grid(space).places)  # type: ignore[arg-type]

    def _cell_index(self, space: Space) -> tuple[Array, Array, Array]:
        def make() -> tuple[Array, Array, Array]:
            grid, places = self.grid(space), self.places(space).reshape(-1, len(space.binds))
            limits.require_count(int(np.prod(grid.shape[1:], dtype=object)), "inner indices", str(space.binds[0].span))
            keys = (
                np.ravel_multi_index(places.T[1:], grid.shape[1:])
                if len(places) and len(grid.axes) > 1
                else places[:, 0] * 0
            )
            order = np.lexsort((keys := np.asarray(keys), places[:, 0]))
            return (
                offsets_of(np.bincount(places[:, 0], minlength=grid.shape[0])),
                keys[order].astype(np.int32),
                order.astype(np.int32),
            )

        return self.kept(("cell index", space), make)

    def cell_ranges(self, space: Space) -> Array:
        listed = as_list_space(space)
        return self.offsets(listed.lists.ref) if listed else self._cell_index(space)[0]

    def cell_keys(self, space: Space) -> Array:
        return self._cell_index(space)[1]

    def keyed_cells(self, space: Space) -> Array:
        return self._cell_index(space)[2]

    def label(self, label: Expr) -> int:
        return self._instance.label(label, label.ref, label.span)

    def literals(self, statement: Statement, slot: int, literal: Expr) -> Array:
        return self._instance.column(statement, literal)

    def stays_passed(self, rule: Rule) -> int:
        instance = self._instance
        return self.kept(("passed", rule), lambda: int(stays_passed(rule, instance.signs, instance.program.rules)))

    def ascends(self, name: str) -> int:
        def look() -> int:
            values = self.dense(name)
            return int(not (values[:1] == NONE).any() and (values[1:] >= values[:-1]).all())

        return self.kept(("ascends", name), look, True)

    def is_never_negative(self, term: Expr) -> int:
        return int(self._instance.signs.of(term).low >= 0)

    def slack(self, rule: Rule) -> float:
        return SLACK if rule in self._instance.forgiven else 0.0

    def scalar(self, name: str) -> Any:
        return self.data.dense[name].item()

    def dense(self, name: str) -> Array:
        return (self.data.narrow[name] if name in self.data.narrow else self.data.dense[name]).reshape(-1)

    def list_index(self, lists: Lists) -> ListIndex:
        def make() -> ListIndex:
            if isinstance(lists, Table):
                try:
                    found = sorted_lists(self.values(), self._plan.filling(lists), self.input_size)
                except RunError:  # perhaps for an owner whose list is never read
                    raise Replan(cache_name(lists.name, lists.span)) from None
                return ListIndex(found, len(self.data.sets[str(lists.type.item.set)]))
            declared = self.data.schema.inputs[lists].values
            members = len(self.data.members(declared.domain)) if declared.domain and declared.refers_to_members else 0
            return ListIndex(self.data.lists(lists), members)

        return self.kept(("lists", lists), make, isinstance(lists, str) and bool(self.data.schema.inputs[lists].axes))

    def offsets(self, lists: Lists) -> Array:
        return self.list_index(lists).offsets

    def entries(self, lists: Lists) -> Array:
        return self.list_index(lists).entries

    def value_order(self, lists: Lists) -> Array:
        return self.list_index(lists).value_order

    def ascending(self, lists: Lists) -> Array:
        return self.list_index(lists).searchable[0]

    def positions(self, lists: Lists) -> Array:
        return self.list_index(lists).searchable[1]

    def holder_offsets(self, lists: Lists) -> Array:
        return self.list_index(lists).by_member.offsets

    def holders(self, lists: Lists) -> Array:
        return self.list_index(lists).by_member.others

    def holder_positions(self, lists: Lists) -> Array:
        return self.list_index(lists).by_member.values

    def crossed(self, lists: Lists, others: Lists) -> Array:
        portable = isinstance(lists, str) and isinstance(others, str)
        return self.kept(
            ("crossed", lists, others), lambda: self.list_index(lists).crossed(self.list_index(others)), portable
        )

    def pair_offsets(self, name: str, axis: int) -> Array:
        return self.data.pairs[name].by(axis).offsets

    def pair_others(self, name: str, axis: int) -> Array:
        return self.data.pairs[name].by(axis).others

    def pair_values(self, name: str, axis: int) -> Array:
        return self.data.pairs[name].by(axis).values

    def aligned(self, name: str) -> Array:
        """A sparse input's values, entry for entry beside its lists."""
        sparse = self.data.schema.inputs[name].sparse
        assert sparse is not None
        rows = self.data.pairs[name].by(sparse.owner)
        if self.data.derived_lists.get(sparse.lists) == name:
            return rows.values

        def make() -> Array:
            lists = self.data.lists(sparse.lists)
            places = np.empty(len(lists.values), np.int64)
            in_slices(
                len(lists.offsets) - 1,
                lambda *part: locate(lists.offsets, lists.values, rows.offsets, rows.others, *part, places),
            )
            return np.append(rows.values, np.nan if rows.values.dtype.kind == "f" else NONE)[places]

        return self.kept(("aligned", name), make, True)
