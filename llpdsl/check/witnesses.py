"""A witness is a name that a condition's `exists` binds and its advance uses. The rule holds for each such binding."""

from __future__ import annotations

import functools
import logging
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from llpdsl import ir
from llpdsl.check import binders, comprehensions
from llpdsl.check.names import Scope
from llpdsl.check.resolver import Resolver
from llpdsl.errors import ProgramError, Span
from llpdsl.ir import Expr
from llpdsl.syntax import tree

_MOST_CASES = 64


class Case(NamedTuple):
    """One way for a condition to hold: a binding of `clauses` at which the rest of it does."""

    clauses: tuple[Expr, ...]
    condition: Expr
    names: dict[str, Expr]


def named_in(resolver: Resolver, rule: tree.Rule, scope: Scope) -> set[str]:
    """The witnesses that the advance uses. `scope` has the thread indices that the condition uses freely."""
    assert scope.threads is not None
    bound = [each for each in rule.forbidden.walk() if isinstance(each, tree.Binder)]
    used = {each.name for each in bound}.intersection(_free(rule.advance))
    used -= {*scope.threads.binds, *resolver.names.declared, "n"}
    parts = list(rule.advance.walk())
    has_pairs = any(each.relation == "part" and each.name in used for each in bound)
    if used - resolver.names.thread_indices or has_pairs or any(isinstance(each, tree.Together) for each in parts):
        return used
    # With thread indices alone the rule has a meaning without witnesses, and older programs rely on that.
    targets = {name for each in parts if isinstance(each, tree.Assign) for name in _free(each.target)}
    for name in sorted(used - targets):
        _note_thread_index(str(rule.advance.span), name)
    return set()


@functools.cache  # a rule is checked once for each type of data
def _note_thread_index(place: str, name: str) -> None:
    text = "note: %s: `%s` here is a var's index, and takes every value. To use what `exists` binds, rename that"
    logging.getLogger("llpdsl.check").warning(text, place, name)


def _free(node: tree.Node) -> Iterator[str]:
    hidden: set[str] = set()
    if isinstance(node, tree.Name):
        yield node.name
    elif isinstance(node, tree.Quantifier):
        hidden = {each.name for each in node.binders}
    elif isinstance(node, tree.Comprehension):
        hidden = {name.name for part in node.children() for name in comprehensions.bindable(part, nested=False)}
    yield from (name for child in node.children() for name in _free(child) if name not in hidden)


def cases(condition: Expr, names: Collection[str], advance: Span) -> list[Case]:
    if not names:
        return [Case((), condition, {})]
    found: list[Case] = []
    for way in _ways([condition], names):
        if any(clause.op == "const" and not clause.ref for clause in way):
            continue
        if len(found) == _MOST_CASES:
            raise ProgramError("this condition has too many alternatives for a witness", advance, "Split the rule.")
        bound = [clause.args[0] for clause in way if clause.op == "bind"]
        for name in sorted(names):
            if (times := sum(ir.name_of(local) == name for local in bound)) != 1:
                problem = "more than one `exists` binds" if times else "the condition can hold with no `exists` binding"
                fix = "Rename one of them." if times else "Write one rule for each alternative."
                raise ProgramError(f"the advance uses `{name}`, but {problem} that name", advance, fix)
        clauses, rest = _split(way)
        found.append(Case(clauses, ir.all_of(rest), {ir.name_of(x): x for x in bound if ir.name_of(x) in names}))
    return found


def _ways(clauses: Sequence[Expr], names: Collection[str]) -> Iterator[tuple[Expr, ...]]:
    """Opens each `exists` that binds one of the names, and whatever stands around it."""
    for k, clause in enumerate(clauses):
        binds = any(node.op == "bind" and ir.name_of(node.args[0]) in names for node in clause.walk())
        if binds and (alternatives := _opened(clause)):
            for alternative in alternatives:
                yield from _ways((*clauses[:k], *alternative, *clauses[k + 1 :]), names)
            return
    yield tuple(clauses)


def _opened(test: Expr) -> list[Sequence[Expr]]:
    match test.op, test.args:
        case "and", parts:
            return [parts]
        case "exists", _:
            return [test.clauses]
        case "or", parts:
            return [[part] for part in parts]
        case "if", (choice, then, otherwise):
            return [[choice, then], [ir.negation(choice), otherwise]]
        case "not", (inner,) if inner.op in ("not", "or"):
            return [binders.failures(inner)]
        case "not", (inner,) if inner.op == "and":
            return [[*inner.args[:k], ir.negation(part)] for k, part in enumerate(inner.args)]
    return []


def _split(way: Sequence[Expr]) -> tuple[tuple[Expr, ...], list[Expr]]:
    """The clauses up to the last binder, and the tests. A test of the state goes last if it can guard no binder."""
    end = max(k for k, clause in enumerate(way) if clause.op == "bind") + 1
    start = end
    while start and (way[start - 1].reads_state if way[start - 1].op != "bind" else _is_safe(way[start - 1].args[1])):
        start -= 1
    binds = [clause for clause in way[start:end] if clause.op == "bind"]
    return (*way[:start], *binds), [clause for clause in way[start:] if clause.op != "bind"]


def _is_safe(source: Expr) -> bool:
    """Whether going over it needs no guard."""
    is_plain = all(each.op in ("local", "const", "input") and not each.args for each in source.args)
    return is_plain and source.op in ("set", "..", "input")
