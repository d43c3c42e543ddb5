"""Typed expressions, with names resolved and definitions substituted.

Every node is an `Expr`, told apart by `op`. `ir.ops` lists the operators.
"""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from llpdsl.errors import Span
from llpdsl.ir.ops import BINDERS as BINDERS
from llpdsl.ir.ops import COMPARISONS as COMPARISONS
from llpdsl.ir.ops import LOOPS as LOOPS

NEAR = "near"
"""The `ref` of a comparison, `ceil` or `floor` for which reals that differ by rounding alone are equal."""


@dataclass(frozen=True)
class Type:
    """`kind` is int, real, bool, member, list, set or tuple; or label, none or open until the context tells."""

    kind: str
    set: str | None = None
    parts: tuple[Type, ...] = ()
    within: Expr | None = field(default=None, compare=False)
    """The range in which an int is known to lie, if it is not `none`."""
    optional: bool = field(default=False, compare=False)
    """On an input, a table or a local: whether `none` may be stored there."""
    declared: Expr | None = field(default=None, compare=False, repr=False)
    """A range that some values may leave, as an input's default can. Unlike `within`, it promises nothing."""

    def without_range(self) -> Type:
        return replace(self, within=None, declared=None)

    @property
    def item(self) -> Type:
        return self.parts[0]

    @property
    def is_number(self) -> bool:
        return self.kind in ("int", "real")

    @property
    def is_collection(self) -> bool:
        return self.kind in ("list", "set")

    def __str__(self) -> str:
        if self.is_collection:
            return f"{self.kind} of {self.item}"
        return self.set or {"tuple": "pair", "label": "quoted member"}.get(self.kind, self.kind)


INT, REAL, BOOL, NOTHING = Type("int"), Type("real"), Type("bool"), Type("none")


