"""ProGen/max projects: the time lags `lag`, whose pairs give `pre`."""

from __future__ import annotations

import re

from llpdsl.data.formats.coordinates import counts_in
from llpdsl.data.formats.file import File
from llpdsl.data.given import shown
from llpdsl.data.graphs import Arcs
from llpdsl.data.labels import labels_from
from llpdsl.data.members import Members

_LAG = re.compile(r"\[\s*(-?[0-9]{1,30})\s*\]")


def read(file: File) -> dict[str, object]:
    file.require_memory(40)
    lines = [(number, line) for number, line in enumerate(file.text.split("\n"), 1) if line.strip()]
    if not lines:
        raise file.fault("this file is empty")
    # The first line does not count the source and the sink.
    size = counts_in(file, lines[0][0], lines[0][1].split()[:1])[0] + 2
    if len(lines) <= size:
        raise file.fault(f"this line promises {size:,} activities, but fewer follow", lines[0][0], "Is it cut short?")
    arcs: list[tuple[int, int, int, int]] = []
    for activity, (number, line) in enumerate(lines[1 : size + 1]):
        numbers, bracket, lags = line.partition("[")
        words, lags = counts_in(file, number, numbers.split()), bracket + lags
        if len(words) < 3 or words[0] != activity:
            raise file.fault(f"expected activity {activity} with its modes and successors, not {shown(line)}", number)
        if words[1] != 1:
            raise file.fault(f"activity {activity} has {words[1]} modes", number, "Only single-mode projects are read.")
        if _LAG.sub("", lags).strip() or not words[2] == len(words[3:]) == len(_LAG.findall(lags)):
            raise file.fault(f"expected {words[2]} successors, then a lag such as `[3]` for each", number)
        arcs += [(activity, later, int(lag), number) for later, lag in zip(words[3:], _LAG.findall(lags), strict=True)]
    file.note("resources are ignored; only the time lags are read")
    tails, heads, weights, places = ([arc[k] for arc in arcs] for k in range(4))
    jobs = Members(range(size), f"The activities of {file.path} are 0..{size - 1}.")
    lag = Arcs(
        file.path,
        labels_from(tails),
        labels_from(heads),
        weights,
        (jobs, jobs),
        merge="greatest",
        line_of=places.__getitem__,
    )
    return {"lag": lag}
