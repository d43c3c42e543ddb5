"""The JSON form of a network: {"inputs": {"a": 1, "b": 0}, "gates": [{"in": ["a", "b"], "out": ["c", "d"]}]}."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from llpdsl.data.given import shown
from llpdsl.errors import DataError, did_you_mean
from llpdsl.stable.gates.circuit import Circuit

_FORM = 'A network is written {"inputs": {"a": 1, "b": 0}, "gates": [{"in": ["a", "b"], "out": ["c", "d"]}]}.'


@dataclass(frozen=True)
class Network:
    circuit: Circuit
    names: list[str]
    """Of the wires: the inputs, then each gate's outputs."""
    notes: tuple[str, ...]


def network_from(document: Any, file: str | None = None, notes: Sequence[str] = ()) -> Network:
    _check_keys(document, "the network", {"gates"}, {"inputs"}, file)
    inputs, gates = _inputs(document.get("inputs", {}), file), document["gates"]
    if not isinstance(gates, list | tuple) or not gates:
        raise DataError("`gates` must be an array of one gate or more", file, _FORM)
    places = [f"{file}, gate {number}" if file else f"gate {number}" for number in range(1, len(gates) + 1)]
    rows = [_wires_of(gate, place) for gate, place in zip(gates, places, strict=True)]
    number = _numbered_wires(inputs, rows, places)
    _check_readers(number, inputs, rows, places, file)
    table = np.array([[number[name] for name in row] for row in rows], np.int64)
    return Network(Circuit(len(number), table, dict(enumerate(inputs.values()))), list(number), tuple(notes))


def _numbered_wires(inputs: Mapping[str, int], rows: list[list[str]], places: list[str]) -> dict[str, int]:
    """The inputs, then each gate's outputs. A wire has one source."""
    number = {name: position for position, name in enumerate(inputs)}
    for row, place in zip(rows, places, strict=True):
        for name in row[2:]:
            if name in number:
                source = "one of the `inputs`" if name in inputs else "written by a gate"
                raise DataError(f"the wire `{name}` is already {source}", place, "Give each output a name of its own.")
            number[name] = len(number)
    return number


def _check_readers(
    wires: Mapping[str, int], inputs: Mapping[str, int], rows: list[list[str]], places: list[str], file: str | None
) -> None:
    unread = set(wires)
    for row, place in zip(rows, places, strict=True):
        for name in row[:2]:
            if name not in wires:
                fix = did_you_mean(name, wires) or "Give it a value under `inputs`."
                raise DataError(f"the wire `{name}` is neither an input nor a gate's output", place, fix)
            if name not in unread:
                raise DataError(f"the wire `{name}` is read twice", place, "Wires cannot branch: each has one reader.")
            unread.remove(name)
    for name in inputs:
        if name in unread:
            raise DataError(f"no gate reads the input `{name}`", file)


def _check_keys(part: Any, what: str, needed: set[str], optional: set[str], where: str | None) -> None:
    if not isinstance(part, Mapping):
        raise DataError(f"{what} must be an object", where, _FORM)
    for key in part:
        if key not in needed | optional:
            hint = did_you_mean(str(key), needed | optional)
            raise DataError(f"{what} has the unknown key {shown(key)}", where, hint or _FORM)
    if missing := needed - part.keys():
        raise DataError(f"{what} has no `{min(missing)}`", where, _FORM)


def _inputs(given: Any, where: str | None) -> dict[str, int]:
    if not isinstance(given, Mapping):
        raise DataError("`inputs` must be an object that gives each input wire 0 or 1", where, _FORM)
    for name, value in given.items():
        if not np.isscalar(value) or value not in (0, 1):
            raise DataError(f"the input {shown(name)} is {shown(value)}, not 0 or 1", where)
    inputs = {_name(name, where): int(value == 1) for name, value in given.items()}
    if len(inputs) < len(given):
        raise DataError("`inputs` names a wire twice", where, "Spaces around a name do not count.")
    return inputs


def _wires_of(gate: Any, where: str) -> list[str]:
    _check_keys(gate, "the gate", {"in", "out"}, set(), where)
    for key in ("in", "out"):
        if not isinstance(gate[key], list | tuple) or len(gate[key]) != 2:
            raise DataError(f"`{key}` must name two wires, and is {shown(gate[key])}", where, _FORM)
    return [_name(wire, where) for wire in (*gate["in"], *gate["out"])]


def _name(wire: Any, where: str | None) -> str:
    name = str(wire).strip()
    if isinstance(wire, bool) or not isinstance(wire, str | int) or not name or not name.isprintable():
        raise DataError(f"{shown(wire)} cannot name a wire", where, "A name is a line of text or a whole number.")
    return name
