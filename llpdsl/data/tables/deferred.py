"""Reads the tables last, and twice where need be.

Whether a first row is a header depends on the members, and they may come from the tables themselves. So
each is first read as if nothing else were known, and again if the rest of the data answers its questions.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import takewhile
from typing import Any

import numpy as np

from llpdsl.data.given import Given
from llpdsl.data.labels import Labels
from llpdsl.data.members import Members, label_of
from llpdsl.data.notation import SPREADSHEET_ERROR
from llpdsl.data.sets import Mentions
from llpdsl.data.source import Source, for_python
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.table import Table
from llpdsl.errors import DataError
from llpdsl.ir import Expr
from llpdsl.ir.schema import Schema

Answer = Callable[[str, Expr | None, str], bool]
"""Answers one of `_QUESTIONS` about an axis and a text."""
_QUESTIONS = ("knows", "knows_earlier", "in_names", "is_doubted")
"""Fields of `Reading`."""


@dataclass
class Attempt:
    givens: list[Given] = field(default_factory=list)
    error: DataError | None = None
    notes: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    meant: list[str] = field(default_factory=list)
    answers: dict[tuple[str, Expr | None, str], bool] = field(default_factory=dict)
    doubts: set[tuple[Expr, str]] = field(default_factory=set)


class Job:
    """A table that is to be read. The same answers give the same reading, so its attempts are kept."""

    def __init__(self, table: Table, source: Source, schema: Schema, read: Callable[[Reading], list[Given]]) -> None:
        self.source, self.file = source, table.file
        self._table, self._schema, self._read = table, schema, read
        self._latest: Attempt | None = None

    @cached_property
    def first(self) -> Attempt:
        return self._attempt(lambda question, axis, cell: False)

    def final(self, answer: Answer) -> Attempt:
        for attempt in filter(None, (self.first, self._latest)):
            if all(answer(*asked) == given for asked, given in attempt.answers.items()):
                return attempt
        self._latest = self._attempt(answer)
        return self._latest

    def _attempt(self, answer: Answer) -> Attempt:
        attempt = Attempt()

        def ask(question: str, axis: Expr | None, cell: str) -> bool:
            return attempt.answers.setdefault((question, axis, cell), answer(question, axis, cell))

        def doubt(axis: Expr, cell: str) -> None:
            attempt.doubts.add((axis, cell))

        questions: dict[str, Any] = {question: partial(ask, question) for question in _QUESTIONS}
        reports: dict[str, Any] = {"notes": attempt.notes, "unused": attempt.unused, "meant": attempt.meant}
        reading = Reading(self._table, self.source, self._schema, doubt=doubt, **questions, **reports)
        try:
            attempt.givens = self._read(reading)
            for given in attempt.givens:
                _refuse_error_values(given)
        except DataError as error:
            attempt.error = error
        if self.file is None:
            attempt.notes = list(map(for_python, attempt.notes))
            if (fault := attempt.error) is not None and fault.fix:
                attempt.error = DataError(fault.summary, fault.where, for_python(fault.fix))
        return attempt


def _refuse_error_values(given: Given) -> None:
    """A spreadsheet saves a failed formula as text such as `#REF!`, which would pass for a label."""
    for axis, labels in enumerate([*(each.keys for each in given.axes), given.values]):
        if not isinstance(labels, Labels):
            continue
        marked = [each for each in labels.table or () if type(each) is str and each[0] in "#E"]
        for text in filter(labels.holds, filter(SPREADSHEET_ERROR.fullmatch, marked)):
            at = int(np.argmax(labels.positions(Members([text]))))
            where = given.where_key(axis, at) if axis < len(given.axes) else given.where(given.entry_of(at))
            raise DataError(
                f"`{text}` is a spreadsheet's error value", where, "Mend the cell, and save the file again."
            )


def read_tables(schema: Schema, others: Mapping[str, Given], jobs: Sequence[Job]) -> list[Attempt]:
    """The reading of each job that counts."""
    draft = {**others, **{given.name: given for job in jobs for given in job.first.givens}}

    @cache
    def mentioned_in(name: str, before: Job | None) -> Mentions:
        own = {given.name for given in before.first.givens} if before else set()
        earlier = {*others, *schema.sets, *takewhile(lambda each: each not in own, schema.inputs)}
        return Mentions(schema, {key: given for key, given in draft.items() if key in earlier}, name)

    @cache
    def knows(name: str, cell: str, before: Job | None) -> bool:
        return (label := label_of(cell)) is not None and mentioned_in(name, before).holds(label)

    def answer(asker: Job, question: str, axis: Expr | None, cell: str) -> bool:
        if question == "is_doubted":
            return any((axis, cell) in job.first.doubts for job in jobs if job is not asker)
        if question == "in_names":
            return axis is not None and axis.op == "set" and mentioned_in(axis.ref, None).has_any(cell)
        if axis is None or axis.op != "set":
            return axis is not None and isinstance(label_of(cell), int)
        return knows(axis.ref, cell, asker if question == "knows_earlier" else None)

    attempts = []
    for job in jobs:
        attempts.append(attempt := job.final(partial(answer, job)))
        if attempt.error is not None:
            raise attempt.error.with_traceback(None)
    return attempts
