"""For each bundled model: an instance at a given scale, its peers, and the answer that they give."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import race_data as data
from race_cpp import cpp
from race_timing import THREADS, Missing, agree, installed
from scipy.optimize import linear_sum_assignment
from scipy.sparse import triu
from scipy.sparse.csgraph import dijkstra

import llpdsl


@dataclass
class Peers:
    """By peer, the variants of its run; the fastest counts."""

    output: str
    answer: object
    solve: dict = field(default_factory=dict)
    whole: dict = field(default_factory=dict)
    missing: list = field(default_factory=list)


@dataclass
class Workload:
    model: str
    inputs: dict
    count: int
    unit: str
    peers: Callable[[], Peers]
    schedules: tuple = ()


def arcs_of(w, amounts):
    return w.indptr.astype(np.int64), np.stack([w.indices, amounts], axis=1).astype(np.int32)


def paths(model, w, shifts):
    def peers():
        n, arcs = w.shape[0], arcs_of(w, w.data)
        reached, dist = dijkstra(w, indices=0), np.empty(n, np.int64)
        answer = np.full(n, llpdsl.INF)
        answer[np.isfinite(reached)] = reached[np.isfinite(reached)]
        found = Peers("G", answer, whole={"SciPy": [lambda: dijkstra(w, indices=0)]})
        try:
            found.solve["C++"] = [cpp("delta_stepping", n, *arcs, 0, shift, dist, THREADS) for shift in shifts]
            agree(answer, np.where(dist == 2**63 - 1, llpdsl.INF, dist), "C++")
        except Missing as missing:
            found.missing.append(missing)
        return found

    return Workload(model, {"w": w, "s": 0}, w.nnz, "arc", peers)


def road(bench):
    return paths("bellman_ford", data.grid(bench.size(1400, 2)), (8, 9, 10, 11))


def social(bench):
    return paths("bellman_ford", data.random_graph(bench.size(2**20)), (0, 1, 2, 3))


def arrivals(bench):
    return paths("shortest_path", data.grid(bench.size(1400, 2)), (8, 9, 10, 11))


def project(bench):
    t, pre, _ = data.deep_project(bench.size(2 * 10**6))

    def peers():
        finish = np.empty(len(t), np.int64)
        run = cpp("critical_path", len(t), pre.offsets, pre.values, t, finish)
        return Peers("G", finish, {"C++": [run]}, {"C++": [run]})

    return Workload("job_scheduling", {"t": t, "pre": pre}, len(pre.values), "arc", peers)


def levels(model, name, w, sign, output):
    def peers():
        level = np.empty(w.shape[0], np.int64)
        run = cpp("least_levels", len(level), *arcs_of(w, sign * w.data), level)
        return Peers(output, level, {"C++": [run]}, {"C++": [run]})

    return Workload(model, {name: w}, w.nnz, "arc", peers)


def johnson(bench):
    return levels("johnson", "w", data.hilly_grid(bench.size(1000, 2)), -1, "G")


def time_lags(bench):
    return levels("time_lags", "lag", data.lagged_project(bench.size(500_000)), 1, "start")


class Aligned:
    """Two sides' lists as the C++ proposal algorithms take them: each entry with its rank on the other side."""

    def __init__(self, left, right):
        self.sizes = len(left.offsets) - 1, len(right.offsets) - 1
        self.rank, self.cursor = np.empty_like(left.values), np.empty(self.sizes[0], np.int64)
        both = left.offsets, left.values, right.offsets, right.values
        self.align = cpp("align_ranks", *self.sizes, *both, self.rank, THREADS)
        self.arguments = *self.sizes, left.offsets, left.values, self.rank

    def peers(self, output, answer, runs):
        return Peers(output, answer, {"C++": runs}, {"C++": [lambda: (self.align(), runs[0]())]})


def proposals(model, inputs, peers, schedules=()):
    entries = sum(len(each.values) for each in inputs.values() if isinstance(each, llpdsl.Ragged))
    return Workload(model, inputs, entries, "list entry", peers, schedules)


def marriage(men, women):
    def peers():
        sides = Aligned(men, women)
        runs = [cpp("marriage", *sides.arguments, sides.cursor, queue, THREADS) for queue in (1, 0)]
        return sides.peers("G", sides.cursor - men.offsets[:-1] + 1, runs)

    return proposals("stable_marriage", {"mpref": men, "wpref": women}, peers, ("queue", "stack"))


def marriage_easy(bench):
    return marriage(*data.easy_marriage(bench.size(10**6)))


def marriage_hard(bench):
    return marriage(*data.hard_marriage(bench.size(6000, 2)))


