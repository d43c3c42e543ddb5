"""The checked programs of one text: the checker's verdicts depend on a few facts about the data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from llpdsl import check
from llpdsl.check import Facts, Program, Source
from llpdsl.check.computed import refuse_misuse
from llpdsl.check.declarations import FEW_PAIRS
from llpdsl.data import Data
from llpdsl.errors import ProgramError
from llpdsl.ir.absent import without_absent
from llpdsl.ir.schema import Input
from llpdsl.syntax import tree
from llpdsl.values import NONE

FITTED_FROM = 50_000
"""With fewer members in a set, sharing kernels with other data saves more than leaving out unused inputs does."""


def checked(source: Source, facts: Facts | None) -> Program:
    program = check.check(source, facts)
    refuse_misuse(program)
    for item in source.items + source.added:
        if isinstance(item, tree.Output) and item.given and item.given.name not in program.schema.inputs:
            raise ProgramError(f"there is no input `{item.given.name}`", item.given.span)
    return program


@dataclass(frozen=True)
class Storage:
    """How the data is stored, as far as the program is specialised for it."""

    few_pairs: frozenset[str] = frozenset()
    """The matrices that are stored as pairs."""
    unused: frozenset[str] = frozenset()
    """In large data: the lists and sparse inputs that have a default, and nothing but it."""
    absent: frozenset[str] = frozenset()
    """The optional inputs with indices for which the data gives nothing."""

    @staticmethod
    def of(data: Data) -> Storage:
        inputs = data.schema.inputs
        is_large = max(map(len, data.sets.values()), default=0) >= FITTED_FROM
        return Storage(
            frozenset(name for name in data.pairs if inputs[name].is_matrix),
            frozenset(name for name in inputs if is_large and _is_unused(inputs[name], data)),
            frozenset(name for name in inputs if _is_absent(inputs[name], data)),
        )


def _is_absent(declared: Input, data: Data) -> bool:
    if not (declared.is_optional and len(declared.axes) == 1 and declared.axes[0].op == "set"):
        return False
    if declared.is_list:
        return _is_unused(declared, data)
    is_none_by_default = declared.default is not None and declared.default.is_constant(None)
    return is_none_by_default and bool((data.stored_values(declared.name) == NONE).all())


def _is_unused(declared: Input, data: Data) -> bool:
    if declared.default is None or any(axis.op != "set" for axis in declared.axes):
        return False
    if declared.is_list:
        return not len(data.stored_values(data.derived_lists.get(declared.name, declared.name)))
    return (
        declared.name in data.pairs and declared.default.is_constant(0) and not data.stored_values(declared.name).any()
    )


class Programs:
    """Data that agrees on what matters gets the same program, and so shares the kernels."""

    def __init__(self, source: Source, make: Callable[[Source, Facts], Program], known: Program | None = None) -> None:
        """`known` is the program as checked without data."""
        self._source, self._make = source, make
        self._found = [] if known is None else [((False, Storage()), _signs_used(known), known)]

    def for_data(self, facts: Facts, storage: Storage) -> Program:
        key = facts.number_is_real, storage
        for its_key, signs, program in self._found:
            if its_key == key and all(facts.sign(name) == sign for name, sign in signs.items()):
                return program
        items, added = (_stored_as_pairs(each, storage.few_pairs) for each in (self._source.items, self._source.added))
        program = self._make(replace(self._source, items=items, added=added), facts)
        if storage.absent or storage.unused:
            program = without_absent(program, storage.absent, storage.unused)
        self._found.append((key, _signs_used(program), program))
        return program


def _stored_as_pairs(items: tree.Program, names: frozenset[str]) -> tree.Program:
    return tuple(
        replace(item, type=replace(item.type, modifiers=item.type.modifiers | {FEW_PAIRS}))
        if isinstance(item, tree.Input) and item.head.name in names
        else item
        for item in items
    )


def _signs_used(program: Program) -> dict[str, str]:
    """What the verdicts assume of each input. Two different assumptions give a sign that matches no data."""
    used: dict[str, str] = {}
    for name, sign in (pair for statement in program.statements for pair in statement.assumes.items()):
        used[name] = sign if used.get(name, sign) == sign else "assumed of both signs, which no data is"
    return used
