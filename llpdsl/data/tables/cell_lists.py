"""Lists that are written within one cell, such as `a; b; c`. A member's name may itself hold a comma or a space."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import compress, repeat

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.pairs import offsets_of
from llpdsl.data.tables.cells import Listed

SEPARATORS = ",;|\n"
_SEPARATOR = re.compile(f"[{SEPARATORS}]")
_BRACKETS = ("[]", "()", "{}")


def items_in(cell: str, is_member: Callable[[str], bool], alone: bool = True) -> list[str]:
    """`alone` says that no other column belongs to the list."""
    if isinstance(cell, Listed):
        return list(cell.items)
    bracketed = cell[:1] + cell[-1:] in _BRACKETS
    if not alone or not (bracketed or " " in cell or _SEPARATOR.search(cell)) or is_member(cell):
        return [cell]
    inner = cell[1:-1] if bracketed else cell
    for separator in filter(inner.__contains__, ";|\n"):  # "Lee, Ann; Roy, Bea"
        parts = [part.strip() for part in inner.split(separator) if part.strip()]
        if len(parts) > 1 and "," in inner and all(map(is_member, parts)):
            return parts
    parts = [part.strip().strip("'\"") if bracketed else part.strip() for part in _SEPARATOR.split(inner)]
    if len(parts) == 1 and not is_member(parts[0]) and any(map(is_member, words := parts[0].split())):
        return words
    return [part for part in parts if part]


def items_in_column(cells: list[str], is_member: Callable[[str], bool]) -> tuple[Array, list[str]]:
    """`items_in` each cell, as offsets and items, in one split. No member may hold a separator, and no cell a list."""
    whole = "".join(cells)
    if any(character in whole for character in " ([{"):
        cells = [";".join(items_in(cell, is_member)) if _needs_care(cell) else cell for cell in cells]
    for separator in (each for each in SEPARATORS if each != ";" and each in whole):
        cells = list(map(str.replace, cells, repeat(separator), repeat(";")))
    parts = list(map(str.strip, ";".join(cells).split(";"))) if cells else []
    starts = offsets_of(np.fromiter(map(str.count, cells, repeat(";")), np.int64, len(cells)) + 1)
    is_item = np.fromiter(map(bool, parts), bool, len(parts))
    return offsets_of(is_item)[starts], list(compress(parts, parts))


def _needs_care(cell: str) -> bool:
    return cell.startswith(("(", "[", "{")) or (" " in cell and not _SEPARATOR.search(cell))
