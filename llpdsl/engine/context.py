"""The parts of one solve, put together."""

from __future__ import annotations

import functools
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

from llpdsl import ir
from llpdsl.codegen import Kernel, Kernels, kernels_for
from llpdsl.codegen.writer import Argument
from llpdsl.data.arrays import Array
from llpdsl.data.result import Result
from llpdsl.engine import faults
from llpdsl.engine.launcher import Launcher
from llpdsl.engine.layout import Caches, Layout, narrow_inputs
from llpdsl.engine.state import State
from llpdsl.engine.team import Launch, ThreadTeam
from llpdsl.instance import Instance, Settings
from llpdsl.instance.grid import kinds_of
from llpdsl.ir import Expr
from llpdsl.ir.program import Output, Table, Var
from llpdsl.native.threads import Stop
from llpdsl.plan.records import Plan, RuleGroup, Schedule, Stage

T = TypeVar("T")


class StageSolver(Protocol):
    """See `engine.driver`. A recursive definition, or a lowering, may solve an inner stage of its own."""

    state: Array

    @property
    def schedule(self) -> Schedule: ...
    def start(self) -> None: ...
    def settle(self) -> None: ...
    def redo(self, cells: Array) -> bool: ...


class TableStore(Protocol):
    """See `engine.tables`."""

    def table(self, table: Table) -> Array: ...
    def refresh(self, table: Table) -> None: ...


@dataclass(frozen=True)
class Setup:
    """What all solves of one problem share."""

    instance: Instance
    kernels: Kernels
    caches: Caches
    make_tables: Callable[[Context], TableStore]
    make_solver: Callable[[Context, Stage], StageSolver]


@functools.lru_cache(maxsize=256)
def _portable_key(expr: Expr) -> str:
    return repr(ir.alpha_key(expr))


class Context:
    def __init__(self, setup: Setup, settings: Settings, stop: Stop) -> None:
        self._setup, self.settings = setup, settings
        self.instance, self.kernels, self.plan = setup.instance, setup.kernels, setup.kernels.plan
        # Without a reference cycle, the cells are freed with their solution and their memory serves the next solve.
        me = weakref.proxy(self)
        self.team = ThreadTeam(settings.threads, stop)
        self.launcher = Launcher(self.team, me)
        self.layout = Layout(setup.instance, setup.kernels, setup.caches, self.launcher)
        self.values = self.layout.values()
        self.state = State(self.layout)
        self.tables = setup.make_tables(me)
        self.constrained = self.plan.program.constrained or settings.floor is not None
        self._launch_of: dict[Kernel, Launch] = {}
        suppliers = {self.layout: Layout.SUPPLIES, self.state: State.SUPPLIES, self.tables: ("table",)}
        self._suppliers = {name: getattr(part, name) for part, names in suppliers.items() for name in names}

    def solver(self, stage: Stage) -> StageSolver:
        return self._setup.make_solver(weakref.proxy(self), stage)

    def launch(self, kernel: Kernel, group: RuleGroup | None = None, **given: Array | int) -> Launch:
        """The kernel's launch for the whole solve. With its `group`, a fault can name the row of a constraint."""
        if kernel not in self._launch_of:
            launch = self._launch_of[kernel] = self.launcher.registered(self.launcher.new_launch(kernel, **given))
            launch.per_row = self.layout.count(group.space) if group and group.rows else 0
        return self._launch_of[kernel]

    def run(self, kernel: Kernel, group: RuleGroup, *flags: int) -> int:
        """Runs a kernel on all instances of a group, and says how many moves it made."""
        return self.launcher.parallel_for(self.launch(kernel, group), self.layout.instances(group), *flags)

    def kept_for(self, what: object, group: RuleGroup, expressions: tuple[Expr, ...], make: Callable[[], T]) -> T:
        """Keeps a layout under a key that stays the same when constraints are added, so that `constrain` keeps it."""

        def shared() -> T:
            whole = Expr("most", (*group.space.binds, *expressions, ir.TRUE))
            if group.rows or any(isinstance(node.ref, Table) for node in whole.walk()):
                return make()
            vars_: list[Var] = [node.ref for node in whole.walk() if node.op == "cell"]
            places = [(self.state.first_cell(var), self.state.cells_beside(var)) for var in vars_]
            return self.layout.kept((what, _portable_key(whole), *places), make, portable=whole)

        return self.layout.kept((what, group, expressions), shared)

    def result(self, output: Output, plan: Plan | None = None) -> Result:
        """`plan` may be another of the same program, whose rewrites are used."""
        grid, value = self.layout.grid(output.space), output.value
        job, kinds = (plan or self.plan).values(output.space, value), kinds_of(value.type, self.instance.data)
        packed = {(var.name, "U8") for var in self.plan.program.vars if self.state.packed(var)}
        values = replace(self.values, kernels=kernels_for(self.plan, narrow_inputs(self.instance.data) | packed))
        if not value.type.is_collection and value.op != "tuple":
            return grid.result(output.name, kinds, [values.scalars(job)])
        starts, columns = values.elements(job)
        return grid.result(output.name, kinds, columns, starts if value.type.is_collection else None)

    def supply(self, argument: Argument) -> Any:
        name, *subject = argument
        return int(self.constrained) if name == "constrained" else self._suppliers[name](*subject)

    def refresh(self, table: Table) -> None:
        self.tables.refresh(table)

    def wrote(self, launch: Launch, moves: int) -> None:
        for name, var in launch.writes:
            self.state.kernel_wrote(name, var, moves)

    def explain(self, thread: Array, launch: Launch) -> Exception:
        return faults.explained(self.layout, self.state, thread, launch)
