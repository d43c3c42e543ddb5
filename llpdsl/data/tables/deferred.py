"""Reads the tables last, and twice where need be.

Whether a first row is a header depends on the members, and they may come from the tables themselves. So
each is first read as if nothing else were known, and again if the rest of the data answers its questions.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from llpdsl.check.ir import Expr
from llpdsl.check.schema import Schema
from llpdsl.data.given import Given
from llpdsl.data.members import Label, label_of
from llpdsl.data.sets import mentions
from llpdsl.data.source import Source
from llpdsl.data.tables.sheet import Reading
from llpdsl.data.tables.table import Table
from llpdsl.errors import DataError

Question = tuple[Expr | None, str]


@dataclass
class Job:
    table: Table
    source: Source
    read: Callable[[Reading], list[Given]]
    givens: list[Given] | None = None
    notes: list[str] = field(default_factory=list)
    questions: set[Question] = field(default_factory=set)


def read_tables(schema: Schema, others: Mapping[str, Given], jobs: Sequence[Job]) -> None:
    """Fills in each job's `givens` and `notes`."""
    doubted: dict[Question, Job] = {}
    for job in jobs:
        _first_reading(job, doubted)
    draft = {**others, **{given.name: given for job in jobs for given in job.givens or ()}}

    @cache
    def mentioned_in(name: str) -> Callable[[Label], bool]:
        return mentions(schema, draft, name)

    @cache
    def knows(axis: Expr | None, cell: str) -> bool:
        label = label_of(cell)
        if axis is None or label is None:
            return False
        return mentioned_in(axis.ref)(label) if axis.op == "set" else isinstance(label, int)

    for job in jobs:

        def is_doubted(axis: Expr | None, cell: str, job: Job = job) -> bool:
            return doubted.get((axis, cell), job) is not job

        if job.givens is None or any(knows(*each) or is_doubted(*each) for each in job.questions):
            job.notes = []
            job.givens = job.read(Reading(job.table, job.source, knows, lambda *_: None, is_doubted, job.notes))


def _first_reading(job: Job, doubted: dict[Question, Job]) -> None:
    def ask(axis: Expr | None, cell: str) -> bool:
        job.questions.add((axis, cell))
        return False

    def doubt(axis: Expr, cell: str) -> None:
        doubted[axis, cell] = job

    try:
        job.givens = job.read(Reading(job.table, job.source, ask, doubt, ask, job.notes))
    except DataError:
        job.givens = None  # the second reading raises it, unless more knowledge mends it
