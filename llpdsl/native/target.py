"""The machine and the tools that code is compiled for, and the cache key that follows from them."""

from __future__ import annotations

import functools
import hashlib
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any


def bounds_checked() -> bool:
    return os.environ.get("LLPDSL_BOUNDS_CHECK", "0") not in ("", "0")


@functools.cache
def _processor() -> tuple[str, str]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def target_machine() -> Any:
    import llvmlite.binding as llvm

    name, features = _processor()
    return llvm.Target.from_default_triple().create_target_machine(name, features, opt=2, jit=True)


@functools.cache
def _toolchain() -> bytes:
    """The versions of all that turns a function into machine code. Reading numba's spares importing it."""
    import llvmlite

    numba = find_spec("numba")
    assert numba is not None and numba.origin is not None
    sources = [*sorted(Path(__file__).parent.glob("*.py")), Path(numba.origin).with_name("_version.py")]
    versions = repr((sys.version, llvmlite.__version__, _processor(), bounds_checked()))
    return hashlib.sha256(versions.encode() + b"".join(path.read_bytes() for path in sources)).digest()


def key_for(fingerprint: str) -> str:
    return hashlib.sha256(_toolchain() + fingerprint.encode()).hexdigest()[:40]
