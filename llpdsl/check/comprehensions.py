"""Which names the braces of `{element | conditions}` bind, and in which order their binders and tests go."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator, Sequence

from llpdsl import ir
from llpdsl.check import operations, pair_sets
from llpdsl.check.binders import binding, inferred_domain
from llpdsl.check.names import Names, Scope
from llpdsl.check.resolver import Resolver
from llpdsl.ir import Expr, Type
from llpdsl.syntax import tree


def comprehension(resolver: Resolver, node: tree.Comprehension, scope: Scope) -> Expr:
    braces = _Braces(resolver, node, scope)
    element, *key = braces.finish()
    if not ir.bound_by(braces.clauses):
        for left, _ in filter(None, map(_as_membership, _conditions(node.conditions))):
            if left.name not in scope.names and resolver.is_thread_index(left.name, scope):
                _note_nothing_bound(str(node.span), left.name)
    if not key:
        element = element if element.op == "tuple" else operations.single(element)
        return Expr("collect", (*braces.clauses, element), Type("set", parts=(element.type,)), span=node.span)
    if node.pick:
        return operations.picked(node.pick, braces.clauses, element, key[0], node.span)
    pair = operations.operation("tuple", [element, *key], node.span)
    return Expr("sort", (*braces.clauses, pair), Type("list", parts=(element.type,)), span=node.span)


@functools.cache  # a rule is checked once for each type of data
def _note_nothing_bound(place: str, name: str) -> None:
    text = "note: %s: these braces hold one value at most, since `%s` is a var's index. To go over the list, rename it"
    logging.getLogger("llpdsl.check").warning(text, place, name)


def _conditions(nodes: Sequence[tree.Node]) -> Iterator[tree.Node]:
    for node in nodes:
        if isinstance(node, tree.Operation) and node.operator == "and":
            yield from _conditions(node.operands)
        else:
            yield node


def bindable(node: tree.Node, nested: bool, hidden: frozenset[str] = frozenset()) -> Iterator[tree.Name]:
    """The names that stand as an index or to the left of `in`; `nested` looks into inner braces too."""
    standing: Sequence[tree.Node] = ()
    if isinstance(node, tree.Apply):
        is_value = isinstance(node.function, tree.Name) and node.function.name in ("abs", "len", "base")
        standing = () if is_value else node.arguments
    elif isinstance(node, tree.Operation) and node.operator == "in":
        left = node.operands[0]
        standing = left.operands if isinstance(left, tree.Operation) and left.operator == "tuple" else [left]
    elif isinstance(node, tree.Quantifier):
        hidden |= {binder.name for binder in node.binders}
    elif isinstance(node, tree.Comprehension) and not nested:
        return
    yield from (each for each in standing if isinstance(each, tree.Name) and each.name not in hidden)
    for child in node.children():
        yield from bindable(child, nested, hidden)


class _Braces:
    """Orders the binders and tests of one comprehension, each name before its first use."""

    def __init__(self, resolver: Resolver, node: tree.Comprehension, scope: Scope) -> None:
        self._resolver, self.scope = resolver, scope
        self._results = [node.element, *([node.key] if node.key else [])]
        self._pending = list(_conditions(node.conditions))
        over_pairs = self._as_lists(scope)
        self._waiting: list[str] = []  # names whose collections are being resolved
        self._sources: list[tree.Node] = []  # the collections taken out of `_pending` to bind a name
        self.clauses: list[Expr] = []
        shown = {each.name for each in node.element.walk() if isinstance(each, tree.Name)}
        standing = [name for part in (*self._pending, *self._results) for name in bindable(part, nested=False)]
        standing += [name for part in self._pending for name in bindable(part, nested=True) if name.name in shown]
        self._unbound = {name.name: name for name in standing if not self._in_scope(name.name)}
        for left, right in filter(None, map(_as_membership, self._pending)):
            if self._is_whole(right) and (left.name in scope.names or resolver.is_thread_index(left.name, scope)):
                self._unbound[left.name] = left
        for name in over_pairs:
            is_thread = name.name not in scope.names and resolver.is_thread_index(name.name, scope)
            if is_thread and scope.threads and not _is_used_outside(resolver.names, name.name, scope.threads.roots):
                self._unbound[name.name] = name

    def _as_lists(self, scope: Scope) -> list[tree.Name]:
        """Respells each `(i, j) in E` over a declared set of pairs so that it binds, and returns those names."""
        found: list[tree.Name] = []
        for k, condition in enumerate(self._pending):
            listed = pair_sets.as_listed(condition, self._resolver.names.pair_sets, scope.names)
            if listed and (names := pair_sets.plain_parts(condition)):
                self._pending[k] = listed
                found += names
        return found

    def _in_scope(self, name: str) -> bool:
        resolver = self._resolver
        return name in self.scope.names or resolver.is_thread_index(name, self.scope) or resolver.names.is_global(name)

    def _is_whole(self, node: tree.Node) -> bool:
        if isinstance(node, tree.Name):
            return isinstance(self._resolver.names.declared.get(node.name), tree.Set)
        return isinstance(node, tree.Operation) and node.operator == ".."

    def _bind_names_in(self, node: tree.Node) -> None:
        for each in node.walk():
            if isinstance(each, tree.Name) and each.name in self._unbound:
                self._bind(self._unbound.pop(each.name))

    def _bind(self, name: tree.Name) -> None:
        memberships = [(each, pair[1]) for each in self._pending if (pair := _as_membership(each)) and pair[0] == name]
        membership = next(
            (each for each in memberships if self._is_whole(each[1])), memberships[0] if memberships else None
        )
        if membership is not None and self._can_precede(membership[1], name):
            self._pending.remove(membership[0])
            self._sources.append(membership[1])
            self._waiting.append(name.name)
            self._bind_names_in(membership[1])
            self._waiting.pop()
            source = self._resolver.expression(membership[1], self.scope)
        else:
            others = [*self._unbound, *self._waiting]
            source = inferred_domain(
                self._resolver, name, others, [*self._sources, *self._pending, *self._results], self.scope
            )
        self.clauses.append(binding(name.name, source, name.span))
        self.scope = self.scope.with_names({name.name: self.clauses[-1].args[0]})

    def _can_precede(self, source: tree.Node, name: tree.Name) -> bool:
        """Not in `{... | i in pre(k), k in pre(i)}`, where each list needs the other's name."""
        needed = {each.name for each in source.walk() if isinstance(each, tree.Name)} & {*self._unbound, name.name}
        if name.name in needed:
            return self._in_scope(name.name)
        memberships = filter(None, map(_as_membership, self._pending))
        return not any(left.name in needed and name in right.walk() for left, right in memberships)

    def finish(self) -> list[Expr]:
        while self._pending:
            condition = self._pending[0]
            self._bind_names_in(condition)
            if self._pending and self._pending[0] is condition:
                self.clauses += ir.conjuncts(self._resolver.condition(self._pending.pop(0), self.scope))
        for result in self._results:
            self._bind_names_in(result)
        return [self._resolver.expression(result, self.scope) for result in self._results]


def _is_used_outside(names: Names, index: str, roots: Sequence[tree.Node]) -> bool:
    """Whether a statement uses a thread index other than in braces that go over pairs with it."""

    def is_used(node: tree.Node) -> bool:
        if isinstance(node, tree.Quantifier) and any(binder.name == index for binder in node.binders):
            return False
        if isinstance(node, tree.Comprehension):
            over = [each for each in _conditions(node.conditions) if pair_sets.as_listed(each, names.pair_sets, ())]
            if any(name.name == index for each in over for name in pair_sets.plain_parts(each)):
                return False
        return node == tree.Name(node.span, index) or any(map(is_used, node.children()))

    used = (names.declared[name] for name in names.mentioned(roots))
    bodies = [each.body for each in used if isinstance(each, tree.Definition) and not each.head.parameters]
    return any(map(is_used, (*roots, *bodies)))


def _as_membership(node: tree.Node) -> tuple[tree.Name, tree.Node] | None:
    match node:
        case tree.Operation(operator="in", operands=(tree.Name() as left, right)):
            return left, right
    return None
