"""What the words of a header say about its column. docs/data.md lists them under "The roles of columns"."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from enum import Enum
from functools import lru_cache
from itertools import permutations

from llpdsl.data.members import label_of

_PEOPLE = "student|pupil|applicant|candidate|resident|participant|person|member|voter|employee|who"
_ORDINALS = [
    "first",
    "second",
    "third",
    "fourth",
    "fifth",
    "sixth",
    "seventh",
    "eighth",
    "ninth",
    "tenth",
    "eleventh",
    "twelfth",
]
_WORD = re.compile(r"[0-9]+(?:st|nd|rd|th)?|[^\W\d_]+|#")
_ENDS = (
    ("from", "source", "src", "origin", "orig", "predecessor", "tail", "start", "departure", "u"),
    ("to", "target", "dst", "destination", "dest", "sink", "successor", "head", "end", "arrival", "v"),
)
_NUMBERED_END = re.compile(r"(?:node|vertex|city|end|[nv])(?:id)?([0-9]+|[ab])")


class Role(Enum):
    """Each is a pattern for the words of a header. The first that fits counts."""

    LEVEL = r"(outline ?|wbs )level"
    OUTLINE = r"wbs( id| code)?|outline ?(number|no)"
    REMARK = r"(.* )?(remark|note|comment|reason|why)s?( .*)?"
    STAMP = r"(.* )?(time ?stamp|submitted|created|updated|modified)( .*)?"
    CONTACT = r"(.* )?(e ?mail|mail|phone|telephone|mobile)( .*)?"
    RANK = r"(.* )?(rank|ranking|order|position)|(choice|pref|preference) (number|no|#)"
    ROW_ID = r"(edge|arc|link|road|row|record|response) ?(id|number|no|index)|unnamed 0|osm ?id|[efg]id|object ?id"
    ID = rf"(.* )?(id|uid|uuid|idx|#)|(.+ )(number|no|nr|code|key)|no|nr|ref|code|key|index|({_PEOPLE}|task|node)id"
    NAME = rf"(.* )?((sur|fore|first|last|full|user)?name|label)|{_PEOPLE}"
    TOTAL = (
        r"(.* )?((sub|grand)?total|sum|average|avg|mean|min|max)s?|((sub)?total|highest|lowest)( .*)?|all|summe|gesamt"
    )
    SCORE = r"(.* )?(score|rating|points|utility)"
    PRIORITY = r"priority"
    DETAIL = (
        r"(.* )?(year|age|grade|class|group|gender|sex|gpa|address|postcode|zip|date|birth|dob|status"
        r"|current|previous|home|assigned|siblings?|parent|guardian|lottery|budget)( .*)?"
    )
    MEASURE = (
        r"(.* )?(weight|value|cost|price|bid|amount|length|distance|dist|time|duration|lag|capacity"
        r"|km|miles|meters|metres|minutes|hours|seconds|days)( .*)?"
    )


IDS = (Role.ID, Role.ROW_ID)
_CHOICE = re.compile(
    r"choice|pref|preference|option|wish|pick|top|best|favou?rite|next|other|backup|reserve|fallback|safety"
    r"|alt|alternative"
)
_FURTHER_CHOICE = re.compile(
    r"(backup|reserve|fallback|safety|alt|alternative)( \w+)?"
    r"|(last|final|extra|other|next|more|then|least)( (choice|pref|preference|option|wish|pick|resort|favou?rite))?s?"
)
_CHOICES = re.compile("choices|prefs|preferences|options|wishes|picks|list")


def folded(name: str) -> str:
    """Primavera puts `(*)` before the names of the columns that it computes."""
    return re.sub(r"[\s_-]+", "", str(label_of(name) if name else "")).casefold().removeprefix("(*)")


def words(header: str) -> list[str]:
    """`FromNodeId`, `from_node_id` and `From node ID` have the same words."""
    return _WORD.findall(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


@lru_cache(maxsize=1024)
def role_of(header: str) -> Role | None:
    text = " ".join(words(re.sub(r"(?<=\w)\s*\(.*\)$", "", header[:300])))
    return next((role for role in Role if re.fullmatch(role.value, text)), None)


def is_person(header: str) -> bool:
    return any(re.fullmatch(_PEOPLE, word) for word in words(header))


def is_named(header: str, name: str) -> bool:
    """Whether it is the name of this set, as in `Job`, `jobs` or `Job ID`."""
    return folded(header) in (folded(name) + ending for ending in ("", "s", "id", "name"))


def speaks_of_choice(header: str) -> bool:
    return any(map(_CHOICE.fullmatch, words(header))) and role_of(header) is not Role.REMARK


def is_further_choice(header: str) -> bool:
    return _FURTHER_CHOICE.fullmatch(" ".join(words(header))) is not None


def speaks_of_list(header: str) -> bool:
    return any(map(_CHOICES.fullmatch, words(header))) and role_of(header) is not Role.REMARK


def place_in(header: str) -> tuple[int, str] | None:
    """The place in a list that `second`, `2nd choice` or `pref_2` gives, and the other words."""
    header = re.sub(r"\([^)]*[=,-][^)]*\)", "", header)  # as in `Rank (1 = best)`
    found = words(header) if isinstance(label_of(header), str) else words(folded(header))
    places = {word: _ORDINALS.index(word) + 1 for word in found if word in _ORDINALS}
    places = places or {word: int(word[:-2]) for word in found if re.fullmatch("[0-9]{1,6}[a-z]{2}", word)}
    if not places and not (speaks_of_list(header) and not found[-1].isdecimal()):
        places = {word: int(word) for word in found if re.fullmatch("[0-9]{1,6}", word)}
    if not places or (role_of(header) is Role.NAME and len(found) == 2 and "first" in places):
        return None
    word, place = places.popitem()
    return place, " ".join(each for each in found if each not in (word, "#"))


def ends_in(header: Sequence[str], taken: Collection[int] = ()) -> list[int] | None:
    """The columns of an arc's tail and head, such as `from` and `to`, or `origin city` and `destination city`."""
    cells = {k: folded(cell) for k, cell in enumerate(header) if k not in taken}
    tails, heads = (
        [(order, k, rest) for order, word in enumerate(side) for k in cells if (rest := _beside(cells[k], word))]
        for side in _ENDS
    )
    pairs = [(one[0] + other[0], one[1], other[1]) for one in tails for other in heads if one[2] == other[2]]
    if pairs:
        return list(min(pairs)[1:])
    numbered = [(found[1], k) for k, cell in cells.items() if (found := _NUMBERED_END.fullmatch(cell))]
    return next(([i, j] for (a, i), (b, j) in permutations(numbered[:3], 2) if len(numbered) == 2 and a < b), None)


