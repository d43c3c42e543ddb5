"""Measures `llpdsl.stable`, each figure against a peer in the same run: python tests/benchmarks/stable.py [PART ...]

Times are processor times: the least of three runs, or one run of what is slow. Compiling is left out.
"""

import json
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from llpdsl import stable
from llpdsl.check import schema_of
from llpdsl.data import bind
from llpdsl.data.arrays import Ragged
from llpdsl.native import helper, routine
from llpdsl.native.primitives import I32, I64, lesser
from llpdsl.native.threads import Stop
from llpdsl.stable.divisible.problem import TWO_SIDED, problem_of
from llpdsl.stable.divisible.pushing import Pusher
from llpdsl.stable.lists import replies
from llpdsl.stable.pairing.irving import stable_partners
from llpdsl.stable.pairing.solver import SCHEMA


def timed(work, runs=3):
    """The least time, and the result."""
    times = []
    for _ in range(runs):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def rows(matrix):
    return Ragged(np.arange(len(matrix) + 1) * matrix.shape[1], matrix.reshape(-1))


def spiral():
    def solve(amount):
        lists = {"jpref": {"a": ["x", "y"], "b": ["y", "x"]}, "mpref": {"x": ["b", "a"], "y": ["a", "b"]}}
        return stable.allocation(size={"a": amount + 1, "b": amount}, capacity={"x": amount, "y": amount}, **lists)

    def mean_time(amount):
        return timed(lambda: [solve(amount) for _ in range(100)])[0] / 100

    # In turns, so that a busy machine slows both alike.
    small, large = np.min([[mean_time(10), mean_time(10**9)] for _ in range(3)], axis=0)
    print(f"spiral, C = 10:   {small * 1e3:.2f} ms, {solve(10).stats['pushes']} pushes")
    print(f"spiral, C = 10^9: {large * 1e3:.2f} ms, {solve(10**9).stats['pushes']} pushes; ratio {large / small:.2f}")


def hard_family(vertices):
    """Everyone prefers higher numbers, and jobs are placed from the first: the worst."""
    count = vertices // 2 - 1
    lists = rows(np.tile(np.arange(count, dtype=np.int32)[::-1], (count, 1)))
    size = np.random.default_rng(0).integers(vertices + 1, 2 * vertices + 1, count)
    return {"size": size, "capacity": np.full(count, vertices), "jpref": lists, "mpref": lists}


TARGET, RESIDUAL, CURSOR, SEEN, VERTEX = 0, 1, 2, 3, 4  # vertex 0 is where walks end; then jobs, then machines


@helper
def point_job(graph: I64, jobs: int, ends: I64, machine: I32, place: I32, limit: I64, x: I64, number: int) -> None:
    """Stores the amount on the job's edge, and finds its next one."""
    at = VERTEX * (1 + number)
    edge = graph[at + CURSOR]
    x[edge] = limit[edge] - graph[at + RESIDUAL]
    edge += 1
    while edge < ends[number] and place[edge] >= graph[VERTEX * (1 + jobs + machine[edge]) + CURSOR]:
        edge += 1
    graph[at + CURSOR] = edge
    graph[at + TARGET] = VERTEX * (1 + jobs + machine[edge]) if edge < ends[number] else 0
    graph[at + RESIDUAL] = limit[edge] if edge < ends[number] else 2**62


