"""Lets commands share a group of parameters, which Typer would have each of them list again."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any


def ungrouped(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer is to see it: a parameter whose type is a dataclass gives way to the fields of that."""
    own = _parameters(command)
    groups = {each.name: each.annotation for each in own if dataclasses.is_dataclass(each.annotation)}
    flat = [part for each in own for part in (_parameters(groups[each.name]) if each.name in groups else [each])]

    @functools.wraps(command)
    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = _filled(group, values)
        command(**values)

    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in flat}
    return call


def _filled(group: Any, values: dict[str, Any]) -> object:
    return group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})


def _parameters(owner: Any) -> list[inspect.Parameter]:
    parameters = inspect.signature(owner, eval_str=True).parameters.values()
    return [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
