"""The graph in which a job points at the machine that it asks next, and a machine at the job that it drops next.

A job's arc can carry what its edge lacks of the limit, and a machine's what its edge holds. A walk ends at a job
with nobody left to ask, at the sink that holds all spare capacity, or in a cycle. Arcs are kept in link-cut trees,
and linked only when a walk needs them; the arc that would close a cycle stays out. While an arc is linked, its
edge's amount is in the tree. Cursors move one way, so there are O(m) links, cuts and pushes.
"""

from __future__ import annotations

from llpdsl.native import helper
from llpdsl.native.primitives import I64
from llpdsl.stable.divisible.forest import FIELDS, cut, least, link, lower, open_path, tightest, value_of

# The fields of a node, after the forest's.
KIND = FIELDS
PARENT = FIELDS + 1  # 0 unless the node's arc is linked
CURSOR = FIELDS + 2  # a job's edge, or a machine's place in `ranked`
LIST_END = FIELDS + 3  # the edge after a job's last
NODE = FIELDS + 4

# Kinds of node.
ASKS, DROPS, ENDS = 0, 1, 2

# The fields of an edge, which is their offset in `edges`.
JOB, MACHINE, PLACE, LIMIT, AMOUNT = 0, 1, 2, 3, 4
EDGE = 5


@helper
def edge_of(nodes: I64, ranked: I64, node: int) -> int:
    return nodes[node + CURSOR] if nodes[node + KIND] == ASKS else ranked[nodes[node + CURSOR]]


@helper
def target_of(nodes: I64, edges: I64, ranked: I64, node: int) -> int:
    return edges[edge_of(nodes, ranked, node) + (MACHINE if nodes[node + KIND] == ASKS else JOB)]


@helper
def _residual(nodes: I64, edges: I64, ranked: I64, node: int) -> int:
    """What an arc that is not linked can carry."""
    edge = edge_of(nodes, ranked, node)
    return edges[edge + LIMIT] - edges[edge + AMOUNT] if nodes[node + KIND] == ASKS else edges[edge + AMOUNT]


@helper
def _store(nodes: I64, edges: I64, ranked: I64, node: int, residual: int) -> None:
    edge = edge_of(nodes, ranked, node)
    edges[edge + AMOUNT] = edges[edge + LIMIT] - residual if nodes[node + KIND] == ASKS else residual


@helper
def _unlink(nodes: I64, edges: I64, ranked: I64, node: int) -> None:
    _store(nodes, edges, ranked, node, cut(nodes, node))
    nodes[node + PARENT] = 0


@helper
def write_back(nodes: I64, edges: I64, ranked: I64, node: int) -> None:
    """Copies the amount on the node's arc from the tree to its edge."""
    if nodes[node + PARENT] != 0:
        _store(nodes, edges, ranked, node, value_of(nodes, node))


@helper
def _advance_job(nodes: I64, edges: I64, job: int) -> None:
    """Moves to the best edge with room whose machine prefers the job to one that it holds."""
    edge = nodes[job + CURSOR]
    while edge < nodes[job + LIST_END]:
        if edges[edge + AMOUNT] < edges[edge + LIMIT] and edges[edge + PLACE] < nodes[edges[edge + MACHINE] + CURSOR]:
            break
        edge += EDGE
    nodes[job + CURSOR] = edge
    if edge == nodes[job + LIST_END]:
        nodes[job + KIND] = ENDS


@helper
def advance_machine(nodes: I64, edges: I64, ranked: I64, machine: int) -> bool:
    """Moves a machine that is not linked to the worst job that it holds. Returns whether that cut any job's arc."""
    any_cut = False
    while edges[ranked[nodes[machine + CURSOR]] + AMOUNT] == 0:
        nodes[machine + CURSOR] -= 1
        job = edges[ranked[nodes[machine + CURSOR]] + JOB]
        if nodes[job + PARENT] == machine:
            _unlink(nodes, edges, ranked, job)
            any_cut = True
    return any_cut


@helper
def walk(nodes: I64, edges: I64, ranked: I64, start: int) -> int:
    """Follows the arcs from `start` to a node that ENDS, or to one whose arc closes a cycle, and returns that node.

    It leaves open the path to it: from `start`, or round the cycle.
    """
    root = 0
    origin = start
    while True:
        found = open_path(nodes, origin)
        if found == root:
            return root
        if root != 0:
            link(nodes, root, origin, _residual(nodes, edges, ranked, root))
            nodes[root + PARENT] = origin
        if nodes[found + KIND] == ENDS and root == 0:
            return found
        if nodes[found + KIND] == ASKS:
            _advance_job(nodes, edges, found)
        # After a cut, `start` may no longer lead here, and pushing a cycle that it does not reach would be wrong.
        diverted = nodes[found + KIND] == DROPS and advance_machine(nodes, edges, ranked, found)
        if diverted or nodes[found + KIND] == ENDS:
            root = 0
            origin = start
        else:
            root = found
            origin = target_of(nodes, edges, ranked, found)


@helper
def bottleneck(nodes: I64, edges: I64, ranked: I64, root: int) -> int:
    """The most that the open cycle can carry."""
    closing = _residual(nodes, edges, ranked, root)
    return closing if closing < least(nodes, root) else least(nodes, root)


@helper
def push(nodes: I64, edges: I64, ranked: I64, start: int, root: int, amount: int) -> None:
    """Sends `amount` along the open path or cycle that `walk` found from `start`, and cuts the arcs that it uses up."""
    origin = start
    if nodes[root + KIND] != ENDS:
        origin = target_of(nodes, edges, ranked, root)
        _store(nodes, edges, ranked, root, _residual(nodes, edges, ranked, root) - amount)
    lower(nodes, root, amount)
    end = root
    while end != origin and least(nodes, end) == 0:
        _unlink(nodes, edges, ranked, tightest(nodes, end))
        end = open_path(nodes, origin)
