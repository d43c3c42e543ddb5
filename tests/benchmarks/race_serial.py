"""The serial share of a run: the part of its work that is done while no second thread has been started."""

import statistics
import time
from unittest import mock

from race_timing import THREADS, timed

from llpdsl.native import threads


def serial_share(run, repeats):
    """A thread that waits for a round counts as working, so the scheduler's own serial steps are left out."""
    return statistics.median(_share_of(run) for _ in range(repeats))


def _share_of(run):
    spans, work = [], threads._Task.run

    def noting(task):
        began = time.perf_counter()
        work(task)
        if not isinstance(task._arguments[0], threads.Stop):  # that one is the solve's main thread
            spans.append(time.perf_counter() - began)

    with mock.patch.object(threads._Task, "run", noting):
        seconds, _ = timed(run)
    shared = sum(spans) / (THREADS - 1)
    return (seconds - shared) / (seconds + (THREADS - 1) * shared)
