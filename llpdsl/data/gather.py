"""Collects the inputs and sets from files, objects and the command line, each as a `Given`."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from llpdsl.data import formats, networks, unknown
from llpdsl.data.formats.json_file import parse_json
from llpdsl.data.formats.workbook import Workbook
from llpdsl.data.given import Given, shown
from llpdsl.data.graphs import Arcs, from_arcs, graph_input
from llpdsl.data.headers import folded
from llpdsl.data.labels import labels_from
from llpdsl.data.memo import NO_MEMO, Memo
from llpdsl.data.notation import day_from, number_and_unit
from llpdsl.data.numbers import number_from, truth_from
from llpdsl.data.objects import is_instance, is_sequence, read_object, read_set
from llpdsl.data.optional import leaves, may_be_other
from llpdsl.data.source import Source, Word, source_from, split_options
from llpdsl.data.tables.deferred import Job, read_tables
from llpdsl.data.tables.frames import frame_table, is_frame, read_series, without_wrapper
from llpdsl.data.tables.layouts import input_from, set_from
from llpdsl.data.tables.rankings import ranked_array
from llpdsl.data.tables.reading import Reading
from llpdsl.data.tables.records import inputs_from
from llpdsl.data.tables.table import Table
from llpdsl.errors import DataError, UsageError
from llpdsl.ir import Expr
from llpdsl.ir.schema import Input, Schema

T = TypeVar("T")
_COMMAND_LINE = "command line"
_RANGE = re.compile(r"(-?[0-9]{1,18})\.\.(-?[0-9]{1,18})")
_ANY_FILE = ("encoding", "merge", "undirected")
_ANY_TABLE = (*_ANY_FILE, "sheet", "columns", "header", "decimal", "layout")
_NO_OPTIONS = Source(None)


@dataclass
class Gathered:
    givens: dict[str, Given] = field(default_factory=dict)
    unknown: dict[str | None, dict[str, None]] = field(default_factory=dict)
    """By file, the names that the model lacks, in order."""
    notes: list[str] = field(default_factory=list)
    tentative: dict[str, DataError | None] = field(default_factory=dict)
    """The optional inputs that may be something else (see `optional`), each with the error from reading it, if any.

    After an error, its `Given` holds just the labels in it.
    """


def gather(schema: Schema, files: Sequence[object], named: Mapping[str, object], memo: Memo = NO_MEMO) -> Gathered:
    gatherer = _Gatherer(schema, frozenset(named), memo)
    for name, value in named.items():
        if name not in gatherer.known:
            unknown.refuse_pair_set(schema, name, None)
            raise unknown.no_such_name(schema, name)
        gatherer.add_named(name, value)
    for number, each in enumerate(files):
        gatherer.add_unnamed(number, each if isinstance(each, Source) else Source(each))
    return gatherer.finished()


class _Gatherer:
    def __init__(self, schema: Schema, overridden: frozenset[str], memo: Memo) -> None:
        self.schema, self.overridden, self.memo = schema, overridden, memo
        self.known = [*schema.inputs, *schema.sets]
        self.found = Gathered()
        self.jobs: list[Job] = []
        self.meant: dict[str, str | None] = {}
        """The optional inputs from files that give no other kind, each with its file."""

    def _recall(self, step: Hashable, arguments: tuple[object, ...], make: Callable[[], T]) -> T:
        return self.memo.recall(step, arguments, self.found.notes, make)

    def add_unnamed(self, number: int, source: Source) -> None:
        content, file = self._recall(("open", number), (source,), lambda: self._opened_unnamed(source))
        if isinstance(content, Table):
            source.refuse_options("a table that is not given as `name=FILE`", file, *_ANY_TABLE)
            job = Job(content, source, self.schema, partial(inputs_from, overridden=self.overridden))
            self.jobs.append(self._recall(("read", number), (content, source, self.overridden), lambda: job))
            return
        options = ("decimal", "layout")
        if isinstance(content, Arcs) or is_instance(content, "networkx", "Graph"):
            content, options = self._graph_inputs(content, file), ("decimal", "columns")
        if not isinstance(content, Mapping):
            what = "this" if file else shown(content)
            raise DataError(f"{what} does not name its inputs", file, "Say which input it gives, as `name=FILE`.")
        source.refuse_options("data that names its inputs", file, *_ANY_FILE, *options)
        specs = self.schema.inputs
        if all(name in specs and specs[name].is_optional and isinstance(content[name], Mapping) for name in content):
            self.meant |= dict.fromkeys(content, file)
        for name, value in content.items():
            if name not in self.known:
                self._note_unknown(name, file)
            elif name not in self.overridden:
                self._add_found(name, value, file, source)

    def _add_found(self, name: str, value: object, file: str | None, source: Source) -> None:
        spec = self.schema.inputs.get(name)
        if source.layout is not None and (spec is None or len(spec.axes) != 2):
            source = replace(source, layout=None)
        try:
            if file is None and not is_instance(value, "networkx", "Graph") and source.layout is None:
                self.add_named(name, value)
            else:
                self._add(name, value, file, source)
        except DataError as error:
            if spec is None or not may_be_other(spec) or name in self.found.givens or name in self.meant:
                raise
            self.found.tentative[name] = error
            self._keep(Given(name, file, (), list(leaves(value))))

    def _opened_unnamed(self, source: Source) -> tuple[Any, str | None]:
        content, file = self._opened(source)
        if isinstance(content, Workbook):
            return self._sheets(content, source), file
        return frame_table(content, None, False) if is_frame(content) else content, file

    def _sheets(self, book: Workbook, source: Source) -> object:
        """The sheets that have the names of inputs, by those names; if there are none, one sheet as a table."""
        names = {folded(name): name for name in self.known}
        specs = self.schema.inputs.values()
        telling = names.keys() - {folded(spec.name) for spec in specs if spec.is_optional}
        if source.sheet is not None or telling.isdisjoint(map(folded, book.names)) or len(book.names) == 1:
            return book.chosen(source.sheet, None, {*telling, *(folded(x) for spec in specs for x in spec.headers)})
        return {
            names.get(folded(sheet), sheet): book.table(sheet) if folded(sheet) in names else None
            for sheet in book.names
        }

    def _graph_inputs(self, graph: object, file: str | None) -> dict[str, object]:
        spec = graph_input(self.schema, file, {*self.overridden, *self.found.givens})
        inputs = {spec.name: graph}
        for other in self.schema.inputs.values() if not isinstance(graph, Arcs) else ():
            if (
                other is not spec
                and other.axes == spec.axes[:1]
                and (values := networks.node_values(graph, other.name))
            ):
                inputs[other.name] = values
        return inputs

    def add_named(self, name: str, value: object) -> None:
        self._add(name, *self._recall(("open", name), (value,), lambda: self._opened_named(name, value)))

    def _opened_named(self, name: str, value: object) -> tuple[Any, str | None, Source]:
        spec = self.schema.inputs.get(name)
        origin = _COMMAND_LINE if isinstance(value, Word) else None
        if isinstance(value, str) and (spec is None or spec.axes or spec.is_list):
            literal = _literal(spec, value)
            value = source_from(value) if literal is None else literal
        if not isinstance(value, Source | os.PathLike):
            return value, origin, _NO_OPTIONS
        source = value if isinstance(value, Source) else Source(value)
        content, file = self._opened(source)
        if isinstance(content, Workbook):
            content = content.chosen(source.sheet, name)
        elif source.sheet is not None:
            raise UsageError("the option `sheet` applies to workbooks only", file, "Leave it out.")
        holds_inputs = file is not None and isinstance(content, dict) and set(content) <= set(self.known)
        if holds_inputs and isinstance(content.get(name), list | dict | Arcs):
            content = content[name]
        return content, file, source

    def _opened(self, source: Source) -> tuple[Any, str | None]:
        if isinstance(source.content, str | os.PathLike):
            file = os.fsdecode(source.content)
            return formats.read(file, source, self.found.notes), file
        return source.content, None

    def _add(self, name: str, value: Any, file: str | None, source: Source) -> None:
        read = self._recall(("read", name), (value, file, source), lambda: self._read(name, value, file, source))
        if isinstance(read, Job):
            self.jobs.append(read)
        else:
            self._keep(read)

    def _read(self, name: str, value: Any, file: str | None, source: Source) -> Given | Job:
        spec, notes = self.schema.inputs.get(name), self.found.notes
        is_ranking = source.scores or source.ranks
        if is_ranking and is_instance(value, "pandas", "Series"):
            value, source = value.to_frame(), replace(source, shared=True)
        value = frame_table(value, spec, is_ranking) if is_frame(value) else without_wrapper(value)
        if isinstance(value, Table):
            return Job(value, source, self.schema, partial(_from_table, name, name not in self.overridden))
        if spec is None:
            source.refuse_options("a set", file, *_ANY_FILE)
            return read_set(name, value, file)
        if is_instance(value, "networkx", "Graph"):
            value, source = networks.arcs_of(value, spec, source, notes), replace(source, columns=None)
        if is_ranking and file is None and not isinstance(value, Arcs):
            return self._completed(ranked_array(spec, value, source, notes), source)
        source.refuse_options("this kind of data", file, *_ANY_FILE, "layout", "decimal", "applicants", "shared")
        if isinstance(value, Arcs):
            given = from_arcs(
                spec, replace(value, undirected=True, is_matrix=False) if source.undirected else value, notes
            )
        elif isinstance(value, Given):
            if not spec.is_list or len(spec.axes) != 1:
                raise DataError(f"this gives a list for each voter, and `{name}` does not hold those", file)
            given = replace(value, name=name)
        elif isinstance(value, str) and value == "any" and spec.is_list and spec.values.refers_to_members:
            no_ranking = Given(name, file, (), [], np.zeros(2, np.int64), everywhere=True)
            given = replace(no_ranking, applicants_only=True, indifferent=True)
        elif is_instance(value, "pandas", "Series"):
            given = read_series(spec, value)
        else:
            given = read_object(spec, value, file, source.layout)
            if given.scattered and source.layout is None and _is_three_by_three(value):
                how = "add `,matrix` to the file's name, or " if file not in (None, _COMMAND_LINE) else ""
                how += 'pass `Source(..., layout="matrix")`'
                text = f"`{name}` is read as three rows [i, j, value]; for a matrix, {how}"
                notes.append(given.remark(text))
        return self._completed(given, source)

    def _keep(self, given: Given) -> None:
        if given.name in self.found.givens:
            other = self.found.givens[given.name].file or "another argument"
            raise DataError(f"`{given.name}` is given here and in {other}", given.file, "Remove one of them.")
        self.found.givens[given.name] = given

    def _completed(self, given: Given, source: Source) -> Given:
        """Applies the options that hold for every format."""
        name, spec = given.name, self.schema.inputs.get(given.name)
        if spec is not None and spec.values.kind == "member":
            given = replace(given, values=labels_from(given.values))
        is_over_pairs = spec is not None and len(spec.axes) == 2 and not spec.is_list
        if source.merge is not None and is_over_pairs:
            given = replace(given, merge=source.merge, merge_is_implied=False)
        if source.undirected and spec is not None and is_over_pairs:
            given = replace(given, undirected=True)
        if given.undirected and spec is not None and is_over_pairs and spec.axes[0] != spec.axes[1]:
            raise DataError(f"this graph is undirected, but `{name}` joins two different sets", given.file)
        is_shared = given.everywhere and given.offsets is not None
        if (source.applicants or source.shared) and spec is not None and spec.axes and not is_shared:
            raise UsageError(
                f"`shared` and `applicants` need one ranking, and this is not one for `{name}`", given.file
            )
        if is_shared and not source.shared and not source.applicants and not given.applicants_only:
            self.found.notes.append(given.remark(f"`{name}` is given one list, which holds for every index"))
        return replace(given, applicants_only=True) if source.applicants else given

    def _note_unknown(self, name: object, file: str | None) -> None:
        unknown.refuse_pair_set(self.schema, name, file)
        self.found.unknown.setdefault(file, {})[str(name)] = None

    def finished(self) -> Gathered:
        found, schema = self.found, self.schema
        for job, attempt in zip(self.jobs, read_tables(schema, dict(found.givens), self.jobs), strict=True):
            found.notes += dict.fromkeys(attempt.notes)
            for name in attempt.unused:
                self._note_unknown(name, job.file)
            self.meant |= dict.fromkeys(attempt.meant, job.file)
            for given in attempt.givens:
                arguments = given, job.source
                self._keep(self._recall(("complete", given.name), arguments, partial(self._completed, *arguments)))
        for name, spec in schema.inputs.items():
            if name in found.givens and may_be_other(spec) and name not in {*self.overridden, *self.meant}:
                found.tentative.setdefault(name, None)
        unknown.refuse_misspelt(schema, found.unknown, found.givens, set(self.meant.values()))
        found.notes += unknown.notes_on(schema, found.unknown, found.givens)
        return found


def _from_table(name: str, is_found: bool, reading: Reading) -> list[Given]:
    if (spec := reading.schema.inputs.get(name)) is None:
        return [set_from(reading, name, Expr("set", ref=name))]
    with reading.unless_optional(spec) if is_found else nullcontext():
        return [input_from(reading, spec)]
    return []


def _is_three_by_three(value: Any) -> bool:
    if not is_sequence(value) or len(value) != 3:
        return False
    return all(is_sequence(row) and len(row) == 3 and all(isinstance(x, Real) for x in row) for row in value)


def _literal(spec: Input | None, text: str) -> object:
    """What `text` says for a set or an indexed input, unless it names a file."""
    path = split_options(text)[0]
    if text == "any" and spec is not None and spec.is_list:
        return text
    if text.lstrip()[:1] in ("[", "{") and not os.path.isfile(path):
        return parse_json(text, _COMMAND_LINE)
    if os.path.isfile(path) or formats.is_known(path) or os.sep in path:
        return None
    if spec is None and (ends := _RANGE.fullmatch(text)):
        return range(int(ends[1]), int(ends[2]) + 1)
    if spec is None or (spec.is_list and not spec.axes):
        return text.split(",") if text else []
    is_value = spec.values.kind == "member" or number_from(text) is not None or truth_from(text) is not None
    if spec.values.notation is not None:
        is_value = day_from(text) is not None or number_from(number_and_unit(text)[0]) is not None
    return text if is_value and not spec.is_list else None
