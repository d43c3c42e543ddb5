"""Solves a linear program with SciPy's HiGHS, which cannot be interrupted. So a large one gets a process of its own."""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
from concurrent import futures
from typing import Any

from llpdsl.errors import RunError
from llpdsl.native.threads import Stop

APART_FROM = 30_000
"""With fewer rows, HiGHS is mostly done in about the time that a process takes to start."""
_POLL_SECONDS = 0.05
_CHILD = """
import os, pickle, sys, threading, time
parent, sys.path, arguments = pickle.load(sys.stdin.buffer)
import psutil, scipy.optimize
def follow_parent():
    while psutil.pid_exists(parent):
        time.sleep(0.2)
    os._exit(1)
threading.Thread(target=follow_parent, daemon=True).start()
sys.stdout.buffer.write(pickle.dumps(scipy.optimize.linprog(**arguments)))
"""


def linprog(stop: Stop, **arguments: Any) -> Any:
    """The arguments and the result are those of `scipy.optimize.linprog`."""
    import scipy.optimize

    if len(arguments["b_ub"]) >= APART_FROM:
        with contextlib.suppress(OSError):  # no process can be started
            return _apart(stop, arguments)
    return scipy.optimize.linprog(**arguments)


def _apart(stop: Stop, arguments: dict[str, Any]) -> Any:
    request, pipe = pickle.dumps((os.getpid(), sys.path, arguments)), subprocess.PIPE
    command = [sys.executable, "-I", "-c", _CHILD]
    with futures.ThreadPoolExecutor() as pool, subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as child:
        exchange = pool.submit(child.communicate, request)
        try:
            while not futures.wait([exchange], _POLL_SECONDS).done:
                stop.check()
        finally:
            child.kill()
            answer, complaint = exchange.result()
    if child.returncode:
        cause = complaint.decode(errors="replace").strip().rpartition("\n")[2] or f"status {child.returncode}"
        raise RunError(f"the process that ran HiGHS ended without an answer: {cause}")
    return pickle.loads(answer)
