"""One reader for each file format, chosen by the file's extension."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import PurePath

from llpdsl.data.formats import dimacs, json_file, psplib
from llpdsl.data.formats.file import File
from llpdsl.data.source import Source
from llpdsl.errors import DataError

_READERS: dict[str, Callable[[File], object]] = {
    ".json": json_file.read,
    ".gr": dimacs.read,
    ".sm": psplib.read,
}


def _extension(path: str) -> str:
    return PurePath(path.lower().removesuffix(".gz")).suffix


def is_known(path: str) -> bool:
    return _extension(path) in _READERS


def read(path: str, source: Source, notes: list[str]) -> object:
    file = File(path, source, notes)
    if not is_known(path):
        raise DataError("unknown format", path)
    return _READERS[_extension(path)](file)
