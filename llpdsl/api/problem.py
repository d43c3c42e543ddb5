"""A model with its data."""

from __future__ import annotations

import contextlib
import copy
import functools
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from llpdsl.api import describe, reasons
from llpdsl.api.auto import Auto
from llpdsl.api.backward import State, in_order, is_complete, named_cells
from llpdsl.api.greatest import Greatest
from llpdsl.api.notes import warn
from llpdsl.api.options import ENGINES, MOST_THREADS, check_options, chosen_engine
from llpdsl.api.programs import Storage
from llpdsl.api.sharing import SharedLayout, with_inputs_renamed, with_scalars_of
from llpdsl.api.solution import Solution
from llpdsl.api.warm import require_fit, unfit
from llpdsl.check import Facts, Program
from llpdsl.data import Data, rebound
from llpdsl.data.arrays import Array
from llpdsl.errors import NotLatticeLinear, ProgramError, RunError, UsageError
from llpdsl.instance import Engine, Infeasible, Instance, Settings, facts_of
from llpdsl.native.routine import had_to_compile
from llpdsl.native.threads import Stop, cores, interruptibly
from llpdsl.syntax.tree import HIDDEN
from llpdsl.values import INF

if TYPE_CHECKING:
    from llpdsl.api.model import Constraint, Model
    from llpdsl.api.verification import Verification
    from llpdsl.pipeline import Compiled

__all__ = ["ENGINES", "MOST_THREADS", "Problem", "check_options"]

_NO_GREATEST = "the constraints leave no greatest solution, so the outputs that come from it are `none`"


