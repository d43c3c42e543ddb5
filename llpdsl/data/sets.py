"""Works out the members of each set, and the papers' `n`, from what was given."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from llpdsl.data import limits
from llpdsl.data.given import Axis, Given, shown
from llpdsl.data.labels import Labels, distinct_in, has_any, labels_from
from llpdsl.data.lookalikes import doubts_about
from llpdsl.data.members import Label, Members, label_of
from llpdsl.data.slot import first_repeat
from llpdsl.errors import DataError
from llpdsl.ir import Expr
from llpdsl.ir.schema import ONE_TO_N, Input, Schema


def _is(axis: Expr | None, name: str | None) -> bool:
    """Whether `axis` is the named set or, for None, `1..n`."""
    return axis is not None and (axis == ONE_TO_N if name is None else axis.op == "set" and axis.ref == name)


def _value_labels(given: Given) -> Labels | None:
    return labels_from(given.values) if given.among is None else given.among.keys


class Uses:
    """Where the data speaks of one set (of `1..n`, if `name` is None)."""

    def __init__(self, schema: Schema, givens: Mapping[str, Given], name: str | None) -> None:
        self.name = name
        self.specs = [
            each for each in schema.inputs.values() if any(_is(x, name) for x in (*each.axes, each.values.domain))
        ]
        has_others = any(each.default is None for each in self.specs)
        specs = [each for each in schema.inputs.values() if not (each.is_optional and has_others)]
        self.inputs = [(each, givens[each.name]) for each in specs if each.name in givens]
        self.axes = [(each, given, axis) for each, given in self.inputs for axis in self._axes_of(each, given)]
        self.valued = [(each, given) for each, given in self.inputs if _is(each.values.domain, name)]

    def _axes_of(self, spec: Input, given: Given) -> list[Axis]:
        return [axis for wanted, axis in zip(spec.axes, given.axes, strict=False) if _is(wanted, self.name)]

    def stated(self) -> list[Members | None]:
        """The whole set, for each use whose format states it."""
        return [axis.whole for _, _, axis in self.axes] + [given.value_set for _, given in self.valued]

    def references(self) -> Iterator[tuple[Given, Labels]]:
        """Every column of labels that refers to the set."""
        for _, given, axis in self.axes:
            yield from ((given, labels) for labels in (axis.keys, axis.also) if labels is not None)
        for _, given in self.valued:
            if (labels := _value_labels(given)) is not None:
                yield given, labels

    def labels_in(self, spec: Input, given: Given, with_values: bool) -> list[Label]:
        axes = self._axes_of(spec, given)
        keys = [axis.keys for axis in axes if axis.keys is not None]
        parts = [axis.also.distinct() for axis in axes if axis.also is not None]
        parts += [distinct_in(keys)] if given.scattered and keys else map(Labels.distinct, keys)
        if with_values and _is(spec.values.domain, self.name) and (spec.axes or spec.is_list):
            parts += map(Labels.distinct, filter(None, [_value_labels(given)]))
        found = _joined(parts)
        return [label for label in found if label != "none"] if with_values and spec.values.or_none else found


class Mentions:
    """Every label that could be a member of a set, going by all that the data says of it."""

    def __init__(self, schema: Schema, givens: Mapping[str, Given], name: str) -> None:
        uses = Uses(schema, givens, name)
        self._columns = [labels for _, labels in uses.references()]
        stated = uses.stated() + [Members(range(axis.size + 1)) for _, _, axis in uses.axes if axis.keys is None]
        if name in givens:
            self._columns.append(labels_from(givens[name].values))
            stated.append(givens[name].value_set)
        self._sets = [members for members in stated if members is not None]

    def holds(self, label: Label) -> bool:
        in_sets = any(each.find(label) is not None for each in self._sets)
        return in_sets or any(each.holds(label) for each in self._columns)

    def has_any(self, characters: str) -> bool:
        in_sets = any(has_any(each.labels, characters) for each in self._sets)
        return in_sets or any(each.has_any(characters) for each in self._columns)


def givens_behind(schema: Schema, givens: Mapping[str, Given], name: str) -> list[Given]:
    """All that `members_of` reads. A scalar adds no member, but may show where positions count from."""
    if name in givens:
        return [givens[name]]
    uses = Uses(schema, givens, name)
    sides = [axis for _, _, axis in uses.axes] + [given.among for _, given in uses.valued if given.among is not None]
    has_positions = any(axis.keys is None for axis in sides)
    valued = [given for spec, given in uses.valued if has_positions or spec.axes or spec.is_list]
    return [given for _, given, _ in uses.axes] + valued


def members_of(
    schema: Schema, givens: Mapping[str, Given], name: str, numbered_from: int | None, notes: list[str]
) -> Members:
    """As listed by name; else as a format states them; else the keys or positions of an input; else all labels."""
    if name in givens:
        return _listed(givens[name])
    uses = Uses(schema, givens, name)
    stated = uses.stated()
    if (whole := next((each for each in stated if each is not None), None)) is not None:
        return whole
    dense = [use for use in uses.axes if not use[0].stored_as_pairs]
    complete = [use for use in dense if use[0].default is None or use[0].is_matrix]
    sides = [(spec, given, given.among) for spec, given in uses.valued if given.among is not None]
    positional = [use for use in (*uses.axes, *sides) if use[2].keys is None]
    if first := next(iter(complete or positional or dense), None):
        spec, given, axis = first
        if axis.keys is None:
            return _numbered(uses, given, axis.size, numbered_from)
        keys = _members(uses.labels_in(spec, given, False), f"The members of {name} are the keys of `{spec.name}`.")
        return keys if complete else _widened(uses, given, keys, notes)
    if not uses.axes and not any(spec.axes or spec.is_list for spec, _ in uses.valued):
        is_a_value = any(spec.axes and _is(spec.values.domain, name) for spec in uses.specs)
        if is_a_value and all(spec.default is not None for spec in uses.specs):
            return Members([], f"Nothing gives the members of {name}.")
        raise DataError(f"nothing gives the members of {name}", None, f'List them in the data, as "{name}": [...].')
    found = _joined([uses.labels_in(spec, given, True) for spec, given in uses.inputs])
    if not found and uses.axes and any(not spec.axes and not spec.is_list for spec, _ in uses.valued):
        spec, given, _ = uses.axes[0]
        raise given.fault(f"`{spec.name}` has no entries, so {name} has no members", None, "Is the data cut short?")
    members = _members(found, f"The members of {name} are the labels in the data; to add others, list {name} itself.")
    notes += doubts_about(members, name)
    return members


def _joined(parts: list[list[Label]]) -> list[Label]:
    """Distinct labels from lists that are each distinct."""
    parts = [part for part in parts if part]
    return parts[0] if len(parts) == 1 else list(dict.fromkeys(chain.from_iterable(parts)))


def _members(distinct: list[Label], origin: str) -> Members:
    first, last = (distinct[0], distinct[-1]) if distinct else (None, None)
    if isinstance(first, int) and isinstance(last, int) and last - first + 1 == len(distinct) and abs(first) < 2**31:
        numbers = range(first, last + 1)
        return Members(numbers if distinct == list(numbers) else distinct, origin)
    return Members(distinct, origin)


def _listed(given: Given) -> Members:
    origin = f"The members of {given.name} are those listed under its name."
    if given.value_set is not None:
        return Members(given.value_set.labels, origin)
    labels = labels_from(given.values)
    if (numbers := labels.as_range()) is not None:
        return Members(numbers, origin)
    members = _members(labels.distinct(), origin)
    if len(members) < len(labels):
        places = labels.positions(members)
        if places.min() < 0:
            at = int(np.argmin(places))
            raise given.fault(f"a member of {given.name} is {shown(labels[at])}", at, "Write a name or a number.")
        at = first_repeat(places) or 0
        raise given.fault(f"{given.name} lists {shown(labels[at])} twice", at, "Remove one of them.")
    return members


def _widened(uses: Uses, given: Given, keys: Members, notes: list[str]) -> Members:
    """An input with a default may name only some vertices of a graph."""
    graphs = [(spec, each) for spec, each in uses.inputs if spec.stored_as_pairs]
    found = _joined([uses.labels_in(spec, each, False) for spec, each in graphs])
    if not set(keys.labels) < set(found):
        return keys
    members = _members(found, f"The members of {uses.name} are the labels in `{graphs[0][0].name}`.")
    notes.append(given.remark(f"`{given.name}` takes its default for {len(members) - len(keys):,} of {uses.name}"))
    return members


def _numbered(uses: Uses, given: Given, size: int, start: int | None) -> Members:
    limits.require_count(size, f"members of {uses.name}", given.file)
    references = [(each, labels) for each, labels in uses.references() if len(labels)]
    reason = "as asked"
    for telling, number in ((0, 0), (size, 1)):
        if start is None and (user := next((each for each, labels in references if labels.holds(telling)), None)):
            start, reason = number, f"as `{user.name}` refers to {telling}"
    if start is None:
        start, reason = (0, "as Python counts") if given.file is None else (1, "as a file counts")
        for user, labels in references if given.file is not None else ():
            if numbers := [label for label in labels.distinct() if isinstance(label, int) and 0 < label < size]:
                summary = (
                    f"`{user.name}` refers to {uses.name} {numbers[0]}, but nothing shows whether the "
                    f"{size:,} entries of `{given.name}` count from 0 or from 1"
                )
                fix = "Say which with `--numbered-from 0` or `--numbered-from 1` (in Python, `numbered_from=`)."
                raise given.fault(summary, None, fix)
    origin = f"{uses.name} is {start}..{start + size - 1}: the positions of `{given.name}`, from {start} {reason}."
    return Members(range(start, start + size), origin)


def inferred_n(schema: Schema, givens: Mapping[str, Given]) -> int | None:
    """The length of the first input over `1..n`, or the largest index of the sparse ones."""
    uses = Uses(schema, givens, None)
    for _, _, axis in uses.axes:
        if axis.whole is not None:
            return len(axis.whole)
    complete = [use for use in uses.axes if not use[0].stored_as_pairs and use[0].default is None]
    chosen = complete[:1] or [use for use in uses.axes if use[2].keys is None][:1] or uses.axes
    if not chosen:
        return None
    size, given = max(((_extent(axis), given) for _, given, axis in chosen), key=lambda pair: pair[0])
    limits.require_count(size, "indices in 1..n", given.file)
    return size


def _extent(axis: Axis) -> int:
    if axis.keys is None:
        return axis.size
    largest = 0
    for labels in filter(None, (axis.keys, axis.also)):
        found = [int(labels.numbers.max())] if labels.table is None else map(label_of, labels.distinct())
        largest = max([largest, *(label for label in found if isinstance(label, int))])
    return largest
