"""PSPLIB single-mode projects: durations `t` and prerequisites `pre`."""

from __future__ import annotations

from collections.abc import Iterator

from llpdsl.data.formats.file import File
from llpdsl.data.given import shown


def read(file: File) -> dict[str, object]:
    lines = file.text.split("\n")
    durations: dict[int, int] = {}
    for line, row in _section(file, lines, "REQUESTS/DURATIONS"):
        if row[1] != 1:
            raise file.fault("this is not a job in its only mode", line, "Only single-mode projects are read.")
        if row[0] in durations:
            raise file.fault(f"job {row[0]} has a second duration", line)
        durations[row[0]] = row[2]
    prerequisites: dict[int, list[int]] = {job: [] for job in durations}
    unseen = set(durations)
    for line, (job, modes, count, *successors) in _section(file, lines, "PRECEDENCE RELATIONS"):
        if modes != 1:
            raise file.fault(f"job {job} has {modes} modes", line, "Only single-mode projects are read.")
        if count != len(successors):
            raise file.fault(f"job {job} should have {count} successors, but has {len(successors)}", line)
        if unknown := [each for each in (job, *successors) if each not in durations]:
            raise file.fault(f"job {unknown[0]} has no duration", line, "Is the file cut short?")
        if job not in unseen:
            raise file.fault(f"job {job} has a second line of successors", line)
        unseen.remove(job)
        for successor in successors:
            prerequisites[successor].append(job)
    if unseen:
        raise file.fault(f"job {min(unseen)} has no line under PRECEDENCE RELATIONS")
    file.note("resources are ignored; only durations and precedences are read")
    return {"t": durations, "pre": prerequisites}


def _section(file: File, lines: list[str], title: str) -> Iterator[tuple[int, list[int]]]:
    start = next((k for k, line in enumerate(lines) if line.strip().upper().startswith(title)), None)
    if start is None:
        raise file.fault(f"there is no section {title}", None, "Is this a PSPLIB .sm file?")
    for number, line in enumerate(lines[start + 1 :], start + 2):
        words = line.split()
        if words and words[0].startswith("*"):
            return
        if words and not words[0].lower().startswith(("jobnr", "--")):
            if len(words) < 3 or not all(word.isascii() and word.isdigit() and len(word) < 19 for word in words):
                raise file.fault(f"expected three or more whole numbers, not {shown(line.strip())}", number)
            yield number, [int(word) for word in words]
    raise file.fault(f"the section {title} does not end in a line of stars", None, "Is the file cut short?")
