"""A file or an object with the options for reading it, and how the command line writes them."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from llpdsl.data.given import shown
from llpdsl.errors import UsageError, did_you_mean

_MERGES = ("least", "greatest", "sum")
_FLAGS: dict[str, tuple[str, object]] = {
    "scores": ("scores", True),
    "ranks": ("ranks", True),
    "by-column": ("by_column", True),
    "shared": ("shared", True),
    "applicants": ("applicants", True),
    "undirected": ("undirected", True),
    "header": ("header", True),
    "no-header": ("header", False),
    "matrix": ("layout", "matrix"),
    "rows": ("layout", "rows"),
    "decimal-comma": ("decimal", ","),
    "decimal-point": ("decimal", "."),
    **{way: ("merge", way) for way in _MERGES},
}
_SETTINGS = ("sheet", "columns", "encoding")
_CHOICES = {"merge": _MERGES, "layout": ("matrix", "rows"), "decimal": (",", ".")}


@dataclass(frozen=True, eq=False)
class Source:
    """A path or a Python object, and how to read it: `Source("scores.csv", scores=True, by_column=True)`."""

    content: object
    scores: bool = False
    ranks: bool = False
    by_column: bool = False
    shared: bool = False
    applicants: bool = False
    undirected: bool = False
    merge: str | None = None
    sheet: str | None = None
    columns: Sequence[str | int] | None = None
    header: bool | None = None
    layout: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise UsageError(
                    f"`{name}` is one of {', '.join(map(repr, choices))}, not {shown(getattr(self, name))}"
                )
        if self.scores and self.ranks:
            raise UsageError("a table holds scores or ranks, not both", None, "Keep `scores` if higher is better.")
        if isinstance(self.columns, str):
            object.__setattr__(self, "columns", self.columns.split(","))

    def refuse_options(self, what: str, where: str | None, *allowed: str) -> None:
        """An option that has no effect is a mistake."""
        for option in fields(self)[1:]:
            value = getattr(self, option.name)
            if value is not option.default and option.name not in allowed:
                word = next((word for word, means in _FLAGS.items() if means == (option.name, value)), option.name)
                raise UsageError(f"the option `{word}` does not apply to {what}", where, "Leave it out.")


def columns_option(header: Sequence[str], columns: Sequence[int], in_python: bool) -> str:
    """The option that picks these columns: by header, or by number if a shell or `source_from` would misread it."""

    def name(k: int) -> str | int:
        title = header[k] if k < len(header) else ""
        is_plain = re.fullmatch(r"[^\W\d][\w -]*" if in_python else r"[^\W\d][\w-]*", title) and title not in _FLAGS
        return title if is_plain and [each.casefold() for each in header].count(title.casefold()) == 1 else k + 1

    names = list(map(name, columns))
    return f"`Source(..., columns={names})`" if in_python else f"`,columns={','.join(map(str, names))}`"


def for_python(message: str) -> str:
    """The message with each option such as `,sum` respelt as an argument of `Source`."""

    def option(found: re.Match[str]) -> str:
        name, value = _FLAGS[found[1]]
        return f"`Source(..., {name}={value!r})`"

    return re.sub(rf"`,({'|'.join(_FLAGS)})`(?: to the file's name)?", option, message)


class Word(str):
    """What follows `name=` on the command line. The input's shape tells whether it is a value or a file."""


def from_command_line(words: Sequence[str]) -> tuple[list[object], dict[str, object]]:
    """Splits `FILE[,option...]`, `name=value` and `name=FILE[,option...]` into the arguments of `bind`."""
    files: list[object] = []
    named: dict[str, object] = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals or not name.isidentifier() or os.path.isfile(word):
            files.append(source_from(word))
        elif name in named:
            raise UsageError(f"`{name}` is given twice", None, "Remove one of them.")
        else:
            named[name] = Word(value)
    return files, named


def split_options(text: str) -> tuple[str, list[str]]:
    """The path, which may itself hold commas, and the words after it."""
    parts = text.split(",")
    count = next((k for k in range(min(len(parts), 20), 1, -1) if os.path.exists(",".join(parts[:k]))), 1)
    return ",".join(parts[:count]), parts[count:]


def source_from(text: str) -> Source:
    path, words = split_options(text)
    options: dict[str, Any] = {}
    in_columns = False
    for word in words:
        key, equals, value = (part.strip() for part in word.partition("="))
        setting: object = value
        if equals and key in _SETTINGS:
            setting = [value] if key == "columns" else value
        elif not equals and key in _FLAGS:
            key, setting = _FLAGS[key]
        elif in_columns:
            options["columns"].append(word)
            continue
        else:
            known = [*_FLAGS, *(f"{name}=" for name in _SETTINGS)]
            fix = did_you_mean(word, known) or f"The options are {', '.join(known)}."
            raise UsageError(f"the option {shown(word)} is unknown", path, fix)
        if options.setdefault(key, setting) != setting:
            raise UsageError(f"the option {shown(word)} contradicts an earlier one", path, "Keep one of them.")
        in_columns = key == "columns"
    return Source(path, **options)
