"""Columns of labels, held so that each distinct label is normalised and looked up once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress, repeat
from operator import is_
from typing import Any

import numpy as np

from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.blocks import in_blocks
from llpdsl.data.members import Label, Members, label_of
from llpdsl.native import routine
from llpdsl.native.primitives import I32, U8
from llpdsl.native.threads import in_slices

_BLOCK = 1 << 15
_WIDEST = 2**62


@dataclass(frozen=True, eq=False)
class Unfit:
    """A placeholder for a value that cannot be a label, such as a list or an empty cell."""

    written: object


@dataclass(frozen=True, eq=False)
class _MostlyInts(Sequence[Label | Unfit]):
    """A table whose first entries stay in an array, as for a column of ids with gaps."""

    ints: Array
    rest: list[Label | Unfit]

    def __len__(self) -> int:
        return len(self.ints) + len(self.rest)

    def __getitem__(self, index: Any) -> Any:
        return int(self.ints[index]) if index < len(self.ints) else self.rest[index - len(self.ints)]

    def __iter__(self) -> Iterator[Label | Unfit]:
        return chain(self.ints.tolist(), self.rest)


@dataclass(frozen=True)
class Labels:
    """`numbers` are the labels themselves or, if there is a `table`, places in it."""

    numbers: Array
    table: Sequence[Label | Unfit] | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> object:
        number = int(self.numbers[index])
        label = number if self.table is None else self.table[number]
        return label.written if isinstance(label, Unfit) else label

    def taken(self, selection: Array | slice) -> Labels:
        return Labels(self.numbers[selection], self.table)

    @cached_property
    def _used(self) -> frozenset[Label | Unfit]:
        assert self.table is not None
        is_used = np.zeros(len(self.table), bool)
        is_used[self.numbers] = True
        return frozenset(compress(self.table, is_used.tolist()))

    def holds(self, label: Label) -> bool:
        if self.table is not None:
            return label in self._used
        blocks = range(0, len(self), _BLOCK)
        return (
            isinstance(label, int)
            and abs(label) < 2**63
            and any((self.numbers[at : at + _BLOCK] == label).any() for at in blocks)
        )

    def has_any(self, characters: str) -> bool:
        """Whether a label may hold one of these. The table's unused entries count too."""
        return has_any(self.table or (), characters)

    def distinct(self) -> list[Label]:
        """In the order in which they first appear."""
        numbers: list[int] = _first_appearances([self.numbers]).tolist()
        if self.table is None:
            return list(numbers)
        found = dict.fromkeys(map(list(self.table).__getitem__, numbers))
        return [label for label in found if not isinstance(label, Unfit)]

    def first_of_each(self) -> Array:
        """Where each entry of the table, or each number, first stands."""
        return np.sort(np.unique(self.numbers, return_index=True)[1])

    def as_range(self) -> range | None:
        """If they count up in steps of 1."""
        if self.table is not None or not len(self) or abs(first := int(self.numbers[0])) >= 2**31:
            return None
        counts_up = int(self.numbers[-1]) - first + 1 == len(self) and (self.numbers[1:] > self.numbers[:-1]).all()
        return range(first, first + len(self)) if counts_up else None

    def positions(self, members: Members) -> Array:
        """A new int32 array of where each stands among `members`, with -1 for one that is no member."""
        if isinstance(self.table, _MostlyInts):
            found = np.append(Labels(self.table.ints).positions(members), members.find_all(self.table.rest))
            return _looked_up(found, self.numbers, 0)
        if self.table is not None:
            return _looked_up(members.find_all(self.table), self.numbers, 0)
        if isinstance(members.labels, range):
            first, last = members.labels.start, members.labels.stop - 1
            if len(self) and first <= int(self.numbers.min()) and int(self.numbers.max()) <= last:
                places = np.empty(len(self), np.int32)
                return np.subtract(self.numbers, np.int64(first), out=places, casting="unsafe")
            inside = (self.numbers >= first) & (self.numbers <= last)
            return np.where(inside, self.numbers - np.int64(first), -1).astype(np.int32)
        return _positions_of_ints(self.numbers, members)


def has_any(labels: Sequence[object], characters: str) -> bool:
    texts = "" if isinstance(labels, range) else "".join([each for each in labels if isinstance(each, str)])
    return any(character in texts for character in characters)


def labels_from(column: Array | Sequence[object] | Labels) -> Labels:
    if isinstance(column, Labels):
        return column
    if isinstance(column, np.ndarray):
        if column.dtype.kind == "i" or (column.dtype.kind == "u" and column.max(initial=0) < _WIDEST):
            return Labels(column if column.dtype in (np.int32, np.int64) else column.astype(np.int64))
        if column.dtype.kind != "f":
            return labels_from(column.tolist())
        is_int = (np.abs(column) < float(_WIDEST)) & (np.floor(column) == column)
        if is_int.all():
            return Labels(column.astype(np.int64))
        others, places = np.unique(column[~is_int], return_inverse=True)
        return _merged(is_int, column[is_int].astype(np.int64), places, others.tolist())
    kinds = set(map(type, column))
    with suppress(OverflowError):
        if kinds <= {int}:
            return Labels(np.array(column, np.int64))
        if int in kinds:
            is_int = np.fromiter(map(is_, map(type, column), repeat(int)), bool, len(column))
            objects = np.fromiter(column, object, len(column))
            return _merged(is_int, objects[is_int].astype(np.int64), *_factorised(objects[~is_int].tolist(), kinds))
    places, written = _factorised(column, kinds)
    return Labels(places, table_of(written))


