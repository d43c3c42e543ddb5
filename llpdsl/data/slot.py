"""What was given for one input, together with the sets and the type that it must fit, and the errors if it does not."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.given import Given, nearest_member, shown
from llpdsl.data.labels import Labels
from llpdsl.data.members import Members, label_of
from llpdsl.errors import DataError
from llpdsl.ir import Expr
from llpdsl.ir.schema import Input
from llpdsl.values import INF


@dataclass(frozen=True)
class Slot:
    input: Input
    given: Given
    axes: tuple[Members, ...]
    notes: list[str]
    domain: Members | None = None
    """What the values are members of, if they are stored as positions."""
    bounds: tuple[int, int] | None = None
    """The ends of the values' range, where `±INF` leaves one open."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def named(self, labels: Sequence[object]) -> str:
        """Such as `w[a, b]`."""
        if not labels:
            return f"`{self.input.name}`"
        inside = ", ".join(shown(label).strip("`") for label in labels)
        return f"`{self.input.name}({inside})`" if self.input.is_list else f"`{self.input.name}[{inside}]`"

    def named_at(self, positions: Sequence[int]) -> str:
        return self.named([axis.labels[int(at)] for axis, at in zip(self.axes, positions, strict=True)])

    def named_entry(self, entry: int) -> str:
        given = self.given.expanded()
        if not given.axes:
            return self.named([])
        sizes = [axis.size for axis in given.axes]
        indices = [entry] * len(sizes) if given.scattered else map(int, np.unravel_index(entry, sizes))
        return self.named(
            [
                axis.keys[at]
                if axis.keys is not None
                else members.labels[at if axis.places is None else int(axis.places[at])]
                for axis, members, at in zip(given.axes, self.axes, indices, strict=True)
            ]
        )

    def bad_value(self, item: int, problem: str, fix: str | None = None) -> DataError:
        entry = self.given.entry_of(item)
        verb = "holds" if self.input.is_list else "is"
        value = shown(self.given.values[item])
        return self.given.fault(f"{self.named_entry(entry)} {verb} {value}, {problem}", entry, fix)

    def note_gaps(self, gaps: Array | None) -> None:
        """An empty cell may be an oversight, so a default that it takes is reported, unless that is `none`."""
        default = self.input.default
        if gaps is None or default is None or self.given.everywhere or (default.op == "const" and default.ref is None):
            return
        entry, more = int(np.argmax(gaps)), int(gaps.sum()) - 1
        value = "" if self.input.fill is None else f", {shown(default.ref)}"
        text = f"{self.named_entry(entry)} is empty, so it takes the default{value}"
        self.notes.append(self.given.remark(text + (f" (as do {more:,} more)" if more else ""), entry))

    def not_a_member(self, item: int) -> DataError:
        assert self.domain is not None and self.input.values.domain is not None
        problem = f"which is not {membership(self.input.values.domain, self.domain)}"
        return self.bad_value(item, problem, hint(self.domain, self.given.values[item]))

    def check_sizes(self) -> None:
        for k, (axis, members) in enumerate(zip(self.given.axes, self.axes, strict=False)):
            if axis.keys is None and axis.size != len(members):
                unit = "entries" if len(self.axes) == 1 else ("rows", "columns", "layers")[min(k, 2)]
                summary = f"`{self.input.name}` has {axis.size:,} {unit}, but needs {len(members):,}"
                fix = f"Give one for each index {membership(self.input.axes[k], members)}. {members.origin}"
                raise self.given.fault(summary, None, fix.strip())

    def positions(self, k: int) -> Array:
        """Along one axis: the position of each scattered entry, or of each row or column of a grid."""
        axis, members = self.given.axes[k], self.axes[k]
        if axis.also is not None:
            self._distinct(k, axis.also, self._found(k, axis.also, in_entries=False), in_entries=False)
        if axis.keys is None:
            return np.arange(axis.size, dtype=np.int32) if axis.places is None else axis.places.astype(np.int32)
        places = self._found(k, axis.keys)
        if not self.given.scattered and len(members):
            self._distinct(k, axis.keys, places)
        return places

    def entry_positions(self) -> list[Array]:
        """For each axis, the position of every entry."""
        along = [self.positions(k) for k in range(len(self.axes))]
        return along if self.given.scattered else [each.ravel() for each in np.meshgrid(*along, indexing="ij")]

    def is_in_order(self) -> bool:
        """Whether the entries are exactly the cells, row by row."""
        if self.given.scattered or self.given.everywhere:
            return False
        return all(
            axis.keys is None or np.array_equal(self.positions(k), np.arange(len(self.axes[k])))
            for k, axis in enumerate(self.given.axes)
        )

    def _found(self, k: int, keys: Labels, in_entries: bool = True) -> Array:
        places = keys.positions(self.axes[k])
        if places.min(initial=0) < 0:
            at = int(np.argmax(places < 0))
            where = self.given.where_key(k, at) if in_entries else self.given.file
            if label_of(keys[at]) is None:
                summary = f"an index of `{self.input.name}` is {shown(keys[at])}"
                raise DataError(summary, where, "Write a name or a number there.")
            problem = f"which is not {membership(self.input.axes[k], self.axes[k])}"
            summary = f"`{self.input.name}` is given for {shown(keys[at])}, {problem}"
            raise DataError(summary, where, hint(self.axes[k], keys[at]))
        return places

    def _distinct(self, k: int, keys: Labels, places: Array, in_entries: bool = True) -> None:
        if (at := first_repeat(places)) is not None:
            where = self.given.where_key(k, at) if in_entries else self.given.file
            summary = f"`{self.input.name}` is given twice for {shown(keys[at])}"
            raise DataError(summary, where, "Remove one of them, or give them different labels.")


def repeats(keys: Array) -> Array:
    """A mask of the keys that equal an earlier one."""
    order = np.argsort(keys, kind="stable")
    mask = np.zeros(len(keys), bool)
    mask[order[1:][keys[order[1:]] == keys[order[:-1]]]] = True
    return mask


def first_repeat(keys: Array) -> int | None:
    mask = repeats(keys)
    return int(np.argmax(mask)) if mask.any() else None


def range_text(first: int, last: int) -> str:
    return "..".join({INF: "inf", -INF: "-inf"}.get(end, str(end)) for end in (first, last))


def membership(axis: Expr, members: Members) -> str:
    if axis.op == "set":
        return f"in {axis.ref}"
    assert isinstance(members.labels, range)
    return f"in {range_text(members.labels.start, members.labels.stop - 1)}"


def hint(members: Members, label: object) -> str | None:
    """For a label that is no member: the nearest that is, and where the members came from."""
    return " ".join(filter(None, (nearest_member(members, label), members.origin))) or None
