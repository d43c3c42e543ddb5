"""Sleator and Tarjan's link-cut trees, with a value on each arc from a node to its parent.

Each preferred path is a splay tree whose leftmost node is nearest the root. A node stores its value as a
difference from its splay parent's, so lowering a whole path is one subtraction and nothing is pushed down.
A node is the offset of its fields in `nodes`, and 0 is no node. The value kept at a root means nothing.
Every operation takes amortised logarithmic time.
"""

from __future__ import annotations

from llpdsl.native import helper
from llpdsl.native.primitives import I64

LEFT, RIGHT = 0, 1
UP = 2  # the splay parent; at the top of a splay tree, the node that its path hangs from
GAP = 3  # the value less the splay parent's; at the top of a splay tree, the value itself
DIP = 4  # the value less the least value in the splay subtree
FIELDS = 5


@helper
def _measure(nodes: I64, node: int) -> None:
    dip = 0
    for side in range(2):
        child = nodes[node + side]
        below = nodes[child + DIP] - nodes[child + GAP]  # 0 for no node
        if below > dip:
            dip = below
    nodes[node + DIP] = dip


@helper
def _side_of(nodes: I64, node: int) -> int:
    """Which child of its splay parent the node is, or -1 at the top."""
    above = nodes[node + UP]
    if nodes[above + LEFT] == node:
        return LEFT
    return RIGHT if nodes[above + RIGHT] == node else -1


@helper
def _rotate(nodes: I64, node: int, side: int) -> None:
    above = nodes[node + UP]
    outer_side = _side_of(nodes, above)
    if outer_side >= 0:
        nodes[nodes[above + UP] + outer_side] = node
    nodes[node + UP] = nodes[above + UP]
    inner = nodes[node + 1 - side]
    gap = nodes[node + GAP]
    nodes[above + side] = inner
    if inner != 0:
        nodes[inner + UP] = above
        nodes[inner + GAP] += gap
    nodes[node + 1 - side] = above
    nodes[above + UP] = node
    nodes[node + GAP] = gap + nodes[above + GAP]
    nodes[above + GAP] = -gap
    _measure(nodes, above)


@helper
def _splay(nodes: I64, node: int) -> None:
    side = _side_of(nodes, node)
    while side >= 0:
        above = nodes[node + UP]
        outer_side = _side_of(nodes, above)
        if outer_side >= 0:
            _rotate(nodes, above if outer_side == side else node, side)
            side = outer_side
        _rotate(nodes, node, side)
        side = _side_of(nodes, node)
    _measure(nodes, node)


@helper
def _expose(nodes: I64, node: int) -> None:
    """Makes the path from the node to its root one splay tree, with the node on top."""
    below = 0
    top = node
    while top != 0:
        _splay(nodes, top)
        if nodes[top + RIGHT] != 0:
            nodes[nodes[top + RIGHT] + GAP] += nodes[top + GAP]
        nodes[top + RIGHT] = below
        if below != 0:
            nodes[below + GAP] -= nodes[top + GAP]
        _measure(nodes, top)
        below = top
        top = nodes[top + UP]
    _splay(nodes, node)


@helper
def open_path(nodes: I64, node: int) -> int:
    """Returns the node's root. Until the tree is next used, `least`, `lower` and `tightest` act on the path there."""
    _expose(nodes, node)
    root = node
    while nodes[root + LEFT] != 0:
        root = nodes[root + LEFT]
    _splay(nodes, root)
    return root


@helper
def least(nodes: I64, root: int) -> int:
    """The least value on the open path, which has an arc."""
    path = nodes[root + RIGHT]
    return nodes[root + GAP] + nodes[path + GAP] - nodes[path + DIP]


@helper
def lower(nodes: I64, root: int, amount: int) -> None:
    nodes[nodes[root + RIGHT] + GAP] -= amount
    _measure(nodes, root)


@helper
def tightest(nodes: I64, root: int) -> int:
    """The node nearest the root among those whose arc has the open path's least value."""
    node = nodes[root + RIGHT]
    while True:
        left = nodes[node + LEFT]
        if left != 0 and nodes[left + DIP] - nodes[left + GAP] == nodes[node + DIP]:
            node = left
        elif nodes[node + DIP] == 0:
            return node
        else:
            node = nodes[node + RIGHT]


@helper
def value_of(nodes: I64, node: int) -> int:
    _splay(nodes, node)
    return nodes[node + GAP]


@helper
def link(nodes: I64, root: int, parent: int, value: int) -> None:
    """Hangs a root from a node of another tree, whose path is open."""
    _splay(nodes, root)
    if nodes[root + RIGHT] != 0:
        nodes[nodes[root + RIGHT] + GAP] += nodes[root + GAP] - value
    nodes[root + GAP] = value
    _measure(nodes, root)
    nodes[root + UP] = parent


@helper
def cut(nodes: I64, node: int) -> int:
    """Removes the node's arc, and returns its value."""
    _expose(nodes, node)
    rest = nodes[node + LEFT]
    nodes[rest + GAP] += nodes[node + GAP]
    nodes[rest + UP] = 0
    nodes[node + LEFT] = 0
    nodes[node + DIP] = 0
    return nodes[node + GAP]
