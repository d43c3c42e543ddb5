"""Fills the cache with all that a program can need on small data, whatever the data and the schedule."""

from __future__ import annotations

from llpdsl.check.program import Program
from llpdsl.codegen import kernels_for
from llpdsl.codegen.support import can_leap
from llpdsl.plan import plan_for
from llpdsl.runtime.cells import lift_to_mirror
from llpdsl.runtime.layout import count_arcs, dependencies_first, interleave, locate, place_arcs
from llpdsl.runtime.leap import find_gains
from llpdsl.runtime.scheduler import serve_buckets


def precompile(program: Program) -> None:
    plan = plan_for(program)
    units, kernels = plan.whole.units, kernels_for(plan).all()
    shared = {
        serve_buckets: any(not (unit.runs_in_rounds or unit.walk) for unit in units),
        find_gains: any(can_leap(rule) for unit in units for rule in unit.rules),
        dependencies_first: any(unit.owner and unit.reads for unit in units),
        **dict.fromkeys((interleave, count_arcs, place_arcs), any(unit.pushes or unit.flip for unit in units)),
        lift_to_mirror: any(unit.flip for unit in units),
        locate: any(need[0] == "aligned" for kernel in kernels for _, need in kernel.needs),
    }
    for routine in [kernel.routine for kernel in kernels] + [routine for routine, used in shared.items() if used]:
        routine.load()