class Problem:
    model: Model
    data: Data
    program: Program

    def __init__(self, model: Model, data: Data, like: Problem | None = None, program: Program | None = None) -> None:
        """`like` is a problem whose layout this one shares: its data differs at most in inputs without indices."""
        self._array_facts: Facts = like._array_facts if like else facts_of(data)
        self._layout: Any = like._layout if like else {}
        self._facts: Facts = like._facts if like else self._array_facts
        if like and like.data is not data:
            self._facts, self._layout = with_scalars_of(data, self._array_facts), SharedLayout(self._layout)
        self._storage: Storage = like._storage if like and like.data is data else Storage.of(data)
        with NotLatticeLinear.on_data(lambda schema: data):
            self.program = program or model.checked_for(self._facts, self._storage)
        if any(not data.schema.inputs[name].has_few_pairs for name in self._storage.few_pairs):
            data = copy.copy(data)
            data.schema = self.program.schema
        self.model, self.data = model, data
        self.instance = Instance(self.program, data, self._facts)
        self.checks_passed: set[object] = like.checks_passed if like and like.data is data else set()

    def __reduce__(self) -> tuple[Any, ...]:
        # A schema holds hashes and numbered names, which mean nothing in another process.
        data = copy.copy(self.data)
        del data.schema
        return _unpickled, (self.model, data)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(members):,} {name}" for name, members in self.data.sets.items())
        return f"<llpdsl.Problem {self.model.source.whole.file}{': ' if sizes else ''}{sizes}>"

    @property
    def notes(self) -> list[str]:
        """What the readers remarked on, such as repeats that they dropped."""
        return self.data.notes

    def constrain(self, *constraints: Constraint | Sequence[Constraint]) -> Problem:
        """A new problem with more constraints, on the same data and layout."""
        with NotLatticeLinear.on_data(lambda schema: self.data):
            return self.under(self.model.constrain(*constraints))

    def bind(self, /, **inputs: Any) -> Problem:
        """A new problem with other values for some inputs without indices, on the same arrays and layout."""
        problem = Problem(self.model, rebound(self.data, inputs), self)
        warn(problem.notes)
        return problem

    def under(self, model: Model) -> Problem:
        """The same data and layout under another variant of the model."""
        schema, data = model.program.schema, self.data
        hidden = [name for name in data.schema.inputs if HIDDEN + name in schema.inputs.keys() - data.schema.inputs]
        if hidden:
            data = with_inputs_renamed(data, {name: HIDDEN + name for name in hidden}, schema)
        for name in (*schema.sets, *schema.inputs):
            if name not in data.sets and name not in data.schema.inputs:
                fix = "Constrain the model, and bind again."
                raise UsageError(f"`{name}` is not in the data that is bound", None, fix)
        return Problem(model, data, None if hidden else self)

    def verdicts(self) -> list[dict[str, Any]]:
        """What the checker made of each statement, for this data."""
        return describe.verdicts(self.program, bound=True)

    def plan(self, schedule: str = "auto") -> dict[str, Any]:
        """How each statement is lowered and which schedule serves them, and why."""
        check_options(schedule=schedule)
        return interruptibly(
            lambda stop: describe.plan(self.program, schedule, self.compiled.plan_with_data(schedule, stop))
        )

    def generated_source(self) -> str:
        return describe.generated_source(self.program)

    def precompile(self, seconds: float = math.inf) -> None:
        """After a run that had to compile, fills the cache with what other data would need of this model.

        It stops early once the process has spent `seconds` on compiling, that run's share included.
        """
        if not had_to_compile():
            return
        from llpdsl.pipeline.precompile import precompile

        programs = [self.program]
        if any(each.values.kind == "number" for each in self.program.schema.inputs.values()):
            other_numbers = replace(self._facts, number_is_real=not self.data.number_is_real)
            with contextlib.suppress(ProgramError):  # it may be refused for the other kind of number
                programs.append(self.model.checked_for(other_numbers, self._storage))
        precompile(*programs, seconds=seconds)

    @functools.cached_property
    def compiled(self) -> Compiled:
        from llpdsl.pipeline import Compiled

        return Compiled(self.instance, self._layout)

    def engine(self, name: str) -> Engine:
        if name == "compiled":
            return self.compiled
        if name == "auto":
            return Auto(self.instance, self.engine)
        from llpdsl.reference import Interpreter

        return Interpreter(self.instance)

    def _periodic(self, stop: Stop, *arguments: Any) -> list[tuple[Any, int]]:
        from llpdsl.reference.periodic import endless_in_arrays

        return endless_in_arrays(self.instance, stop, *arguments)

    def solve(
        self,
        *,
        threads: int | None = None,
        schedule: str = "auto",
        engine: str | None = None,
        time_limit: float | None = None,
        start: Solution | None = None,
    ) -> Solution:
        """The first solution, or why there is none. Raises `TimeLimit` after `time_limit` seconds."""
        check_options(threads, schedule, engine, time_limit)

        def work(stop: Stop) -> Solution:
            floor = None if start is None else self._floor_from(start, stop)
            return self.solve_from(floor, stop, threads=threads, schedule=schedule, engine=engine)

        solution = interruptibly(work, time_limit)
        solution.is_first = True
        solution.seconds_left = (time_limit or math.inf) - solution.stats["seconds"]
        solution.warn_of_notes()
        return solution

    def verify(
        self,
        result: object,
        *,
        threads: int | None = None,
        schedule: str = "auto",
        engine: str | None = None,
        time_limit: float | None = None,
    ) -> Verification:
        """Whether `result` is a solution. It is a `Solution`, a file, or a dict such as `{"wife": {"Al": "Bea"}}`."""
        check_options(threads, schedule, engine, time_limit)
        notes: list[str] = []
        given = result.to_dict() if isinstance(result, Solution) else result
        found = interruptibly(
            lambda stop: self.verify_on(given, notes, stop, threads=threads, schedule=schedule, engine=engine),
            time_limit,
        )
        warn(notes)
        return found

    def verify_on(self, result: object, notes: list[str], stop: Stop, **options: Any) -> Verification:
        """As `verify`, on the calling thread. `options` are those of `solve_from`."""
        from llpdsl.api.inspection import shapes_of
        from llpdsl.api.result_file import read_result
        from llpdsl.api.verification import Verifier

        variants = {self.program: self}

        def solve(program: Program, floor: State | None) -> Solution:
            if program not in variants:
                variants[program] = Problem(self.model, self.data, self, program)
            return variants[program].solve_from(floor, stop, **options)

        shapes = shapes_of(self.instance, self.engine(chosen_engine(options.get("engine"))), stop)
        return Verifier(self.instance, shapes, read_result(result, shapes, notes), solve, stop).verify()

    def _floor_from(self, start: Solution, stop: Stop) -> State:
        if not isinstance(start, Solution):
            raise UsageError(f"`start` is an earlier solution, not {type(start).__name__}")
        if start.status != "solved":
            raise unfit("it is infeasible")
        if not start.is_first:
            raise unfit("it comes from a search, and may lie past the first solution")
        earlier, state = start.problem, start.state()
        ways = {var.name: var.direction for var in earlier.program.vars}
        if turned := [var.name for var in self.program.vars if ways.get(var.name, var.direction) != var.direction]:
            raise unfit(f"`{turned[0]}` moves the other way there")
        if changed := (earlier._storage.absent - self._storage.absent) & self.data.schema.inputs.keys():
            raise unfit(f"`{min(changed)}` has changed")
        if extended := require_fit(earlier.model.source, earlier.data, self.model.source, self.data):
            from llpdsl.pipeline.extension import why_changed

            if reason := why_changed(earlier.compiled, self.compiled, extended, state, stop):
                raise unfit(reason)
        return state

    def solve_from(
        self,
        floor: Mapping[str, Array] | None,
        stop: Stop,
        *,
        threads: int | None = None,
        schedule: str = "auto",
        engine: str | None = None,
    ) -> Solution:
        """The first solution at or past `floor` (by var, its cells' values), on the calling thread."""
        engine = chosen_engine(engine)
        settings = Settings(
            int(threads or cores()), schedule, floor, find_periodic=functools.partial(self._periodic, stop)
        )
        settings = replace(settings, greatest=self._greatest_for(settings))
        settings.stats.update(engine=engine, threads=settings.threads if engine == "compiled" else 1)
        began = time.perf_counter()
        try:
            return Solution(self, engine, reasons.solved(self, engine, settings, stop), settings)
        except Infeasible as infeasible:
            return Solution(self, engine, Infeasible(infeasible.reason, infeasible.cycle), settings)
        except MemoryError:
            raise RunError(
                "the solve ran out of memory", None, "Use less data, or a machine with more memory."
            ) from None
        finally:
            settings.stats["seconds"] = time.perf_counter() - began

    @functools.cached_property
    def _reversed(self) -> Problem:
        program = self.model.reversed.for_data(self._facts, self._storage)
        return Problem(self.model, self.data, self, in_order(program))

    def _first_past(self, settings: Settings, stop: Stop, given: State) -> State | None:
        """The first solution at or past the values of some vars."""
        floor, engine = dict(given), settings.stats["engine"]
        for var in (var for var in self.program.vars if var.name not in given):
            bottom = -var.direction * (math.inf if var.type.kind == "real" else INF)
            floor[var.name] = np.full(self.engine(engine).grid(var.space, stop).size, bottom)
        solution = self.solve_from(floor, stop, threads=settings.threads, schedule=settings.schedule, engine=engine)
        return solution.state() if solution.status == "solved" else None

    def _greatest_for(self, settings: Settings) -> Callable[[State, float, Stop], State | None]:
        """The backward pass of one solution, which is made once however many outputs read it."""
        found: dict[tuple[object, ...], State | None] = {}

        def greatest(state: State, limit: float, stop: Stop) -> State | None:
            if (key := (*sorted(state), limit)) not in found:
                forward, backward = (
                    functools.partial(each._first_past, settings, stop) for each in (self, self._reversed)
                )
                directions = {var.name: var.direction for var in self.program.vars}
                complete = is_complete(self._reversed.program, self.program)
                search = Greatest(forward, backward, complete, directions, named_cells(self.instance))
                found[key] = search.within(state, limit)
                if found[key] is None and _NO_GREATEST not in settings.notes:
                    settings.notes.append(_NO_GREATEST)
            return found[key]

        return greatest


def _unpickled(model: Model, data: Data) -> Problem:
    data.schema = model.program.schema
    return Problem(model, data)
