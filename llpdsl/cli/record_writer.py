"""Where the records of a batch go, so that a batch that is cut short loses nothing that it has finished."""

from __future__ import annotations

import os
import threading
import time
from typing import Any

from llpdsl.cli.output import Output
from llpdsl.cli.progress import Progress
from llpdsl.cli.streams import print_result
from llpdsl.errors import RunError
from llpdsl.writers import Report, Table
from llpdsl.writers.as_json import dumps
from llpdsl.writers.files import GrowingFile, save
from llpdsl.writers.table import spelled, unused

_WORK_FOR_EACH_SAVE = 20
"""Saves are so far apart that they take at most one part in this many of the time."""


class RecordWriter:
    """JSON goes out a line at a time. A summary is one table, so its file is written anew every so often."""

    def __init__(self, target: Output, progress: Progress) -> None:
        self._target, self._progress = target, progress
        self._lines = None if target.file is None else GrowingFile(target.file)
        self._rows: list[dict[str, Any]] = []
        self._saved, self._next_save = 0, 0.0
        self._saving = threading.Lock()
        self._is_closed = False

    def add(self, record: dict[str, Any]) -> None:
        file = self._target.file
        if self._is_closed:  # by the thread that heard Ctrl-C
            return
        if self._target.format() != "json":
            self._rows.append(_summary(record))
            can_be_replaced = file is not None and (os.path.isfile(file) or not os.path.exists(file))
            if can_be_replaced and time.monotonic() >= self._next_save:
                self._write_summary()
        elif self._lines is not None:
            self._lines.add(dumps(record) + "\n")
        else:
            _deliver(dumps(record) + "\n", self._target, self._progress)

    def close(self) -> None:
        self._is_closed = True
        self._write_summary()
        if self._lines is not None:
            self._lines.close()

    def _write_summary(self) -> None:
        with self._saving:
            began, rows = time.monotonic(), sorted(self._rows, key=lambda row: row["scenario"])
            if len(rows) == self._saved:
                return
            headers = sorted(dict.fromkeys(key for row in rows for key in row), key=lambda key: key == "reason")
            content = self._target.render(Report(tables=[Table.of_records(rows, headers)]), None)
            _deliver(content, self._target, self._progress)
            self._saved, self._next_save = len(rows), began + _WORK_FOR_EACH_SAVE * (time.monotonic() - began)


class SharesWriter:
    """Shares of some of the draws would mislead, so nothing is written unless all have ended."""

    def __init__(self, target: Output, progress: Progress, draws: int) -> None:
        from llpdsl.batch.shares import Shares

        self._target, self._progress, self._draws, self._shares = target, progress, draws, Shares()
        self._ended = self._infeasible = 0

    def add(self, record: dict[str, Any]) -> None:
        if "error" in record:
            raise RunError(f"draw {record['scenario']} failed: {record['error']}")
        self._shares.add(record.get("values", {}))
        self._ended += 1
        self._infeasible += record["status"] == "infeasible"

    def close(self) -> None:
        if self._ended < self._draws:
            return
        shares = list(self._shares.records(self._draws))
        rows = [each | {"member": spelled(each["index"])} for each in shares]
        table = Table.of_records(rows, ["name", "member", "outcome", "share"])
        facts = {"lotteries": self._draws, "infeasible": self._infeasible or None}
        content = self._target.render(Report(tables=[table], details={"shares": shares}, facts=facts), None)
        _deliver(content, self._target, self._progress)


def _deliver(content: str | bytes, target: Output, progress: Progress) -> None:
    if target.file is None:
        progress.clear()
        print_result(str(content))
    else:
        save(target.file, content)


def _summary(record: dict[str, Any]) -> dict[str, Any]:
    """The record without its indexed values."""
    row: dict[str, Any] = {key: record[key] for key in ("scenario", "name", "status") if key in record}
    for name, value in (*record.get("values", {}).items(), *record.get("stats", {}).items()):
        if not isinstance(value, dict):
            row[unused(name, [*row, "name", "reason"])] = value
    reason = record.get("reason") or record.get("error")
    return row | ({"reason": reason.partition("\n")[0]} if reason else {})
