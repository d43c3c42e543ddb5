"""From a network and the options to an answer."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from llpdsl.data.members import Members
from llpdsl.data.pairs import offsets_of
from llpdsl.data.result import Result
from llpdsl.native.threads import Stop
from llpdsl.stable.answer import Answer
from llpdsl.stable.gates.document import Network
from llpdsl.stable.gates.stability import METHODS, Evaluator, check_choices, check_size
from llpdsl.writers import Report


@dataclass(frozen=True, kw_only=True)
class NetworkAnswer(Answer):
    """It has its values also if no configuration is stable: the outputs settle either way."""

    def dimacs(self) -> str:
        values = self.values()
        lines = [f"c output {wire} = {value}" for wire, value in values["output"].items()]
        lines += [f"c variable {variable} is {wire}" for variable, wire in values["link"].items()]
        if self.reason:
            lines.append(f"c {self.reason}")
        lines.append(f"p cnf {len(values['link'])} {len(values['clause'])}")
        lines += [" ".join(map(str, [*literals, 0])) for literals in values["clause"].values()]
        return "\n".join(lines) + "\n"

    def report(self) -> Report:
        return replace(super().report(), text=self.dimacs())


def solve(network: Network, method: str, threads: int | None, stop: Stop) -> NetworkAnswer:
    circuit, names = network.circuit, network.names
    check_choices(method, list(METHODS), threads)
    check_size(method, len(circuit.gates), "gates")
    evaluator = Evaluator(method, threads, stop)
    outputs = np.array(evaluator.outputs(circuit, circuit.outputs.tolist()), np.int64)
    formula = evaluator.stable_configurations(circuit)

    signed = np.where(formula.clauses % 2, -1, 1) * (formula.clauses // 2)
    written = np.stack([np.ones(len(signed), bool), signed[:, 0] != signed[:, 1]], axis=1)
    groups = offsets_of(written.sum(axis=1))
    variables, clauses = Members(range(1, formula.variables + 1)), Members(range(1, len(signed) + 1))
    results = (
        Result("output", (Members([names[wire] for wire in circuit.outputs]),), ("Wire",), ("int",), (outputs,)),
        Result("link", (variables,), ("Variable",), (Members(names),), (circuit.links,)),
        Result("clause", (clauses,), ("Clause",), ("int",), (signed[written],), groups=groups),
    )
    reason = "no configuration is stable" if next(formula.models(stop), None) is None else None
    return NetworkAnswer(
        results=results, reason=reason, notes=network.notes, stats={"gates": len(circuit.gates)} | evaluator.stats
    )
