"""DIMACS shortest-path graphs: `p sp VERTICES ARCS`, then `a FROM TO WEIGHT`."""

from __future__ import annotations

from llpdsl.data import limits
from llpdsl.data.formats.file import File
from llpdsl.data.graphs import Arcs
from llpdsl.data.labels import labels_from
from llpdsl.data.members import Members


def read(file: File) -> Arcs:
    rows = [(n, w) for n, line in enumerate(file.text.split("\n"), 1) if (w := line.split()) and w[0] != "c"]
    size = int(rows[0][1][2])
    limits.require_count(size, "vertices", file.path)
    vertices = Members(range(1, size + 1))
    tails, heads, weights = ([w[k] for _, w in rows[1:]] for k in (1, 2, 3))
    return Arcs(file.path, labels_from(tails), labels_from(heads), weights, (vertices, vertices), merge="least")