def hospitals(bench):
    rpref, hpref, capacity = data.residency(bench.size(10**6), bench.size(20000))

    def peers():
        sides = Aligned(rpref, hpref)
        run = cpp("hospitals", *sides.arguments, capacity, sides.cursor)
        return sides.peers("G", sides.cursor - rpref.offsets[:-1] + 1, [run])

    return proposals("hospitals_residents", {"rpref": rpref, "hpref": hpref, "capacity": capacity}, peers)


def b_marriage(bench):
    n = bench.size(200_000)
    men, women = data.easy_marriage(n)
    mquota, wquota = data.generator().integers(1, 4, (2, n), dtype=np.int32)

    def peers():
        sides = Aligned(men, women)
        run = cpp("many_to_many", *sides.arguments, mquota, wquota, sides.cursor)
        return sides.peers("G", sides.cursor - men.offsets[:-1], [run])

    return proposals("b_marriage", {"mpref": men, "wpref": women, "mquota": mquota, "wquota": wquota}, peers)


def popular_matching(bench):
    n = bench.size(200_000)
    men, women = data.easy_marriage(n)

    def peers():
        """A marriage in which every man has his list twice, and ranks above all first tries the second time."""
        sides, lengths = Aligned(men, women), np.diff(men.offsets)
        first = np.arange(len(men.values)) + np.repeat(men.offsets[:-1], lengths)
        second = first + np.repeat(lengths, lengths)
        choice, rank = np.empty((2, 2 * len(first)), np.int32)
        choice[first], choice[second], rank[first], rank[second] = men.values, men.values, sides.rank + n, sides.rank
        runs = [cpp("marriage", n, n, 2 * men.offsets, choice, rank, sides.cursor, queue, THREADS) for queue in (1, 0)]
        return sides.peers("G", sides.cursor - 2 * men.offsets[:-1] + 1, runs)

    return proposals("popular_matching", {"mpref": men, "wpref": women}, peers)


def suitor(w, presorted):
    """NetworKit's Suitor on a graph that is already built, and its mates in the order of the vertices."""
    networkit, edges = installed("networkit"), triu(w).tocoo()
    networkit.setNumberOfThreads(THREADS)
    graph = networkit.Graph(w.shape[0], weighted=True)
    graph.addEdges((edges.data.astype(float), (edges.row.astype(np.uint64), edges.col.astype(np.uint64))))
    if presorted:
        networkit.graphtools.sortEdgesByWeight(graph, decreasing=True)

    def run():
        matcher = networkit.matching.SuitorMatcher(graph, sortSuitor=presorted)
        matcher.run()
        return matcher

    mates = np.array(run().getMatching().getVector(), np.uint64)
    return run, mates[mates < w.shape[0]]


def greedy_matching(bench):
    w = data.undirected_graph(bench.size(250_000), 16)

    def peers():
        # A bound problem keeps its sorted lists, so `solve` meets the Suitor that is given sorted lists too.
        (on_sorted, sorted_mates), (on_unsorted, mates) = suitor(w, True), suitor(w, False)
        agree(sorted_mates, mates, "NetworKit's other Suitor")
        return Peers("mates", mates, {"NetworKit": [on_sorted]}, {"NetworKit": [on_unsorted]})

    return Workload("greedy_matching", {"w": w}, w.nnz, "arc", peers)


def divisible(inputs):
    def peers():
        sides = Aligned(inputs["jpref"], inputs["mpref"])
        x = np.empty(len(sides.rank), np.int64)
        return sides.peers("x", x, [cpp("allocation", *sides.arguments, inputs["size"], inputs["capacity"], x)])

    return proposals("stable_allocation", inputs, peers)


def stable_allocation(bench):
    return divisible(data.divisible_jobs(bench.size(10_000), bench.size(2500), 6))


def housing(bench):
    """Complete lists with a common taste and some noise."""
    n, rng = bench.size(6000, 2), data.generator()
    pref = np.argsort(rng.random(n) + 0.2 * rng.random((n, n), np.float32), axis=1).astype(np.int32)

    def peers():
        place = np.empty(n, np.int64)
        run = cpp("top_trading_cycles", n, pref, place)
        return Peers("G", place + 1, {"C++": [run]}, {"C++": [run]})

    return Workload("housing_market", {"pref": pref}, pref.size, "list entry", peers)


def market(bench):
    """Dense random valuations. The peer finds the assignment only, and no prices."""
    v = data.generator().integers(10**6, size=(bench.size(3000, 2),) * 2)

    def assign():
        return linear_sum_assignment(v, maximize=True)

    def peers():
        return Peers("value", v[assign()].sum(), whole={"SciPy": [assign]})

    return Workload("market_clearing", {"v": v}, v.size, "valuation", peers)


WORKLOADS = (
    *(road, social, arrivals, project, johnson, time_lags),
    *(marriage_easy, marriage_hard, hospitals, b_marriage, popular_matching, greedy_matching),
    *(stable_allocation, housing, market),
)