def end_named_by(header: str) -> int | None:
    """0 for the tail of an arc and 1 for its head, if a plain word says so even where the other end has no name."""
    plain = ({"from", "source", "src", "origin", "predecessor"}, {"to", "target", "dst", "dest", "destination"})
    found = [side for side in (0, 1) if not plain[side].isdisjoint(words(header))]
    return found[0] if len(found) == 1 else None


def _beside(cell: str, word: str) -> str | None:
    """`+city` for `origincity` and `origin`; the plus keeps it from being empty. None for `start time` and the like."""
    rest = cell.removeprefix(word) if cell.startswith(word) else cell.removesuffix(word)
    if rest == cell or (len(word) == 1 and rest not in ("", "id")) or re.fullmatch("[xyz]|lat.*|lon.*|lng", rest):
        return None
    return f"+{rest}" if role_of(rest) in (None, Role.ID, Role.NAME) else None


def may_weigh(header: str) -> bool:
    """Whether numbers under this header could be the weights of arcs."""
    *_, last = "", *words(header)
    if last != "time" and role_of(last) is Role.MEASURE:
        return True
    names_the_arc = folded(header) in ("edge", "arc", "link", "road", "route", "segment", "row")
    return not names_the_arc and role_of(header) not in (*IDS, Role.NAME, Role.STAMP, Role.CONTACT)
