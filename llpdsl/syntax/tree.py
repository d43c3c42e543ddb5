"""A program as it was written."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields

from llpdsl.errors import Span

Constant = int | float | str
HIDDEN = "the model's "
"""Goes before a name in the model where added text declares the same name. No program can spell it."""


@dataclass(frozen=True)
class Node:
    span: Span = field(compare=False, repr=False)

    def children(self) -> Iterator[Node]:
        for each in fields(self):
            value = getattr(self, each.name)
            parts = value if isinstance(value, tuple) else (value,)
            yield from (part for part in parts if isinstance(part, Node))

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending += reversed(list(node.children()))


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Literal(Node):
    """A number or a quoted member."""

    value: Constant


@dataclass(frozen=True)
class Keyword(Node):
    """`inf`, `none`, `true` or `false`."""

    word: str


@dataclass(frozen=True)
class Apply(Node):
    """`f(a, b)`, `f[a, b]` and `f[a][b]` alike."""

    function: Node
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Operation(Node):
    """An operator by its ASCII spelling, or one of `neg`, `if`, `tuple` and `listed`."""

    operator: str
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Aggregate(Node):
    operator: str
    operand: Node


@dataclass(frozen=True)
class Binder(Node):
    """`i`, `i in S`, `k <= e` or `k < e`. `(i, j) in E` is a run with the relation `part`; the last has the domain."""

    name: str
    relation: str | None
    domain: Node | None


@dataclass(frozen=True)
class Quantifier(Node):
    quantifier: str
    binders: tuple[Binder, ...]
    body: Node


@dataclass(frozen=True)
class Comprehension(Node):
    """`{element | conditions}`; with a key, `sort{element by key | conditions}`."""

    element: Node
    conditions: tuple[Node, ...]
    key: Node | None = None
    pick: str | None = None
    """`argmin` or `argmax`, if that stands in place of `sort`."""


@dataclass(frozen=True)
class Assign(Node):
    target: Node
    value: Node


@dataclass(frozen=True)
class Together(Node):
    """Several statements of one advance."""

    statements: tuple[Node, ...]


@dataclass(frozen=True)
class When(Node):
    condition: Node
    then: Node
    otherwise: Node | None


@dataclass(frozen=True)
class Head(Node):
    name: str
    parameters: tuple[Binder, ...]


@dataclass(frozen=True)
class Type(Node):
    """`scalar` is int, real, number or bool; otherwise `within` is a set's name or a range."""

    scalar: str | None = None
    within: Node | None = None
    list_depth: int = 0
    modifiers: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Set(Node):
    name: str
    headers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Reading(Node):
    """`from {headers} as "link" unless given other`."""

    headers: tuple[str, ...] = ()
    link: str | None = None
    unless: Name | None = None


@dataclass(frozen=True)
class Input(Node):
    head: Head
    type: Type
    default: Node | None
    for_all: tuple[Binder, ...]
    reading: Reading | None = None


@dataclass(frozen=True)
class Variable(Node):
    head: Head
    array: tuple[Node, ...]
    type: Type
    direction: str | None
    initially: Node | None


@dataclass(frozen=True)
class Init(Node):
    statement: Node


@dataclass(frozen=True)
class Definition(Node):
    head: Head
    body: Node


@dataclass(frozen=True)
class Field(Node):
    """Braces in a text. `expression` is None if what they hold is no expression."""

    expression: Node | None


@dataclass(frozen=True)
class Text(Node):
    """What stands between the quotes after `because` or `else error`."""

    words: str
    fields: tuple[Field, ...]
    about: Span = field(compare=False, repr=False)
    """The condition that it follows."""


@dataclass(frozen=True)
class Rule(Node):
    forbidden: Node
    advance: Node
    because: Text | None = None


@dataclass(frozen=True)
class Ensure(Node):
    """One `ensure` section."""

    constraints: tuple[Node, ...]
    texts: tuple[Text, ...] = ()

    def because(self, constraint: Node) -> Text | None:
        return next((text for text in self.texts if text.about == constraint.span), None)


@dataclass(frozen=True)
class Require(Node):
    condition: Node
    because: Text | None
    is_error: bool = False
    """Under `else error`: data that fails it is at fault."""


@dataclass(frozen=True)
class Output(Node):
    name: str
    definition: Definition | None
    given: Name | None = None
    """The input without which it is left out."""


@dataclass(frozen=True)
class Row:
    """One added constraint: where it stands, and its literals from left to right."""

    span: Span
    literals: tuple[Constant, ...]


@dataclass(frozen=True)
class Shape(Node):
    """Added constraints that differ only in their literals. `example` is the first row's tree.

    In every row the same literals are equal to each other, zero, real or quoted, so what the checker proves
    of the example holds for all.
    """

    example: Node
    starts: tuple[int, ...]
    """Where each of the example's literals begins in the source."""
    rows: Sequence[Row] = field(compare=False)
    key: tuple[object, ...] = field(compare=False)
    because: Text | None = None


def one_to_n(like: Node) -> Node:
    return Operation(like.span, "..", (Literal(like.span, 1), Name(like.span, "n")))


Program = tuple[Node, ...]
Declaration = Set | Input | Variable | Definition


def declarations(items: Program) -> Iterator[tuple[str, Declaration]]:
    """Each declared name with its item, also a definition that stands in an `output` section."""
    for item in items:
        item = item.definition if isinstance(item, Output) and item.definition else item
        if isinstance(item, Set):
            yield item.name, item
        elif isinstance(item, Input | Variable | Definition):
            yield item.head.name, item
