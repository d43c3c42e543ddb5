"""Who reads whom in this data: the arcs of push, the readers of wake, and the order of dependencies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from llpdsl.check import ir
from llpdsl.check.ir import Expr
from llpdsl.check.program import Var
from llpdsl.data import limits
from llpdsl.data.arrays import Array
from llpdsl.data.pairs import NarrowPairs, offsets_of
from llpdsl.engine.crew import NO_ITEMS, Launch
from llpdsl.native.threads import in_slices
from llpdsl.plan.units import Push, Read, Unit
from llpdsl.runtime import lane as words
from llpdsl.runtime.layout import count_arcs, dependencies_first, interleave, place_arcs

if TYPE_CHECKING:
    from llpdsl.engine.run import Run

T = TypeVar("T")
_ALWAYS_TABLED = 1 << 22
_READS_AN_ENTRY = 4
_MANY_READS = 32
_MANY_INSTANCES = 2000


@dataclass(frozen=True)
class Arcs:
    """By source cell; `cells.payload` says how an arc lies in `words`. Some arcs may have had no source."""

    offsets: Array
    words: Array
    wide: int
    lacks_sources: bool


@dataclass(frozen=True)
class Order:
    """The cells, dependencies first; empty if that is their own order. `closing` of `reads` close a cycle."""

    items: Array
    closing: int = 0
    reads: int = 0


def _walked_lists(unit: Unit, read: Read | Push) -> str | None:
    """The input, if each cell reads just the cells of its own var that its list names."""
    cell = read.cell if isinstance(read, Read) else read.source
    if unit.owner is not cell.ref or len(read.clauses) != 1 or read.clauses[0].op != "bind" or unit.space.is_ragged:
        return None
    local, source = read.clauses[0].args
    fits = source.op == "input" and source.args == unit.space.locals and cell.args == (local,)
    return source.ref if fits and ir.domain_of(local.type) == unit.space.domains[0] else None


def _own_lists(run: Run, unit: Unit, read: Read | Push) -> str | None:
    name = _walked_lists(unit, read)
    declared = run.instance.data.schema.inputs.get(name or "")
    return name if declared and declared.axes == unit.space.domains and declared.values.refers_to_members else None


def given_arcs(run: Run, unit: Unit, push: Push) -> tuple[str, int] | None:
    """A sparse input and one of its axes, if the arcs are its pairs grouped by that axis, as they stand."""
    data = run.instance.data
    name = data.derived_lists.get(_own_lists(run, unit, push) or "")
    sparse = data.schema.inputs[name].sparse if name else None
    if name is None or sparse is None or data.schema.inputs[name].values.or_none:
        return None
    indices = (*unit.space.locals, *push.source.args)
    weight = Expr("input", indices[::-1] if sparse.owner else indices, ir.INT, name)
    return (
        (name, 1 - sparse.owner)
        if all((each.op, each.args, each.ref) == ("input", weight.args, name) for each in push.payloads)
        else None
    )


def arc_width(push: Push) -> int:
    return (len(push.payloads) + 3) // 2 * 2


def kept_for(run: Run, what: object, unit: Unit, expressions: tuple[Expr, ...], make: Callable[[], T]) -> T:
    """Keeps a layout under a key that stays the same when constraints are added, so that `constrain` keeps it."""

    def shared() -> T:
        whole = Expr("most", (*unit.space.binds, *expressions, ir.TRUE))
        if unit.rows or any(node.op in ("table", "holders") and not isinstance(node.ref, str) for node in whole.walk()):
            return make()
        vars_: list[Var] = [node.ref for node in whole.walk() if node.op == "cell"]
        places = [(run.first_cell(var), run.cells_beside(var)) for var in vars_]
        return run.layout.kept((what, repr(ir.canonical(whole)), *places), make, portable=True)

    return run.layout.kept((what, unit, expressions), shared)


def arcs_of(run: Run, push: Push) -> Arcs:
    unit, parts = run.plan.unit_of(push), (*push.clauses, push.source, push.rule.move[0], *push.payloads)
    return kept_for(run, "arcs", unit, parts, lambda: _arcs(run, unit, push))


def _arcs(run: Run, unit: Unit, push: Push) -> Arcs:
    source: Var = push.source.ref
    wide = int(any(each.type.kind == "real" for each in push.payloads))
    given = given_arcs(run, unit, push)
    pairs = run.instance.data.pairs[given[0]] if given else None
    if given and isinstance(pairs, NarrowPairs) and pairs.axis == given[1] and len(push.payloads) == 1:
        arcs = Arcs(pairs.offsets, pairs.words, 0, False)
    elif given and pairs:
        rows = pairs.by(given[1])
        while (packed := _packed(rows.others, [rows.values.view(np.int64)] * len(push.payloads), wide)) is None:
            wide = 1
        arcs = Arcs(rows.offsets, packed, wide, False)
    else:
        arcs = _listed_arcs(run, unit, push)
    padding = run.first_cell(source), run.cells_beside(source) - run.first_cell(source) - len(run.cells(source))
    return replace(arcs, offsets=np.pad(arcs.offsets, padding, "edge")) if any(padding) else arcs


def _listed_arcs(run: Run, unit: Unit, push: Push) -> Arcs:
    """The arcs are listed twice, to count them and to place them, so that only their packed form is ever held."""
    launch, width, columns = run.launch(run.kernels.arcs(unit, push), unit), arc_width(push), len(push.payloads)
    counts, wide = np.zeros(len(run.cells(push.source.ref)) + 1, np.int64), 0
    for listed in run.listed(launch, run.instances(unit), width):
        wide |= count_arcs(listed.reshape(-1), width, columns, counts)
    lacks_sources, counts[0] = bool(counts[0]), 0
    offsets = np.cumsum(counts, out=counts)
    size = int(offsets[-1]) * (1 + (columns << wide))
    limits.require_memory(4 * size, f"{offsets[-1]:,} arcs")
    packed, cursors = np.empty(size, np.int32), offsets.copy()
    for listed in run.listed(launch, run.instances(unit), width):
        place_arcs(listed.reshape(-1), width, columns, wide, cursors, packed)
    return Arcs(offsets, packed, wide, lacks_sources)


def _packed(targets: Array, columns: list[Array], wide: int) -> Array | None:
    """None if some value needs two words."""
    if not columns:
        return targets
    stride = 1 + (len(columns) << wide)
    limits.require_memory(4 * stride * len(targets), f"{len(targets):,} arcs")
    packed = np.empty(stride * len(targets), np.int32)

    def pack(first: int, last: int) -> bool:
        return any(
            interleave(targets, column, k, stride, wide, first, last, packed) for k, column in enumerate(columns)
        )

    return None if any(in_slices(len(targets), pack)) else packed


def _count_reads(run: Run, unit: Unit) -> tuple[int, Array]:
    """How many cells all instances read, and how many of its own var each does."""
    counts = np.empty(run.instances(unit), np.int64)
    return _tallied(run, run.new_launch(run.kernels.count_reads(unit), read_counts=counts), len(counts)), counts


def _tallied(run: Run, launch: Launch, count: int) -> int:
    run.refresh(launch)
    run.crew.lanes[:, words.READS] = 0
    launch.is_slow = count > _MANY_INSTANCES
    run.sweep(launch, count, words.QUIET)
    return run.crew.total(words.READS)


def _read_count(run: Run, unit: Unit) -> int:
    return run.layout.kept(("reads", unit), lambda: _count_reads(run, unit)[0]) if unit.reads else 0


def _puts_dependencies_first(run: Run, unit: Unit, items: Array) -> bool:
    ranks = np.empty(len(items), np.int64)
    ranks[items] = np.arange(len(items))
    return not _tallied(run, run.new_launch(run.kernels.reads_ahead(unit), ranks=ranks), len(items))


def input_size(run: Run) -> int:
    data = run.instance.data
    sparse = [each.values for each in data.pairs.values()] + [each.values for each in data.given_lists.values()]
    return sum(each.size for each in (*data.dense.values(), *sparse)) + sum(map(len, data.sets.values()))


def is_too_dense(run: Run, unit: Unit) -> bool:
    """Whether a table of its reads would dwarf the input. It is then evaluated whole, round after round."""
    if all(_own_lists(run, unit, read) for read in unit.reads):
        return False
    size = input_size(run) + run.instances(unit)
    return _read_count(run, unit) > max(_ALWAYS_TABLED, _READS_AN_ENTRY * size)


def reads_of(run: Run, unit: Unit) -> tuple[Array, Array]:
    """Each read as (instance, cell), by instance."""
    parts = [np.empty((0, 2), np.int32)]
    if unit.reads:
        launch = run.new_launch(run.kernels.cells_read(unit))
        parts += [listed.astype(np.int32) for listed in run.listed(launch, run.instances(unit), 2, words.QUIET)]
    instances, cells = (np.concatenate([part[:, k] for part in parts]) for k in range(2))
    return instances, cells


def order_of(run: Run, unit: Unit) -> Order | None:
    """None if the reads are too many to list, and not in the order of the cells."""
    parts = tuple(part for read in unit.reads for part in (*read.clauses, read.cell, ir.FALSE))
    return kept_for(run, "order", unit, parts, lambda: _order(run, unit))


def _order(run: Run, unit: Unit) -> Order | None:
    assert unit.owner is not None
    count = run.instances(unit)
    if len(unit.reads) == 1 and (lists := _own_lists(run, unit, unit.reads[0])):
        offsets, reads = run.layout.offsets(lists), run.layout.entries(lists)
    else:
        as_numbered = np.arange(count, dtype=np.int32)
        if _puts_dependencies_first(run, unit, as_numbered):
            return Order(NO_ITEMS)
        if _puts_dependencies_first(run, unit, as_numbered[::-1]):
            return Order(as_numbered[::-1].copy())
        total, own_reads = _count_reads(run, unit)
        run.layout.kept(("reads", unit), lambda: total)
        could_be_acyclic = own_reads.sum() <= count * (count - 1) // 2
        if could_be_acyclic and total > _MANY_READS * count:
            # Where a cell reads all that its dependencies read, as in dynamic programs, this order needs no table.
            fewest_first = np.argsort(own_reads, kind="stable").astype(np.int32)
            if _puts_dependencies_first(run, unit, fewest_first):
                return Order(fewest_first)
        if (not could_be_acyclic and total > _ALWAYS_TABLED) or is_too_dense(run, unit):
            return None
        instances, reads = reads_of(run, unit)
        reads -= run.first_cell(unit.owner)
        own = (reads >= 0) & (reads < count)
        offsets, reads = offsets_of(np.bincount(instances[own], minlength=count)), reads[own]
    marks, items = np.zeros((2, count // 64 + 1), np.int64), np.empty(count, np.int32)
    return Order(items, dependencies_first(offsets, reads, *marks, np.empty(count, np.int64), items), len(reads))
