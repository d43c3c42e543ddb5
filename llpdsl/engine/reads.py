"""Counts and lists the cells that a unit reads in this data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.engine.crew import Launch
from llpdsl.engine.wiring import input_size, own_lists
from llpdsl.plan.units import Unit
from llpdsl.runtime import lane as words

if TYPE_CHECKING:
    from llpdsl.engine.run import Run

ALWAYS_TABLED = 1 << 22
_READS_AN_ENTRY = 4
_MANY_INSTANCES = 2000


def count_reads(run: Run, unit: Unit) -> tuple[int, Array]:
    """How many cells all instances read, and how many of its own var each does."""
    counts = np.empty(run.instances(unit), np.int64)
    total = tallied(run, run.new_launch(run.kernels.count_reads(unit), read_counts=counts), len(counts))
    return run.layout.kept(("reads", unit), lambda: total), counts


def tallied(run: Run, launch: Launch, count: int) -> int:
    """Runs a kernel of `codegen.survey`, and adds up what it left in the lanes."""
    run.refresh(launch)
    run.crew.lanes[:, words.READS] = 0
    launch.is_slow = count > _MANY_INSTANCES
    run.sweep(launch, count, words.QUIET)
    return run.crew.total(words.READS)


def _read_count(run: Run, unit: Unit) -> int:
    return run.layout.kept(("reads", unit), lambda: count_reads(run, unit)[0]) if unit.reads else 0


def is_too_dense(run: Run, unit: Unit) -> bool:
    """Whether a table of its reads would dwarf the input. It is then evaluated whole, round after round."""
    if all(own_lists(run, unit, read) for read in unit.reads):
        return False
    size = input_size(run) + run.instances(unit)
    return _read_count(run, unit) > max(ALWAYS_TABLED, _READS_AN_ENTRY * size)


def reads_of(run: Run, unit: Unit) -> tuple[Array, Array]:
    """Each read as (instance, cell), by instance."""
    parts = [np.empty((0, 2), np.int32)]
    if unit.reads:
        launch = run.new_launch(run.kernels.cells_read(unit))
        parts += [listed.astype(np.int32) for listed in run.listed(launch, run.instances(unit), 2, words.QUIET)]
    instances, cells = (np.concatenate([part[:, k] for part in parts]) for k in range(2))
    return instances, cells
