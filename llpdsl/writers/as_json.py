"""JSON, on one line. It is made in pieces, because one long call into `json` would hold up Ctrl-C."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from llpdsl.writers.report import Report

if TYPE_CHECKING:
    from llpdsl.data.result import Result

_PIECE = 20_000


def dumps(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=_plain)


def json_text(report: Report, stats: Mapping[str, Any] | None = None) -> str:
    parts = {"status": dumps(report.status)}
    if report.results:
        parts["values"] = _values(report.results)
    parts |= {key: dumps(value) for key, value in (report.known_facts | dict(report.details)).items()}
    if report.solutions is not None:
        parts["solutions"] = f"[{', '.join([_values(results) for results in report.solutions])}]"
    if stats is not None:
        parts["stats"] = dumps(stats)
    return _object(parts) + "\n"


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else dict(value) if isinstance(value, Mapping) else list(value)


def _object(parts: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{dumps(key)}: {text}" for key, text in parts.items()) + "}"


def _values(results: Sequence[Result]) -> str:
    return _object({result.name: _result(result) for result in results})


def _result(result: Result) -> str:
    if not result.axes:
        return dumps(result.nested())
    entries: Iterator[tuple[str, Any]]
    if len(result.axes) == 1 and result.places is None:
        entries = zip(map(str, result.axes[0].labels), result.values(), strict=True)
    else:
        entries = iter(result.nested().items())
    pieces = []
    while piece := dict(islice(entries, _PIECE)):
        pieces.append(dumps(piece)[1:-1])
    return "{" + ", ".join(pieces) + "}"
