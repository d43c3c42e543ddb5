"""What the solvers of this package return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from llpdsl.data.result import Result
from llpdsl.errors import UsageError, did_you_mean
from llpdsl.values import INF
from llpdsl.writers import Report


@dataclass(frozen=True, kw_only=True)
class Answer:
    """Reads like a model's solution: `status`, `answer["x"]` and `to_dict()`."""

    results: tuple[Result, ...] = ()
    objective: int | float | None = None
    reason: str | None = None
    """Why there is no solution, if there is none."""
    notes: tuple[str, ...] = ()
    stats: Mapping[str, int] = field(default_factory=dict)

    @property
    def status(self) -> str:
        return "solved" if self.reason is None else "infeasible"

    def __getitem__(self, name: str) -> Any:
        for result in self.results:
            if result.name == name:
                return result.array()
        hint = self.reason or did_you_mean(name, [result.name for result in self.results])
        raise UsageError(f"this answer has no `{name}`", fix=hint)

    def values(self) -> dict[str, Any]:
        return {result.name: result.nested() for result in self.results}

    def report(self) -> Report:
        """For the writers."""
        facts = {"objective": self.objective, "reason": self.reason}
        return Report(status=self.status, results=self.results, facts=facts, notes=self.notes, stats=self.stats)

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` prints."""
        return {"status": self.status} | ({"values": self.values()} if self.results else {}) | self.report().known_facts


def scalar(name: str, value: bool | int | float) -> Result:
    if isinstance(value, int) and abs(value) < INF:
        kind = "bool" if isinstance(value, bool) else "int"
        return Result(name, (), (), (kind,), (np.array([value], np.int64),))
    return Result(name, (), (), ("real",), (np.array([value], np.float64),))
