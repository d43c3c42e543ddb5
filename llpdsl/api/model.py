"""Programs: loading, constraining and binding."""

from __future__ import annotations

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from llpdsl import check, data
from llpdsl.api import describe
from llpdsl.api.backward import reversed_program
from llpdsl.api.notes import warn
from llpdsl.api.options import check_options
from llpdsl.api.problem import Problem
from llpdsl.api.programs import Programs, Storage, checked
from llpdsl.check import Facts, Program, Source
from llpdsl.check.declarations import NOTATIONS
from llpdsl.check.names import BUILT_INS
from llpdsl.data.formats.file import File
from llpdsl.errors import DataError, ProgramError, UsageError, did_you_mean
from llpdsl.syntax import parse_constraints, tree
from llpdsl.syntax.constraints import merged
from llpdsl.syntax.hiding import hide

_MODELS = Path(__file__).parents[1] / "models"
_BIND_OPTIONS = ("numbered_from", "lottery", "draw")
_HIDDEN_BY_USERS = {*BUILT_INS, *NOTATIONS} - {"constrained", "assignment"}
Constraint = str | os.PathLike[str]
"""The text of constraints or of whole sections, or the path of a file that holds them."""


def bundled_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_MODELS.glob("*.llp"))}


def read_program(path: str | os.PathLike[str]) -> str:
    file = File(os.fspath(path), data.Source(path), [])
    try:
        return file.text
    except DataError as error:  # a data file can be given an encoding, but a program cannot
        raise ProgramError(error.summary, error.where, "Save it as UTF-8.") from None


def load(model: str | os.PathLike[str]) -> Model:
    """A bundled model by its name, or a program by its path."""
    if not isinstance(model, str | os.PathLike):
        raise UsageError(f"expected a model's name or a path, not {type(model).__name__}")
    bundled, name = bundled_models(), os.fspath(model)
    if isinstance(model, str) and name in bundled and not os.path.isfile(name):
        return compile(bundled[name].read_text("utf-8"), bundled[name].name)
    if not os.path.exists(name):
        fix = did_you_mean(Path(name).stem, bundled) or f"The bundled models are: {', '.join(bundled)}."
        raise UsageError(f"there is no file or bundled model `{name[:200]}`", None, fix)
    return compile(read_program(name), name)


def compile(text: str, file: str = "<program>") -> Model:
    """The model that `text` states. `file` names it in errors."""
    if not isinstance(text, str):
        raise UsageError(f"expected a program's text, not {type(text).__name__}", None, "`load` takes a path.")
    return Model(check.read(text, file))


class Model:
    """A checked program. It never changes: `constrain` gives a new one."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.program = checked(source, None)
        """As checked without data."""
        if not self.program.vars and not self.program.outputs:
            raise ProgramError(
                "the program has no `var`", source.whole.file, "Add one, such as `var: G[j in Job]: int`."
            )
        self._programs = Programs(source, checked, self.program)
        directions = {var.name: var.direction for var in self.program.vars}
        self.reversed = Programs(source, functools.partial(reversed_program, directions=directions))
        """The same constraints with every var moving the other way, for the built-in `greatest`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.source,)

    def __repr__(self) -> str:
        return f"<llpdsl.Model {self.source.whole.file}, {len(self.constraints)} added constraints>"

    @property
    def constraints(self) -> list[tree.Row]:
        """The added `ensure` constraints; `row.span.text` is each as it was typed."""
        return [row for item in self.source.added if isinstance(item, tree.Shape) for row in item.rows]

    def constrain(self, *constraints: Constraint | Sequence[Constraint]) -> Model:
        added: list[tree.Node] = []
        flat = [each for given in constraints for each in (given if isinstance(given, list | tuple) else [given])]
        for given in flat:
            if not isinstance(given, str | os.PathLike):
                raise UsageError(f"expected a constraint's text or a path, not {type(given).__name__}")
            text, file = (given, "<constraint>") if isinstance(given, str) else (read_program(given), os.fspath(given))
            added += parse_constraints(text, file, self.source.hidden_aggregates)
        if not flat:
            return self
        items, every = hide(self.source.items, merged([*self.source.added, *added]), _HIDDEN_BY_USERS)
        return Model(replace(self.source, items=items, added=every))

    def bind(self, /, *files: Any, **inputs: Any) -> Problem:
        """Checks and lays out the data. `numbered_from`, `lottery` and `draw` are options, unless they name inputs."""
        options = {
            key: inputs.pop(key) for key in _BIND_OPTIONS if key in inputs and key not in self.program.schema.inputs
        }
        problem = self.bind_with(files, inputs, **options)
        warn(problem.notes)
        return problem

    def bind_with(
        self,
        files: Sequence[Any],
        inputs: Mapping[str, Any],
        numbered_from: int | None = None,
        lottery: int | None = None,
        draw: int | None = None,
    ) -> Problem:
        """As `bind`, but the notes are left to the caller."""
        return Problem(
            self, data.bind(self.program.schema, files, inputs, numbered_from=numbered_from, lottery=lottery, draw=draw)
        )

    def verdicts(self) -> list[dict[str, Any]]:
        """What the checker made of each statement, with `number` as int and the signs that it notes assumed."""
        return describe.verdicts(self.program, bound=False)

    def plan(self, schedule: str = "auto") -> dict[str, Any]:
        """How each statement is lowered, and why. The schedule is chosen once there is data."""
        check_options(schedule=schedule)
        return describe.plan(self.program, schedule, None)

    def generated_source(self) -> str:
        return describe.generated_source(self.program)

    def checked_for(self, facts: Facts, storage: Storage | None = None) -> Program:
        """The program as checked for data with these facts."""
        return self._programs.for_data(facts, storage or Storage())
