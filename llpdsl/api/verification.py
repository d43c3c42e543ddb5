"""Whether a result from anywhere is a solution.

A state is a solution if a solve that starts there moves nothing. The state comes from the result's vars, or from
outputs that each read one cell. Whatever else the result holds must then be what that solution gives.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from llpdsl import ir
from llpdsl.api.backward import State
from llpdsl.api.inspection import Inspection, Outcome, Solve, Violation, reads_state_alone
from llpdsl.api.result_file import Written, entries, is_compound
from llpdsl.data.arrays import Array
from llpdsl.data.result import Result, plain
from llpdsl.errors import DataError
from llpdsl.instance import Instance
from llpdsl.instance.grid import cell_name
from llpdsl.ir.program import Output, Var
from llpdsl.native.threads import Stop
from llpdsl.values import INF, SLACK
from llpdsl.writers.as_text import shown_cell

MOST_VIOLATIONS = 50
_MOST_SOLVES, _LONGEST_RANGE = 2_000, 100_000
_ROUNDING = 64 * SLACK
_MOST_CANCELLED = 1e-9
"""A difference of large values may be off by their rounding, but one huge value must not excuse every other."""


@dataclass(frozen=True)
class Verification:
    """It is true if the result is valid."""

    violations: tuple[Violation, ...] = ()
    first: bool = False
    """Whether the result is the solution that `solve` gives."""
    more: bool = False
    """Whether there are violations beyond those listed."""

    @property
    def status(self) -> str:
        return "invalid" if self.violations else "valid"

    def __bool__(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        """What `llp verify --format json` prints."""
        if self:
            return {"status": self.status, "first": self.first}
        violations = [each.to_dict() for each in self.violations]
        return {"status": self.status, "violations": violations} | ({"more": True} if self.more else {})

    def __str__(self) -> str:
        if self:
            return f"valid: this is {'the first solution' if self.first else 'a solution, but not the first'}"
        lines = ["invalid:"]
        for each in self.violations:
            at = ", ".join(f"{name} = {label}" for name, label in each.at.items())
            rule = f": `{' '.join(each.rule.split())}`" if each.because.endswith("does not hold") else ""
            lines.append(f"  {at}{': ' if at else ''}{each.because}{rule}")
        return "\n".join([*lines, *["  and more"] * self.more])


def _is_same(given: Any, found: Any, scale: float) -> bool:
    if isinstance(given, float) and isinstance(found, float):
        return math.isclose(given, found, rel_tol=_ROUNDING, abs_tol=min(_ROUNDING * scale, _MOST_CANCELLED))
    return bool(given == found)


def _scale(values: list[Any]) -> float:
    return max((abs(each) for each in values if isinstance(each, float)), default=0.0)


def _differing(one: list[Any], other: list[Any]) -> list[int]:
    scale = _scale(other)
    return [k for k, pair in enumerate(zip(one, other, strict=True)) if not _is_same(*pair, scale)]


def _key(solution: Outcome) -> bytes:
    return b"".join(cells.tobytes() for cells in solution.state().values())


def _slope(expr: ir.Expr) -> int:
    """1 or -1 if it is one cell plus or minus inputs, else 0."""
    reading = [k for k, arg in enumerate(expr.args) if arg.reads_state]
    if expr.op not in ("+", "-", "neg", "real") or len(reading) != 1:
        return int(expr.op == "cell")
    return _slope(expr.args[reading[0]]) * (-1 if (expr.op, reading[0]) in (("neg", 0), ("-", 1)) else 1)


def _reads_own_cell(output: Output, var: Var) -> bool:
    if len(output.space.binds) != len(var.space.binds) or not reads_state_alone(output.value):
        return False
    renamed = dict(zip(var.space.locals, output.space.locals, strict=True))
    reads = {(node.ref, node.args) for node in output.value.walk() if node.op in ("cell", "table") and node.reads_state}
    is_alike = tuple(domain.replacing(renamed) for domain in var.space.domains) == output.space.domains
    return is_alike and reads == {(var, output.space.locals)}


class _Invalid(Exception):
    def __init__(self, violations: Iterator[Violation]) -> None:
        self.violations = violations


class Verifier:
    def __init__(
        self,
        instance: Instance,
        shapes: list[Result],
        written: Mapping[str, Written],
        solve: Solve,
        stop: Stop,
    ) -> None:
        self._program, self._solve, self._stop, self._vars = instance.program, solve, stop, instance.program.vars
        self._shapes = {shape.name: shape for shape in shapes}
        self._given = {name: each.values() for name, each in written.items()}
        self._where = next(iter(written.values())).where
        self._inspection = Inspection(instance, solve, stop)
        self._ranges: dict[Var, tuple[Array, Array]] = {}

    def verify(self) -> Verification:
        first = self._solve(self._program, None)
        is_named = any(self._shapes[name].axes for name in self._given) or not any(v.space.binds for v in self._vars)
        if not is_named and not all(var.name in self._given for var in self._vars):
            raise self._undetermined()
        if first.status == "solved" and not any(self._mismatches(first)):
            return Verification(first=True)
        try:
            self._require_solution(first)
        except _Invalid as invalid:
            found: dict[object, Violation] = {}
            for each in invalid.violations:
                found.setdefault((each.rule, *each.at.items(), each.because), each)
                if len(found) > (1 if self._inspection.is_spent else MOST_VIOLATIONS):
                    return Verification(tuple(found.values())[:-1], more=True)
            return Verification(tuple(found.values()))
        return Verification()

    def _require_solution(self, first: Outcome) -> None:
        """Raises `_Invalid` unless the result is some solution other than the first."""
        sources = {var: self._sources(var) for var in self._vars}
        if not all(sources.values()):
            self._search(first, {var: found[0] for var, found in sources.items() if found})
            return
        best = {var: found[0] for var, found in sources.items()}
        solution = self._solution_from(best)
        if mismatches := list(islice(self._mismatches(solution), MOST_VIOLATIONS + 1)):
            # A sheet that was edited by hand has stale vars. What the edited column breaks says more.
            stale = {each.rule for each in mismatches}
            edited = {
                var: next((each for each in found if each.name in stale), found[0]) for var, found in sources.items()
            }
            try:
                if edited != best:
                    self._solution_from(edited)
            except _Invalid as invalid:
                raise _Invalid(chain(invalid.violations, mismatches)) from None
            raise _Invalid(iter(mismatches))

    def _sources(self, var: Var) -> list[Output]:
        """The var itself and the outputs in the result from which its cells can be worked out."""
        own = [Output(var.name, var.space, var.cell), *self._program.outputs]
        usable = (each for each in own if each.name in self._given and not is_compound(self._shapes[each.name]))
        return [
            each
            for each in usable
            if _reads_own_cell(each, var) and (self._is_linear(each, var) or self._is_short(var))
        ]

    def _is_linear(self, output: Output, var: Var) -> bool:
        return bool(_slope(output.value)) and self._shapes[output.name].kinds == (var.type.kind,)

    def _ends(self, var: Var) -> tuple[Array, Array]:
        assert var.far is not None
        if var not in self._ranges:
            far = self._start.evaluate(Output("", var.space, var.far), self._stop).columns[0]
            self._ranges[var] = self._start.state()[var.name], far
        return self._ranges[var]

    def _is_short(self, var: Var) -> bool:
        """Whether all its values can be tried."""
        if var.type.kind == "real" or var.far is None:
            return False
        start, far = self._ends(var)
        return bool((np.abs(far.astype(float) - start) <= _LONGEST_RANGE).all())

    @cached_property
    def _start(self) -> Outcome:
        return self._held(None)

    def _held(self, state: State | None) -> Outcome:
        """The state under no rules, so that outputs can be evaluated on it."""
        held = self._inspection.at(state)
        if held.status != "solved":
            raise _Invalid(iter([Violation("var", {}, str(held.reason).replace(" starts at ", " is "))]))
        return held

    def _solution_from(self, sources: Mapping[Var, Output]) -> Outcome:
        """Where several values of a cell give the same output, the first that leads to a solution is meant."""
        reached, held = self._start.state(), None
        while True:
            try:
                state = {var.name: self._cells(var, output, reached) for var, output in sources.items()}
            except _Invalid:
                if held is None:
                    raise
                break
            held = self._held(state)
            if early := list(self._moved(state, held, "cannot be before its start at")):
                raise _Invalid(chain(early, self._inspection.violations(held)))
            solution = self._solve(self._program, state)
            if solution.status != "solved":
                break
            if not any(self._moved(state, solution, "")):
                return solution
            if all(self._is_linear(output, var) for var, output in sources.items()):
                break
            reached = solution.state()
        raise _Invalid(self._broken(held, solution))

    def _broken(self, held: Outcome, solution: Outcome) -> Iterator[Violation]:
        """If no single rule is broken, as on a cycle under `acyclic`, the solve's own outcome is the reason."""
        found = self._inspection.violations(held)
        if first := next(found, None):
            yield from chain([first], found)
        elif solution.status != "solved":
            yield Violation("the model", {}, str(solution.reason))
        else:
            yield from self._moved(held.state(), solution, "the rules move it to")

    def _moved(self, state: State, solution: Outcome, how: str) -> Iterator[Violation]:
        for var in self._vars:
            before, after = plain(var.type.kind, state[var.name]), solution.result(var.name, self._stop).values()
            yield from self._at_cells(var.name, before, after, f"but {how}", var.span.text)

    def _at_cells(self, name: str, given: list[Any], found: list[Any], how: str, rule: str) -> Iterator[Violation]:
        compared = [given, found]
        if is_compound(self._shapes[name]):
            outputs = {each.name: each for each in self._program.outputs}
            order: Any = sorted if outputs[name].value.type.kind == "set" else list
            compared = [[order(entries(cell, self._shapes[name])) for cell in cells] for cells in compared]
        places = _differing(*compared)
        indices = list(self._shapes[name].indices()) if places else []
        for k in places:
            told = f"{cell_name(name, indices[k])} is {shown_cell(given[k], True)}, {how} {shown_cell(found[k], True)}"
            yield Violation(rule, dict(zip(self._shapes[name].axis_names, indices[k], strict=True)), told)

    def _mismatches(self, solution: Outcome, how: str | None = None) -> Iterator[Violation]:
        how = how or ("but the rest of the result gives" if self._vars else "but the model gives")
        for name in (name for name in self._given if name in solution.names):
            yield from self._at_cells(name, self._given[name], solution.result(name, self._stop).values(), how, name)

    def _cells(self, var: Var, output: Output, reached: State) -> Array:
        """The values, from `reached` on if they are found by trial, at which the output is as given."""
        given, shape = self._given[output.name], self._shapes[output.name]
        if self._is_linear(output, var):
            own = ir.Expr("cell", output.space.locals, var.type, var)
            at_zero = output.value.replacing({own: ir.constant(0, var.type)})
            offsets = [0] * len(given)
            if output.value != own:
                offsets = self._start.evaluate(Output("", output.space, at_zero), self._stop).values()
            cells = [_solved_for(*pair, _slope(output.value), var) for pair in zip(given, offsets, strict=True)]
            left = [k for k, cell in enumerate(cells) if cell is None]
        else:
            trial, far = reached[var.name].copy(), self._ends(var)[1]
            while True:
                found = self._held({**reached, var.name: trial}).evaluate(output, self._stop).values()
                left = _differing(given, found)
                if not (going := [k for k in left if trial[k] != far[k]]):
                    break
                trial[going] += var.direction
            cells = trial.tolist()
        if left:
            indices = list(shape.indices())
            raise _Invalid(
                Violation(
                    output.name,
                    dict(zip(shape.axis_names, indices[k], strict=True)),
                    f"{cell_name(output.name, indices[k])} can never be {shown_cell(given[k], True)}",
                )
                for k in left
            )
        return np.array(cells, np.float64 if var.type.kind == "real" else np.int64)

    def _search(self, first: Outcome, sources: Mapping[Var, Output]) -> None:
        """For outputs that read many cells, such as sets of partners: goes through the solutions."""
        if first.status != "solved":
            raise _Invalid(iter([Violation("the model", {}, f"there is no solution: {first.reason}")]))
        if sources:
            first = self._first_with(first, sources)
            if not any(self._mismatches(first)):
                return
        if not all(map(self._is_short, self._vars)):
            raise self._undetermined()
        found, seen, solves = [first], {_key(first)}, 0
        for solution in found:
            for floor in self._steps(solution.state()):
                if (solves := solves + 1) > _MOST_SOLVES:
                    raise self._undetermined()
                later = self._solve(self._program, floor)
                if later.status == "solved" and (key := _key(later)) not in seen:
                    if not any(self._mismatches(later)):
                        return
                    seen.add(key)
                    found.append(later)
        nearest = min(found, key=lambda solution: sum(1 for _ in self._mismatches(solution)))
        raise _Invalid(self._mismatches(nearest, "but the nearest solution has"))

    def _first_with(self, first: Outcome, sources: Mapping[Var, Output]) -> Outcome:
        """The first solution in which these outputs are as given. Every solution that fits the result is past it."""
        solution = first
        while solution.status == "solved":
            reached = solution.state()
            try:
                told = {var: self._cells(var, output, reached) for var, output in sources.items()}
            except _Invalid:
                break
            if all(np.array_equal(cells, reached[var.name]) for var, cells in told.items()):
                return solution
            if any((var.direction * cells < var.direction * reached[var.name]).any() for var, cells in told.items()):
                break
            solution = self._solve(self._program, reached | {var.name: cells for var, cells in told.items()})
        raise _Invalid(self._mismatches(first, "but no solution fits this result, and the first has"))

    def _steps(self, state: State) -> Iterator[State]:
        for var in self._vars:
            for k in np.flatnonzero(state[var.name] != self._ends(var)[1]):
                cells = state[var.name].copy()
                cells[k] += var.direction
                yield {**state, var.name: cells}

    def _undetermined(self) -> DataError:
        names = ", ".join(f"`{var.name}`" for var in self._vars)
        return DataError("the values in this result do not tell which state is meant", self._where, f"Add {names}.")


def _solved_for(given: Any, offset: Any, slope: int, var: Var) -> Any:
    """The cell, as it is stored, at which `offset + slope * cell` is `given`."""
    if given is None or offset is None or isinstance(offset, str):
        return None
    if isinstance(given, str):
        return slope * (-1 if given.startswith("-") else 1) * (math.inf if var.type.kind == "real" else INF)
    cell = slope * (given - offset)
    return cell if var.type.kind == "real" or abs(cell) < INF else None
