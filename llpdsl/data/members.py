"""The members of a set, in order."""

from __future__ import annotations

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Hashable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from itertools import islice, repeat

import numpy as np
from numpy.typing import NDArray

from llpdsl.errors import nearest

Label = int | float | str

_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,299})(?:\.0+)?")
_FRACTION = re.compile(r"-?[0-9]+\.[0-9]+")
_POWER = re.compile(r"-?[0-9](?:\.([0-9]{1,24}))?[eE]\+([0-9]{2})")
_SHORTENED_FROM = 11
"""From this exponent on, a spreadsheet rounds a whole number when it saves it, as in `1.23457E+11`."""
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""For `str.translate`: full-width digits, letters and signs to their ASCII forms."""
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
        if _WHOLE.fullmatch(narrow := text.translate(NARROW)) or _FRACTION.fullmatch(narrow):
            text = narrow
    if not text[-1:].isdigit() or text[0].isalpha():
        return text or None
    if whole := _WHOLE.fullmatch(text):
        return int(whole[1])
    if power := _POWER.fullmatch(text):
        number, exponent = Decimal(text), int(power[2])
        is_complete = exponent < _SHORTENED_FROM or len(power[1] or "") >= exponent
        return int(number) if is_complete and number == int(number) else text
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
    def _positions(self) -> dict[Hashable, int]:
        return dict(zip(self.labels, range(len(self.labels)), strict=True))

    @cached_property
    def whole_numbers(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """The labels that an int64 can hold, and their positions."""
        with suppress(OverflowError):
            if set(map(type, self.labels)) <= {int}:
                return np.array(self.labels, np.int64), np.arange(len(self), dtype=np.int32)
        places = [k for k, label in enumerate(self.labels) if isinstance(label, int) and -(2**63) <= label < 2**63]
        return np.array([self.labels[k] for k in places], np.int64), np.array(places, np.int32)

    def find_all(self, labels: Sequence[Hashable]) -> NDArray[np.int32]:
        """`find` for each, with -1 for one that is no member."""
        if isinstance(self.labels, range):
            found = (self.find(label) if isinstance(label, int) else None for label in labels)
            return np.array([-1 if place is None else place for place in found], np.int32)
        return np.fromiter(map(self._positions.get, labels, repeat(-1)), np.int32, len(labels))

    def position(self, label: object) -> int | None:
        """Where the member written `label` stands, from 0."""
        return self.find(label_of(label))

    def find(self, label: Label | None) -> int | None:
        """`position`, for a label that is normalised already."""
        if isinstance(self.labels, range):
            return self.labels.index(label) if isinstance(label, int) and label in self.labels else None
        return None if label is None else self._positions.get(label)

    def nearest(self, label: object, cutoff: float = 0.5) -> Label | None:
        """The member that `label` most likely stands for."""
        wanted = label_of(label)
        if wanted is None or not self.labels:
            return None
        if isinstance(self.labels, range) and not isinstance(wanted, str):
            return min(max(round(wanted), self.labels[0]), self.labels[-1])
        by_text = {str(member): member for member in islice(self.labels, _MOST_COMPARED)}
        match = nearest(str(wanted), by_text, cutoff) or nearest(str(wanted).translate(NARROW), by_text, cutoff)
        return None if match is None else by_text[match]
