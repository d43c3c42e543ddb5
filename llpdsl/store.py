"""The per-user cache on disk. An entry is whole or absent: it is written atomically and sealed with a hash."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path

import platformdirs

_SEAL_SIZE = hashlib.sha256().digest_size


def folder() -> Path:
    return Path(os.environ.get("LLPDSL_CACHE") or platformdirs.user_cache_dir("llpdsl"))


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def read(name: str) -> bytes | None:
    """The entry, unless it is missing or damaged."""
    try:
        stored = (folder() / name).read_bytes()
    except OSError:
        return None
    content = stored[_SEAL_SIZE:]
    return content if stored[:_SEAL_SIZE] == _seal(name, content) else None


def write(name: str, content: bytes) -> None:
    """Without a writable folder nothing is kept, and each process does the work for itself."""
    with contextlib.suppress(OSError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, partial = tempfile.mkstemp(dir=folder(), suffix=".partial")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_seal(name, content) + content)
            os.replace(partial, folder() / name)
        finally:
            Path(partial).unlink(missing_ok=True)
