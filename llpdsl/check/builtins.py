"""The built-in functions, and the tables behind them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check import binders, coerce, computed
from llpdsl.check.names import BUILT_INS, Scope
from llpdsl.check.operations import gcd, membership, rounded
from llpdsl.check.resolver import Resolver
from llpdsl.errors import ProgramError, Span
from llpdsl.ir import Expr, Type
from llpdsl.ir.program import Space, Table
from llpdsl.ir.schema import ONE_TO_N
from llpdsl.syntax import tree

_ARGUMENTS = {name: usage.count("(") + usage.count(",") for name, usage in BUILT_INS.items()}
_OF_VALUES: dict[str, Callable[..., Expr]] = {
    "acyclic": computed.acyclic,
    "ceil": functools.partial(rounded, "ceil"),
    "floor": functools.partial(rounded, "floor"),
    "gcd": gcd,
    "greatest": computed.greatest,
    "workday": computed.workday,
    "workdays": computed.workdays,
}


def call(resolver: Resolver, name: str, arguments: Sequence[tree.Node], scope: Scope, span: Span) -> Expr:
    name = name.removeprefix(tree.HIDDEN)
    if len(arguments) != _ARGUMENTS[name] and not (name == "gcd" and len(arguments) > 1):
        raise ProgramError(f"`{name}` is written `{BUILT_INS[name]}`", span)
    if name == "constrained":
        return Expr("constrained", span=span)
    if name == "base":
        return _in_base(resolver.expression(arguments[0], replace(scope, in_base=True)))
    if name in _TABLES:
        return _from_table(resolver, name, arguments, scope, span)
    if name == "path":
        function = _applied(resolver, arguments[0], 1, Scope(in_base=scope.in_base))
        return computed.path(*function, resolver.expression(arguments[1], scope), span)
    first, *rest = (resolver.expression(argument, scope) for argument in arguments)
    if name in _OF_VALUES:
        return _with_known_tables(resolver, _OF_VALUES[name](first, *rest, span=span))
    if name == "abs":
        return ir.arithmetic("abs", coerce.number(first), span=span)
    if coerce.collection(first).op == "collect" and name == "len" and is_injective(first):
        return Expr("count", (*first.clauses, ir.TRUE), ir.INT, span=span)
    if first.type.item.kind == "tuple":
        raise ProgramError(f"`{name}` does not take this set of pairs", span, "`count` goes over its bindings.")
    if name == "len":
        return Expr("len", (first,), ir.INT, span=span)
    if first.type.kind != "list":
        raise ProgramError("`position` needs a list, and a set in braces has no order", span, "Use `sort{... by ...}`.")
    return Expr("position", (first, coerce.coerced(rest[0], first.type.item)), ir.INT, span=span)


def _with_known_tables(resolver: Resolver, expr: Expr) -> Expr:
    """Each use of a definition makes its tables anew, and equal ones are to be computed once."""

    def known(node: Expr) -> Expr:
        if node.op != "table" or node.ref.kind != "computed":
            return node
        key = node.ref.name, *node.ref.inputs, ir.alpha_key(node.ref.body)
        return replace(node, ref=resolver.tables.setdefault(key, node.ref))

    return expr.rewritten(known)


def has_no_repeats(source: Expr) -> bool:
    if source.op == "sort":
        return is_injective(source.with_args((*source.clauses, source.body.args[0])))
    if source.op == "input":
        return source.type.item.kind == "member" or ir.domain_of(source.type.item) == ONE_TO_N
    return source.op != "if"


def is_injective(collect: Expr) -> bool:
    """Whether each binding gives another element."""
    shown = ir.parts_of(collect.body)
    binds = [clause for clause in collect.clauses if clause.op == "bind"]
    distinct = all(has_no_repeats(clause.args[1]) for clause in binds)
    return distinct and all(part.op == "local" for part in shown) and all(clause.args[0] in shown for clause in binds)


def _in_base(expr: Expr) -> Expr:
    """Arguments of a definition were checked outside it, so cells may still stand in `base(x)`."""
    for node in expr.walk():
        if node.op == "table" and node.ref.reads_state:
            raise ProgramError("`base` cannot take this through a parameter", node.span, "Write `base(...)` around it.")
    return expr.rewritten(lambda node: replace(node, op="base") if node.op == "cell" else node)


def _applied(resolver: Resolver, function: tree.Node, rank: int, scope: Scope) -> tuple[Space, Expr]:
    """A function that is passed by name, applied to indices of its own."""
    if not isinstance(function, tree.Name):
        raise ProgramError("expected the name of an input, a var or a definition", function.span)
    indices = tuple(tree.Binder(function.span, f"index {k + 1}", None, None) for k in range(rank))
    body = tree.Apply(function.span, function, tuple(tree.Name(function.span, index.name) for index in indices))
    space, inner = binders.space_of(resolver, tree.Head(function.span, function.name, indices), [body], scope)
    return space, resolver.expression(body, inner)


def _cycles(resolver: Resolver, function: tree.Node, scope: Scope) -> Table:
    space, body = _applied(resolver, function, 1, scope)
    return Table("cycles", "cycles", space, ir.BOOL, function.span, coerce.coerced(body, space.locals[0].type))


def _pairs(resolver: Resolver, pairs: tree.Node, scope: Scope, names: str) -> tuple[Expr, Space, Space]:
    """A set of pairs, and what each part ranges over."""
    body = resolver.expression(pairs, scope)
    parts = body.body.args if body.op == "collect" and body.body.op == "tuple" else ()
    found = [ir.domain_of(part.type) or part.type.declared for part in parts]
    domains = [domain for domain in found if domain is not None and not domain.free]
    if len(parts) != 2 or len(domains) != 2:
        raise ProgramError(f"expected a set of pairs of members, `{{({names}) | ...}}`", pairs.span)
    inside = [membership(part, part.type.declared, part.span) for part in parts if part.type.declared]
    body = body.with_args([*body.clauses, *inside, body.body])
    firsts, seconds = (Space((ir.bind(ir.new_local("x", domain.type.item), domain),)) for domain in domains)
    return body, firsts, seconds


def _forest(resolver: Resolver, pairs: tree.Node, scope: Scope) -> Table:
    return computed.forest(*_pairs(resolver, pairs, scope, "parent, child"), pairs.span)


def _cheapest(resolver: Resolver, cost: tree.Node, capacity: tree.Node, fixed: tree.Node, scope: Scope) -> Table:
    functions = [_applied(resolver, node, rank, scope) for node, rank in ((cost, 2), (capacity, 1), (fixed, 1))]
    is_input = isinstance(cost, tree.Name) and isinstance(resolver.names.declared.get(cost.name), tree.Input)
    declared = resolver.declarations.input(cost.name) if is_input and isinstance(cost, tree.Name) else None
    return computed.cheapest(functions, declared, cost.span)


def _overdemanded(resolver: Resolver, pairs: tree.Node, scope: Scope) -> Table:
    body, items, bidders = _pairs(resolver, pairs, scope, "item, bidder")
    return Table("overdemanded", "overdemanded", items, ir.BOOL, pairs.span, body, bidders)


def _assignment(resolver: Resolver, valuations: tree.Node, scope: Scope) -> Table:
    space, body = _applied(resolver, valuations, 2, scope)
    if not coerce.number(body).known_at_bind:
        raise ProgramError("`assignment` takes valuations that depend on inputs only", valuations.span)
    item = replace(space.locals[1].type, optional=True)
    rows, columns = Space(space.binds[:1]), Space(space.binds[1:])
    return Table("assignment", "assignment", rows, item, valuations.span, body, columns)


def _lottery(resolver: Resolver, members: tree.Node, scope: Scope) -> Table:
    return computed.lottery(resolver.expression(members, scope), members.span)


_TABLES: dict[str, Callable[..., Table]] = {
    "cycles": _cycles,
    "overdemanded": _overdemanded,
    "assignment": _assignment,
    "cheapest": _cheapest,
    "forest": _forest,
    "lottery": _lottery,
}


def _from_table(resolver: Resolver, name: str, arguments: Sequence[tree.Node], scope: Scope, span: Span) -> Expr:
    is_indexed = BUILT_INS[name].count("(") > 1
    operands = arguments[:-1] if is_indexed else arguments
    key = (name, *operands, scope.in_base)
    if key not in resolver.tables:
        table = resolver.tables[key] = _TABLES[name](resolver, *operands, Scope(in_base=scope.in_base))
        table.body = coerce.settled(table.body)
        table.reads_state, table.known_at_bind = table.body.reads_state, table.body.known_at_bind
    table = resolver.tables[key]
    if is_indexed:
        return table.read(resolver.indices(name, table.space.domains, arguments[-1:], scope, span), span)
    member = ir.new_local("x", table.space.locals[0].type)
    clauses = (ir.bind(member, table.space.domains[0]), table.read([member], span))
    return Expr("collect", (*clauses, member), Type("set", parts=(member.type,)), span=span)
