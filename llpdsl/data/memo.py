"""A cache for the steps of binding, so that the scenarios of a batch read and lay out their shared data once."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from llpdsl.data.members import Members
from llpdsl.data.source import Source
from llpdsl.errors import Error

T = TypeVar("T")


@dataclass(frozen=True)
class _Outcome:
    arguments: tuple[object, ...]
    value: Any
    error: Error | None
    notes: list[str]


class Memo:
    """For one schema, and for files and objects that do not change meanwhile. Each step keeps its last outcomes."""

    def __init__(self, kept: int = 2) -> None:
        self._kept = kept
        self._outcomes: dict[Hashable, list[_Outcome]] = {}
        self.recalled = 0
        """How many steps came from the cache."""

    def recall(self, step: Hashable, arguments: tuple[object, ...], notes: list[str], make: Callable[[], T]) -> T:
        """What `make` gives or raises, and adds to `notes`. `arguments` is all that it depends on."""
        if not self._kept:
            return make()
        outcomes = self._outcomes.get(step, [])
        if found := next((each for each in outcomes if _is_same(each.arguments, arguments)), None):
            self.recalled += 1
            notes += found.notes
        else:
            first_note, made, error = len(notes), None, None
            try:
                made = make()
            except Error as raised:
                error = raised
            found = _Outcome(arguments, made, error, notes[first_note:])
        self._outcomes[step] = [found, *(each for each in outcomes if each is not found)][: self._kept]
        if found.error is not None:
            raise found.error.with_traceback(None)
        value: T = found.value
        return value


NO_MEMO = Memo(kept=0)


def _is_same(one: Any, other: Any) -> bool:
    """Bulk data counts as the same only if it is the same object."""
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_is_same, one, other))
    if isinstance(one, Source):
        return all(_is_same(getattr(one, each.name), getattr(other, each.name)) for each in fields(one))
    if isinstance(one, Members):
        return bool(one.labels == other.labels)
    return isinstance(one, str | int | frozenset) and bool(one == other)
