"""The lightest down-closed set of a poset, by a minimum cut (Picard's reduction)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from llpdsl.native.threads import Stop

_MOST_FLOW = 1 << 29
"""SciPy's flows are 32-bit ints, so larger weights are sent in phases, from coarse units to fine."""


def lightest_closed_set(weights: Sequence[int], needs: Sequence[Sequence[int]], stop: Stop) -> list[int]:
    """The smallest set of least total weight that holds, with each element, those that it `needs`. It is exact."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, maximum_flow

    source, sink = len(weights), len(weights) + 1
    to_send = sum(-weight for weight in weights if weight < 0)
    if not to_send:
        return []
    arcs = [(source, k, -weight) if weight < 0 else (k, sink, weight) for k, weight in enumerate(weights)]
    arcs += [(k, other, to_send + 1) for k, others in enumerate(needs) for other in others]
    arcs += [(head, tail, 0) for tail, head, _ in arcs]
    tails, heads = (np.array([arc[end] for arc in arcs], np.int32) for end in (0, 1))
    room = np.array([arc[2] for arc in arcs], object)

    def network(capacities: object) -> csr_array[np.int32, tuple[int, int]]:
        graph = csr_array((np.asarray(capacities, np.int32), (tails, heads)), shape=(sink + 1, sink + 1))
        graph.eliminate_zeros()
        return graph

    while to_send:
        stop.check()
        unit = -(-to_send // _MOST_FLOW)
        flow = maximum_flow(network(np.minimum(room // unit, _MOST_FLOW)), source, sink).flow
        room -= np.asarray(flow[tails, heads]).ravel().astype(object) * unit
        to_send = (unit - 1) * len(arcs)  # each arc of the cut has less than a unit of room left
    reached = breadth_first_order(network(room > 0), source, return_predecessors=False)
    return sorted(int(k) for k in reached if k != source)
