"""Chooses the order of work from the rules and the data. No choice changes the result."""

from __future__ import annotations

from collections.abc import Sequence

from llpdsl.engine.context import Context
from llpdsl.engine.executor import Executor
from llpdsl.engine.joint import joined
from llpdsl.engine.order import order_of
from llpdsl.plan.records import RuleGroup, Schedule

_MOST_CLOSING = 0.2


def choose(context: Context, executors: Sequence[Executor], wanted: str) -> Schedule:
    key = ("schedule", wanted, *((each.group, type(each)) for each in executors))
    return context.layout.kept(key, lambda: _choose(context, executors, wanted))


def in_rounds(wanted: str) -> Schedule:
    unmet = "" if wanted in ("auto", "sweep") else f", so {wanted} does not apply"
    return Schedule("sweep", f"every rule runs in rounds{unmet}")


def _choose(context: Context, executors: Sequence[Executor], wanted: str) -> Schedule:
    if not any(each.is_eager for each in executors):
        return in_rounds(wanted)
    if wanted in ("sweep", "queue", "stack"):
        return Schedule(wanted, "as asked")
    for main in (each.group for each in executors if wanted == "auto" and adds_up_cells(each)):
        if in_one_order(context, executors, main):
            return Schedule("topological", "the dependencies have no cycle", main)
    for executor in sorted(executors, key=lambda each: each.weight(), reverse=True):
        if proposed := executor.order(wanted):
            return proposed
    reason = "no rule gives the cells an order"
    return Schedule("queue", reason if wanted == "auto" else f"{wanted} does not apply: {reason}")


def adds_up_cells(executor: Executor) -> bool:
    """Out of order, such a cell may move once for each move of any cell behind it."""
    values = (node for rule in executor.group.rules for node in rule.move[1].walk())
    return executor.is_plain and any(node.op == "total" and node.reads_state for node in values)


def in_one_order(
    context: Context, executors: Sequence[Executor], main: RuleGroup
) -> tuple[RuleGroup, list[RuleGroup]] | None:
    """What `joined` gives for `main`, if that group's dependencies have no cycle in this data."""
    others = tuple(each.group for each in executors if each.is_plain and each.group is not main)
    joint = joined(main, others)
    order = joint and order_of(context, joint[0])
    return joint if order and not order.closing else None


def by_dependencies(context: Context, main: RuleGroup, asked: bool) -> Schedule:
    order = order_of(context, main)
    if order is not None and not order.closing:
        return Schedule("topological", "the dependencies have no cycle", main)
    if order is not None and (asked or order.closing <= _MOST_CLOSING * order.reads):
        return Schedule(
            "topological",
            f"{order.closing:,} of {order.reads:,} dependencies close a cycle, and are served in further passes",
            main,
        )
    reason = "the dependencies are too many to list" if order is None else "the dependencies are full of cycles"
    return Schedule("queue", f"topological does not apply: {reason}" if asked else reason)
