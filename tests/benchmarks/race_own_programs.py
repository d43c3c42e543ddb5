"""Races the programs of examples/own_programs against the loops that one would write with numba instead."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import race_data as data
from numba import njit
from race_timing import agree, duration, first_solve, multiple, solve

import llpdsl

PROGRAMS = Path(__file__).parents[2] / "examples" / "own_programs"
TIME_LIMIT = 10


@njit
def floyd_warshall_loop(road):
    dist = road.copy()
    np.fill_diagonal(dist, 0)
    for k in range(len(dist)):
        for i in range(len(dist)):
            to_k = dist[i, k]
            for j in range(len(dist)):
                dist[i, j] = min(dist[i, j], to_k + dist[k, j])
    return dist


@njit
def search_tree_loop(lookups):
    n = len(lookups)
    cost = np.zeros((n + 1, n + 1), np.int64)  # of the keys from i up to, and without, j
    for i in range(n - 1, -1, -1):
        weight = 0
        for j in range(i + 1, n + 1):
            weight += lookups[j - 1]
            least = cost[i + 1, j]
            for root in range(i + 1, j):
                least = min(least, cost[i, root] + cost[root + 1, j])
            cost[i, j] = weight + least
    return cost[0, n]


@njit
def components_loop(offsets, friends):
    n = len(offsets) - 1
    group, stack = np.zeros(n, np.int64), np.empty(n, np.int32)
    for first in range(n):
        if group[first]:
            continue
        group[first], stack[0], height = first + 1, first, 1
        while height:
            height -= 1
            v = stack[height]
            for u in friends[offsets[v] : offsets[v + 1]]:
                if not group[u]:
                    group[u], stack[height] = first + 1, u
                    height += 1
    return group


@njit
def intervals_loop(start, finish, fee):
    """The program's own recurrence over all pairs, not the faster one that bisects."""
    order = np.argsort(start)
    start, finish, earned = start[order], finish[order], fee[order]
    for j in range(len(order)):
        before = 0
        for i in range(j):
            if finish[i] <= start[j]:
                before = max(before, earned[i])
        earned[j] += before
    return earned.max()


@njit
def flats_loop(offsets, wishes, ticket, budget, home, rent, district):
    n = len(ticket)
    cursor, tenant, best = offsets[:-1].copy(), np.full(len(rent), -1), np.full(len(rent), n + 1)
    for first in range(n):
        s = first
        while s >= 0 and cursor[s] < offsets[s + 1]:
            f = wishes[cursor[s]]
            turn = ticket[s] - (n if home[s] == district[f] else 0)
            if rent[f] <= budget[s] and turn < best[f]:
                best[f] = turn
                tenant[f], s = s, tenant[f]
            else:
                cursor[s] += 1
    return cursor - offsets[:-1] + 1


def floyd_warshall(bench):
    road = data.generator().integers(1, 1000, (bench.size(600, 3),) * 2)
    return {"road": road}, "dist", partial(floyd_warshall_loop, road)


def search_tree(bench):
    lookups = data.generator().integers(1, 1000, bench.size(700, 3))
    return {"lookups": lookups}, "best", partial(search_tree_loop, lookups)


def components(bench):
    graph = data.undirected_graph(bench.size(800_000), 4)
    friends = llpdsl.Ragged(graph.indptr, graph.indices + 1)
    return {"friends": friends}, "group", partial(components_loop, graph.indptr, graph.indices)


def intervals(bench):
    n, rng = bench.size(25_000, 2), data.generator()
    start, fee = rng.integers(10 * n, size=n), rng.integers(1, 1000, n)
    inputs = {"start": start, "finish": start + rng.integers(1, 1000, n), "fee": fee}
    return inputs, "best", partial(intervals_loop, *inputs.values())


def flats(bench):
    n, rng = bench.size(400_000), data.generator()
    wishes, _ = data.easy_marriage(n)
    students = {"ticket": rng.permutation(n) + 1, "budget": rng.integers(400, 900, n), "home": rng.integers(5, size=n)}
    facts = students | {"rent": rng.integers(300, 800, n), "district": rng.integers(5, size=n)}
    return facts | {"wishes": wishes}, "choice", partial(flats_loop, wishes.offsets, wishes.values, *facts.values())


def race_program(make, bench):
    inputs, output, loop = make(bench)
    model, answer = llpdsl.load(PROGRAMS / f"{make.__name__}.llp"), loop()
    small = model.bind(**make(replace(bench, scale=bench.scale / 1000))[0])
    first_solve(small)
    small.precompile()  # so that compiling does not count towards the limit
    problem = model.bind(**inputs)
    try:
        agree(solve(problem, time_limit=TIME_LIMIT)[output], answer, "the loop")
    except llpdsl.TimeLimit:
        theirs = bench.in_turns({"loop": loop})["loop"]
        text = f"stopped after {TIME_LIMIT} s, over {multiple(TIME_LIMIT / theirs)} x numba loop ({duration(theirs)})"
        bench.record("solve", text, peer="numba loop", peer_seconds=theirs, ratio=TIME_LIMIT / theirs, stopped=True)
        return
    times = bench.in_turns(
        {"solve": partial(solve, problem), "whole": lambda: solve(model.bind(**inputs)), "loop": loop}
    )
    for measure in ("solve", "whole"):
        bench.compare(measure, times[measure], "numba loop", times["loop"])


ITEMS = {
    make.__name__: partial(race_program, make) for make in (floyd_warshall, search_tree, components, intervals, flats)
}