def _factorised(column: Sequence[Any], kinds: set[type]) -> tuple[Array, list[object]]:
    """The place of each among the distinct ones, and those."""
    if not kinds <= {str, int, float, type(None)}:
        # As keys, True would be 1, and a list would not do at all.
        column = [Unfit(each) if label_of(each) is None else each for each in column]
    places = {each: place for place, each in enumerate(dict.fromkeys(column))}
    return np.fromiter(map(places.__getitem__, column), np.int32, len(column)), list(places)


def _merged(is_int: Array, ints: Array, places: Array, others: list[object]) -> Labels:
    numbers = np.cumsum(is_int, dtype=np.int32) - 1
    numbers[~is_int] = len(ints) + places
    return Labels(numbers, _MostlyInts(ints, table_of(others)))


def table_of(written: Sequence[object]) -> list[Label | Unfit]:
    def entry(each: object) -> Label | Unfit:
        label = label_of(each)
        return label if label is not None else each if isinstance(each, Unfit) else Unfit(each)

    # Most labels are plain words, which are spared the call.
    return [
        each if type(each) is str and each.isascii() and each[:1].isalpha() and each[-1] > " " else entry(each)
        for each in written
    ]


def interleaved(columns: Sequence[Labels]) -> Labels:
    """The labels of columns of one length, row by row."""
    if len(columns) == 1:
        return columns[0]
    if all(column.table is columns[0].table for column in columns):
        return Labels(np.stack([column.numbers for column in columns], axis=1).ravel(), columns[0].table)
    table: list[Label | Unfit] = []
    parts = []
    for column in columns:
        numbers, own = column.numbers, column.table
        if own is None:
            distinct, numbers = np.unique(numbers, return_inverse=True)
            own = distinct.tolist()
        parts.append(numbers + len(table))
        table += own
    return Labels(np.stack(parts, axis=1).ravel(), table)


def distinct_in(columns: Sequence[Labels]) -> list[Label]:
    """`interleaved(columns).distinct()`, without a copy of them all."""
    if any(column.table is not None for column in columns):
        return interleaved(columns).distinct()
    found: list[Label] = _first_appearances([column.numbers for column in columns]).tolist()
    return found


def _span(arrays: Sequence[Array]) -> tuple[int, int]:
    """The least number, and the width of their range."""
    least = min(int(each.min()) for each in arrays)
    return least, max(int(each.max()) for each in arrays) - least + 1


def _affords_table(least: int, width: int, count: int) -> bool:
    return width < 4 * count + 1024 and abs(least) < _WIDEST


def _first_appearances(columns: Sequence[Array]) -> Array:
    """The distinct numbers, row by row."""
    count = len(columns[0])
    least, width = _span(columns) if count else (0, _WIDEST)
    if not _affords_table(least, width, count):
        numbers = np.stack(columns, axis=1).ravel()
        return numbers[np.sort(np.unique(numbers, return_index=True)[1])]
    if count >= limits.NATIVE_FROM and len(columns) <= 2 and all(map(_suits_routines, columns)):
        distinct = np.empty(width + 1, np.int32)
        return distinct[: _note_new(columns[0], columns[-1], least, np.zeros(width, np.uint8), distinct)]
    unseen, first_at, found = np.ones(width, bool), np.empty(width, np.int32), []
    for at in range(0, count, _BLOCK):
        block = np.stack([column[at : at + _BLOCK] for column in columns], axis=1).ravel() - np.int64(least)
        new = block[unseen.take(block, mode="clip")]
        order = np.arange(len(new), dtype=np.int32)
        first_at[new] = len(new)
        np.minimum.at(first_at, new, order)
        unseen[new] = False
        found.append(new[first_at[new] == order])
    return np.asarray(np.concatenate(found) + least)


def _suits_routines(numbers: Array) -> bool:
    return numbers.dtype == np.int32 and numbers.flags.c_contiguous


@routine
def _note_new(left: I32, right: I32, least: int, is_seen: U8, distinct: I32) -> int:
    """Returns their count. Each number is written, and kept only if it is new, so there is no branch to mispredict."""
    count = 0
    for k in range(len(left)):
        distinct[count] = left[k]
        count += 1 - is_seen[left[k] - least]
        is_seen[left[k] - least] = 1
        distinct[count] = right[k]
        count += 1 - is_seen[right[k] - least]
        is_seen[right[k] - least] = 1
    return count


def _looked_up(table: Array, numbers: Array, first: int) -> Array:
    """`table[numbers - first]`."""
    found = np.empty(len(numbers), np.int32)
    if len(numbers) >= limits.NATIVE_FROM and _suits_routines(numbers):
        in_slices(len(numbers), lambda start, end: _look_up(table, numbers[start:end], first, found[start:end]))
    else:
        in_blocks(len(numbers), lambda at: np.take(table, numbers[at] - np.int64(first), out=found[at], mode="clip"))
    return found


@routine
def _look_up(table: I32, numbers: I32, first: int, found: I32) -> None:
    for k in range(len(numbers)):
        found[k] = table[numbers[k] - first]


def _positions_of_ints(numbers: Array, members: Members) -> Array:
    known, at = members.whole_numbers
    if not len(known) or not len(numbers):
        return np.full(len(numbers), -1, np.int32)
    least, width = _span([known, numbers])
    if _affords_table(least, width, len(known) + len(numbers)):
        table = np.full(width, -1, np.int32)
        table[known - least] = at
        return _looked_up(table, numbers, least)
    order = np.argsort(known)
    nearby = order[np.minimum(np.searchsorted(known[order], numbers), len(known) - 1)]
    return np.where(known[nearby] == numbers, at[nearby], -1).astype(np.int32)
