"""Timing in turns, checking answers, and recording figures."""

import importlib
import os
import platform
import re
import statistics
import time
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import numpy as np

THREADS = 2
TIME_LIMIT = 20
SECONDS_A_CONTESTANT = 2.5
PACKAGES = ("llpdsl", "numba", "numpy", "scipy", "networkit", "matching", "algmatch", "ortools")


class Missing(Exception):
    """A peer or a means of measuring that this machine lacks."""


class WrongAnswer(Exception):
    pass


def installed(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        raise Missing(f"{module.partition('.')[0]} is not installed") from None


def agree(ours, theirs, peer):
    if not np.array_equal(ours, theirs):
        raise WrongAnswer(f"our answer differs from that of {peer}")


def solve(problem, threads=THREADS, **options):
    return problem.solve(threads=threads, **options)


def first_solve(problem, **options):
    """The untimed solve that compiles and gives the answer to check. Its limit keeps the suite from hanging."""
    return solve(problem, time_limit=TIME_LIMIT, **options)


def timed(run):
    start = time.perf_counter()
    result = run()
    return time.perf_counter() - start, result


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    about = {"cpu": named[1] if named else platform.machine(), "cores": os.cpu_count(), "threads": THREADS}
    about["python"] = platform.python_version()
    return about | {name: found.version for name in PACKAGES for found in metadata.distributions(name=name)}


def duration(seconds):
    return f"{seconds:.3f} s" if seconds >= 0.1 else f"{seconds * 1000:.2f} ms"


def multiple(ratio):
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"


@dataclass
class Bench:
    """What one item is measured with."""

    item: str
    scale: float
    repeats: int
    figures: list

    def size(self, full, power=1):
        """The size at this scale of a problem whose work grows as its size to `power`."""
        return max(4, int(full * self.scale ** (1 / power)))

    def in_turns(self, runs):
        """Median seconds by name. Taking turns lets noise hit all alike; slow runs get fewer turns."""
        times = {name: [] for name in runs}
        for _ in range(self.repeats):
            for name, run in runs.items():
                if sum(times[name]) < SECONDS_A_CONTESTANT:
                    times[name].append(timed(run)[0])
        return {name: statistics.median(taken) for name, taken in times.items()}

    def record(self, measure, text, **numbers):
        self.figures.append({"item": self.item, "measure": measure, "text": text, **numbers})
        print(f"{self.item:23} {measure:18} {text}", flush=True)

    def compare(self, measure, ours, peer, theirs, note="", **numbers):
        text = f"{duration(ours):>9} = {multiple(ours / theirs)} x {peer} ({duration(theirs)}){note}"
        self.record(measure, text, seconds=ours, peer=peer, peer_seconds=theirs, ratio=ours / theirs, **numbers)

    def skip(self, missing):
        self.record("skipped", str(missing))
