"""JSON: inputs by name."""

from __future__ import annotations

import json
import math
from collections import Counter
from typing import Any

from llpdsl.data.formats.file import File
from llpdsl.data.given import shown
from llpdsl.errors import DataError

_JSON_RULES = "JSON has double quotes, no comments, and no comma before a closing bracket."


def read(file: File) -> object:
    file.require_memory(12)
    return parse_json(file.text, file.path)


def real_from(written: str) -> float | str:
    """NaN and what no double can hold stay text, to be refused where their input is known."""
    number = float(written)
    return number if math.isfinite(number) or "inf" in written.lower() else written


def odd_space_in(text: str) -> str | None:
    """Text that was copied from a web page may hold a no-break space, which looks like a plain one."""
    return "There is a no-break space here; replace it with a plain one." if "\xa0" in text else None


def parse_json(text: str, file: str) -> object:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table = dict(pairs)
        if len(table) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise DataError(f"the key {shown(key)} is given twice in one object", file, "Remove one of them.")
        return table

    try:
        return json.loads(text, object_pairs_hook=unique, parse_float=real_from, parse_constant=real_from)
    except json.JSONDecodeError as error:
        near = shown(text[max(0, error.pos - 20) : error.pos + 20].strip())
        fix = odd_space_in(text[error.pos : error.pos + 1]) or _JSON_RULES
        raise DataError(
            f"not valid JSON: {error.msg}, near {near}", f"{file}:{error.lineno}:{error.colno}", fix
        ) from None
    except RecursionError:
        raise DataError("this JSON is nested too deeply", file) from None
    except ValueError:
        raise DataError("a number here has thousands of digits, and overflows", file) from None
