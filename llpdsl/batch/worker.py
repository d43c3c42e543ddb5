"""A worker's side of a batch: it binds the data once, and answers each scenario from that."""

from __future__ import annotations

import math
import pickle
import re
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from llpdsl.api import Model, Problem
from llpdsl.batch.payload import FilePayload, FileStore
from llpdsl.batch.scenario import Scenario
from llpdsl.check import Source
from llpdsl.data import Data, bind
from llpdsl.data.memo import Memo
from llpdsl.errors import Error, TimeLimit
from llpdsl.native.threads import Stop, interruptibly

Record = dict[str, Any]
_BINDINGS_KEPT = 2


@dataclass(frozen=True)
class SharedWork:
    """What all scenarios share. It is sent once to each worker."""

    source: Source
    files: Sequence[object]
    inputs: Mapping[str, object]
    numbered_from: int | None
    lottery: int | None
    draw: int | None
    only: Sequence[str] | None
    stats: bool
    threads: int
    schedule: str
    engine: str


def failure(error: BaseException | str) -> Record:
    return {"status": "time limit" if isinstance(error, TimeLimit) else "error", "error": str(error)}


class _SharedFault(Exception):
    """Binding failed, and nothing points at what the scenario itself gave."""

    def __init__(self, error: Error) -> None:
        super().__init__(error)
        self.error = error


class WorkerState:
    def __init__(self, shared: SharedWork, folder: str | None = None) -> None:
        self._shared, self._folder = shared, folder
        self._model = Model(shared.source)
        self._store, self._memo = FileStore(folder), Memo()
        self._files = [self._store.unpacked(each) for each in shared.files]
        self._inputs = {name: self._store.unpacked(value) for name, value in shared.inputs.items()}
        self._bound: dict[bytes, Problem] = {}
        self._binding = threading.Lock()
        self._running: set[Stop] = set()
        self._binds = 0

    def answer(self, scenario: Scenario) -> Record | Error:
        """An error in place of a record is one that the shared data seems to cause."""
        with FileStore(self._folder) as store:
            notes: list[str] = []
            try:
                record = interruptibly(lambda stop: self._solve(scenario, store, notes, stop), scenario.time_limit)
            except _SharedFault as fault:
                return self._store.error_as_sent(fault.error)
            except Error as error:
                record = failure(error) | {"error": self._store.as_sent(store.as_sent(str(error)))}
        return record | ({"notes": notes} if notes else {})

    def close(self) -> None:
        """Ends the solves that nobody waits for any more."""
        for stop in list(self._running):
            stop.word[0] = 1
        self._store.close()

    def _solve(self, scenario: Scenario, store: FileStore, notes: list[str], stop: Stop) -> Record:
        shared, deadline = self._shared, time.monotonic() + (scenario.time_limit or math.inf)
        self._running.add(stop)
        try:
            with self._binding:
                problem = self._problem(scenario, store)
            notes += problem.notes
            if added := [store.saved(each) if isinstance(each, FilePayload) else each for each in scenario.constraints]:
                problem = problem.constrain(added)
            solution = problem.solve_from(
                None, stop, threads=shared.threads, schedule=shared.schedule, engine=shared.engine
            )
            record: Record
            if solution.status == "solved":
                values = {name: solution.result(name, stop).nested() for name in shared.only or solution.names}
                record = {"status": solution.status, "values": values}
            else:
                # The search for a conflict must not cost the answer.
                solution.seconds_left = (deadline - time.monotonic()) / 2
                record = solution.to_dict()
                record["reason"] = store.as_sent(record["reason"])
            return record | ({"stats": solution.stats | {"binds": self._binds}} if shared.stats else {})
        finally:
            self._running.discard(stop)

    def _problem(self, scenario: Scenario, store: FileStore) -> Problem:
        """The last few problems are kept whole: the memo saves their binding, but not their arcs and orders."""
        key = pickle.dumps((scenario.lottery, scenario.draw, scenario.inputs))
        is_kept = key in self._bound
        self._bound[key] = self._bound.pop(key) if is_kept else Problem(self._model, self._data(scenario, store))
        while len(self._bound) > _BINDINGS_KEPT:
            del self._bound[next(iter(self._bound))]
        return self._bound[key]

    def _data(self, scenario: Scenario, store: FileStore) -> Data:
        shared, recalled = self._shared, self._memo.recalled
        seeded = shared if scenario.lottery is None and scenario.draw is None else scenario
        inputs = self._inputs | {name: store.unpacked(value) for name, value in scenario.inputs.items()}
        schema = self._model.program.schema
        try:
            data = bind(
                schema,
                self._files,
                inputs,
                numbered_from=shared.numbered_from,
                lottery=seeded.lottery,
                draw=seeded.draw,
                memo=self._memo,
            )
        except Error as error:
            text = str(error)
            is_own = store.as_sent(text) != text or any(_is_named(name, error.summary) for name in scenario.inputs)
            raise error if is_own else _SharedFault(error) from None
        self._binds += self._memo.recalled == recalled
        data.notes[:] = (self._store.as_sent(store.as_sent(note)) for note in data.notes)
        return data


def _is_named(name: str, message: str) -> bool:
    """As an input, in backticks, or as a set."""
    return re.search(rf"(`|^|\b(?:in|of) ){re.escape(name)}\b", message) is not None
