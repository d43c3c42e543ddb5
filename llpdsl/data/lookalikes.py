"""Where every label in the data is a member, a typo makes a new member. These notes point at likely ones."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

from llpdsl.data.given import shown
from llpdsl.data.members import Members

_SHORTENED = re.compile(r"-?[0-9](?:[.,][0-9]+)?[eE]\+[1-9][0-9]")
_APART = "\0"


def doubts_about(members: Members, name: str) -> Iterator[str]:
    if isinstance(members.labels, range) or len(members.whole_numbers[0]) == len(members):
        return
    texts = list(map(str, members.labels))
    joined = _APART.join(texts)  # one call for them all is quicker than one for each
    if "+" in joined and (long := next(filter(_SHORTENED.fullmatch, texts), None)):
        yield f"{shown(long)} in {name} may be a long id that a spreadsheet rounded; if so, save the ids as text"
    plain = unicodedata.normalize("NFKC", joined).casefold()
    if plain == joined and "." not in joined:
        return
    keys = (plain + _APART).replace("." + _APART, _APART).split(_APART)[:-1]
    if len(keys) != len(texts) or len(set(keys)) == len(keys):
        return
    first: dict[str, str] = {}
    for key, text in zip(keys, texts, strict=True):
        if first.setdefault(key, text) != text and len(key) > 1:
            yield f"{shown(first[key])} and {shown(text)} are two members of {name}; if they are one, spell them alike"
            return
