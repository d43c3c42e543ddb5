"""Turns lark's parse tree into `tree` nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from lark import Token, Tree

from llpdsl.errors import ProgramError, Span
from llpdsl.syntax import tree
from llpdsl.syntax.tokens import MOST_NESTING, span_of
from llpdsl.values import INF

_OPERATORS = {
    "implies": "=>",
    "not_": "not",
    "choose": "if",
    "member": "in",
    "interval": "..",
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "floor_divide": "div",
    "modulo": "mod",
    "negate": "neg",
    "power": "^",
    "tuple": "tuple",
    "listed": "listed",
    "and_": "and",
    "or_": "or",
}
_CHAINS = ("and_", "or_")
_LISTS_OF_ITEMS = frozenset(
    {"start", "constraints", "sets", "names", "input", "inputs", "var", "always", "require", "output", "outputs"}
)
_RELATIONS = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_BINDERS = {"binder": None, "binder_in": "in", "binder_le": "<=", "binder_lt": "<"}


def constant(text: str, span: Span) -> tree.Constant:
    """The value of a NUMBER, STRING or DATE token. A date is its text, as if it were quoted."""
    if not text[0].isdigit():
        return text[1:-1]
    if text.count("-") == 2:
        return text
    if not text.isdigit():
        if math.isinf(float(text)):
            raise ProgramError(f"{text} overflows a real", span, "Write `inf` for no limit.")
        return float(text)
    if len(text) > 1 and text[0] == "0":
        raise ProgramError(f"`{text[:40]}` has a leading zero", span, "Drop it for a number; quote it for a member.")
    if len(text) > len(str(INF)) or int(text) >= INF:
        raise ProgramError(f"{text[:40]} overflows a 64-bit int", span, "Write `inf` for no limit.")
    return int(text)


class Builder:
    """A rule of the grammar that `_node` does not know is built by the method of its name: `_rule` for `rule`."""

    def __init__(self, whole: Span, expression_in: Callable[[Span], tree.Node | None]) -> None:
        self._whole, self._expression_in = whole, expression_in
        self._depth = 0

    def build(self, parsed: Any) -> Any:
        if not isinstance(parsed, Tree):
            return parsed
        rule, meta = str(parsed.data), parsed.meta
        span = self._whole if meta.empty else self._whole.part(meta.start_pos, meta.end_pos)
        self._depth += 1
        if self._depth > MOST_NESTING:
            raise ProgramError(
                f"this expression nests deeper than the limit of {MOST_NESTING}",
                span,
                "Write a long sum as `sum{a, b, c}`, or split the expression.",
            )
        parts = [self.build(child) for child in (_chain(parsed) if rule in _CHAINS else parsed.children)]
        self._depth -= 1
        return self._node(rule, span, parts)

    def _node(self, rule: str, span: Span, parts: list[Any]) -> Any:
        if rule in _OPERATORS:
            return tree.Operation(span, _OPERATORS[rule], tuple(p for p in parts if p is not None))
        if rule in _RELATIONS:
            return _RELATIONS[rule]
        if rule in _BINDERS:
            return tree.Binder(span, str(parts[0]), _BINDERS[rule], parts[-1] if len(parts) > 1 else None)
        if rule in ("inf", "none", "true", "false"):
            return tree.Keyword(span, rule)
        if rule in ("exists", "forall"):
            return tree.Quantifier(span, rule, _flat(parts[:-1]), parts[-1])
        if rule in _LISTS_OF_ITEMS:
            return _flat(parts)
        return getattr(self, f"_{rule}")(span, *parts)

    def _result(self, span: Span, item: Token | tree.Definition, given: Token | None) -> tree.Output:
        needed = self._name(span_of(given, self._whole), given) if given else None
        if isinstance(item, Token):
            return tree.Output(span_of(item, self._whole), str(item), None, needed)
        return tree.Output(item.span, item.head.name, item, needed)

    def _set(self, span: Span, name: Token, headers: tuple[str, ...] | None) -> tree.Set:
        return tree.Set(span_of(name, self._whole), str(name), headers or ())

    def _headers(self, span: Span, *names: Token) -> tuple[str, ...]:
        return tuple(name[1:-1] for name in names)

    def _reading(self, span: Span, headers: Any, link: Token | None, unless: Token | None) -> tree.Reading | None:
        other = self._name(span_of(unless, self._whole), unless) if unless else None
        return tree.Reading(span, headers or (), link and link[1:-1], other) if headers or link or unless else None

    def _init(self, span: Span, *statements: tree.Node) -> tuple[tree.Init, ...]:
        return tuple(tree.Init(statement.span, statement) for statement in statements)

    def _rule(self, span: Span, forbidden: tree.Require, *moves: tree.Node) -> tree.Rule:
        advance = moves[0] if len(moves) == 1 else tree.Together(replace(moves[0].span, end=moves[-1].span.end), moves)
        return tree.Rule(forbidden.span, forbidden.condition, advance, forbidden.because)

    def _ensure(self, span: Span, *constraints: tree.Require) -> tree.Ensure:
        texts = tuple(each.because for each in constraints if each.because)
        return tree.Ensure(span, tuple(each.condition for each in constraints), texts)

    _bare = _ensure

    def _declaration(self, span: Span, head: tree.Head, kind: tree.Type, default: Any, *rest: Any) -> tree.Input:
        return tree.Input(span, head, kind, default, _flat(rest[:-1]), rest[-1])

    _sparse = _declaration

    def _variable(self, span: Span, head: tree.Head, array: Any, kind: tree.Type, way: Any, start: Any) -> tree.Node:
        return tree.Variable(span, head, array or (), kind, way and str(way), start)

    def _array(self, span: Span, *ranges: tree.Node) -> tuple[tree.Node, ...]:
        return ranges

    def _definition(self, span: Span, head: tree.Head, body: tree.Node) -> tree.Definition:
        return tree.Definition(span, head, body)

    def _requirement(self, span: Span, condition: tree.Node, because: Token | None) -> tree.Require:
        return tree.Require(condition.span, condition, None if because is None else self._text(because, condition))

    _constraint = _requirement

    def _rejection(self, span: Span, condition: tree.Node, text: Token) -> tree.Require:
        return tree.Require(condition.span, condition, self._text(text, condition), is_error=True)

    def _text(self, quoted: Token, condition: tree.Node) -> tree.Text:
        return self._unquoted(span_of(quoted, self._whole), condition.span)

    def _unquoted(self, quoted: Span, about: Span) -> tree.Text:
        span = quoted.part(1, len(quoted.text) - 1)
        return tree.Text(span, span.text, tuple(self._fields(span)), about)

    def _with_texts(self, node: tree.Node, is_branch: bool = False) -> tree.Node:
        """In a field, a quoted branch of an `if` is a text of its own."""
        match node:
            case tree.Operation(operator="if", operands=(test, *branches)):
                return tree.Operation(node.span, "if", (test, *(self._with_texts(each, True) for each in branches)))
            case tree.Literal(value=str()) if is_branch and not node.span.text[0].isdigit():
                return self._unquoted(node.span, node.span)
        return node

    def _fields(self, text: Span) -> Iterator[tree.Field]:
        """The outermost braces. Where they hold no expression, those inside them may."""
        words, done = text.text, 0
        opened: list[int] = []
        pairs = []
        for k, character in enumerate(words):
            if character == "{":
                opened.append(k)
            elif character == "}" and opened and len(opened) <= MOST_NESTING:
                pairs.append((opened.pop(), k))
        for start, end in sorted(pairs):
            if start >= done:
                expression = self._expression_in(text.part(start + 1, end))
                done = end if expression else done
                yield tree.Field(text.part(start, end + 1), expression and self._with_texts(expression))

    def _head(self, span: Span, name: Token, *parameters: tree.Binder) -> tree.Head:
        return tree.Head(span, str(name), parameters)

    def _parameter(self, span: Span, name: Token, domain: tree.Node | None) -> tree.Binder:
        return tree.Binder(span, str(name), None if domain is None else "in", domain)

    def _type(self, span: Span, *parts: Any) -> tree.Type:
        base = next(part for part in parts if isinstance(part, tree.Type))
        words = {str(p) if p.type == "MODIFIER" else f"or {p.type.lower()}" for p in parts if isinstance(p, Token)}
        return tree.Type(span, base.scalar, base.within, base.list_depth, frozenset(words))

    def _scalar(self, span: Span, word: Token) -> tree.Type:
        return tree.Type(span, scalar="bool" if word == "boolean" else str(word))

    def _list_of(self, span: Span, item: tree.Type) -> tree.Type:
        return tree.Type(span, item.scalar, item.within, item.list_depth + 1)

    def _within(self, span: Span, domain: tree.Node) -> tree.Type:
        return tree.Type(span, within=domain)

    def _assign(self, span: Span, target: tree.Node, value: tree.Node) -> tree.Assign:
        return tree.Assign(span, target, value)

    def _together(self, span: Span, *statements: tree.Node) -> tree.Together:
        return tree.Together(span, statements)

    def _parts(self, span: Span, *parts: Any) -> tuple[tree.Binder, ...]:
        *names, last, domain = parts
        if len({*names, last}) <= len(names):
            raise ProgramError("two parts of this pair have one name", span)
        leading = (tree.Binder(span, str(name), "part", None) for name in names)
        return *leading, tree.Binder(span, str(last), "part", domain)

    def _when(self, span: Span, condition: tree.Node, then: tree.Node, otherwise: tree.Node | None) -> tree.When:
        return tree.When(span, condition, then, otherwise)

    def _compare(self, span: Span, *parts: Any) -> tree.Node:
        links = [tree.Operation(span, parts[k], (parts[k - 1], parts[k + 1])) for k in range(1, len(parts), 2)]
        return links[0] if len(links) == 1 else tree.Operation(span, "and", tuple(links))

    def _not_member(self, span: Span, element: tree.Node, collection: tree.Node) -> tree.Node:
        return tree.Operation(span, "not", (tree.Operation(span, "in", (element, collection)),))

    def _aggregate(self, span: Span, word: Token, operand: tree.Node) -> tree.Aggregate:
        return tree.Aggregate(span, str(word), operand)

    def _apply(self, span: Span, function: tree.Node, *arguments: tree.Node) -> tree.Apply:
        if isinstance(function, tree.Apply):
            return tree.Apply(span, function.function, function.arguments + arguments)
        return tree.Apply(span, function, arguments)

    def _name(self, span: Span, name: Token) -> tree.Name:
        return tree.Name(span, str(name))

    def _number(self, span: Span, token: Token) -> tree.Literal:
        exact = span_of(token, self._whole)
        return tree.Literal(exact, constant(str(token), exact))

    _label = _number

    def _comprehension(self, span: Span, element: tree.Node, *conditions: tree.Node) -> tree.Comprehension:
        return tree.Comprehension(span, element, conditions)

    def _sort(self, span: Span, element: tree.Node, key: tree.Node, *conditions: tree.Node) -> tree.Comprehension:
        return tree.Comprehension(span, element, conditions, key)

    def _pick(self, span: Span, word: Token, *parts: tree.Node) -> tree.Comprehension:
        return replace(self._sort(span, *parts), pick=str(word))


def _flat(parts: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(item for part in parts for item in (part if isinstance(part, tuple) else (part,)))


def _chain(parsed: Tree[Token]) -> list[Any]:
    """The operands of `a and b and c`, so that a long chain is no deeper than a short one."""
    operands: list[Any] = []
    link: Any = parsed
    while isinstance(link, Tree) and link.data == parsed.data:
        operands.append(link.children[1])
        link = link.children[0]
    return [link, *reversed(operands)]
