"""The type rules of the operators and aggregates, on operands that are already checked."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check import coerce
from llpdsl.check.coerce import coerced, collection, number, unified
from llpdsl.errors import ProgramError, Span
from llpdsl.ir import Expr, Type
from llpdsl.ir.dates import DATE
from llpdsl.ir.program import tables_in
from llpdsl.ir.schema import Schema
from llpdsl.values import INF

_LOOP_OF = {"min": "least", "max": "most", "sum": "total", "count": "count"}


def condition(expr: Expr) -> Expr:
    return coerced(expr, ir.BOOL)


def operation(op: str, operands: list[Expr], span: Span) -> Expr:
    match op:
        case "and" | "or":
            return (ir.all_of if op == "and" else ir.any_of)(map(condition, operands), span)
        case "not":
            return replace(ir.negation(condition(operands[0])), span=span)
        case "=>":
            return ir.any_of([ir.negation(condition(operands[0])), condition(operands[1])], span)
        case "if":
            return replace(ir.choice(condition(operands[0]), *unified(operands[1:])), span=span)
        case "=" | "!=" | "<" | "<=" | ">" | ">=":
            return comparison(op, operands[0], operands[1], span)
        case "in":
            return membership(operands[0], collection(operands[1]), span)
        case "..":
            first, last = (coerced(number(end), ir.INT) for end in operands)
            return ir.interval(first, last, span)
        case "tuple":
            kind = Type("tuple", parts=tuple(operand.type for operand in operands))
            return Expr("tuple", tuple(map(single, operands)), kind, span=span)
        case "listed":
            items = unified([item if item.op == "tuple" else single(item) for item in operands])
            kind = coerce.common_type([item.type for item in items]).without_range()
            return Expr("listed", tuple(items), Type("set", parts=(kind,)), span=span)
    return replace(ir.arithmetic(op, *map(number, operands), span=span), span=span)


def rounded(op: str, value: Expr, *, span: Span) -> Expr:
    """`op` is `ceil` or `floor`."""
    value = number(value)
    literal = value.args[0] if value.op == "neg" else value
    if literal.op == "const" and isinstance(literal.ref, float) and INF <= abs(literal.ref) < math.inf:
        raise ProgramError(f"the `{op}` of this number is too large for an int", span)
    return value if value.type.kind == "int" else Expr(op, (value,), ir.INT, span=span)


def gcd(*operands: Expr, span: Span) -> Expr:
    ints = (coerced(number(operand), ir.INT) for operand in operands)
    return functools.reduce(lambda left, right: Expr("gcd", (left, right), ir.INT, span=span), ints)


def picked(word: str, clauses: Sequence[Expr], element: Expr, key: Expr, span: Span) -> Expr:
    """`argmin` or `argmax`, as the first entry of a sorted list."""
    single(element)
    if word == "argmax":
        key = ir.arithmetic("neg", _as_number(single(key)))
    bound = [clause.args[0] for clause in clauses if clause.op == "bind"]
    chosen = bound[0] if len(bound) == 1 and bound[0].type.kind in ("int", "member") else element
    if chosen != element:  # ties go by the order of the set that is gone over, not by what is reported
        clauses = (*clauses, *presence_tests(element))
    ordered = Expr(
        "sort", (*clauses, operation("tuple", [chosen, key], span)), Type("list", parts=(chosen.type,)), span=span
    )
    first = Expr("item", (ordered, ir.ONE), chosen.type, span=span)
    if chosen == element:
        return first
    value = ir.refreshed(element).replacing({chosen: ir.refreshed(first)})
    return replace(ir.choice(ir.is_none(first), ir.constant(None, element.type.without_range()), value), span=span)


def _as_number(key: Expr) -> Expr:
    """A number that is ordered as the key is."""
    if key.type.set:
        return Expr("position", (ir.whole_set(key.type.set), key), ir.INT, span=key.span)
    if key.type == ir.BOOL:
        return ir.choice(ir.is_none(key), ir.constant(None, ir.INT), ir.choice(key, ir.ONE, ir.ZERO))
    return key if key.type == DATE else number(key)


def single(expr: Expr) -> Expr:
    if expr.type.is_collection or expr.type.kind == "tuple":
        raise ProgramError(f"expected a single value, but this is a {expr.type}", expr.span)
    return expr


def comparison(op: str, left: Expr, right: Expr, span: Span | None) -> Expr:
    left, right = unified([left, right])
    if left.op == right.op == "tuple" and op in ("=", "!="):
        equal = ir.all_of([comparison("=", *pair, span) for pair in zip(left.args, right.args, strict=True)], span)
        return equal if op == "=" else ir.negation(equal)
    if left.type.is_collection and op in ("=", "!="):
        empty, other = (left, right) if left.op == "listed" else (right, left)
        if empty.op == "listed" and not empty.args:
            return ir.compare(op, Expr("len", (other,), ir.INT, span=span), ir.ZERO, span)
    return ir.compare(op, single(left), single(right), span)


def bindings(source: Expr) -> tuple[tuple[Expr, ...], Expr]:
    """Clauses that go over a collection, and the element at each binding."""
    if source.op == "collect":
        source = ir.refreshed(source)
        return source.clauses, source.body
    if source.type.item.kind == "tuple":
        raise ProgramError("a set of pairs can only be gone over as `{(a, b) | ...}`", source.span)
    element = ir.new_local("x", source.type.item, source.span)
    return (ir.bind(element, source),), element


def membership(element: Expr, source: Expr, span: Span | None) -> Expr:
    if source.op == "..":
        coerce.offer(element, source)
        element = coerced(element, ir.INT)
        return ir.all_of(
            [ir.compare("<=", source.args[0], element, span), ir.compare("<=", element, source.args[1], span)], span
        )
    if source.op == "if":
        return ir.choice(source.args[0], *(membership(element, branch, span) for branch in source.args[1:]))
    if source.op not in ("listed", "collect"):
        return Expr("in", (coerced(element, source.type.item), source), span=span)
    present = presence_tests(element, span)
    if source.op == "listed":
        equals_one = ir.any_of([comparison("=", element, item, span) for item in source.args], span)
        return ir.all_of([*present, equals_one], span)
    if (direct := _passes_filter(element, source, span)) is not None:
        return direct
    clauses, each = bindings(source)
    return ir.exists([*present, *clauses, comparison("=", each, element, span)], span)


def _passes_filter(element: Expr, source: Expr, span: Span | None) -> Expr | None:
    """`e in {x | x in S, P(x)}` needs no loop: it is `e in S and P(e)`."""
    first = source.clauses[0] if source.clauses else ir.TRUE
    if first.op != "bind" or first.args[0] != source.body or element.type != source.body.type:
        return None
    domain = first.args[1]
    if domain.op not in ("set", "..") or ir.bound_by(source.clauses[1:]):
        return None
    inside = presence_tests(element, span) if ir.is_within(element, domain) else [membership(element, domain, span)]
    tests = [ir.refreshed(clause).replacing({source.body: element}) for clause in source.clauses[1:]]
    return ir.all_of([*inside, *tests], span)


def presence_tests(element: Expr, span: Span | None = None) -> list[Expr]:
    """They pass if no part of it is `none`."""
    doubtful = filter(may_be_none, ir.parts_of(element))
    return [ir.compare("!=", part, ir.constant(None, part.type), span) for part in doubtful]


def aggregate(word: str, operand: Expr, span: Span) -> Expr:
    if operand.op in ("tuple", "listed"):
        return _of_listed(word, list(operand.args), span)
    if operand.op == "if" and operand.type.is_collection:
        return ir.choice(operand.args[0], *unified([aggregate(word, branch, span) for branch in operand.args[1:]]))
    clauses, element = bindings(collection(operand))
    if word == "count":
        return Expr("count", (*clauses, *presence_tests(element), ir.TRUE), ir.INT, span=span)
    element = element if element.type.kind == "member" and word != "sum" else number(element)
    return Expr(_LOOP_OF[word], (*clauses, element), element.type.without_range(), span=span)


def _of_listed(word: str, items: list[Expr], span: Span) -> Expr:
    if word == "count":
        items = [ir.choice(ir.is_none(item), ir.ZERO, ir.ONE) for item in items]
    items = unified([number(item) for item in items])
    if word in ("min", "max"):
        return ir.arithmetic(word, *items, span=span) if items else ir.infinity(1 if word == "min" else -1)
    terms = list(map(_or_zero, items))
    while len(terms) > 1:  # in pairs, so that a long sum does not nest deeply
        terms = [
            ir.arithmetic("+", *terms[k : k + 2], span=span) if k + 1 < len(terms) else terms[k]
            for k in range(0, len(terms), 2)
        ]
    return terms[0] if terms else ir.ZERO


def _or_zero(term: Expr) -> Expr:
    kind = term.type.without_range()
    return Expr("else", (term, ir.constant(0, kind)), kind) if may_be_none(term) else term


def may_be_none(expr: Expr) -> bool:
    """False only where the expression surely has a value."""
    match expr.op:
        case "const":
            return expr.ref is None
        case "input" | "table":
            return expr.type.optional or any(map(may_be_none, expr.args))
        case "cell" | "base":
            return expr.ref.space.is_ragged or any(map(may_be_none, expr.args))
        case "local":
            return expr.type.optional
        case "item":
            return True
        case "least" | "most":
            return expr.type.kind == "member"
        case "if" | "else":
            return any(map(may_be_none, expr.args[1:]))
        case "label" | "in" | "not" | "and" | "or" | "min" | "max" | "listed":
            return False
    return expr.op not in ir.COMPARISONS | ir.LOOPS and any(map(may_be_none, expr.args))


def nodes_in(expressions: Sequence[Expr]) -> Iterator[Expr]:
    """Their nodes, and then those in the bodies of the tables that they read."""
    for expr in (*expressions, *(table.body for table in tables_in(expressions))):
        yield from expr.walk()


def index_domains(node: Expr, schema: Schema) -> Sequence[Expr]:
    """The set or range of each index of a read. Empty for any other node, and where the indices are ragged."""
    if node.op == "input":
        return schema.inputs[node.ref].axes
    return node.ref.space.domains if node.op in ("cell", "base", "table") and not node.ref.space.is_ragged else ()
