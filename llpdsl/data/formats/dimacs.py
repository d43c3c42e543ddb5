"""DIMACS shortest-path graphs: `p sp VERTICES ARCS`, then `a FROM TO WEIGHT`."""

from __future__ import annotations

from llpdsl.data.formats.coordinates import counts_in, entries_of, vertex_set
from llpdsl.data.formats.delimited import TextTable
from llpdsl.data.formats.file import File
from llpdsl.data.given import shown
from llpdsl.data.graphs import Arcs


def read(file: File) -> Arcs:
    table = TextTable(file, " ", comments="c")
    if not table.head:
        raise file.fault("the line `p sp VERTICES ARCS` is missing", None, "Is this a DIMACS graph?")
    first = table.head[0]
    if len(first.cells) != 4 or first.cells[0] != "p":
        found = shown(" ".join(first.cells))
        raise file.fault(f"expected `p sp VERTICES ARCS`, not {found}", first.line, "Is this a DIMACS graph?")
    size, count = counts_in(file, first.line, first.cells[2:])
    vertices = vertex_set(file, size, first.line)
    sheet = entries_of(file, table, 1, count, "a FROM TO WEIGHT")
    body = sheet.body
    if body.count and body.labels(0).distinct() != ["a"]:
        row = next(k for k, cell in enumerate(body.texts(0)) if cell != "a")
        raise sheet.fault(f"expected `a FROM TO WEIGHT`, not {shown(' '.join(body.rows()[row]))}", row)
    tails, heads, weights = body.labels(1), body.labels(2), sheet.numbers([3])
    return Arcs(file.path, tails, heads, weights, (vertices, vertices), merge="least", line_of=body.line_of)
