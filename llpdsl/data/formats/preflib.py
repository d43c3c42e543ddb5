"""PrefLib's orders: `COUNT: 1,{2,3},4` is the list of COUNT voters, with 2 and 3 tied. A category is a tie."""

from __future__ import annotations

import re

import numpy as np

from llpdsl.data import limits
from llpdsl.data.formats.file import File
from llpdsl.data.given import Given, keyed, shown, some
from llpdsl.data.labels import Labels
from llpdsl.data.members import Members
from llpdsl.data.pairs import offsets_of, runs

_GROUP = r"(?:[0-9]{1,18}|\{(?:[0-9]{1,18}(?:,[0-9]{1,18})*)?\})"
_ORDER = re.compile(rf"([0-9]{{1,18}}):((?:{_GROUP}(?:,{_GROUP})*)?)")
_STATED = re.compile(r"#\s*NUMBER (ALTERNATIVES|VOTERS)\s*:\s*([0-9]{1,18})\s*", re.IGNORECASE)


def read(file: File) -> Given:
    """Voters are numbered from 1, and alternatives keep their numbers."""
    file.require_memory(40)
    stated: dict[str, int] = {}
    counts, lines, lengths, items, levels = [], [], [], [], []
    for number, line in enumerate(map(str.strip, file.text.split("\n")), 1):
        if size := _STATED.fullmatch(line):
            stated[size[1].upper()] = int(size[2])
        if not line or line.startswith("#"):
            continue
        order = _ORDER.fullmatch(re.sub(r"\s*([,:{}])\s*", r"\1", " ".join(line.split())))
        if order is None:
            raise file.fault(f"expected an order such as `3: 1,{{2,4}},5`, not {shown(line)}", number)
        groups = [re.findall("[0-9]+", group) for group in re.findall(_GROUP, order[2])]
        items += [int(item) for group in groups for item in group]
        levels += [level for level, group in enumerate(groups) for _ in group]
        counts.append(int(order[1]))
        lines.append(number)
        lengths.append(sum(map(len, groups)))
    if not counts and not stated:
        raise file.fault("this file has no orders")
    voters, entries = sum(counts), sum(count * length for count, length in zip(counts, lengths, strict=True))
    if stated.get("VOTERS", voters) != voters:
        raise file.fault(
            f"the heading promises {stated['VOTERS']:,} voters, but {voters:,} follow", None, "Is it cut short?"
        )
    limits.require_count(
        max(voters, entries, stated.get("ALTERNATIVES", 0)), "voters, alternatives or entries", file.path
    )
    limits.require_memory(48 * (voters + entries), f"the lists of {voters:,} voters", file.path)
    order_of = np.repeat(np.arange(len(counts)), np.array(counts, np.int64))
    sizes = np.array(lengths, np.int64)
    offsets, taken = runs(offsets_of(sizes)[order_of], sizes[order_of])
    if categories := re.findall(r"(?im)^#\s*CATEGORY NAME [0-9]+\s*:(.*)", file.text):
        file.note(f"every category is acceptable, in the order {some([each.strip() for each in categories], 8)}")
    alternatives = None
    if "ALTERNATIVES" in stated:
        first = int(0 not in items and not re.search(r"(?i)#\s*ALTERNATIVE NAME 0\s*:", file.text))
        alternatives = Members(range(first, first + stated["ALTERNATIVES"]), f"{file.path} states their number.")
    return Given(
        "",
        file.path,
        (keyed(Labels(np.arange(1, voters + 1))),),
        Labels(np.array(items, np.int64)[taken]),
        offsets,
        levels=np.array(levels, np.int64)[taken],
        value_set=alternatives,
        line_of=lambda voter: lines[order_of[voter]],
    )
