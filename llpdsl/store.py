"""The per-user cache on disk. An entry is whole or absent: it is written atomically and sealed with a hash.

Entries are machine code and pickles, so whoever can write one can run code as this user. The seal only shows damage;
what keeps others out is that the folder and each entry must be private.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import re
import tempfile
import time
from pathlib import Path

import platformdirs

from llpdsl import host

MOST_BYTES = 64 << 20
_BLOCK = 4096
_SEAL_SIZE = hashlib.sha256().digest_size
_FRESH_SECONDS = 3600
_OURS = re.compile(r"[0-9a-f]{40}\.(o|tables)(\.\w+\.partial)?")
"""LLPDSL_CACHE may name a folder that holds other files too, and those are never removed."""

_room: dict[Path, int] = {}
"""How much more this process may write before it measures the folder again."""


def folder() -> Path:
    try:
        return Path(os.environ.get("LLPDSL_CACHE") or platformdirs.user_cache_dir("llpdsl")).expanduser()
    except RuntimeError:  # a container's user may have no home
        _note_once("~/.cache", "there is no home folder")
        raise FileNotFoundError from None


def read(name: str) -> bytes | None:
    """The entry, unless it is missing, damaged or not private."""
    try:
        path = _private(folder()) / name
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())  # of the open file, in case the folder has been swapped since
            if host.why_not_private(status):
                return None
            stored = file.read()
    except OSError:
        return None
    if time.time() - status.st_mtime > _FRESH_SECONDS:
        with contextlib.suppress(OSError):
            os.utime(path)  # the time of last use decides what is removed first
    content = stored[_SEAL_SIZE:]
    return content if stored[:_SEAL_SIZE] == _seal(name, content) else None


def write(name: str, content: bytes) -> None:
    """Without a private, writable folder nothing is kept, and each process does the work for itself."""
    with contextlib.suppress(OSError):
        cache = folder()
        with contextlib.suppress(FileExistsError):
            cache.mkdir(mode=0o700, parents=True)
        if not cache.is_dir():
            _note_once(cache, "it is no folder")
        handle, partial = tempfile.mkstemp(dir=_private(cache), prefix=f"{name}.", suffix=".partial")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_seal(name, content) + content)
            os.replace(partial, cache / name)
        finally:
            Path(partial).unlink(missing_ok=True)
        _room[cache] = _room.get(cache, 0) - _on_disk(_SEAL_SIZE + len(content))
        if _room[cache] < 0:
            _room[cache] = min(_trim(cache), MOST_BYTES // 16)  # other processes write too


def _seal(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _private(cache: Path) -> Path:
    if reason := host.why_not_private(cache.stat()):
        _note_once(cache, reason)
        raise PermissionError(reason)
    return cache


@functools.cache
def _note_once(cache: Path | str, reason: str) -> None:
    fix = "Set LLPDSL_CACHE to a folder that only you can write to."
    logging.getLogger("llpdsl.cache").warning(
        "note: the cache `%s` is not used, because %s, so each run compiles anew. %s", cache, reason, fix
    )


def _on_disk(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK


def _trim(cache: Path) -> int:
    """If the cache is too large, removes the entries that were used longest ago. Returns the room that is left."""
    entries = []
    for name in filter(_OURS.fullmatch, os.listdir(cache)):
        with contextlib.suppress(OSError):  # another process may be trimming too
            status = os.lstat(os.path.join(cache, name))
            entries.append((status.st_mtime, _on_disk(status.st_size), name))
    room = MOST_BYTES - sum(size for _, size, _ in entries)
    for _, size, name in sorted(entries) if room < 0 else ():
        if room >= MOST_BYTES // 4:
            break
        with contextlib.suppress(OSError):
            (cache / name).unlink(missing_ok=True)
            room += size
    return room
