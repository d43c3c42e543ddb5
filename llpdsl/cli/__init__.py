"""The `llp` command, thin over the Python API.

A command declares its parameters from `options`, and hands `respond` a function that makes a `Report`. Whatever is
slow to import is imported inside that function, so that `llp --help` is quick and the time limit covers it.
"""

import gc
import os
import sys
import threading
import time
from contextlib import suppress
from typing import NoReturn

BEGAN = time.monotonic()
SOLVED, INFEASIBLE, FAULT, TIME_LIMIT, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 3, 130, 141
owns_process = False
"""Whether a command may end the process itself: not when another program calls `execute`."""


def main() -> NoReturn:
    global owns_process
    owns_process = True
    # Nothing here uses BLAS, whose threads spin for a while when NumPy is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # imports and results make many objects and little garbage
    try:
        from llpdsl.cli.app import execute

        status = execute(sys.argv[1:])
    except KeyboardInterrupt:
        status = INTERRUPTED
    if status in (TIME_LIMIT, INTERRUPTED, PIPE_CLOSED) or threading.active_count() > 1:
        # Work may have been abandoned in compiled code, where it must not meet the interpreter's shutdown.
        with suppress(OSError, ValueError):
            sys.stderr.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)
