"""A worker's side of a batch: it binds the data once, and answers each scenario from that."""

from __future__ import annotations

import math
import pickle
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from llpdsl.api import Model, Problem
from llpdsl.batch.parcel import Depot, Parcel
from llpdsl.batch.scenario import Scenario
from llpdsl.check import Source
from llpdsl.check.schema import Schema
from llpdsl.data.members import Members, label_of
from llpdsl.errors import Error, TimeLimit
from llpdsl.native.threads import Stop, interruptibly

Record = dict[str, Any]
_BINDINGS_KEPT = 2


@dataclass(frozen=True)
class Order:
    """What all scenarios share. It is sent once to each worker."""

    source: Source
    files: Sequence[object]
    inputs: Mapping[str, object]
    numbered_from: int | None
    lottery: int | None
    only: Sequence[str] | None
    stats: bool
    threads: int
    schedule: str
    engine: str


def failure(error: BaseException | str) -> Record:
    return {"status": "time limit" if isinstance(error, TimeLimit) else "error", "error": str(error)}


class Desk:
    def __init__(self, order: Order, folder: str | None = None) -> None:
        self._order, self._folder = order, folder
        self._model = Model(order.source)
        self._bound: dict[bytes, Problem] = {}
        self._binding = threading.Lock()
        self._running: set[Stop] = set()
        self._binds = 0

    def answer(self, scenario: Scenario) -> Record:
        with Depot(self._folder) as depot:
            notes: list[str] = []
            try:
                record = interruptibly(lambda stop: self._solve(scenario, depot, notes, stop), scenario.time_limit)
            except Error as error:
                record = failure(error) | {"error": depot.as_sent(str(error))}
        return record | ({"notes": notes} if notes else {})

    def close(self) -> None:
        """Ends the solves that nobody waits for any more."""
        for stop in list(self._running):
            stop.word[0] = 1

    def _solve(self, scenario: Scenario, depot: Depot, notes: list[str], stop: Stop) -> Record:
        order, deadline = self._order, time.monotonic() + (scenario.time_limit or math.inf)
        self._running.add(stop)
        try:
            with self._binding:
                problem = self._problem(scenario, depot)
            notes += problem.notes
            if added := [depot.saved(each) if isinstance(each, Parcel) else each for each in scenario.constraints]:
                problem = problem.constrain(added)
            solution = problem.solve_from(
                None, stop, threads=order.threads, schedule=order.schedule, engine=order.engine
            )
            record: Record
            if solution.status == "solved":
                values = {name: solution.result(name, stop).nested() for name in order.only or solution.names}
                record = {"status": solution.status, "values": values}
            else:
                # The search for a conflict must not cost the answer.
                solution.seconds_left = (deadline - time.monotonic()) / 2
                record = solution.to_dict()
                record["reason"] = depot.as_sent(record["reason"])
            return record | ({"stats": solution.stats | {"binds": self._binds}} if order.stats else {})
        finally:
            self._running.discard(stop)

    def _problem(self, scenario: Scenario, depot: Depot) -> Problem:
        order, schema = self._order, self._model.program.schema
        lottery = order.lottery if scenario.lottery is None else scenario.lottery
        chosen = {name: value for name, value in scenario.inputs.items() if _only_names_a_member(schema, name)}
        key = pickle.dumps((lottery, [(name, name in chosen or value) for name, value in scenario.inputs.items()]))
        if key in self._bound:
            self._bound[key] = self._bound.pop(key)
            if problem := _with_members(self._bound[key], chosen):
                return problem
        files = [depot.unpacked(each) for each in order.files]
        inputs = {name: depot.unpacked(value) for name, value in {**order.inputs, **scenario.inputs}.items()}
        problem = self._bound[key] = self._model.bind_with(files, inputs, order.numbered_from, lottery)
        problem.notes[:] = map(depot.as_sent, problem.notes)
        self._binds += 1
        while len(self._bound) > _BINDINGS_KEPT:
            del self._bound[next(iter(self._bound))]
        return problem


def _only_names_a_member(schema: Schema, name: str) -> bool:
    """Whether it is a scalar such as a source, which can change while the rest of the data stays as it is laid out."""
    spec = schema.inputs.get(name)
    if spec is None or spec.axes or spec.is_list or not spec.values.refers_to_members:
        return False
    domains = [domain for other in schema.inputs.values() for domain in (*other.axes, other.values.domain) if domain]
    return not any(node.op == "input" and node.ref == name for domain in domains for node in domain.walk())


def _with_members(problem: Problem, chosen: Mapping[str, object]) -> Problem | None:
    """None if a value is no member. Binding afresh then says what is wrong with it."""
    if not chosen:
        return problem
    data = problem.data
    dense = dict(data.dense)
    for name, value in chosen.items():
        domain = data.schema.inputs[name].values.domain
        assert domain is not None
        is_named = domain.op == "set"
        members = data.sets[domain.ref] if is_named else Members(range(1, int(dense["n"]) + 1))
        if (place := members.find(label_of(value))) is None:
            return None
        dense[name] = np.full_like(dense[name], place if is_named else place + 1)
    return Problem(problem.model, replace(data, dense=dense))
