"""The members of a set, in order."""

from __future__ import annotations

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

from llpdsl.errors import nearest

Label = int | float | str

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,299})(?:\.0+)?")
_FRACTION = re.compile(r"-?[0-9]+\.[0-9]+")
_INVISIBLE = "\ufeff\u200b"
_MOST_COMPARED = 20_000


def label_of(written: object) -> Label | None:
    """The one spelling of a label: `1`, `1.0` and `" 1"` give 1. None if `written` cannot be a label."""
    if isinstance(written, str):
        return _from_text(str(written))
    if isinstance(written, bool):
        return None
    if isinstance(written, numbers.Integral):
        return int(written) if abs(int(written)) < 10**300 else None
    if isinstance(written, numbers.Real):
        number = float(written)
        return None if not math.isfinite(number) else int(number) if number.is_integer() else number
    if isinstance(written, datetime.date | datetime.time):
        return written.isoformat().removesuffix("T00:00:00")
    return None


def _from_text(text: str) -> Label | None:
    text = text.strip()
    if not text.isascii():
        if any("\ud800" <= character <= "\udfff" for character in text):
            return None
        text = unicodedata.normalize("NFC", text.strip(_INVISIBLE).strip().replace("\xa0", " "))
    if not text[-1:].isdigit() or text[0].isalpha():
        return text or None
    if whole := _WHOLE.fullmatch(text):
        return int(whole[1])
    # "1.10" stays text: it and "1.1" are two tasks of a numbered plan.
    if _FRACTION.fullmatch(text) and repr(float(text)) == text and float(text):
        return float(text)
    return text or None


class Members:
    """`labels` are normalised and distinct. A `range` takes no memory."""

    def __init__(self, labels: Sequence[Label], origin: str = "") -> None:
        self.labels = labels
        self.origin = origin
        """Where the members came from, as a sentence for errors."""

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def _positions(self) -> dict[Label, int]:
        return dict(zip(self.labels, range(len(self.labels)), strict=True))

    def position(self, label: object) -> int | None:
        """Where the member written `label` stands, from 0."""
        return self.find(label_of(label))

    def find(self, label: Label | None) -> int | None:
        """`position`, for a label that is normalised already."""
        if isinstance(self.labels, range):
            return self.labels.index(label) if isinstance(label, int) and label in self.labels else None
        return None if label is None else self._positions.get(label)

    def nearest(self, label: object) -> Label | None:
        """The member that `label` most likely stands for."""
        wanted = label_of(label)
        if wanted is None or not self.labels:
            return None
        if isinstance(self.labels, range) and not isinstance(wanted, str):
            return min(max(round(wanted), self.labels[0]), self.labels[-1])
        by_text = {str(member): member for member in islice(self.labels, _MOST_COMPARED)}
        match = nearest(str(wanted), by_text)
        return None if match is None else by_text[match]
