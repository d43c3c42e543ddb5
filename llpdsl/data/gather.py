"""Collects the inputs and sets from files, objects and the command line, each as a `Given`."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from llpdsl.check.schema import Input, Schema
from llpdsl.data import formats
from llpdsl.data.formats.json_file import parse_json
from llpdsl.data.given import Given, shown, some
from llpdsl.data.graphs import Arcs, from_arcs, graph_input
from llpdsl.data.numbers import number_from, truth_from
from llpdsl.data.objects import expected_shape, read_object, read_set
from llpdsl.data.source import Source, Word, source_from, split_options
from llpdsl.errors import DataError, UsageError, did_you_mean, nearest

_COMMAND_LINE = "command line"
_RANGE = re.compile(r"(-?[0-9]{1,18})\.\.(-?[0-9]{1,18})")
_CLOSE = 0.75


@dataclass
class Gathered:
    givens: dict[str, Given] = field(default_factory=dict)
    indifferent: set[str] = field(default_factory=set)
    """The list inputs given as `any`."""
    unknown: list[tuple[str, str | None]] = field(default_factory=list)
    """The names that the model lacks, each with its file."""
    notes: list[str] = field(default_factory=list)

    def lacking(self, missing: Sequence[Input]) -> DataError:
        names, first = some([spec.name for spec in missing]), missing[0]
        example = f"{first.name}={'FILE' if first.axes else 'VALUE'}"
        fix = f"`{first.name}` takes {expected_shape(first)}. Give it in a data file, or as `{example}`."
        if self.unknown:
            fix += f" The data has {some([name for name, _ in self.unknown])}, which the model does not."
        return DataError(
            f"the input {names} is not given" if len(missing) == 1 else f"the inputs {names} are not given", None, fix
        )


def gather(schema: Schema, files: Sequence[object], named: Mapping[str, object]) -> Gathered:
    known = [*schema.inputs, *schema.sets]
    for name in named:
        if name not in known:
            fix = did_you_mean(name, known) or f"It has {some(known, 20) or 'none'}."
            raise UsageError(f"the model has no input or set named {shown(name)}", None, fix)
    gatherer = _Gatherer(schema, set(named))
    for name, value in named.items():
        gatherer.add_named(name, value)
    for each in files:
        gatherer.add_file(each if isinstance(each, Source) else Source(each))
    return gatherer.finished()


class _Gatherer:
    def __init__(self, schema: Schema, overridden: set[str]) -> None:
        self.schema, self.overridden = schema, overridden
        self.found = Gathered()
        self.files: dict[str, str | None] = {}

    def add_file(self, source: Source) -> None:
        content, file = self._opened(source)
        if isinstance(content, Arcs):
            content = {graph_input(self.schema, file, {*self.overridden, *self.files}).name: content}
        if not isinstance(content, Mapping):
            raise DataError("this does not name its inputs", file, "Say which input it gives, as `name=FILE`.")
        for name, value in content.items():
            if name not in self.schema.inputs and name not in self.schema.sets:
                self.found.unknown.append((str(name), file))
            elif name in self.files:
                other = self.files[name] or "an earlier argument"
                raise DataError(f"`{name}` is given here and in {other}", file, "Remove one of them.")
            elif file is None and name not in self.overridden and not isinstance(value, Arcs):
                self.add_named(name, value)
            elif name not in self.overridden:
                self._add(name, value, file, source)

    def add_named(self, name: str, value: object) -> None:
        spec = self.schema.inputs.get(name)
        if isinstance(value, str) and (spec is None or spec.axes or spec.is_list):
            literal = self._literal(spec, value)
            if literal is not None:
                return self._add(name, literal, _COMMAND_LINE if isinstance(value, Word) else None, Source(None))
            value = source_from(value)
        if not isinstance(value, Source | os.PathLike):
            return self._add(name, value, _COMMAND_LINE if isinstance(value, Word) else None, Source(None))
        source = value if isinstance(value, Source) else Source(value)
        content, file = self._opened(source)
        holds_inputs = isinstance(content, Mapping) and file is not None and name in content
        if isinstance(content, Mapping) and holds_inputs and isinstance(content[name], list | dict | Arcs):
            content = content[name] if set(content) <= {*self.schema.inputs, *self.schema.sets} else content
        return self._add(name, content, file, source)

    def _literal(self, spec: Input | None, text: str) -> object:
        """What `text` says, unless it names a file."""
        path = split_options(text)[0]
        if text == "any" and spec is not None and spec.is_list:
            return text
        if os.path.isfile(path) or formats.is_known(path):
            return None
        if text.lstrip()[:1] in ("[", "{"):
            return parse_json(text, _COMMAND_LINE)
        if spec is None and (ends := _RANGE.fullmatch(text)):
            return range(int(ends[1]), int(ends[2]) + 1)
        if os.path.exists(path) or os.sep in path:
            return None
        if spec is None or (spec.is_list and not spec.axes):
            return text.split(",") if text else []
        is_value = spec.values.kind == "member" or number_from(text) is not None or truth_from(text) is not None
        return text if is_value and not spec.is_list else None

    def _opened(self, source: Source) -> tuple[object, str | None]:
        if isinstance(source.content, str | os.PathLike):
            file = os.fsdecode(source.content)
            return formats.read(file, source, self.found.notes), file
        return source.content, None

    def _add(self, name: str, value: object, file: str | None, source: Source) -> None:
        self.files[name] = file
        spec = self.schema.inputs.get(name)
        if spec is None:
            given = read_set(name, value, file)
        elif isinstance(value, Arcs):
            value = replace(value, undirected=value.undirected or source.undirected)
            given = from_arcs(spec, value, self.found.notes)
        elif isinstance(value, str) and value == "any" and spec.is_list and spec.values.refers_to_members:
            given = Given(name, file, (), [], np.zeros(2, np.int64), everywhere=True, applicants_only=True)
            self.found.indifferent.add(name)
        else:
            given = read_object(spec, value, file, source.layout)
        if source.merge is not None:
            given = replace(given, merge=source.merge, merge_is_implied=False)
        self.found.givens[name] = given

    def finished(self) -> Gathered:
        absent = [name for name in (*self.schema.inputs, *self.schema.sets) if name not in self.found.givens]
        for name, file in self.found.unknown:
            if (match := nearest(name, absent, _CLOSE)) is not None:
                raise DataError(f"the model has no input named {shown(name)}", file, f"Did you mean `{match}`?")
        for file in dict.fromkeys(file for _, file in self.found.unknown):
            names = some([name for name, its_file in self.found.unknown if its_file == file])
            self.found.notes.append(f"{f'{file}: ' if file else ''}ignored, as the model has no such input: {names}")
        return self.found
