"""Which names a quantifier, a definition or a statement binds, and what each ranges over."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check import coerce, operations
from llpdsl.check.names import Names, Scope
from llpdsl.check.resolver import Resolver
from llpdsl.errors import ProgramError, Span
from llpdsl.ir import Expr, Type
from llpdsl.ir.program import Space
from llpdsl.syntax import tree


def binding(name: str, source: Expr, span: Span) -> Expr:
    """The clause in which a new local goes over `source`."""
    item = coerce.collection(source).type.item
    if item.kind == "tuple":
        raise ProgramError(f"`{name}` cannot stand for a pair", span, "Write `(a, b) in ...`.")
    if source.op == "..":
        item = Type("int", within=source)
    keeps_none = source.op in ("input", "if")  # braces drop it
    return ir.bind(ir.new_local(name, replace(item, optional=item.optional and keeps_none), span), source)


def inferred_domain(
    resolver: Resolver, name: tree.Name | tree.Binder, others: Sequence[str], uses: Sequence[tree.Node], scope: Scope
) -> Expr:
    """The set of a name that is bound without `in`: that which the first of its uses implies."""
    hidden = {
        key: replace(value, type=coerce.OPEN) for key, value in scope.names.items() if value.type == coerce.SOUGHT
    }
    open_names = {other: ir.new_local(other, coerce.OPEN) for other in others}
    trial = scope.with_names({**hidden, **open_names, name.name: ir.new_local(name.name, coerce.SOUGHT)})
    try:
        for use in uses:
            resolver.expression(use, trial)
    except coerce.DomainFound as found:
        return found.domain
    for variable in resolver.names.variables:
        domains = resolver.declarations.var(variable.head.name).space.domains
        for index, domain in zip(variable.head.parameters, domains, strict=True):
            if index.name == name.name and not domain.free:
                return domain
    if resolver.names.has_sets:
        raise ProgramError(
            f"nothing here tells what `{name.name}` ranges over", name.span, f"Write `{name.name} in ...`."
        )
    return resolver.expression(tree.one_to_n(name), Scope())


def _parts_bound(parts: Sequence[tree.Binder], source: Expr, scope: Scope) -> tuple[tuple[Expr, ...], Scope]:
    """`(i, j) in E` goes over the bindings of the braces that make `E`."""
    if source.op != "collect" or len(ir.parts_of(source.body)) != len(parts):
        names = ", ".join(part.name for part in parts)
        fix = f"Declare one with `for all ({names}) in E`, or write one as `{{({names}) | ...}}`."
        raise ProgramError(f"expected a set of {'pairs' if len(parts) == 2 else 'tuples'}", source.span, fix)
    source = ir.refreshed(source)
    own = ir.bound_by(source.clauses)
    named = {
        value: ir.new_local(part.name, value.type, part.span)
        for part, value in zip(parts, source.body.args, strict=True)
        if value.op == "local" and value.ref in own
    }
    source = source.replacing(named)
    values = {part.name: value for part, value in zip(parts, source.body.args, strict=True)}
    return (*source.clauses, *operations.presence_tests(source.body)), scope.with_names(values)


def binds_of(
    resolver: Resolver, binders: Sequence[tree.Binder], uses: Sequence[tree.Node], scope: Scope
) -> tuple[list[Expr], Scope]:
    clauses: list[Expr] = []
    parts: list[tree.Binder] = []
    for k, binder in enumerate(binders):
        if binder.relation == "part":
            parts.append(binder)
            if binder.domain is not None:
                more, scope = _parts_bound(parts, resolver.expression(binder.domain, scope), scope)
                clauses, parts = [*clauses, *more], []
            continue
        if binder.domain is None:
            later = binders[k + 1 :]
            domains = [each.domain for each in later if each.domain]
            source = inferred_domain(resolver, binder, [each.name for each in later], [*domains, *uses], scope)
        elif binder.relation == "in":
            source = resolver.expression(binder.domain, scope)
        else:
            last = coerce.coerced(resolver.expression(binder.domain, scope), ir.INT)
            if binder.relation == "<":
                last = ir.arithmetic("-", last, ir.ONE)
            source = ir.interval(ir.ONE, last, binder.span)
        clauses.append(binding(binder.name, source, binder.span))
        scope = scope.with_names({binder.name: clauses[-1].args[0]})
    return clauses, scope


def space_of(resolver: Resolver, head: tree.Head, uses: Sequence[tree.Node], scope: Scope) -> tuple[Space, Scope]:
    binds, scope = binds_of(resolver, head.parameters, uses, scope)
    for clause in binds:
        index, domain = clause.args
        if not domain.known_at_bind:
            raise ProgramError(f"the indices of `{head.name}` may depend on inputs only", domain.span)
        if index.type.kind not in ("int", "member"):
            raise ProgramError(f"an index is an int or a member, not {index.type}", domain.span)
    return Space(tuple(binds)), scope


def quantified(resolver: Resolver, node: tree.Quantifier, scope: Scope) -> Expr:
    """`forall` becomes `not exists ... not`, so that everything later knows one quantifier."""
    clauses, inner = binds_of(resolver, node.binders, [node.body], scope)
    body = resolver.condition(node.body, inner)
    if node.quantifier == "exists":
        return ir.exists([*clauses, body], node.span)
    return ir.negation(ir.exists([*clauses, *failures(body)], node.span))


def failures(condition: Expr) -> list[Expr]:
    """Tests that all pass exactly when `condition` fails."""
    if condition.op == "or":
        return [test for part in condition.args for test in failures(part)]
    return list(ir.conjuncts(condition.args[0])) if condition.op == "not" else [ir.negation(condition)]


def thread_index(resolver: Resolver, name: str, scope: Scope) -> Expr:
    """The statement's local for a thread index."""
    threads = scope.threads
    assert threads is not None
    if name not in threads.binds:
        space = resolver.declarations.var(_owner_of(resolver.names, name, threads.roots)).space
        local, domain = next(clause.args for clause in space.binds if ir.name_of(clause.args[0]) == name)
        earlier = {
            each: thread_index(resolver, ir.name_of(each), scope) for each in space.locals if each.ref in domain.free
        }
        threads.binds[name] = binding(
            name, ir.refreshed(domain).replacing(earlier), local.span or threads.roots[0].span
        )
    return threads.binds[name].args[0]


def _owner_of(names: Names, index: str, roots: Sequence[tree.Node]) -> str:
    """Of the vars that have this index: the first that the statement applies to it, or else mentions."""
    owners = [var.head.name for var in names.variables if any(each.name == index for each in var.head.parameters)]
    applied = [
        node.function.name
        for root in roots
        for node in root.walk()
        if isinstance(node, tree.Apply) and isinstance(node.function, tree.Name)
        if tree.Name(node.span, index) in node.arguments
    ]
    return next(name for name in (*applied, *names.mentioned(roots), *owners) if name in owners)
