"""An input as it was given, in the one form that every reader produces, before sets are known."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.labels import Labels
from llpdsl.data.members import Members
from llpdsl.data.pairs import owners_of
from llpdsl.errors import DataError

Column = Array | Sequence[object] | Labels


@dataclass(frozen=True)
class Axis:
    """Labelled by `keys`, or else `size` positions in the order of the set."""

    size: int = 0
    keys: Labels | None = None
    """One for each row or column of a grid, or for each scattered entry."""
    places: Array | None = None
    """Without keys, the position of each scattered entry."""
    also: Labels | None = None
    """Labels that count as given, though they may have no entry."""
    whole: Members | None = None
    """The set itself, where the format states it."""


def keyed(keys: Labels, whole: Members | None = None) -> Axis:
    return Axis(len(keys), keys, whole=whole)


@dataclass(frozen=True)
class Given:
    """An entry is a value or a list. Entries fill a grid row by row, unless they are `scattered`."""

    name: str
    file: str | None
    """None for a Python object."""
    axes: tuple[Axis, ...]
    values: Column
    offsets: Array | None = None
    """Where each list starts in `values`."""
    scattered: bool = False
    compressed: tuple[int, Array] | None = None
    """Scattered entries are grouped by this axis, which has these offsets in place of `places`."""
    everywhere: bool = False
    """The one entry holds at every index."""
    applicants_only: bool = False
    """A list keeps only the members whose own lists name its owner."""
    indifferent: bool = False
    """It was given as `any`."""
    levels: Array | None = None
    """For each item of a list, a number that it shares with those that it ties with. It never falls."""
    value_set: Members | None = None
    """The set that the values are drawn from, where the format states it."""
    among: Axis | None = None
    """All that a matrix of scores could have put in the lists. Without keys, the values are positions."""
    undirected: bool = False
    merge: str | None = None
    merge_is_implied: bool = False
    line_of: Callable[[int], int] | None = None
    """The line of the file that holds an entry."""
    column_line: int | None = None
    """The line that holds the labels of a matrix's columns."""
    among_line_of: Callable[[int], int] | None = None

    def expanded(self) -> Given:
        if self.compressed is None:
            return self
        axis, offsets = self.compressed
        axes = [replace(each, places=owners_of(offsets)) if k == axis else each for k, each in enumerate(self.axes)]
        return replace(self, axes=tuple(axes), compressed=None)

    def where_key(self, axis: int, index: int) -> str | None:
        """Where the `index`th key of an axis is written."""
        if axis == 1 and self.column_line is not None and self.file is not None:
            return f"{self.file}:{self.column_line}"
        return self.where(index if self.scattered else index * math.prod(each.size for each in self.axes[axis + 1 :]))

    def entry_of(self, item: int) -> int:
        """The entry that holds `values[item]`."""
        return item if self.offsets is None else int(np.searchsorted(self.offsets, item, "right")) - 1

    def where(self, entry: int | None = None) -> str | None:
        if self.file is None or self.line_of is None or entry is None:
            return self.file
        return f"{self.file}:{self.line_of(entry)}"

    def fault(self, summary: str, entry: int | None = None, fix: str | None = None) -> DataError:
        return DataError(summary, self.where(entry), fix)

    def remark(self, text: str, entry: int | None = None) -> str:
        return text if self.file is None else f"{self.where(entry)}: {text}"


def shown(value: object) -> str:
    """A user's value, short and safe to print."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 256:
        return "a number of over 70 digits"
    try:
        text = value if isinstance(value, str) else "null" if value is None else reprlib.repr(value)
    except ValueError:  # it holds an int too long to print
        text = type(value).__name__
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:61])
    return f"`{text[:57]}...`" if len(text) > 60 else f"`{text}`" if text.strip() else "empty"


def some(values: Sequence[object], most: int = 5) -> str:
    listed = ", ".join(shown(value) for value in values[:most])
    return listed if len(values) <= most else f"{listed} and {len(values) - most:,} more"


def nearest_member(members: Members, label: object) -> str | None:
    """As the fix of an error."""
    match = members.nearest(label)
    return None if match is None else f"Did you mean {shown(match)}?"
