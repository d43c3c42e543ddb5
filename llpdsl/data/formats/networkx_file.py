"""Edge lists as NetworkX writes them by default: `FROM TO {'weight': 3}`."""

from __future__ import annotations

import re

from llpdsl.data.formats.file import File
from llpdsl.data.given import shown
from llpdsl.data.graphs import Arcs
from llpdsl.data.labels import labels_from

_EDGE = re.compile(r"(\S+) (\S+) \{(.*)\}")
_WEIGHT = re.compile(r"(?:^|, )'weight': (?:np\.\w+\(([^(),]*)\)|([^,]*))")


def read(file: File) -> Arcs:
    file.require_memory(40)
    tails, heads, weights, lines = [], [], [], []
    for number, line in enumerate(map(str.strip, file.text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        if (edge := _EDGE.fullmatch(line)) is None:
            raise file.fault(f"expected an edge such as `a b {{'weight': 3}}`, not {shown(line)}", number)
        weight = _WEIGHT.search(edge[3])
        if edge[3] and weight is None:
            fix = 'Write the file with `data=["NAME"]` for the attribute that is meant, or with `data=False`.'
            raise file.fault(f"this edge has attributes, but no `weight`: {shown(edge[3])}", number, fix)
        tails.append(edge[1])
        heads.append(edge[2])
        weights.append("1" if weight is None else weight[1] or weight[2] or "")
        lines.append(number)
    if not file.source.undirected:
        file.note("each edge is read as an arc one way; for both ways, add `,undirected`")
    return Arcs(file.path, labels_from(tails), labels_from(heads), weights, line_of=lines.__getitem__)
