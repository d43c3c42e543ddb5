"""What a lowering is. `docs/architecture.md` says how to add one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from llpdsl.codegen import Kernel, Kernels
from llpdsl.data.arrays import Array
from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Space
from llpdsl.ir.schema import Schema
from llpdsl.native import Routine
from llpdsl.plan.records import Clauses, Declined, RuleGroup, Stage

Code = Kernel | Routine | Stage
"""A stage stands for all the code that it runs."""


@dataclass(frozen=True)
class StageFacts:
    schema: Schema
    groups: Sequence[RuleGroup]
    """All that move cells in the stage, one rule each, before any has been matched."""
    simplified: Callable[[Sequence[Expr]], Clauses]
    """Runs the rewrites on the clauses of a rule that the lowering has made."""

    @property
    def trusted(self) -> list[RuleGroup]:
        return [group for group in self.groups if group.rules[0].kind == "trusted"]


class Lowering:
    """Each default is safe: it matches nothing, and what is matched all the same runs in rounds."""

    name: str
    reason: str
    """What `llp plan` says of a rule that it has matched."""
    fallback = "rounds"
    """The lowering that takes the group, as it was matched, if `prepare` declines."""
    takes_trusted = False
    """Beside a trusted rule, only such lowerings are tried."""
    fuses = False
    """Whether its groups over the cells of one var are joined. Their details must then be tuples, or None."""
    in_rounds = False
    """Whether no schedule applies to it."""
    speed_up = 1.0
    """For estimates of work: how many bindings of a rule's loops cost one read. Infinite if it never goes over them."""

    def match(self, groups: Sequence[RuleGroup], facts: StageFacts) -> list[RuleGroup]:
        """Gives what replaces the unmatched `groups`. It sees no data. Override it only to merge or split groups."""
        found = []
        for group in groups:
            try:
                found.append(self.match_one(group, facts))
            except Declined as why:
                found.append(self.declining(group, why))
        return found

    def match_one(self, group: RuleGroup, facts: StageFacts) -> RuleGroup:
        """Gives `self.taking(group, detail)`, or raises `Declined`."""
        raise Declined("it matches nothing")

    def taking(self, group: RuleGroup, detail: Any = None, **changes: Any) -> RuleGroup:
        return replace(group, lowering=self.name, reason=self.reason, detail=detail, **changes)

    def declining(self, group: RuleGroup, why: Declined) -> RuleGroup:
        why.__context__ = why.__cause__ = None  # plans are cached, and a traceback would keep a whole solve alive
        note = group.rules[0].statement, self.name, why.with_traceback(None)
        return replace(group, declined=(*group.declined, note))

    def code(self, group: RuleGroup, kernels: Kernels) -> Iterable[Code]:
        """What it may run beside `evaluate` and `round_kernel`, for `llp compile` and for compiling ahead."""
        return ()

    def as_run(self, group: RuleGroup) -> tuple[Space, Sequence[Rule]]:
        """For estimates of work: the rules with their loops in the order in which it runs them."""
        return group.space, group.rules

    def prepare(self, group: RuleGroup, stage: Stage, context: Context) -> Executor:
        """Called once the cells have started. Raises `Declined` if the data does not fit."""
        return Executor(context, group)

    def survives_growth(self, before: tuple[Context, RuleGroup], now: tuple[Context, RuleGroup], cells: Array) -> bool:
        """For a warm start after lists have grown: True if every move up to `cells` would still be made.

        Raises `Declined` if one would not. False leaves it to the general test, which no changed input passes.
        """
        return False
