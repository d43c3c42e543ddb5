"""The functions of `llpdsl.stable`. They take data as a model's `bind` does: files by position, inputs by name."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real

from llpdsl.check import schema_of
from llpdsl.data import Data, Source, bind, formats
from llpdsl.data.gather import gather
from llpdsl.data.given import shown
from llpdsl.errors import Error, UsageError
from llpdsl.native.threads import Stop, interruptibly
from llpdsl.stable.answer import Answer
from llpdsl.stable.divisible import solver as divisible
from llpdsl.stable.divisible.problem import EITHER, ONE_SIDED, TWO_SIDED, problem_of
from llpdsl.stable.gates import solver as gates
from llpdsl.stable.gates.document import circuit_from
from llpdsl.stable.pairing.solver import SCHEMA, Matchings, Pair, Search

_schema = functools.cache(schema_of)


def allocation(
    *files: object,
    greatest: bool = False,
    cheapest: bool = False,
    rotations: bool = False,
    time_limit: float | None = None,
    numbered_from: int | None = None,
    lottery: int | None = None,
    **inputs: object,
) -> Answer:
    """A stable allocation `x`: the jobs' best, the machines' best (`greatest`), or the `cheapest` under `cost`.

    The inputs are `size`, `capacity`, `jpref`, `mpref` and `limit`; or `size`, `pref` and `limit` where there are no
    sides. `rotations` adds the description of every stable allocation.
    """

    def work(stop: Stop) -> Answer:
        problem = problem_of(_allocation_data(files, inputs, numbered_from, lottery), _only_file(files, inputs))
        return divisible.solve(problem, greatest, cheapest, rotations, stop)

    return interruptibly(work, _seconds(time_limit))


def roommates(
    *files: object,
    method: str = "irving",
    force: Iterable[Pair] = (),
    forbid: Iterable[Pair] = (),
    threads: int | None = None,
    time_limit: float | None = None,
    numbered_from: int | None = None,
    lottery: int | None = None,
    **inputs: object,
) -> Answer:
    """Each person's `partner` in a stable matching under `pref`, with the pairs in `force` and none in `forbid`."""

    def work(stop: Stop) -> Answer:
        data = bind(_schema(SCHEMA), files, inputs, numbered_from=numbered_from, lottery=lottery)
        return Search(data, _only_file(files, inputs), method, force, forbid, _count("threads", threads)).first(stop)

    return interruptibly(work, _seconds(time_limit))


def all_roommates(
    *files: object,
    method: str = "irving",
    force: Iterable[Pair] = (),
    forbid: Iterable[Pair] = (),
    limit: int | None = None,
    count_only: bool = False,
    threads: int | None = None,
    time_limit: float | None = None,
    numbered_from: int | None = None,
    lottery: int | None = None,
    **inputs: object,
) -> Matchings:
    """Every matching that `roommates` might give, or the first `limit`: their `count`, and the `solutions`."""

    def work(stop: Stop) -> Matchings:
        data = bind(_schema(SCHEMA), files, inputs, numbered_from=numbered_from, lottery=lottery)
        search = Search(data, _only_file(files, inputs), method, force, forbid, _count("threads", threads))
        return search.every(_count("limit", limit), count_only, stop)

    return interruptibly(work, _seconds(time_limit))


def network(
    source: object, *, method: str = "network", threads: int | None = None, time_limit: float | None = None
) -> gates.NetworkAnswer:
    """The `output` wires of a network of X gates, and its stable configurations as 2-SAT. Takes a path or a dict."""

    def work(stop: Stop) -> gates.NetworkAnswer:
        given, file = source if isinstance(source, Source) else Source(source), _only_file([source], {})
        notes: list[str] = []
        circuit, names = circuit_from(given.content if file is None else formats.read(file, given, notes), file)
        return gates.solve(circuit, names, notes, method, _count("threads", threads), stop)

    return interruptibly(work, _seconds(time_limit))


def _allocation_data(
    files: Sequence[object], inputs: Mapping[str, object], numbered_from: int | None, lottery: int | None
) -> Data:
    """Two-sided unless it has `pref`. That is tried first, so that such files are read once."""
    if "pref" not in inputs:
        try:
            return bind(_schema(TWO_SIDED), files, inputs, numbered_from=numbered_from, lottery=lottery)
        except Error:
            if "pref" not in gather(_schema(EITHER), files, {}).givens:
                raise
    return bind(_schema(ONE_SIDED), files, inputs, numbered_from=numbered_from, lottery=lottery)


def _only_file(files: Sequence[object], inputs: Mapping[str, object]) -> str | None:
    """The path to name in errors, if all of the data comes from one."""
    if len(files) != 1 or inputs:
        return None
    content = files[0].content if isinstance(files[0], Source) else files[0]
    return os.fsdecode(content) if isinstance(content, str | os.PathLike) else None


def _count(name: str, value: int | None) -> int | None:
    if value is not None and not (isinstance(value, Integral) and value >= 1):
        raise UsageError(f"`{name}` must be a whole number from 1 up, not {shown(value)}")
    return value


def _seconds(time_limit: float | None) -> float | None:
    if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
        raise UsageError(f"the time limit must be a number of seconds above 0, not {shown(time_limit)}")
    return time_limit
