"""The language's words, read from the grammar and the checker."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable

from llpdsl.check.names import AGGREGATES, BUILT_INS
from llpdsl.syntax.parser import NAMED_MODIFIERS, lark_parser
from llpdsl.syntax.tokens import SECTIONS


@functools.cache
def patterns() -> dict[str, str]:
    """The regular expression of each of the grammar's terminals."""
    return {each.name: each.pattern.to_regexp() for each in lark_parser().terminals}


def keywords(terminals: Iterable[str] | None = None) -> list[str]:
    """The words that these terminals match, or that any does."""
    known = patterns()
    chosen = known.keys() if terminals is None else known.keys() & terminals
    named = NAMED_MODIFIERS if "MODIFIER" in chosen else ()
    return sorted({*named, *(word for name in chosen for word in _words(known[name]))})


def _words(pattern: str) -> list[str]:
    return re.findall(r"[a-z]{2,}", re.sub(r"\\.|\[.*?\]", " ", pattern))


def sections() -> list[str]:
    return keywords(SECTIONS)


def built_ins() -> dict[str, str]:
    """How each built-in function and aggregate is written."""
    return {name: f"{name}{{e | conditions}}" for name in AGGREGATES} | BUILT_INS


def is_word(text: str) -> bool:
    return re.fullmatch(patterns()["NAME"], text) is not None
