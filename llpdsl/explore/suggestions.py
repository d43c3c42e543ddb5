"""Accepted constraints that are a small edit away from a refused one. Each is run through the checker."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from llpdsl.check import Facts, check
from llpdsl.check.checker import Refusal
from llpdsl.check.starts import usual_start
from llpdsl.errors import NotLatticeLinear, ProgramError, Span
from llpdsl.ir.program import Var
from llpdsl.syntax import parse_expression, tree

_MOST_TRIED, _MOST_OFFERED = 40, 2
_OTHER_OPERATORS = {
    "!=": (r"!=|≠", ("<", ">"), "picks one side"),
    "=": (r"==?|≡", (">=", "<="), "keeps one half of the equality"),
    ">": (r">", (">=",), "allows equality"),
    "<": (r"<", ("<=",), "allows equality"),
    "or": (r"\bor\b|∨|\|\|", ("and",), "asks for both"),
}
_OTHER_WORDS = {
    "exists": (r"exists|∃", "forall ", "asks it of all"),
    "max": (r"max", "min", "asks it of all"),
    "min": (r"min", "max", "asks it of all"),
}


@dataclass(frozen=True)
class Rewrite:
    text: str
    effect: str
    """How its meaning differs."""


Edit = tuple[list[tuple[int, int, str]], str]
"""Stretches of the text with what replaces each, and the effect."""


def nearest_forms(refusal: Refusal) -> list[Rewrite]:
    statement = refusal.written.statement
    whole = statement.span_at(0)
    try:
        root = parse_expression(whole.text, whole.file)
    except ProgramError:
        return []
    cells = {node.span for node in refusal.written.condition.walk() if node.reads_state and node.span}
    moving = {(span.start - whole.start, span.end - whole.start) for span in cells if span.source is whole.source}
    if statement.in_first_section:  # `base` cannot stand there
        moving = set()
    nodes = list(root.walk())
    edits = itertools.chain(*(_operator_edits(node) for node in nodes), *(_base_edits(node, moving) for node in nodes))
    found = (Rewrite(_edited(whole.text, changes), effect) for changes, effect in itertools.islice(edits, _MOST_TRIED))
    return list(itertools.islice((each for each in found if _is_accepted(refusal, each.text)), _MOST_OFFERED))


def _edited(text: str, changes: list[tuple[int, int, str]]) -> str:
    for first, last, new in sorted(changes, reverse=True):
        text = text[:first] + new + (text[last:].lstrip() if new.endswith(" ") else text[last:])
    return text


def _operator_edits(node: tree.Node) -> Iterator[Edit]:
    source = node.span.source
    if isinstance(node, tree.Operation) and node.operator in _OTHER_OPERATORS:
        pattern, others, effect = _OTHER_OPERATORS[node.operator]
        gaps = [(left.span.end, right.span.start) for left, right in itertools.pairwise(node.operands)]
        places = [found.span() for gap in gaps if (found := re.compile(pattern).search(source, *gap))]
        if node.operator == "or":
            yield [(node.span.start, node.span.end, node.operands[0].span.text)], "picks one case"
        yield from (([(*place, other) for place in places], effect) for other in others if places)
    match node:
        case tree.Operation(operands=(tree.Aggregate(operator="count", operand=tree.Comprehension() as braces), size)):
            first = braces.conditions[0]
            if isinstance(size, tree.Literal) and isinstance(first, tree.Operation) and first.operator == "in":
                yield [(size.span.start, size.span.end, f"len({first.operands[1].span.text})")], "asks it of all"
    word = node.quantifier if isinstance(node, tree.Quantifier) else getattr(node, "operator", None)
    if word in _OTHER_WORDS:
        pattern, other_word, effect = _OTHER_WORDS[word]
        if found := re.compile(pattern).match(source, node.span.start):
            yield [(*found.span(), other_word)], effect


def _base_edits(node: tree.Node, moving: set[tuple[int, int]]) -> Iterator[Edit]:
    """In a comparison of several cells, puts all but one inside `base`, so that only that one has to move."""
    if not isinstance(node, tree.Operation) or node.operator not in ("<", "<=", ">", ">=", "=", "!="):
        return
    reads: list[Span] = []
    for span in (each.span for each in node.walk() if isinstance(each, tree.Apply | tree.Name)):
        if (span.start, span.end) in moving and not any(read.covers(span) for read in reads):
            reads.append(span)
    for chosen in dict.fromkeys(span.text for span in reads):
        if changes := [(span.start, span.end, f"base({span.text})") for span in reads if span.text != chosen]:
            yield changes, f"leaves it to {chosen} alone"


def _is_accepted(refusal: Refusal, text: str) -> bool:
    source, statement = refusal.source, refusal.written.statement
    facts = Facts(refusal.number_is_real, lambda name: statement.assumes.get(name, "of both signs"))
    try:
        node = parse_expression(text, "<rewrite>")
        items = tuple(
            replace(item, constraints=tuple(node if each.span == statement.span else each for each in item.constraints))
            if isinstance(item, tree.Ensure)
            else item
            for item in source.items
        )
        added = tuple(item for item in source.added if not isinstance(item, tree.Shape))
        if statement.rows:
            added += (tree.Ensure(node.span, (node,)),)
        program = check(replace(source, items=items, added=added), facts if refusal.with_data else None)
    except NotLatticeLinear as error:  # a later constraint's refusal is no fault of this one
        later = error.refusal
        if not isinstance(later, Refusal) or statement.rows or later.written.statement.span.file == "<rewrite>":
            return False
        program = later.program
    except ProgramError:
        return False
    return [var.direction for var in program.vars] == [_meant_direction(var) for var in refusal.program.vars]


def _meant_direction(var: Var) -> int:
    """A refused constraint cannot turn round a var that starts at infinity, but an accepted one will."""
    return -var.direction if usual_start(var, ()).is_constant(var.direction * math.inf) else var.direction