@routine
def walk_paths(
    graph: I64, size: I64, ends: I64, job: I32, machine: I32, place: I32, ranked: I32, limit: I64, x: I64, path: I64
) -> None:
    """The same pushes without trees, on a table small enough for the cache: each push walks its whole path."""
    jobs = len(size)
    for start in range(jobs):
        while size[start] > 0:
            at = VERTEX * (1 + start)
            length = 0
            while at != 0 and not (graph[at + SEEN] < length and path[graph[at + SEEN]] == at):
                graph[at + SEEN] = length
                path[length] = at
                length += 1
                at = graph[at + TARGET]
            first = graph[at + SEEN]
            amount = size[start] if at == 0 else 2**62
            for step in range(first, length):
                amount = lesser(amount, graph[path[step] + RESIDUAL])
            size[start] -= amount if at == 0 else 0
            for step in range(first, length):
                graph[path[step] + RESIDUAL] -= amount
            for step in range(first, length):
                at = path[step]
                if graph[at + RESIDUAL] == 0 and at <= VERTEX * jobs:
                    point_job(graph, jobs, ends, machine, place, limit, x, at // VERTEX - 1)
                while graph[at + RESIDUAL] == 0:
                    if graph[at + TARGET] != 0:
                        x[ranked[graph[at + CURSOR]]] = 0
                    graph[at + CURSOR] -= 1
                    edge = ranked[graph[at + CURSOR]]
                    graph[at + TARGET] = VERTEX * (1 + job[edge])
                    if graph[graph[at + TARGET] + TARGET] == at:
                        point_job(graph, jobs, ends, machine, place, limit, x, job[edge])
                    graph[at + RESIDUAL] = x[edge]


def by_walking(market):
    """For a market in which every job has an edge."""
    x, jobs, firsts = np.zeros_like(market.limit), len(market.size), market.job_offsets[:-1]
    graph = np.zeros((1 + jobs + len(market.capacity), VERTEX), np.int64)
    asking, dropping = graph[1 : 1 + jobs], graph[1 + jobs :]
    asking[:, TARGET], asking[:, RESIDUAL] = VERTEX * (1 + jobs + market.machine[firsts]), market.limit[firsts]
    asking[:, CURSOR], dropping[:, CURSOR], dropping[:, RESIDUAL] = firsts, market.machine_offsets[1:], market.capacity
    edges = market.job, market.machine, market.place, market.ranked, market.limit
    walk_paths(graph, market.size.copy(), market.job_offsets[1:], *edges, x, np.zeros(len(graph), np.int64))
    asking, dropping = asking[asking[:, TARGET] != 0], dropping[dropping[:, TARGET] != 0]
    x[asking[:, CURSOR]] = market.limit[asking[:, CURSOR]] - asking[:, RESIDUAL]
    x[market.ranked[dropping[:, CURSOR]]] = dropping[:, RESIDUAL]
    return x


def trees():
    print("hard family: vertices, edges, pushes, trees (s), ns an edge, walking (s), walking / trees")
    for vertices in (16, 500, 1000, 2000, 4000):
        market = problem_of(bind(schema_of(TWO_SIDED), (), hard_family(vertices)), None).market
        with_trees, pusher = timed(lambda market=market: Pusher(market, Stop()))
        walking, x = timed(lambda market=market: by_walking(market), runs=1)
        assert np.array_equal(x, pusher.amounts())
        if vertices > 16:
            figures = f"{with_trees:7.3f} {with_trees / len(x) * 1e9:5.0f} {walking:8.3f} {walking / with_trees:6.1f}"
            print(f"{vertices:6} {len(x):8} {pusher.pushes:8} {figures}")


def memory():
    stable.allocation(**hard_family(16))
    inputs = hard_family(2002)
    for greatest in (False, True):
        tracemalloc.start()
        edges = stable.allocation(**inputs, greatest=greatest).stats["edges"]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"memory, greatest={greatest}: {peak / edges:.0f} bytes an edge at the peak, for {edges} edges")


def irving(people=2000):
    everyone, random = np.arange(people), np.random.default_rng(0)
    others = np.array([np.delete(everyone, person) for person in everyone])
    families = {
        "random": random.permuted(others, axis=1),
        "one ranking for all": others,
        "a ring": (everyone[:, None] + everyone[1:]) % people,
    }
    print(f"Irving, {people} people: reading and ranking (s), whole solve (s), ratio, the method alone / ranking alone")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "pref.json")
        for name, lists in families.items():
            file.write_text(json.dumps({"pref": lists.tolist()}))
            reading, pref = timed(lambda: bind(schema_of(SCHEMA), [file], {}).lists("pref"))
            ranking, ranks = timed(lambda pref=pref: replies(pref, pref))
            method, _ = timed(lambda pref=pref, ranks=ranks: stable_partners(pref, ranks))
            whole, answer = timed(lambda: stable.roommates(file))
            figures = (
                f"{reading + ranking:6.3f} {whole:6.3f} {whole / (reading + ranking):5.2f} {method / ranking:5.2f}"
            )
            print(f"{name:>20} {figures}  {answer.status}")


def gates():
    print("the study methods on complete lists: people, programs, iterations of the longest, processor time (s)")
    for method in ("network", "path-following"):
        for people in (2, 4, 6, 8):
            pref = [[(person + k) % people for k in range(1, people)] for person in range(people)]
            seconds, answer = timed(lambda pref=pref, method=method: stable.roommates(pref=pref, method=method), runs=1)
            if people > 2:
                stats = answer.stats
                print(f"{method:>15} {people:3} {stats['programs']:5} {stats['iterations']:4} {seconds:6.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (spiral, trees, memory, irving, gates)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
