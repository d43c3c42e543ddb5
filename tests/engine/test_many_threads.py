"""With many threads on offer, only as many are used as the work can keep busy."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import llpdsl
from llpdsl.engine import team
from llpdsl.engine.frontier import Frontier
from llpdsl.native.threads import Stop
from llpdsl.runtime import buckets


def test_the_number_of_threads_grows_slowly_with_the_work():
    assert [team.threads_for(items, 64) for items in (0, 19_999, 20_000, 2_000_000, 10**9)] == [1, 1, 2, 20, 64]
    assert team.threads_for(100, 64, seconds=0.1) == 20
    assert team.threads_for(3, 64, seconds=10) == 3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("reach", "called_in"), [(5, range(2, 3)), (50_000, range(5, 17))])
def test_threads_are_called_in_only_for_wide_rounds(monkeypatch, seed, reach, called_in):
    rng, n, degree = np.random.default_rng(seed), 50_000, 4
    tails = np.repeat(np.arange(n), degree)
    heads = (tails + rng.integers(1, reach, len(tails))) % n
    w = csr_array((rng.integers(1, 4, len(tails)), (tails, heads)), shape=(n, n))
    taking_part, serve = [], Frontier.serve

    def noting(self, *arguments):
        result = serve(self, *arguments)
        taking_part.append(self._shared[buckets.THREADS])
        return result

    monkeypatch.setattr(Frontier, "serve", noting)
    monkeypatch.setattr(team, "PARALLEL_FROM", 100)
    found = llpdsl.load("bellman_ford").bind(w=w, s=0).solve(threads=16, schedule="priority")["G"]
    assert np.array_equal(np.where(found == llpdsl.INF, np.inf, found), dijkstra(w, indices=0))
    assert taking_part[-1] in called_in


@pytest.mark.parametrize("allowed", [0, 1, 3])
def test_threads_that_the_system_refuses_are_done_without(monkeypatch, allowed):
    problem = llpdsl.load("job_scheduling").bind(t=[1] * 500, pre=[[], *([k // 2] for k in range(499))])
    expected, start, before = problem.solve()["G"].tolist(), threading.Thread.start, threading.active_count()

    def refusing(thread):
        if threading.active_count() - before >= allowed:
            raise RuntimeError("can't start new thread")
        start(thread)

    monkeypatch.setattr(team, "PARALLEL_FROM", 1)
    monkeypatch.setattr(threading.Thread, "start", refusing)
    if allowed:
        assert problem.solve(threads=16, schedule="queue")["G"].tolist() == expected
    else:
        with pytest.raises(llpdsl.RunError, match="refuses to start a thread"):
            problem.solve(threads=16)
    assert threading.active_count() <= before


def test_the_time_that_threads_take_to_start_is_not_counted_as_work(monkeypatch):
    now, start = [0.0], threading.Thread.start

    def slowly(thread):
        now[0] += 1
        start(thread)
        thread.join()

    class Idle:
        def load(self): ...
        def __call__(self, *arguments): ...

    monkeypatch.setattr(team, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(threading.Thread, "start", slowly)
    launch = team.Launch(Idle(), (), team.NO_ITEMS, [], seconds=1.0)
    team.ThreadTeam(4, Stop()).run(launch, 0, 8)
    assert now == [3] and not launch.is_slow
