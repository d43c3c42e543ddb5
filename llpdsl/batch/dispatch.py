"""The caller's side of a batch: scenarios go out a few at a time, and records come back as they are done."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence, Sized
from importlib.util import find_spec
from typing import TYPE_CHECKING

from llpdsl.api import Model
from llpdsl.api.options import check_options, chosen_engine
from llpdsl.batch.payload import packed, packed_inputs
from llpdsl.batch.scenario import Scenario, scenario_from
from llpdsl.batch.worker import Record, SharedWork, failure
from llpdsl.errors import Error, UsageError, did_you_mean
from llpdsl.ir.schema import Schema
from llpdsl.native.threads import Stop, cores

if TYPE_CHECKING:
    from llpdsl.batch.cluster import Workers

_QUEUED_A_THREAD = 3
_MOST_WORKERS = 256
_Answers = Iterator[tuple[Record, Record | Error]]
"""A scenario's number and name, with its result or else a fault that the shared data seems to cause."""


def solve_many(
    model: Model,
    scenarios: Iterable[object],
    *,
    files: Sequence[object] = (),
    inputs: Mapping[str, object] | None = None,
    numbered_from: int | None = None,
    lottery: int | None = None,
    draw: int | None = None,
    only: Sequence[str] | None = None,
    stats: bool = False,
    cluster: object = None,
    workers: int | None = None,
    threads: int | None = None,
    schedule: str = "auto",
    engine: str | None = None,
    stop: Stop | None = None,
    raise_shared_fault: bool = False,
) -> Generator[Record, None, None]:
    """One record for each scenario, in the order that they finish. A scenario that fails gives a record too.

    With `raise_shared_fault`, a fault in the data that every scenario would meet is raised in place of them all.

    `cluster` is a scheduler's address, a Dask cluster or a Dask client. Without it, `workers` processes are started
    on this machine, and a script must then make this call under `if __name__ == "__main__":`.
    """
    if not isinstance(model, Model):
        raise UsageError(f"expected a model, not {type(model).__name__}", None, "Pass the data as `files` or `inputs`.")
    check_options(threads, schedule, engine)
    only = [only] if isinstance(only, str) else only
    _check_call(model, only or (), cluster, workers)
    schema = model.program.schema
    shared = SharedWork(
        source=model.source,
        files=[packed(each) for each in ([files] if isinstance(files, str | os.PathLike) else files)],
        inputs=packed_inputs(schema, inputs or {}),
        numbered_from=numbered_from,
        lottery=lottery,
        draw=draw,
        only=only,
        stats=stats,
        threads=threads or 1,
        schedule=schedule,
        engine=chosen_engine(engine),
    )
    useful = len(scenarios) if isinstance(scenarios, Sized) else _MOST_WORKERS
    size = workers or max(1, min(useful, cores() // shared.threads))

    def records() -> Generator[Record, None, None]:
        from llpdsl.batch.cluster import workers_for

        with workers_for(shared, cluster, size) as pool:
            answers = _answers(pool, scenarios, schema, stop or Stop())
            if raise_shared_fault:
                yield from _unless_all_fail(answers, _may_change_data(scenarios))
            else:
                yield from (_record(heading, answer) for heading, answer in answers)

    return records()


def _check_call(model: Model, only: Sequence[str], cluster: object, workers: int | None) -> None:
    if find_spec("distributed") is None:
        raise UsageError("a batch needs Dask", None, 'Install the extra `cluster`, or: pip install "dask[distributed]"')
    if cluster == "":
        raise UsageError("the cluster's address is empty", None, "Leave it out to start a local cluster.")
    if workers is not None and cluster is not None:
        raise UsageError("`workers` sizes a local cluster, and another was given", None, "Leave one of them out.")
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_WORKERS):
        raise UsageError(f"`workers` is a whole number from 1 to {_MOST_WORKERS}, not {workers!r}")
    known = [var.name for var in model.program.vars] + [output.name for output in model.program.outputs]
    for name in (name for name in only if name not in known):
        fix = did_you_mean(str(name), known) or f"There are: {', '.join(known)}."
        raise UsageError(f"there is no var or output `{name}`", None, fix)


def _may_change_data(scenarios: Iterable[object]) -> bool:
    return not isinstance(scenarios, Sequence) or any(
        isinstance(each, Mapping) and each.get("inputs") for each in scenarios
    )


def _record(heading: Record, answer: Record | Error) -> Record:
    return heading | (failure(answer) if isinstance(answer, Error) else answer)


def _unless_all_fail(answers: _Answers, may_change_data: bool) -> Iterator[Record]:
    """Faults in the shared data are held back for as long as every scenario has met the same one."""
    held: list[tuple[Record, Error]] = []
    is_shared = True
    for heading, answer in answers:
        if isinstance(answer, _NeverSent):
            yield heading | answer
        elif isinstance(answer, Error) and is_shared and (not held or str(answer) == str(held[0][1])):
            held.append((heading, answer))
            if not may_change_data:
                break
        else:
            is_shared = False
            yield from (_record(*each) for each in (*held, (heading, answer)))
            held.clear()
    if held:
        raise held[0][1]


class _NeverSent(Record):
    """The record of a scenario that was never sent, and so says nothing about the data."""


def _answers(pool: Workers, scenarios: Iterable[object], schema: Schema, stop: Stop) -> _Answers:
    headings: dict[int, Record] = {}
    lost: list[tuple[int, Scenario]] = []

    def drain(down_to: int) -> _Answers:
        while len(pool) > down_to:
            number, scenario, answer = pool.next_done(stop)
            if answer is None:
                lost.append((number, scenario))
            else:
                yield headings.pop(number), answer

    window = 0
    for number, written in enumerate(scenarios, 1):
        name = written.get("name") if isinstance(written, Mapping) else None
        headings[number] = {"scenario": number} | ({} if name is None else {"name": name})
        try:
            pool.submit(number, scenario_from(written, schema))
        except Error as error:
            yield headings.pop(number), _NeverSent(failure(error))
        if number % 32 == 1:  # workers come and go
            window = _QUEUED_A_THREAD * pool.threads()
        yield from drain(window - 1)
    yield from drain(0)
    # Dask blames all that a dead worker held. Alone, only the scenario that kills workers fails again.
    for number, scenario in lost:
        pool.submit(number, scenario)
        answer = pool.next_done(stop)[2] or failure("each worker that took this scenario died; it may need more memory")
        yield headings.pop(number), answer
