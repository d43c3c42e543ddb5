"""What the driver asks of a lowering at run time. The defaults are plain rounds, which are right for any rule."""

from __future__ import annotations

from typing import Protocol

from llpdsl.data.arrays import Array
from llpdsl.engine.context import Context
from llpdsl.engine.team import Launch
from llpdsl.ir.program import Var
from llpdsl.plan.records import RuleGroup, Schedule
from llpdsl.runtime import thread_state as words


class Wiring(Protocol):
    """The frontier, as one listener sees it while it connects."""

    schedule: Schedule

    def on_move(self, launch: Launch) -> None:
        """The kernel is given every cell that has moved, by its number in the whole state."""

    def on_wake(self, launch: Launch, listener: Listener) -> None:
        """The kernel is given the listener's instances when they are woken."""

    def first_node(self, listener: Listener) -> int:
        """A kernel wakes the listener's instance k by listing this number plus k."""

    def announced(self) -> Array:
        """A bit for each cell whose move by the one kernel that hears of moves concerns another. Empty for none."""


class Listener:
    """How a group hears of moves, so that it needs no rounds."""

    sources: tuple[Var, ...] = ()
    """For each launch that it gives to `on_move`, the var whose moves it is about."""
    is_woken = False
    """Whether it gives a launch to `on_wake`."""
    watches = False
    """Whether a move of any cell in `group.reads` wakes the instances that read it. They all start awake."""
    needs_one_thread = False

    def __init__(self, context: Context, group: RuleGroup) -> None:
        self.context, self.group = context, group

    def connect(self, wiring: Wiring) -> None:
        raise NotImplementedError

    def seeds(self, schedule: Schedule) -> dict[Var, Array]:
        """The cells that it must be given at the start, as if they had just moved."""
        return {}

    def raise_own_fault(self) -> None:
        """After a kernel has met a fault: a chance to raise it with a better place."""


class Executor:
    """Evaluates all instances of a group, round after round. A lowering overrides what it does better."""

    settles = False
    """Whether one round reaches the group's own fixpoint."""
    is_eager = False
    """Whether it can do better than rounds, so that a schedule applies."""

    def __init__(self, context: Context, group: RuleGroup) -> None:
        self.context, self.group = context, group

    @property
    def is_plain(self) -> bool:
        """Whether its round is just the shared kernel, which compiled code can then call in its place."""
        return type(self).round is Executor.round

    def round(self, snapshot: bool = False) -> int:
        """Returns the number of moves. On a `snapshot`, each cell takes one step, and no rule sees it yet."""
        flags = [words.LOCKSTEP] if snapshot else []
        return self.context.run(self.context.kernels.round_kernel(self.group), self.group, *flags)

    def run_ahead(self) -> None:
        """Before rounds on a snapshot: may make, in the targets, moves that are sure not to change the result."""

    def cost(self) -> int:
        """Of a round, in instances evaluated term by term. It times the cycle check."""
        saving = 8 if self.context.kernels.round_kernel(self.group).is_vectorised else 1
        return self.context.layout.instances(self.group) // saving

    def check_cost(self) -> int:
        """Of the cycle check, in the same unit. It goes over all the terms, even if a round does not."""
        return self.context.layout.instances(self.group)

    def weight(self) -> tuple[int, ...]:
        """The executor with the greatest weight is asked for an order first."""
        return (0,)

    def order(self, wanted: str) -> Schedule | None:
        """The schedule that it proposes. `wanted` is auto, priority or topological."""
        return None

    def own_schedule(self) -> Schedule | None:
        """The schedule to report, if it keeps to one of its own."""
        return None

    def listener(self) -> Listener | None:
        """None means that it gets rounds until nothing moves. So does `Declined`, which also says why."""
        return None
