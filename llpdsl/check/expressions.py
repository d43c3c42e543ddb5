"""Resolves names and substitutes definitions: from `tree` to `ir`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check import binders, builtins, coerce, comprehensions, operations, pair_sets, recursion
from llpdsl.check.declarations import Declarations
from llpdsl.check.names import AGGREGATES, BUILT_INS, Names, Scope
from llpdsl.errors import ProgramError, Span, did_you_mean
from llpdsl.ir import Expr
from llpdsl.ir.program import Table
from llpdsl.syntax import tree

MOST_NODES, MOST_DEPTH = 20_000, 150

_KEYWORDS = {"inf": math.inf, "none": None, "true": True, "false": False}


class Expressions:
    def __init__(self, names: Names, number_is_real: bool) -> None:
        self.names = names
        self.declarations = Declarations(names, self, number_is_real)
        self.tables: dict[object, Table] = {}
        self._recursions: dict[str, list[tree.Definition]] = {}

    def expression(self, node: tree.Node, scope: Scope) -> Expr:
        match node:
            case tree.Literal():
                return self._literal(node, scope)
            case tree.Keyword(word=word):
                return replace(ir.constant(_KEYWORDS[word]), span=node.span)
            case tree.Name():
                return self._named(node, (), scope, node.span)
            case tree.Apply(function=tree.Name() as name):
                return self._named(name, node.arguments, scope, node.span)
            case tree.Apply():
                return self._items(self.expression(node.function, scope), node.arguments, scope, node.span)
            case tree.Operation() if listed := pair_sets.as_listed(node, self.names.pair_sets, scope.names):
                return self._is_listed(listed, scope)
            case tree.Operation():
                operands = [self.expression(operand, scope) for operand in node.operands]
                return operations.operation(node.operator, operands, node.span)
            case tree.Aggregate():
                return operations.aggregate(node.operator, self.expression(node.operand, scope), node.span)
            case tree.Quantifier():
                return binders.quantified(self, node, scope)
            case tree.Comprehension():
                return comprehensions.comprehension(self, node, scope)
        raise AssertionError(node)

    def condition(self, node: tree.Node, scope: Scope) -> Expr:
        return operations.condition(self.expression(node, scope))

    def _is_listed(self, node: tree.Operation, scope: Scope) -> Expr:
        """`i in E(j)`, which is false if `j` is outside its range."""
        test = operations.operation("in", [self.expression(each, scope) for each in node.operands], node.span)
        lists = test.args[1]
        owner, axis = lists.args[0], self.declarations.input(lists.ref).axes[0]
        return test if ir.is_within(owner, axis) else ir.all_of([operations.membership(owner, axis, node.span), test])

    def _literal(self, node: tree.Literal, scope: Scope) -> Expr:
        shape = scope.threads.shape if scope.threads else None
        varies = shape is not None and node.span.source is shape.span.source and node.span.start in shape.starts
        typed = shape.rows[0].literals if shape else ()
        slot = typed.index(typed[shape.starts.index(node.span.start)]) if shape and varies else -1
        kind = {int: ir.INT, float: ir.REAL, str: ir.Type("label")}[type(node.value)]
        return Expr("label" if isinstance(node.value, str) else "const", (), kind, node.value, node.span, varies, slot)

    def is_thread_index(self, name: str, scope: Scope) -> bool:
        return scope.sees_threads and scope.threads is not None and name in self.names.thread_indices

    def _named(self, node: tree.Name, arguments: Sequence[tree.Node], scope: Scope, span: Span) -> Expr:
        name, declared = node.name, self.names.declared.get(node.name)
        indices: tuple[Expr, ...] = ()
        if name in scope.names:
            value = scope.names[name]
            value = replace(value, span=node.span) if value.op == "local" else value
        elif self.is_thread_index(name, scope):
            value = replace(binders.thread_index(self, name, scope), span=node.span)
        elif isinstance(declared, tree.Set):
            value = ir.whole_set(name, node.span)
        elif isinstance(declared, tree.Variable):
            var = self.declarations.var(name)
            indices = self.indices(name, var.space.domains, arguments, scope, span)
            value = Expr("base" if scope.in_base else "cell", indices, var.type, var, span)
        elif isinstance(declared, tree.Definition):
            return self._definition(declared, arguments, scope, span)
        elif isinstance(declared, tree.Input) or self.names.is_implicit(name):
            indices = self.indices(name, self.declarations.input(name).axes, arguments, scope, span)
            value = self.declarations.read(name, indices, span)
        elif name.removeprefix(tree.HIDDEN) in BUILT_INS:
            return builtins.call(self, name, arguments, scope, span)
        else:
            raise self._unknown(node, scope)
        return self._items(value, arguments[len(indices) :], scope, span)

    def _unknown(self, node: tree.Name, scope: Scope) -> ProgramError:
        known = [*scope.names, *self.names.declared, *BUILT_INS, *AGGREGATES]
        fix = did_you_mean(node.name, known) if len(node.name) > 1 else None
        if node.name in self.names.thread_indices:
            fix = "A thread index is not in scope here; make it a parameter."
        elif fix is None and self.names.thread_indices:
            indices = ", ".join(sorted(self.names.thread_indices))
            fix = (
                f"Declare it, bind it with `forall`, or quote it if it is a member. The thread indices are: {indices}."
            )
        return ProgramError(f"unknown name `{node.name}`", node.span, fix)

    def indices(
        self, name: str, domains: Sequence[Expr], arguments: Sequence[tree.Node], scope: Scope, span: Span
    ) -> tuple[Expr, ...]:
        _require_indices(name, len(domains), len(arguments), span)
        found = []
        for domain, argument in zip(domains, arguments, strict=False):
            index = self.expression(argument, scope)
            coerce.offer(index, domain if domain.op in ("set", "..") else None)
            found.append(coerce.coerced(index, domain.type.item))
        return tuple(found)

    def _items(self, value: Expr, arguments: Sequence[tree.Node], scope: Scope, span: Span) -> Expr:
        """`value` at the positions that are left over after its own indices."""
        for argument in arguments:
            if value.type.kind != "list":
                raise ProgramError(f"too many indices: this is of type {value.type} before the last", span)
            place = self.expression(argument, scope)
            coerce.offer(place, ir.interval(ir.ONE, Expr("len", (value,), ir.INT)))
            value = Expr("item", (value, coerce.coerced(place, ir.INT)), value.type.item, span=span)
        return value

    def recursion_of(self, definition: tree.Definition) -> list[tree.Definition]:
        name = definition.head.name
        if name not in self._recursions:
            self._recursions[name] = self.names.recursion_of(definition)
        return self._recursions[name]

    def _definition(
        self, definition: tree.Definition, arguments: Sequence[tree.Node], scope: Scope, span: Span
    ) -> Expr:
        name, parameters = definition.head.name, definition.head.parameters
        if self.recursion_of(definition):
            table = recursion.recursive_table(self, definition, scope.in_base)
            indices = self.indices(name, table.space.domains, arguments, scope, span)
            return self._items(table.read(indices, span), arguments[len(indices) :], scope, span)
        _require_indices(name, len(parameters), len(arguments), span)
        if parameters:
            inner = replace(scope, names={}, sees_threads=False)
        else:
            captured = {key: value for key, value in scope.names.items() if key in self.names.thread_indices}
            inner = replace(scope, names=captured, sees_threads=True)
            if not arguments or isinstance(definition.body, tree.Name | tree.Apply):
                return self._alias(definition.body, inner, arguments, scope, span)
        for parameter, argument in zip(parameters, arguments, strict=False):
            value = self.expression(argument, scope)
            if parameter.domain is not None:
                value = coerce.coerced(value, coerce.collection(self.expression(parameter.domain, inner)).type.item)
            inner = inner.with_names({parameter.name: value})
        body = _substituted(self.expression(definition.body, inner), span)
        return self._items(body, arguments[len(parameters) :], scope, span)

    def _alias(self, body: tree.Node, inner: Scope, arguments: Sequence[tree.Node], scope: Scope, span: Span) -> Expr:
        """`item = assignment(v)` and then `item(b)`: the arguments go on to what the definition stands for."""
        passed = {f"argument {k}": self.expression(argument, scope) for k, argument in enumerate(arguments)}
        if passed:
            function, own = (body.function, body.arguments) if isinstance(body, tree.Apply) else (body, ())
            stand_ins = [tree.Name(argument.span, key) for key, argument in zip(passed, arguments, strict=True)]
            body = tree.Apply(span, function, (*own, *stand_ins))
        return _substituted(self.expression(body, inner.with_names(passed)), span)


def _substituted(body: Expr, span: Span) -> Expr:
    if body.size > MOST_NODES or body.depth > MOST_DEPTH:
        raise ProgramError(
            f"with its definitions written out, this passes the limit of {MOST_NODES:,} terms or {MOST_DEPTH} levels",
            span,
        )
    return body if body.op == "label" else replace(body, span=span)


def _require_indices(name: str, wanted: int, given: int, span: Span) -> None:
    if given < wanted:
        raise ProgramError(f"`{name}` takes {wanted} {'index' if wanted == 1 else 'indices'}, but has {given}", span)
