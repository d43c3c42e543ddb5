"""The one place where a file is opened, unpacked and decoded."""

from __future__ import annotations

import codecs
import gzip
import io
import mmap
import os
import re
import zlib
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from llpdsl.data import limits
from llpdsl.data.given import shown
from llpdsl.data.source import Source
from llpdsl.errors import DataError, UsageError, did_you_mean

Bytes = bytes | mmap.mmap

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BREAK = r'[\s,;"]'
_CHUNK = 1 << 24
_BEGINNING = 1 << 17
_ENDING = 200
_OPENING_FENCE = re.compile(r"(\s*)```+ *\w* *(?=\n)")
_CLOSING_FENCE = re.compile(r"\n *```+\s*\Z")
_SAVE_AS = "Save it as UTF-8, or name its encoding, as in `FILE,encoding=cp1250`."


class File:
    def __init__(self, path: str, source: Source, notes: list[str]) -> None:
        self.path, self.source, self._notes = path, source, notes
        try:
            self._content = self._read()
        except FileNotFoundError:
            raise DataError("there is no such file", path, _similar_file(Path(path))) from None
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise DataError(f"cannot read this file: {getattr(error, 'strerror', None) or error}", path) from None
        self.size, self.start = len(self._content), self._content[:_BEGINNING]

    @property
    def raw(self) -> bytes:
        if not isinstance(self._content, bytes):
            self._content = self._content[:]
        return self._content

    def fault(self, summary: str, line: int | None = None, fix: str | None = None) -> DataError:
        return DataError(summary, self.path if line is None else f"{self.path}:{line}", fix)

    def note(self, text: str) -> None:
        self._notes.append(f"{self.path}: {text}")

    def require_memory(self, bytes_per_byte: int) -> None:
        limits.require_memory(bytes_per_byte * self.size, "reading this file", self.path)

    def _read(self) -> Bytes:
        with open(os.path.expanduser(self.path), "rb") as stream:
            limits.require_memory(2 * os.fstat(stream.fileno()).st_size, "reading this file", self.path)
            raw = _whole(stream) if os.path.isfile(self.path) else self._drained(stream)
        return self._drained(gzip.GzipFile(fileobj=io.BytesIO(raw))) if raw[:2] == b"\x1f\x8b" else raw

    def _drained(self, stream: io.BufferedIOBase) -> bytes:
        """For a stream whose size is not known beforehand."""
        chunks = []
        while chunk := stream.read(_CHUNK):
            chunks.append(chunk)
            limits.require_memory(2 * _CHUNK * len(chunks), "reading this file", self.path)
        return b"".join(chunks)

    @cached_property
    def text(self) -> str:
        """Decoded, with every line ending in a bare line feed."""
        text = self._decoded().lstrip("\ufeff").rstrip("\x1a")
        if "\0" in text:
            raise self.fault(
                "this holds a NUL character, so it is not plain text",
                text.count("\n", 0, text.index("\0")) + 1,
                _SAVE_AS,
            )
        return _without_fence(_with_line_feeds(text))

    @cached_property
    def utf8(self) -> Bytes:
        """The text for compiled code, which skips a byte-order mark and takes a carriage return for a space."""
        raw, start = self._content, self.start
        has_line_feeds = start[:-1].count(b"\r") <= start.count(b"\r\n")
        is_bare = b"```" not in start[:_ENDING] + raw[-_ENDING:] and raw[-1:] != b"\x1a"
        is_plain = self.source.encoding is None and has_line_feeds and is_bare and _is_utf8_text(raw)
        return raw if is_plain else self.text.encode()

    @cached_property
    def beginning(self) -> str:
        """Enough of the text to tell its layout, without decoding all of a large file."""
        if self.size <= _BEGINNING:
            return self.text
        return self.utf8[:_BEGINNING].decode("utf-8-sig", "ignore").replace("\r\n", "\n")

    def _decoded(self) -> str:
        raw = self.raw
        encoding = self.source.encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
        if encoding is None and 4 * raw[:200].count(0) > len(raw[:200]):
            encoding = "utf-16-le" if raw[1:200:2].count(0) > raw[:200:2].count(0) else "utf-16-be"
        try:
            return raw.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            if encoding is not None or raw.startswith(codecs.BOM_UTF8):
                raise self.fault(f"this is not valid {encoding or 'UTF-8'} text", line, _SAVE_AS) from None
            return self._as_windows_text(line, error.start)
        except (LookupError, ValueError):
            raise UsageError(f"the encoding {shown(encoding)} is unknown", self.path, _SAVE_AS) from None

    def _as_windows_text(self, line: int, start: int) -> str:
        """Nothing marks a code page, so the commonest is tried, and the note shows what came of it."""
        if re.search(rb"[\x80-\xff]{5}", self.raw):  # no Western word has so many accents in a row
            raise self.fault("this is neither UTF-8 nor Windows-1252 text", line, _SAVE_AS)
        if not self.raw.decode("utf-8", "ignore").isascii():
            raise self.fault("this line is not UTF-8, though other text here is", line, _SAVE_AS)
        try:
            text = self.raw.decode("cp1252")
        except UnicodeDecodeError:
            raise self.fault("this is neither UTF-8 nor Windows-1252 text", line, _SAVE_AS) from None
        word = shown(re.split(_BREAK, text[:start][-20:])[-1] + re.split(_BREAK, text[start : start + 20])[0])
        self.note(f"not UTF-8, so read as Windows-1252; if {word} on line {line} is wrong, add `,encoding=NAME`")
        return text


def _whole(stream: io.BufferedReader) -> Bytes:
    """A large file goes into huge pages, since faulting small ones in takes longer than the reading."""
    size = os.fstat(stream.fileno()).st_size
    if size < _CHUNK or not hasattr(mmap, "MADV_HUGEPAGE"):
        return stream.read()
    pages = mmap.mmap(-1, size, mmap.MAP_PRIVATE)
    with suppress(OSError):
        pages.madvise(mmap.MADV_HUGEPAGE)
    count, more = stream.readinto(pages), stream.read()
    return pages if count == size and not more else pages[:count] + more


def _is_utf8_text(raw: Bytes) -> bool:
    """A piece at a time, so that no copy of a large file is made."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        pieces = range(0, len(raw), _BEGINNING)
        return not any("\0" in decoder.decode(raw[at : at + _BEGINNING], at == pieces[-1]) for at in pieces)
    except UnicodeDecodeError:
        return False


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _without_fence(text: str) -> str:
    """Text that was copied from Markdown with its code fence. The lines keep their numbers."""
    if opening := _OPENING_FENCE.match(text):
        text = opening[1] + text[opening.end() :]
    if closing := _CLOSING_FENCE.search(text, max(0, len(text) - _ENDING)):
        text = text[: closing.start() + 1]
    return text


def _similar_file(path: Path) -> str | None:
    try:
        return did_you_mean(path.name, os.listdir(path.parent))
    except OSError:
        return None
