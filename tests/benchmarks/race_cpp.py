"""Builds and calls the C++ baselines."""

import ctypes
import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from race_timing import Missing

FLAGS = ("-std=c++20", "-O3", "-march=native", "-fopenmp", "-shared", "-fPIC")


@functools.cache
def library():
    if not shutil.which("g++"):
        raise Missing("g++ is not installed")
    with tempfile.TemporaryDirectory() as folder:
        built = f"{folder}/baselines.so"
        subprocess.run(["g++", *FLAGS, Path(__file__).with_name("baselines.cpp"), "-o", built], check=True)
        return ctypes.CDLL(built)


def cpp(name, *arguments):
    """A call that is ready to be timed. It has run once, so its output arrays hold the answer."""
    function = getattr(library(), name)

    def run():
        function(
            *(ctypes.c_void_p(a.ctypes.data) if isinstance(a, np.ndarray) else ctypes.c_int64(a) for a in arguments)
        )

    run()
    return run
