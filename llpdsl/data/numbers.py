"""Values checked against their type and copied into int64 or float64."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.blocks import in_blocks
from llpdsl.data.labels import Labels, Unfit, labels_from
from llpdsl.data.members import NARROW
from llpdsl.data.notation import HOW_LONG, day_from, in_days, number_and_unit
from llpdsl.data.slot import Slot, range_text
from llpdsl.values import INF, NONE

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|maxint|∞)", re.IGNORECASE)
_TRUTHS = {"true": 1, "yes": 1, "false": 0, "no": 0}
_TOO_LARGE = "which overflows a 64-bit int"


def number_from(text: str) -> int | float | None:
    """Exact for whole numbers, however they are written. None if the text is no number, or past a double."""
    text = text.strip() if text.isascii() else text.strip().replace("−", "-").translate(NARROW)
    if _DECIMAL.fullmatch(text):
        number = float(text)
        if abs(number) < 2**53:
            return int(number) if number.is_integer() else number
        if math.isinf(number):
            return None
        return int(Decimal(text)) if text.lstrip("+-").isdigit() or abs(number) <= 2**63 else number
    infinity = _INFINITY.fullmatch(text)
    return None if infinity is None else float(f"{infinity[1]}inf")


def truth_from(text: str) -> int | None:
    return _TRUTHS.get(text.strip().lower())


def is_blank(value: object) -> bool:
    return not value.strip() if isinstance(value, str) else isinstance(value, float) and value != value


def is_none(values: Array) -> Array:
    mask: Array = np.isnan(values) if values.dtype.kind == "f" else values == NONE
    return mask


def as_reals(values: Array) -> Array:
    if values.dtype.kind == "f":
        return values
    reals = values.astype(np.float64)
    for special, real in ((INF, math.inf), (-INF, -math.inf), (NONE, math.nan)):
        reals[values == special] = real
    return reals


def stored_values(slot: Slot, private: bool = True) -> tuple[Array, Array | None]:
    """The given values, and a mask of the gaps among them, if any, which hold `none`.

    Unless the array must be `private`, it may be the given one.
    """
    column = slot.given.values
    if slot.domain is not None:
        values, has_none = _members(slot, labels_from(column))
    elif slot.input.values.notation == "date":
        values, has_none = _days(slot)
    elif isinstance(column, np.ndarray) and column.dtype.kind in "biuf":
        values, has_none = _from_array(slot, column, private)
    else:
        values, has_none = _from_objects(
            slot, [column[k] for k in range(len(column))] if isinstance(column, Labels) else column
        )
    if not has_none:
        return values, None
    gaps = is_none(values)
    if slot.input.values.or_none:
        # A null says `none`. An empty cell says so too, unless there is a default for it to take.
        has_other_meaning = slot.input.default is not None or slot.input.sparse is not None
        if not has_other_meaning:
            return values, None
        items = np.flatnonzero(gaps)
        gaps[items] = [is_blank(column[item]) for item in items.tolist()]
    return values, gaps if gaps.any() else None


def _members(slot: Slot, labels: Labels) -> tuple[Array, bool]:
    assert slot.domain is not None
    values = labels.positions(slot.domain).astype(np.int64)
    others = np.flatnonzero(values < 0)
    for item in others[labels.taken(others).first_of_each()].tolist():
        written = labels[item]
        says_none = slot.input.values.or_none and written == "none" if isinstance(written, str) else written is None
        if not (says_none or is_blank(written)):
            raise slot.not_a_member(item)
    values[others] = NONE
    return values, len(others) > 0


def _days(slot: Slot) -> tuple[Array, bool]:
    column, days = slot.given.values, []
    for item in range(len(column)):
        is_gap = column[item] is None or is_blank(column[item]) or column[item] == "none"
        if (day := NONE if is_gap else day_from(column[item])) is None:
            raise slot.bad_value(item, "not a date", "Write the year first, as in 2026-11-02.")
        days.append(day)
    return np.array(days, np.int64), NONE in days


def copied(column: Array, dtype: type, private: bool) -> tuple[Array, Any, Any, bool]:
    """A copy, the least and greatest value, and whether the copy is exact."""
    copy: Array = np.empty(len(column), dtype) if private or column.dtype != dtype else column
    may_lose = column.dtype.kind == "f" and dtype is np.int64

    def work(block: slice) -> tuple[Any, Any, bool]:
        if copy is not column:
            with np.errstate(invalid="ignore", over="ignore"):
                np.copyto(copy[block], column[block], casting="unsafe")
        return column[block].min(), column[block].max(), not may_lose or np.array_equal(copy[block], column[block])

    least, most, exact = zip(*in_blocks(len(column), work, column.itemsize), strict=True)
    return copy, np.min(least).item(), np.max(most).item(), all(exact)


def _from_array(slot: Slot, column: Array, private: bool) -> tuple[Array, bool]:
    kind = slot.input.values.kind
    if not len(column):
        return np.empty(0, np.float64 if kind == "real" else np.int64), False
    start = column[:1000]
    is_real = kind == "real" or (kind == "number" and start.dtype.kind == "f" and (np.floor(start) < start).any())
    values, least, most, exact = copied(column, np.float64 if is_real else np.int64, private)
    lowest, highest = finite_bounds(slot)
    if exact and lowest <= least and most <= highest and (least > 0 or not slot.input.values.positive):
        return values, False
    if column.dtype.kind == "f":
        values = _from_reals(slot, column.astype(np.float64))
    elif least == NONE or most > INF:
        raise slot.bad_value(int(np.argmax((column == NONE) | (column > INF))), _TOO_LARGE)
    else:
        values = column.astype(np.int64)
    return _checked(slot, values)


def _from_reals(slot: Slot, reals: Array) -> Array:
    """As ints, if the type allows them and all are whole."""
    kind = slot.input.values.kind
    if kind == "real":
        return reals
    finite = np.isfinite(reals)
    broken = finite & ((np.floor(reals) != reals) | (np.abs(reals) >= 2.0**63))
    if broken.any():
        if kind == "number":
            return reals
        item = int(np.argmax(broken))
        raise _not_whole(slot, item, float(reals[item]))
    values = np.where(finite, reals, 0).astype(np.int64)
    values[reals == math.inf], values[reals == -math.inf], values[np.isnan(reals)] = INF, -INF, NONE
    return values


def _not_whole(slot: Slot, item: int, number: float) -> Exception:
    if slot.input.values.kind == "bool":
        return slot.bad_value(item, "not true or false")
    if number.is_integer():
        return slot.bad_value(item, _TOO_LARGE)
    fix = f"Round it, use a smaller unit, or declare `{slot.input.name}` as `number`."
    return slot.bad_value(item, "not a whole number", fix)


def _from_objects(slot: Slot, column: Array | Sequence[object]) -> tuple[Array, bool]:
    kinds = set(map(type, column))
    if kinds in ({int}, {float}):
        plain = np.array(column)
        if plain.dtype == (np.int64 if kinds == {int} else np.float64):
            return _from_array(slot, plain, private=False)
    parsed = [_number(slot, item, written) for item, written in enumerate(column)]
    kind = slot.input.values.kind
    fraction = next((k for k, x in enumerate(parsed) if isinstance(x, float) and math.isfinite(x)), None)
    if kind == "real" or (kind == "number" and fraction is not None):
        return _checked(slot, np.array(parsed, np.float64))
    if fraction is not None:
        raise _not_whole(slot, fraction, parsed[fraction])
    whole = [x if isinstance(x, int) else NONE if x != x else INF if x > 0 else -INF for x in parsed]
    return _checked(slot, np.array(whole, np.int64))


def _number(slot: Slot, item: int, written: object) -> int | float:
    """An int that fits, or else a float, which is NaN for none."""
    wanted = slot.input.values
    number: Any = written.written if isinstance(written, Unfit) else written
    if number is None or is_blank(number):
        return math.nan
    if isinstance(number, str):
        if wanted.or_none and number.strip().lower() == "none":
            return math.nan
        if wanted.notation == "duration":
            text, unit = number_and_unit(number)
            if (count := number_from(text)) is None:
                raise slot.bad_value(item, "not a duration", HOW_LONG)
            number = str(in_days(count, unit))
        truth = truth_from(number) if wanted.kind == "bool" else None
        number = number_from(number) if truth is None else truth
    if isinstance(number, bool | np.bool_):
        number = int(number) if wanted.kind == "bool" else None
    if isinstance(number, Decimal):
        number = number_from(str(number))
    if not isinstance(number, numbers.Real):
        if wanted.kind == "bool":
            raise slot.bad_value(item, "not true or false")
        raise slot.bad_value(item, "not a number", "Write a plain number, such as 12 or 0.5, without a unit.")
    if isinstance(number, numbers.Integral):
        whole = int(number)
        if abs(whole) <= INF:
            return whole if abs(whole) < INF else math.copysign(math.inf, whole)
        if wanted.kind != "real" or whole.bit_length() > 1023:
            raise slot.bad_value(item, _TOO_LARGE)
    real = float(number)
    return int(real) if real.is_integer() and abs(real) < 2**63 else real


def finite_bounds(slot: Slot) -> tuple[int, int]:
    lowest, highest = (0, 1) if slot.input.values.kind == "bool" else slot.bounds or (-INF, INF)
    return max(lowest, 0 if slot.input.values.nonnegative else -INF + 1), min(highest, INF - 1)


def _checked(slot: Slot, values: Array) -> tuple[Array, bool]:
    wanted = slot.input.values
    values = as_reals(values) if wanted.kind == "real" else values
    infinity = math.inf if values.dtype.kind == "f" else INF
    none = is_none(values)
    known = ~none

    def refuse(mask: Array, problem: str, fix: str | None = None) -> None:
        if mask.any():
            raise slot.bad_value(int(np.argmax(mask)), problem, fix)

    if wanted.positive:
        refuse(known & (values <= 0), "but must be positive")
    if wanted.nonnegative:
        refuse(known & (values < 0), "which is negative, but must be positive or 0")
    if wanted.kind == "bool":
        refuse(known & (values != 0) & (values != 1), "not true or false")
    elif slot.bounds is not None:
        lowest, highest = slot.bounds
        outside = known & ((values < lowest) | (values > highest)) & ~((values == infinity) & wanted.or_inf)
        refuse(outside, f"which is not in {range_text(lowest, highest)}")
    elif wanted.kind == "int" and not wanted.or_inf:
        fix = f"Declare `{slot.input.name}` as `int or inf`, if infinity is meant."
        refuse(np.abs(values) == INF, "which overflows a finite int", fix)
    return values, bool(none.any())
