"""Whether a column or key with the name of an optional input is meant for that input.

A model may gain an optional input such as `fixed` while users' files have a column of that name for something else.
Such a column is left out with a note. It is meant, and a fault in it is an error, if it names a member, if it holds
only misspelt members, or if its file gives nothing but optional inputs.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from llpdsl.data.given import Given
from llpdsl.data.labels import labels_from
from llpdsl.data.members import Members
from llpdsl.data.numbers import is_blank, truth_from
from llpdsl.ir.schema import Input

_MISSPELT = 0.6
"""How alike a word and a member are at least, as `difflib` counts."""


def may_be_other(spec: Input) -> bool:
    return spec.is_optional and spec.values.kind == "member"


def leaves(value: object, depth: int = 4) -> Iterator[object]:
    """The plain values in nested lists and objects, whatever their shape."""
    if not isinstance(value, Mapping | list | tuple | set):
        yield value
    elif depth:
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from leaves(each, depth - 1)


def distinct_values(given: Given) -> list[object]:
    """Without those that say nothing."""
    labels = labels_from(given.values)
    written = map(labels.__getitem__, labels.first_of_each())
    return [each for each in written if each not in (None, "none") and not is_blank(each)]


def is_meant(given: Given, members: Members) -> bool:
    if labels_from(given.values).positions(members).max(initial=-1) >= 0:
        return True
    written = distinct_values(given)
    words = (isinstance(each, str) and truth_from(each) is None for each in written)
    return bool(written) and all(words) and all(members.nearest(each, _MISSPELT) is not None for each in written)
