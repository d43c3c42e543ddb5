"""One reader for each file format, chosen by the file's extension."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import PurePath

from llpdsl.data.formats import (
    delimited,
    dimacs,
    json_file,
    matrix_market,
    networkx_file,
    preflib,
    progen,
    psplib,
    toml_file,
)
from llpdsl.data.formats.file import File
from llpdsl.data.formats.precheck import XLS_MARK
from llpdsl.data.formats.workbook import Workbook
from llpdsl.data.source import Source

Reader = Callable[[File], object]

_READERS: dict[str, Reader] = {
    ".json": json_file.read,
    ".toml": toml_file.read,
    ".gr": dimacs.read,
    ".mtx": matrix_market.read,
    ".sm": psplib.read,
    ".sch": progen.read,
    **dict.fromkeys((".csv", ".tsv", ".tab"), delimited.read_csv),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), Workbook),
    **dict.fromkeys((".soc", ".soi", ".toc", ".toi", ".cat"), preflib.read),
}
_BY_CONTENT: tuple[tuple[str, Reader], ...] = (
    (r"\s*[\[{]", json_file.read),
    (r"(?:#.*\n|\n)*\S+ \S+ \{.*\}(?:\n|$)", networkx_file.read),
    (r"\s*%%MatrixMarket", matrix_market.read),
    (r"(?:c\b.*\n|\n)*p\s+sp\s", dimacs.read),
)
_REFUSED = {
    **dict.fromkeys((".xlsb", ".numbers"), "Save it as .xlsx or CSV."),
    **dict.fromkeys((".zip", ".bz2", ".xz", ".7z", ".tar"), "Unpack it first; only gzip is read as it is."),
    **dict.fromkeys(
        (".yaml", ".yml", ".xml", ".parquet", ".npy", ".npz"), "Save it as JSON or CSV, or load it in Python."
    ),
    ".llp": "A file of constraints follows `--with`.",
}


def _extension(path: str) -> str:
    return PurePath(path.lower().removesuffix(".gz")).suffix


def is_known(path: str) -> bool:
    return _extension(path) in (*_READERS, ".txt")


def read(path: str, source: Source, notes: list[str]) -> object:
    """Inputs by name, or else one input: a plain value, `Arcs`, a `Given`, a `Table` or a `Workbook`."""
    file, extension = File(path, source, notes), _extension(path)
    if extension in _REFUSED:
        raise file.fault(f"data is not read from {extension} files", None, _REFUSED[extension])
    if file.start.startswith((b"PK\x03\x04", XLS_MARK)):
        return Workbook(file)
    if extension == ".xls" and not file.start.lstrip().startswith(b"<"):  # many exports named .xls are text
        return delimited.read_csv(file)
    if extension in _READERS:
        return _READERS[extension](file)
    reader = next((each for start, each in _BY_CONTENT if re.match(start, file.beginning)), delimited.read_plain)
    return reader(file)
