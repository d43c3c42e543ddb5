"""A network's outputs and its stable configurations, from linear programs."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from llpdsl.api.options import check_options
from llpdsl.data.arrays import Array
from llpdsl.errors import UsageError
from llpdsl.native.threads import Stop, cores, together
from llpdsl.stable.gates import highs, path_following
from llpdsl.stable.gates.circuit import Circuit
from llpdsl.stable.two_sat import Formula


@dataclass(frozen=True)
class Method:
    relax: Callable[[Circuit, Stop], tuple[Array, int]]
    most_gates: int
    in_parallel: bool


METHODS = {
    "network": Method(highs.relax, most_gates=190, in_parallel=False),  # 20 people with complete lists
    "path-following": Method(path_following.relax, most_gates=66, in_parallel=True),  # 12
}


def check_choices(method: str, known: Sequence[str], threads: int | None) -> None:
    check_options(threads=threads)
    if method not in known:
        raise UsageError(f"there is no method `{method}`", fix=f"The methods are {', '.join(known)}.")


def check_size(method: str, gates: int, noun: str, fix: str | None = None) -> None:
    most = METHODS[method].most_gates
    if gates > most:
        raise UsageError(f"the method `{method}` has a size limit of {most} {noun}, and there are {gates}", fix=fix)


class Evaluator:
    """Runs the linear programs of one method, and counts their iterations."""

    def __init__(self, method: str, threads: int | None, stop: Stop) -> None:
        self._method, self._stop = METHODS[method], stop
        self._threads = (threads or cores()) if self._method.in_parallel else 1
        self._iterations: list[int] = []

    @property
    def stats(self) -> dict[str, int]:
        """`iterations` is that of the longest program: the depth, given a processor for each."""
        counts = self._iterations
        return {"programs": len(counts), "iterations": max(counts, default=0), "total_iterations": sum(counts)}

    def outputs(self, circuit: Circuit, wires: Sequence[int]) -> list[int]:
        """The values that these outputs settle on. Links may not be rounded like this: they can be one half."""
        if not wires:
            return []
        values, iterations = self._method.relax(circuit, self._stop)
        self._iterations.append(iterations)
        return [int(values[wire] > 0.5) for wire in wires]

    def stable_configurations(self, circuit: Circuit) -> Formula:
        """Variable k is the k-th link. A clause forbids values that, fed into cut links, do not come out again."""
        trials = _trials(circuit)
        fails = np.zeros(len(trials), bool)
        threads = max(1, min(self._threads, len(trials)))

        def run_share(share: int) -> None:
            for number in range(share, len(trials), threads):
                fed = trials[number]
                fails[number] = self.outputs(circuit.cut(fed), list(fed)) != list(fed.values())

        together(threads, run_share)
        variable = {link: number for number, link in enumerate(circuit.links.tolist(), 1)}
        failed = [
            [2 * variable[link] + value for link, value in fed.items()] for fed in itertools.compress(trials, fails)
        ]
        alone = {literals[0] for literals in failed if len(literals) == 1}
        needed = [(each[0], each[-1]) for each in failed if len(each) == 1 or alone.isdisjoint(each)]
        return Formula(len(variable), np.array(needed, np.int64).reshape(-1, 2))


def _trials(circuit: Circuit) -> list[dict[int, int]]:
    """Every assignment to one link, or to two that touch one gate."""
    links = set(circuit.links.tolist())
    pairs = {pair for gate in circuit.gates.tolist() for pair in itertools.combinations(sorted(links & set(gate)), 2)}
    groups = [(link,) for link in sorted(links)] + sorted(pairs)
    return [
        dict(zip(group, values, strict=True))
        for group in groups
        for values in itertools.product((0, 1), repeat=len(group))
    ]
