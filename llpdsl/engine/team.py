"""The threads of one solve, and how a kernel's items are split among them."""

from __future__ import annotations

import ctypes
import math
import time
import weakref
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from llpdsl.codegen.writer import Argument, Site
from llpdsl.data.arrays import Array
from llpdsl.ir.program import Table
from llpdsl.native import Routine
from llpdsl.native.threads import Stop, together
from llpdsl.runtime import thread_state as words
from llpdsl.runtime.buckets import THREAD_WORDS

PARALLEL_FROM = 20_000
"""With fewer items than this, starting a thread costs more than it saves, unless the items prove slow."""
_SLOW_SECONDS = 0.001
SECONDS_AN_ENTRY = 1e-8
"""For guessing the work of a kernel that goes over lists."""
NO_ITEMS = np.empty(0, np.int32)


@dataclass(eq=False)
class Launch:
    """A kernel with its frame. `arrays` keeps alive what the frame points to."""

    routine: Routine
    sites: tuple[Site, ...]
    frame: Array
    arrays: list[Any]
    per_row: int = 0
    """Items for each row of an added constraint."""
    tables: list[Table] = field(default_factory=list)
    writes: list[Argument] = field(default_factory=list)
    """The arguments through which it writes cells."""
    seconds: float = 0.0
    """The work of its last run, on all threads together. Before the first, a caller may put a guess here."""

    @property
    def is_slow(self) -> bool:
        return self.seconds > _SLOW_SECONDS

    @property
    def entry(self) -> list[int]:
        """The words by which compiled code calls it: the address of its code, and the view of its frame."""
        return [self.routine.load(), self.frame.ctypes.data, self.frame.size]


def threads_for(items: int, most: int, seconds: float = 0.0) -> int:
    """Threads start one after another, so the best number grows only as the square root of the work."""
    work = max(items / PARALLEL_FROM, seconds / _SLOW_SECONDS)
    return max(1, int(min(2 * math.sqrt(work), most, items)))


def aligned_words(count: int) -> Array:
    """Zeros that start on a cache line."""
    spare = np.zeros(count + 8, np.int64)
    skip = -spare.ctypes.data // 8 % 8
    return spare[skip : skip + count]


def _free(thread_states: Array) -> None:
    for thread in thread_states:
        words.free_memory(thread)


class ThreadTeam:
    def __init__(self, threads: int, stop: Stop) -> None:
        self.threads = threads
        self.states = aligned_words(threads * THREAD_WORDS).reshape(threads, THREAD_WORDS)
        self.listen(stop)
        words.free_memory.load()
        weakref.finalize(self, _free, self.states).atexit = False

    def listen(self, stop: Stop) -> None:
        self.stop = stop
        self.states[:, words.STOP] = stop.word.ctypes.data

    def total(self, word: int) -> int:
        return int(self.states[:, word].sum())

    def run(self, launch: Launch, first: int, last: int, items: Array = NO_ITEMS, in_order: bool = False) -> None:
        """Thread k takes the k-th slice, so what the threads list, read in turn, is in the order of the items."""
        routine, count = launch.routine, last - first
        routine.load()
        parts = 1 if in_order else threads_for(count, self.threads, launch.seconds)
        self.states[:, words.ALONE] = parts == 1

        def timed_part(k: int) -> float:
            """Starting the threads is left out, or a kernel that was once slow would seem to stay so."""
            began = time.perf_counter()
            routine(launch.frame, self.states[k], items, first + count * k // parts, first + count * (k + 1) // parts)
            return time.perf_counter() - began

        launch.seconds = sum(together(parts, timed_part))
        self.stop.check()

    def faulty_thread(self) -> Array | None:
        return next((thread for thread in self.states if thread[words.FAULT]), None)

    def take_listed(self) -> Array:
        """Empties the threads' OUT vectors into one array."""
        listed = np.concatenate([listed_in(thread) for thread in self.states])
        self.states[:, words.OUT + 1] = 0
        return listed


def listed_in(thread: Array) -> Array:
    address, length = thread[words.OUT : words.OUT + 2].tolist()
    return (
        np.frombuffer((ctypes.c_char * (8 * length)).from_address(address), np.int64)
        if length
        else np.empty(0, np.int64)
    )
