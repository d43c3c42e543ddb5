"""Plain threads for compiled code. None outlives its call, so forking and calls from many threads are safe."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from llpdsl.errors import RunError, TimeLimit
from llpdsl.host import cores as cores

T = TypeVar("T")
_GRACE_SECONDS = 0.3
_POLL_SECONDS = 0.1
NO_THREAD_FIX = "Raise the limit on memory or on processes, which `ulimit -v` and `ulimit -u` show."


class _Task(threading.Thread):
    def __init__(self, work: Callable[..., Any], *arguments: Any) -> None:
        super().__init__(daemon=True)
        self._work, self._arguments = work, arguments
        self._value: Any = None
        self._error: BaseException | None = None
        self.done = threading.Event()
        self.start()

    def run(self) -> None:
        try:
            self._value = self._work(*self._arguments)
        except BaseException as error:  # raised again in the thread that waits
            self._error = error
        self.done.set()

    def result(self) -> Any:
        self.join()
        if self._error is not None:
            raise self._error
        return self._value


def together(count: int, work: Callable[[int], T]) -> list[T]:
    """Runs `work(0)` here and `work(1)`, `work(2)`, ... beside it; or after it, if the system refuses more threads."""
    others: list[_Task] = []
    with contextlib.suppress(RuntimeError, MemoryError):
        others += (_Task(work, number) for number in range(1, count))
    mine, *left_over = (work(number) for number in (0, *range(len(others) + 1, count)))
    return [mine, *(task.result() for task in others), *left_over]


def in_slices(size: int, work: Callable[[int, int], T], least: int = 100_000, threads: int | None = None) -> list[T]:
    """Runs `work(first, last)` on equal parts of `range(size)`, each of `least` items or more."""
    count = max(1, min(threads or cores(), size // least))
    return together(count, lambda part: work(size * part // count, size * (part + 1) // count))


class Stopped(Exception):
    """Unwinds work whose caller no longer waits for it."""


class Stop:
    """A word that long work polls, in Python or in compiled code."""

    def __init__(self) -> None:
        self.word = np.zeros(16, np.int64)

    def check(self) -> None:
        if self.word[0]:
            raise Stopped


def interruptibly(work: Callable[[Stop], T], time_limit: float | None = None) -> T:
    """Runs `work` on another thread, so that this one can answer Ctrl-C and the clock at once."""
    stop = Stop()
    deadline = time.monotonic() + (float("inf") if time_limit is None else time_limit)
    try:
        task = _Task(work, stop)
    except RuntimeError:
        raise RunError("the system refuses to start a thread", None, NO_THREAD_FIX) from None
    try:
        while not task.done.wait(max(0.0, min(_POLL_SECONDS, deadline - time.monotonic()))):
            if time.monotonic() >= deadline:
                raise TimeLimit(f"no answer within the time limit of {time_limit:g} s")
    except BaseException:
        stop.word[0] = 1
        task.done.wait(_GRACE_SECONDS)
        raise
    result: T = task.result()
    return result
