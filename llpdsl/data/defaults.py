"""An input's default, as it is stored."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from llpdsl.data.arrays import Array
from llpdsl.data.given import shown
from llpdsl.data.members import Members
from llpdsl.data.numbers import as_reals
from llpdsl.data.slot import hint
from llpdsl.errors import DataError
from llpdsl.ir.schema import Input
from llpdsl.values import INF, NONE


def stored_fill(spec: Input, sets: Mapping[str, Members], is_given: bool) -> Array | None:
    """The one value for the gaps in a dense input. None if it may have no gaps."""
    default = spec.default
    if default is None or (spec.unless and is_given):
        return None
    value = default.ref if spec.fill is not None else None
    if value is not None and spec.values.kind == "member":
        assert spec.values.domain is not None
        members = sets[spec.values.domain.ref]
        if (place := members.position(value)) is None:
            summary = f"the default of `{spec.name}`, {shown(value)}, is not in {spec.values.domain.ref}"
            if spec.axes or not is_given:
                raise DataError(summary, default.span, hint(members, value))
            return None
        value = place
    if isinstance(value, float) and math.isfinite(value) and not _is_whole(value):
        return np.array([value])
    whole = NONE if value is None else int(max(-INF, min(INF, value)))
    return as_reals(np.array([whole])) if spec.values.kind == "real" else np.array([whole])


def is_real(spec: Input) -> bool:
    if spec.fill is not None:
        return isinstance(spec.fill.ref, float) and not _is_whole(spec.fill.ref)
    return spec.default is not None and spec.default.type.kind == "real"


def _is_whole(number: float) -> bool:
    return math.isinf(number) or (number.is_integer() and abs(number) < 2**63)
