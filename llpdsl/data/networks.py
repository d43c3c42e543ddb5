"""NetworkX graphs."""

from __future__ import annotations

from typing import Any

from llpdsl.data.given import shown, some
from llpdsl.data.graphs import Arcs
from llpdsl.data.labels import labels_from
from llpdsl.data.members import Label, Members, label_of
from llpdsl.errors import DataError


def arcs_of(graph: Any, name: str, notes: list[str]) -> Arcs:
    """The weight is the edge attribute called `name`, else `weight`, else 1."""
    labels = {node: _label(node) for node in graph}
    if len(set(labels.values())) < len(labels):
        by_label = {label: node for node, label in labels.items()}
        node = next(node for node, label in labels.items() if by_label[label] is not node)
        raise DataError(f"the nodes {node!r} and {by_label[labels[node]]!r} are one label", None, "Rename one of them.")
    edges = list(graph.edges(data=True))
    attributes = list(dict.fromkeys(key for _, _, values in edges for key in values))
    key = name if name in attributes else "weight"
    lacking = sum(key not in values for _, _, values in edges)
    if lacking and attributes:
        notes.append(f"{lacking:,} edges have no {shown(key)}, and weigh 1; the graph's edges have {some(attributes)}")
    vertices = Members(list(labels.values()), "The members are the nodes of the graph.")
    return Arcs(
        None,
        labels_from([labels[tail] for tail, _, _ in edges]),
        labels_from([labels[head] for _, head, _ in edges]),
        [values.get(key, 1) for _, _, values in edges],
        (vertices, vertices),
        undirected=not graph.is_directed(),
    )


def _label(node: object) -> Label:
    """A node that is no name or number, such as a grid's (0, 1), goes by its text."""
    label = label_of(node)
    return (label_of(str(node)) or repr(node)) if label is None else label


def node_values(graph: Any, name: str) -> dict[Label, object]:
    """The node attribute called `name`, where it is set."""
    return {_label(node): values[name] for node, values in graph.nodes(data=True) if name in values}
