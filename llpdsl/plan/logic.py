"""Judges a test by its outcomes, so that its spelling does not matter."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from llpdsl.ir import Expr


def atoms(test: Expr) -> Iterator[Expr]:
    """The tests that `and`, `or`, `not` and `if` join."""
    if test.op in ("and", "or", "not", "if"):
        for part in test.args:
            yield from atoms(part)
    elif test.op != "const":
        yield test


def truth(test: Expr, values: Mapping[Expr, bool]) -> bool:
    match test.op:
        case "and":
            return all(truth(part, values) for part in test.args)
        case "or":
            return any(truth(part, values) for part in test.args)
        case "not":
            return not truth(test.args[0], values)
        case "if":
            return truth(test.args[1 if truth(test.args[0], values) else 2], values)
    return bool(test.ref) if test.op == "const" else values[test]
