"""The parameters that commands share. Values are checked by the Python API, so both refuse alike."""

from __future__ import annotations

from enum import StrEnum
from typing import Annotated

import typer


class Form(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def _model_names(incomplete: str) -> list[str]:
    from llpdsl.api import bundled_models

    return [name for name in bundled_models() if name.startswith(incomplete)]


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A .llp file, or a bundled model's name.", autocompletion=_model_names)
]
OptionalModelName = Annotated[
    str | None, typer.Argument(metavar="NAME", help="A bundled model's name.", autocompletion=_model_names)
]
DataWords = Annotated[
    list[str] | None, typer.Argument(metavar="DATA", help="FILE, name=value or name=FILE[,option...].")
]
Ensure = Annotated[list[str] | None, typer.Option("--ensure", metavar="TEXT", help="Add a constraint. May repeat.")]
With = Annotated[
    list[str] | None, typer.Option("--with", metavar="FILE", help="Add a file of constraints or sections. May repeat.")
]
NumberedFrom = Annotated[
    int | None, typer.Option("--numbered-from", metavar="0|1", help="Where positions in arrays count from.")
]
Lottery = Annotated[int | None, typer.Option("--lottery", metavar="SEED", help="Break ties in the data by lot.")]
Draw = Annotated[
    int | None,
    typer.Option("--draw", metavar="SEED", help="As --lottery, but by label, whatever the order of the rows."),
]
Threads = Annotated[
    int | None,
    typer.Option("--threads", metavar="N", help="How many threads. Default: the cores that this process may use."),
]
Schedule = Annotated[
    str,
    typer.Option(
        "--schedule",
        metavar="NAME",
        help="auto, sweep, queue, stack, priority or topological. It never changes the result.",
    ),
]
Engine = Annotated[
    str | None,
    typer.Option(
        "--engine",
        metavar="NAME",
        help="compiled; reference (a plain interpreter); or auto, which compiles all but small problems. "
        "Default: LLPDSL_ENGINE, or auto.",
    ),
]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="SECONDS", help="End the whole command then, with status 3.")
]
Stats = Annotated[bool, typer.Option("--stats", help="Report times and counts of work.")]
Format = Annotated[Form | None, typer.Option("--format", help="Default: table, or what the name after -o implies.")]
OutputFile = Annotated[
    str | None, typer.Option("-o", "--output", metavar="FILE", help="Write a .json, .csv, .xlsx, .html or .txt file.")
]
Plot = Annotated[str | None, typer.Option("--plot", metavar="FILE", help="Draw the result in a .png, .svg or .pdf.")]
