"""Checks the expressions in the text after `because` or `else error`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check import coerce, operations
from llpdsl.check.exact import Exact
from llpdsl.check.names import Scope
from llpdsl.check.operations import nodes_in
from llpdsl.check.resolver import Resolver
from llpdsl.errors import ProgramError
from llpdsl.ir import Expr
from llpdsl.ir.program import Parts, Statement, Wording, tables_in
from llpdsl.syntax import tree


def parts_of(
    resolver: Resolver, text: tree.Text, scope: Scope, ways: Sequence[Sequence[Expr]], statement: Statement
) -> Parts:
    """The text may use the names that `ways` bind."""
    bound = [clause.args[0] for way in ways for clause in way if clause.op == "bind"]
    scope = scope.with_names({ir.name_of(local): local for local in reversed(bound)})
    return _Texts(resolver, scope, statement.keyword == "require").parts(text)


def _on_one_line(words: str) -> str:
    return re.sub(r" *\n\s*", " ", words)


@dataclass(frozen=True)
class _Texts:
    resolver: Resolver
    scope: Scope
    is_lenient: bool
    """After `require`, braces that mean nothing are plain text."""

    def parts(self, node: tree.Node) -> Parts:
        match node:
            case tree.Text():
                return tuple(self._pieces(node))
            case tree.Operation(operator="if", operands=(test, then, otherwise)):
                return (Wording(operations.condition(self._value(test)), self.parts(then), self.parts(otherwise)),)
        return (self._value(node),)

    def _pieces(self, text: tree.Text) -> Iterator[str | Expr | Wording]:
        done = 0
        for field in text.fields:
            try:
                parts = self.parts(self._expression_of(field))
            except ProgramError:
                if self.is_lenient:
                    continue
                raise
            yield from (_on_one_line(text.words[done : field.span.start - text.span.start]), *parts)
            done = field.span.end - text.span.start
        yield _on_one_line(text.words[done:])

    def _expression_of(self, field: tree.Field) -> tree.Node:
        node, resolver = field.expression, self.resolver
        if node is None or not any(isinstance(each, tree.Name) for each in node.walk()):
            raise ProgramError("expected a name, or an expression with one, in these braces", field.span)
        is_index = "s" in self.scope.names or resolver.is_thread_index("s", self.scope)
        if self.is_lenient and node == tree.Name(node.span, "s") and resolver.names.is_implicit("s") and not is_index:
            raise ProgramError("naming the papers' `s` would make it an input", field.span)
        return node

    def _value(self, node: tree.Node) -> Expr:
        value = coerce.settled(self.resolver.expression(node, self.scope))
        if any(each.op == "base" for each in nodes_in([value])):
            raise ProgramError("a text cannot read `base`", node.span)
        if any(table.kind == "computed" and table.name == "greatest" for table in tables_in([value])):
            raise ProgramError("a text cannot read `greatest`", node.span)
        return replace(Exact(None).of(value), span=node.span)
