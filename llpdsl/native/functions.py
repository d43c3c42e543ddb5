"""What is known of a compilable function without compiling it: its signature, helpers and fingerprint."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

Function = Callable[..., Any]
F = TypeVar("F", bound=Function)

_rare_by_helper: dict[Function, bool] = {}


def helper(function: F) -> F:
    """Lets compiled code call `function`, which is inlined there."""
    _rare_by_helper[function] = False
    return function


def rare(function: F) -> F:
    """A helper that is kept out of line, away from the hot loop."""
    _rare_by_helper[function] = True
    return function


def is_rare(function: Function) -> bool:
    return _rare_by_helper.get(function, False)


def signature_of(function: Function) -> tuple[str, list[str]]:
    """The names of the result type and of the parameter types."""
    names = {key: getattr(kind, "__name__", str(kind)) for key, kind in function.__annotations__.items()}
    return names.pop("return"), list(names.values())


def _globals_of(function: Function) -> list[Any]:
    return [function.__globals__.get(name) for name in function.__code__.co_names]


def closure_of(function: Function) -> list[Function]:
    """`function`, then every helper that it reaches."""
    found = [function]
    for each in found:
        found += [g for g in _globals_of(each) if callable(g) and g in _rare_by_helper and g not in found]
    return found


@functools.lru_cache(maxsize=512)
def _description(function: Function) -> str:
    code = function.__code__
    named = [g if isinstance(g, int | float) else getattr(g, "__module__", None) for g in _globals_of(function)]
    return repr((code.co_code, code.co_consts, code.co_names, named, signature_of(function), is_rare(function)))


def fingerprint(function: Function) -> str:
    """A text that changes whenever the function's machine code could."""
    return "\n".join(map(_description, closure_of(function)))
