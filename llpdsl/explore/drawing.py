"""A Hasse diagram as DOT or SVG. Labels are users' text, so both escape them."""

from __future__ import annotations

import html
import itertools
import statistics
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field

_MOST_LINES, _MOST_CHARACTERS = 8, 60
_CHARACTER, _LINE, _PADDING, _GAP, _RISE, _MARGIN = 7.3, 16, 9, 22, 44, 20
_SWEEPS = 4


@dataclass(frozen=True)
class Node:
    number: int
    label: Sequence[str]
    after: Sequence[int]
    """The numbers of the nodes just below it, which are listed before it."""

    @property
    def lines(self) -> list[str]:
        lines = list(self.label)
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES - 1 :] = [f"and {len(lines) - _MOST_LINES + 1} more"]
        lines = [line if len(line) <= _MOST_CHARACTERS else line[: _MOST_CHARACTERS - 1] + "…" for line in lines]
        return [f"step {self.number}", *map(_printable, lines)]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def dot(nodes: Sequence[Node], caption: str) -> str:
    def escaped(text: str) -> str:
        return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")

    lines = ["digraph lattice {", f'  rankdir=BT; label="{escaped(caption)}";', "  node [shape=box, style=rounded];"]
    for node in nodes:
        label = "".join(escaped(line) + "\\l" for line in node.lines)
        lines.append(f'  {node.number} [label="{label}"];')
    lines += [f"  {other} -> {node.number};" for node in nodes for other in node.after]
    return "\n".join([*lines, "}", ""])


@dataclass(eq=False)
class _Box:
    """A node's place; without a node, a gap that lets a long edge through a layer."""

    node: Node | None
    layer: int
    width: float = 0
    height: float = 0
    x: float = 0
    below: list[_Box] = field(default_factory=list)
    above: list[_Box] = field(default_factory=list)


def _width(text: str) -> float:
    return _CHARACTER * sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def _layers(nodes: Sequence[Node]) -> list[list[_Box]]:
    boxes: dict[int, _Box] = {}
    layers: list[list[_Box]] = []
    for node in nodes:
        layer = max((boxes[other].layer + 1 for other in node.after), default=0)
        size = max(map(_width, node.lines)) + 2 * _PADDING, _LINE * len(node.lines) + 2 * _PADDING
        box = boxes[node.number] = _Box(node, layer, *size)
        layers += [[] for _ in range(layer + 1 - len(layers))]
        for other in node.after:
            gaps = [_Box(None, between) for between in range(boxes[other].layer + 1, layer)]
            for low, high in itertools.pairwise([boxes[other], *gaps, box]):
                low.above.append(high)
                high.below.append(low)
            for gap in gaps:
                layers[gap.layer].append(gap)
        layers[layer].append(box)
    return layers


def _mean_x(neighbours: list[_Box], box: _Box) -> float:
    return statistics.fmean(other.x for other in neighbours) if neighbours else box.x


def _arrange(layers: list[list[_Box]]) -> None:
    """Each box goes towards the mean of its neighbours, layer by layer, up and down: few edges then cross."""
    for sweep in range(2 * _SWEEPS + 1):
        downwards = sweep % 2 == 1
        for layer in reversed(layers) if downwards else layers:
            wanted = {box: _mean_x(box.above if downwards else box.below, box) for box in layer}
            layer.sort(key=wanted.__getitem__)
            edge = -float("inf")
            for box in layer:
                box.x = max(wanted[box], edge + box.width / 2)
                edge = box.x + box.width / 2 + _GAP
            shift = statistics.fmean(wanted[box] - box.x for box in layer)
            for box in layer:
                box.x += shift
    left = min((box.x - box.width / 2 for layer in layers for box in layer), default=0)
    for box in itertools.chain(*layers):
        box.x += _MARGIN - left


def svg(nodes: Sequence[Node], caption: str) -> str:
    layers = _layers(nodes)
    _arrange(layers)
    heights = [max(box.height for box in layer) for layer in layers]
    height = sum(heights) + _RISE * len(layers) + 2 * _MARGIN + (0 if layers else _LINE)
    feet = [height - _MARGIN - _RISE - sum(heights[:k]) - _RISE * k for k in range(len(layers))]
    boxes = list(itertools.chain(*layers))
    width = max([_width(caption) + _MARGIN, *(box.x + box.width / 2 for box in boxes)]) + _MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}" height="{height:.0f}" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" '
        'font-size="12">',
        f'<rect width="{width:.0f}" height="{height:.0f}" fill="white"/>',
    ]
    for low in boxes:
        for high in low.above:
            foot = feet[low.layer]
            points = (low.x, foot - low.height), (low.x, foot - heights[low.layer]), (high.x, feet[high.layer])
            path = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
            parts.append(f'<polyline points="{path}" fill="none" stroke="#667085" stroke-width="1.5"/>')
    parts += [_drawn(box.node, box, feet[box.layer] - box.height) for box in boxes if box.node]
    parts.append(f'<text x="{_MARGIN}" y="{height - _MARGIN:.0f}" fill="#475467">{html.escape(caption)}</text>')
    return "\n".join([*parts, "</svg>", ""])


def _drawn(node: Node, box: _Box, top: float) -> str:
    left = box.x - box.width / 2
    texts = [
        f'<text x="{left + _PADDING:.0f}" y="{top + _PADDING + _LINE * k + 12:.0f}" fill="#101828" '
        f'font-weight="{"normal" if k else "bold"}">{html.escape(line)}</text>'
        for k, line in enumerate(node.lines)
    ]
    whole = html.escape("\n".join(map(_printable, node.label)))
    return (
        f'<g><title>{whole}</title><rect x="{left:.0f}" y="{top:.0f}" width="{box.width:.0f}" '
        f'height="{box.height:.0f}" rx="6" fill="#eef4ff" stroke="#3e63dd"/>{"".join(texts)}</g>'
    )
