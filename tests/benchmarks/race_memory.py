"""The peak resident memory that bind and solve add to a fresh process which already holds the input."""

import ctypes
import gc
import pickle
import re
import subprocess
import sys
from pathlib import Path

from race_timing import Missing, solve
from scipy.sparse import issparse

import llpdsl

STATUS = Path("/proc/self/status")
CLEAR_REFS = Path("/proc/self/clear_refs")
RESET_PEAK = "5"


def input_bytes(inputs):
    def size(value):
        if isinstance(value, llpdsl.Ragged):
            return value.offsets.nbytes + value.values.nbytes
        if issparse(value):
            return value.indptr.nbytes + value.indices.nbytes + value.data.nbytes
        return getattr(value, "nbytes", 0)

    return sum(map(size, inputs.values()))


def peak_beyond_input(model, inputs, warm_up):
    if not CLEAR_REFS.exists():
        raise Missing("peak memory is measured through Linux's /proc")
    job = pickle.dumps((model, inputs, warm_up), protocol=5)
    return int(subprocess.run([sys.executable, __file__], input=job, stdout=subprocess.PIPE, check=True).stdout)


def status_bytes(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+) kB", STATUS.read_text())[1])


def measure(name, inputs, warm_up):
    model = llpdsl.load(name)
    solve(model.bind(**warm_up))  # loads the kernels, whose size does not depend on the data
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)  # or memory that the warm-up freed would be used again unseen
    CLEAR_REFS.write_text(RESET_PEAK)
    before = status_bytes("VmRSS")
    solve(model.bind(**inputs))
    return status_bytes("VmHWM") - before


if __name__ == "__main__":
    print(measure(*pickle.load(sys.stdin.buffer)))
