"""What one scenario changes, and the file that lists them."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from llpdsl.api.model import read_program
from llpdsl.api.options import check_options
from llpdsl.batch.payload import FilePayload, packed, packed_inputs
from llpdsl.data.draw import check_lottery
from llpdsl.data.formats.json_file import parse_json
from llpdsl.data.given import shown
from llpdsl.errors import DataError, Error, UsageError, did_you_mean
from llpdsl.ir.schema import Schema

_KEYS = ("name", "ensure", "with", "inputs", "lottery", "draw", "time_limit")
_EXAMPLE = '{"name": "late", "ensure": ["G[1] >= 5"], "inputs": {"s": 2}}'


@dataclass(frozen=True)
class Scenario:
    constraints: tuple[str | FilePayload, ...]
    inputs: Mapping[str, object]
    lottery: int | None
    time_limit: float | None
    draw: int | None = None


def read_scenarios(path: str | os.PathLike[str]) -> list[object]:
    """JSON Lines, or one JSON array. A line that is no JSON stands as its error, so that the others still run."""
    file, text = os.fspath(path), read_program(path)
    whole = parse_json(text, file) if text.lstrip().startswith("[") else list(_lines(text, file))
    if not whole or not isinstance(whole, list):
        raise DataError("there are no scenarios here", file, f"Write one a line, such as {_EXAMPLE}.")
    return whole


def _lines(text: str, file: str) -> Iterator[object]:
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip():
                yield parse_json(line, file)
        except Error as error:
            yield DataError(error.summary, f"{file}:{number}", error.fix)


def scenario_from(written: object, schema: Schema) -> Scenario:
    if isinstance(written, Error):
        raise written
    if not isinstance(written, Mapping):
        raise UsageError(f"a scenario is an object, not {shown(written)}", None, f"For example: {_EXAMPLE}.")
    for key in (key for key in written if key not in _KEYS):
        fix = 'Put it under "inputs".' if key in schema.inputs else did_you_mean(str(key), _KEYS)
        raise UsageError(f"a scenario has no key {shown(key)}", None, fix or f"The keys are {', '.join(_KEYS)}.")
    inputs = written.get("inputs", {})
    if not isinstance(inputs, Mapping) or not all(isinstance(name, str) for name in inputs):
        raise UsageError(f"`inputs` is an object keyed by input, not {shown(inputs)}")
    check_options(time_limit=written.get("time_limit"))
    check_lottery(written.get("lottery"))
    check_lottery(written.get("draw"))
    files = [each for each in map(packed, _listed(written, "with", str | os.PathLike)) if isinstance(each, FilePayload)]
    constraints = (*files, *_listed(written, "ensure", str))
    lottery, time_limit, draw = (written.get(key) for key in ("lottery", "time_limit", "draw"))
    return Scenario(constraints, packed_inputs(schema, inputs), lottery, time_limit, draw)


def _listed(written: Mapping[str, Any], key: str, kind: Any) -> list[Any]:
    given = written.get(key, [])
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(each, kind) for each in listed):
        raise UsageError(f"`{key}` is text or a list of texts, not {shown(given)}")
    return listed