@dataclass(frozen=True)
class Expr:
    op: str
    args: tuple[Expr, ...] = ()
    type: Type = BOOL
    ref: Any = None
    span: Span | None = field(default=None, compare=False, repr=False)
    varies: bool = False
    """True of a literal in an added constraint, whose value differs from row to row: it is never folded."""
    slot: int = field(default=-1, repr=False)
    """Which of the row's literals it is. Literals that are equal in every row share the first one's slot."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.op, self.args, self.ref))

    @cached_property
    def free(self) -> frozenset[str]:
        """The locals that it reads and does not bind."""
        if self.op == "local":
            return frozenset({self.ref})
        inside = frozenset[str]().union(*(arg.free for arg in self.args))
        return inside - bound_by(self.args) if self.op in LOOPS else inside

    @cached_property
    def reads_state(self) -> bool:
        own = self.op == "cell" or (self.op == "table" and self.ref.reads_state)
        return own or (self.op != "fixed" and any(arg.reads_state for arg in self.args))

    @cached_property
    def known_at_bind(self) -> bool:
        """Whether the inputs alone give its value."""
        own = self.op in ("cell", "base", "constrained") or (self.op == "table" and not self.ref.known_at_bind)
        return not own and all(arg.known_at_bind for arg in self.args)

    @cached_property
    def size(self) -> int:
        return 1 + sum(arg.size for arg in self.args)

    @cached_property
    def depth(self) -> int:
        return 1 + max((arg.depth for arg in self.args), default=0)

    @property
    def clauses(self) -> tuple[Expr, ...]:
        return self.args[:-1]

    @property
    def body(self) -> Expr:
        return self.args[-1]

    def is_constant(self, value: object) -> bool:
        return self.op == "const" and not self.varies and self.ref == value

    def walk(self) -> Iterator[Expr]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending += reversed(node.args)

    def with_args(self, args: Iterable[Expr]) -> Expr:
        """Itself if no operand is new, so that what is cached stays so."""
        new = tuple(args)
        if len(new) == len(self.args) and all(map(operator.is_, new, self.args)):
            return self
        return Expr(self.op, new, self.type, self.ref, self.span, self.varies, self.slot)

    def rewritten(self, change: Callable[[Expr], Expr]) -> Expr:
        """Applies `change` to every node, from the leaves up."""
        return change(self.with_args(arg.rewritten(change) for arg in self.args) if self.args else self)

    def replacing(self, changes: Mapping[Expr, Expr]) -> Expr:
        if self in changes:
            return changes[self]
        return self.with_args(arg.replacing(changes) for arg in self.args) if self.args else self


def bound_by(clauses: Iterable[Expr]) -> frozenset[str]:
    return frozenset(clause.args[0].ref for clause in clauses if clause.op in BINDERS)


def constant(value: float | None, kind: Type | None = None) -> Expr:
    natural = {bool: BOOL, type(None): NOTHING}.get(type(value), INT)
    return Expr("const", (), kind or natural, value)


TRUE, FALSE, ZERO, ONE = constant(True), constant(False), constant(0), constant(1)
_serial = itertools.count()


def infinity(sign: int, kind: Type = INT) -> Expr:
    return constant(sign * math.inf, Type(kind.kind))


def new_local(name: str, kind: Type, span: Span | None = None) -> Expr:
    """Locals are unique, so substitution never captures one."""
    return Expr("local", (), kind, f"{name}#{next(_serial)}", span)


def name_of(local: Expr) -> str:
    return str(local.ref).partition("#")[0]


def bind(local: Expr, collection: Expr) -> Expr:
    return Expr("bind", (local, collection), span=collection.span)


def refreshed(expr: Expr) -> Expr:
    """A copy whose bound locals are new, for use beside the original."""
    locals_ = [node.args[0] for node in expr.walk() if node.op in BINDERS]
    return expr.replacing({old: new_local(name_of(old), old.type, old.span) for old in locals_}) if locals_ else expr


def as_real(expr: Expr) -> Expr:
    if expr.type.kind == "real":
        return expr
    if expr.op == "const" and (expr.ref is None or expr.varies or float(expr.ref) == expr.ref):
        return replace(expr, type=REAL, ref=None if expr.ref is None else float(expr.ref))
    return Expr("real", (expr,), REAL, span=expr.span)


def arithmetic(op: str, *operands: Expr, span: Span | None = None) -> Expr:
    """An operation on numbers, real if any operand is."""
    span = span or next((operand.span for operand in operands if operand.span), None)
    if op == "neg" and operands[0].op == "const" and not operands[0].varies and operands[0].ref is not None:
        return Expr("const", (), Type(operands[0].type.kind), -operands[0].ref, span)
    if op in ("+", "-") and operands[1].is_constant(0) and operands[1].type.kind in ("int", operands[0].type.kind):
        return operands[0]
    if op == "+" and operands[0].is_constant(0) and operands[0].type.kind in ("int", operands[1].type.kind):
        return operands[1]
    if op == "/" or any(operand.type.kind == "real" for operand in operands):
        return Expr(op, tuple(map(as_real, operands)), REAL, span=span)
    return Expr(op, operands, INT, span=span)


def compare(op: str, left: Expr, right: Expr, span: Span | None = None) -> Expr:
    if "real" in (left.type.kind, right.type.kind):
        left, right = as_real(left), as_real(right)
    if op in (">", ">="):
        op, left, right = op.replace(">", "<"), right, left
    return Expr(op, (left, right), BOOL, span=span or left.span or right.span)


def is_none(expr: Expr) -> Expr:
    return compare("=", expr, constant(None, expr.type))


def parts_of(expr: Expr) -> tuple[Expr, ...]:
    """Those of a tuple; anything else is its own only part."""
    return expr.args if expr.op == "tuple" else (expr,)


def negation(expr: Expr) -> Expr:
    if expr.op == "const" and expr.ref is not None:
        return constant(not expr.ref)
    return Expr("not", (expr,), BOOL, span=expr.span)


def _chain(op: str, neutral: Expr, operands: Iterable[Expr], span: Span | None) -> Expr:
    flat = [part for each in operands for part in (each.args if each.op == op else (each,)) if part != neutral]
    if len(flat) > 1:
        return Expr(op, tuple(flat), BOOL, span=span or flat[0].span)
    return flat[0] if flat else neutral


def all_of(operands: Iterable[Expr], span: Span | None = None) -> Expr:
    return _chain("and", TRUE, operands, span)


def any_of(operands: Iterable[Expr], span: Span | None = None) -> Expr:
    return _chain("or", FALSE, operands, span)


def conjuncts(expr: Expr) -> tuple[Expr, ...]:
    if expr.op == "and":
        return expr.args
    return () if expr == TRUE else (expr,)


def exists(clauses: Iterable[Expr], span: Span | None = None) -> Expr:
    flat = [part for clause in clauses for part in conjuncts(clause)]
    return Expr("exists", (*flat, TRUE), BOOL, span=span) if bound_by(flat) else all_of(flat, span)


def alpha_key(expr: Expr) -> Expr:
    """One form for expressions that differ only in the names they bind and the order of `a + b`."""

    def renamed(node: Expr, names: dict[str, Expr]) -> Expr:
        if node.op == "local":
            return names.get(node.ref, node)
        if node.op in LOOPS:
            names = dict(names)
            for clause in node.clauses:
                if clause.op in BINDERS:
                    names[clause.args[0].ref] = replace(clause.args[0], ref=f"#{len(names)}")
        args = [renamed(arg, names) for arg in node.args]
        return node.with_args(sorted(args, key=repr) if node.op in ("+", "*", "min", "max") else args)

    return renamed(expr, {})


def interval(first: Expr, last: Expr, span: Span | None = None) -> Expr:
    bare = Expr("..", (first, last), Type("list", parts=(INT,)), span=span)
    return replace(bare, type=Type("list", parts=(Type("int", within=bare),)))


def whole_set(name: str, span: Span | None = None) -> Expr:
    return Expr("set", (), Type("list", parts=(Type("member", name),)), name, span)


def domain_of(kind: Type) -> Expr | None:
    """The set or range that holds every value of the type."""
    return whole_set(kind.set) if kind.set else kind.within


def is_within(index: Expr, domain: Expr) -> bool:
    """Whether its type shows that the index, unless it is `none`, is in the domain."""
    return domain.op == "set" or index.type.within == domain


def choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    return Expr("if", (condition, then, otherwise), _either(then.type, otherwise.type), span=condition.span)


def _either(one: Type, other: Type) -> Type:
    """Only what both branches promise holds of the whole. The same goes for the entries of a collection."""
    if not (one.is_collection and other.is_collection):
        return one.without_range()
    item = replace(one.item, optional=one.item.optional or other.item.optional)
    if item.within != other.item.within:
        item = replace(item, within=None, declared=item.within or item.declared)
    return replace(one, parts=(item,))
