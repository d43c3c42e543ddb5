"""Arcs from a graph file or a NetworkX graph, as the input that they give."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from llpdsl.data.given import Axis, Column, Given, keyed
from llpdsl.data.headers import Role, may_weigh, role_of
from llpdsl.data.labels import Labels, interleaved, labels_from
from llpdsl.data.members import Members
from llpdsl.data.pairs import group_offsets
from llpdsl.errors import DataError
from llpdsl.ir.schema import Input, Schema


@dataclass(frozen=True)
class Arcs:
    file: str | None
    tails: Labels
    heads: Labels
    weights: Column | None
    vertices: tuple[Members, Members] | None = None
    """The sets of the tails and of the heads, if the format states them."""
    undirected: bool = False
    merge: str | None = None
    line_of: Callable[[int], int] | None = None
    is_matrix: bool = False
    """If so, `undirected` says that it is symmetric, which a matrix over two sets may be too."""
    implied: int = 0
    """So many of the last entries are zeros that the format leaves unwritten. A sparse input does without them."""


def weight_attribute(
    names: Iterable[str], name: str, numeric: Callable[[str], bool], fault: Callable[[list[str]], DataError]
) -> str | None:
    """Of the attributes of a graph's edges: the one called `name`, else `weight`, else the only one of numbers."""
    names = list(names)
    if exact := [each for wanted in (name, "weight") for each in names if each == wanted]:
        return exact[0]
    found = [each for each in names if may_weigh(str(each)) and numeric(each)]
    if len(found) > 1:
        raise fault(sorted(found, key=lambda each: role_of(str(each)) is not Role.MEASURE))
    return found[0] if found else None


def graph_input(schema: Schema, file: str | None, taken: set[str]) -> Input:
    """The input that a graph gives when none is named."""
    inputs = list(schema.inputs.values())
    for candidates in (
        [spec for spec in inputs if spec.sparse is not None],
        [spec for spec in inputs if len(spec.axes) == 2 and not spec.is_list],
        [spec for spec in inputs if spec.is_list and spec.axes == (spec.values.domain,)],
    ):
        candidates = [spec for spec in candidates if spec.name not in taken] or candidates
        if len(candidates) == 1:
            return candidates[0]
        if candidates:
            names = " or ".join(f"`{spec.name}`" for spec in candidates)
            raise DataError(f"this graph could give {names}", file, f"Say which, as `{candidates[0].name}=FILE`.")
    raise DataError("this is a graph, but the model has no input over pairs", file)


def from_arcs(spec: Input, arcs: Arcs, notes: list[str]) -> Given:
    if arcs.implied and (spec.is_list or spec.stored_as_pairs) and isinstance(arcs.weights, list):
        kept = slice(-arcs.implied)
        arcs = replace(arcs, tails=arcs.tails.taken(kept), heads=arcs.heads.taken(kept), weights=arcs.weights[kept])
    if spec.is_list and len(spec.axes) == 1 and spec.values.refers_to_members:
        return _as_lists(spec, arcs, notes)
    if arcs.is_matrix and len(spec.axes) == 1 and arcs.vertices and arcs.weights is not None and not spec.is_list:
        for members, keys, other in zip(arcs.vertices, (arcs.tails, arcs.heads), arcs.vertices[::-1], strict=True):
            if len(other) == 1:  # a vector
                return Given(spec.name, arcs.file, (keyed(keys, members),), arcs.weights, line_of=arcs.line_of)
    if spec.is_list or len(spec.axes) != 2:
        raise DataError(f"this is a graph, but `{spec.name}` is not an input over pairs", arcs.file)
    if arcs.is_matrix and arcs.undirected and spec.axes[0] != spec.axes[1]:
        arcs = _mirrored(arcs)
    rows, columns = arcs.vertices or (None, None)
    if rows is not None and columns is not None and spec.axes[0] == spec.axes[1] and len(rows) != len(columns):
        raise DataError(f"`{spec.name}` needs a square matrix, not {len(rows):,} by {len(columns):,}", arcs.file)
    return Given(
        spec.name,
        arcs.file,
        (keyed(arcs.tails, rows), keyed(arcs.heads, columns)),
        np.broadcast_to(np.int64(1), len(arcs.tails)) if arcs.weights is None else arcs.weights,
        scattered=True,
        undirected=arcs.undirected,
        merge=arcs.merge,
        merge_is_implied=arcs.merge is not None,
        line_of=arcs.line_of,
    )


def _mirrored(arcs: Arcs) -> Arcs:
    tails, heads = interleaved([arcs.tails, arcs.heads]), interleaved([arcs.heads, arcs.tails])
    kept = np.flatnonzero((tails.numbers != heads.numbers) | (np.arange(len(tails)) % 2 == 0))
    weights, line_of = arcs.weights, arcs.line_of
    if weights is not None:
        weights = weights[kept // 2] if isinstance(weights, np.ndarray) else [weights[k // 2] for k in kept.tolist()]
    return replace(
        arcs,
        tails=tails.taken(kept),
        heads=heads.taken(kept),
        weights=weights,
        undirected=False,
        line_of=None if line_of is None else lambda entry: line_of(int(kept[entry]) // 2),
    )


def _as_lists(spec: Input, arcs: Arcs, notes: list[str]) -> Given:
    ends = interleaved([arcs.tails, arcs.heads])
    whole = arcs.vertices[1] if arcs.vertices else None
    same_set = spec.axes[0] == spec.values.domain
    owners = Members((ends if same_set else arcs.heads).distinct()) if whole is None else whole
    if arcs.undirected:
        swapped = ends.taken(np.arange(len(ends)) ^ 1)
        items, places = ends, swapped.positions(owners)
    else:
        items, places = arcs.tails, arcs.heads.positions(owners)
    given = Given(spec.name, arcs.file, (), [], line_of=arcs.line_of)
    if places.min(initial=0) < 0:
        arc = int(np.argmin(places)) // (1 + arcs.undirected)
        raise given.fault("an end of this arc is not a vertex", arc)
    if not arcs.undirected:
        notes.append(given.remark(f"an arc from i to j puts i in `{spec.name}(j)`"))
    axis = Axis(len(owners), labels_from(list(owners.labels)), whole=whole)
    offsets = group_offsets(places, len(owners))
    return Given(spec.name, arcs.file, (axis,), items.taken(np.argsort(places, kind="stable")), offsets)
