"""The parts of a rule that decided its value on one state, and those parts in the user's words."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from llpdsl import ir
from llpdsl.errors import Span
from llpdsl.explore.moves import Ask, Cell, Rules, at_row
from llpdsl.instance.grid import quoted
from llpdsl.ir import Expr
from llpdsl.reference.evaluate import Evaluator, Locals

Part = tuple[Expr, Locals]
_MOST_BINDINGS, _MOST_FACTS = 50, 10
_CALL = re.compile(r"[^\W\d]\w*'*\s*[(\[]")
_WORD = re.compile(r""""[^"\n]*"|[^\W\d]\w*'*|'[^'\n]*'""")
_NOT_NAMES = frozenset({"not", "if", "exists", "forall"})


def deciding(evaluator: Evaluator, expr: Expr, names: Locals) -> Iterator[Part]:
    """The expression, and within it only what counted: the branch taken, the witness found, the least term."""
    yield expr, names
    for part, inner in _deciding_operands(evaluator, expr, names):
        yield from deciding(evaluator, part, inner)


def _deciding_operands(evaluator: Evaluator, expr: Expr, names: Locals) -> Iterator[Part]:
    op, args = expr.op, expr.args
    if op in ir.LOOPS:
        yield from _deciding_bindings(evaluator, expr, names)
        return
    if op in ("and", "or"):
        args = next(((arg,) for arg in args if evaluator.holds(arg, names) == (op == "or")), args)
    elif op == "if":
        args = (args[0], args[1] if evaluator.holds(args[0], names) else args[2])
    elif op in ("min", "max"):
        value = evaluator.value(expr, names)
        # Where an input is the extreme, what counts is that the cells got past it.
        args = next(((arg,) for arg in args if arg.reads_state and evaluator.value(arg, names) == value), args)
    elif op == "bind":
        args = args[1:]
    yield from ((arg, names) for arg in args)


def _deciding_bindings(evaluator: Evaluator, loop: Expr, names: Locals) -> Iterator[Part]:
    found: Iterator[Locals] = evaluator.bindings(loop.clauses, names)
    if loop.op == "exists":
        witness = next(found, None)
        if witness is None and loop.clauses[-1].op != "bind":  # a `forall` that holds: every case counted
            cases = islice(evaluator.bindings(loop.clauses[:-1], names), _MOST_BINDINGS)
            yield from ((loop.clauses[-1], case) for case in cases)
        found = iter(() if witness is None else (witness,))
    elif loop.op in ("least", "most"):
        value = evaluator.value(loop, names)
        found = islice((each for each in found if evaluator.value(loop.body, each) == value), 1)
    for binding in islice(found, _MOST_BINDINGS):
        yield from ((part, binding) for part in loop.args)
    if loop.op == "count":  # the members that fail its tests explain a low count
        yield from islice(_failing_tests(evaluator, loop.clauses, names), _MOST_BINDINGS)


def _failing_tests(evaluator: Evaluator, clauses: tuple[Expr, ...], names: Locals) -> Iterator[Part]:
    for k in reversed(range(len(clauses))):
        if clauses[k].op != "bind" and clauses[k].reads_state:
            cases = evaluator.bindings(clauses[:k], names)
            yield from ((clauses[k], case) for case in cases if not evaluator.holds(clauses[k], case))


def parts_of(evaluator: Evaluator, ask: Ask) -> list[Part]:
    rule = ask.rule
    at_row(evaluator, rule.statement, ask.row)
    roots = rule.clauses if rule.kind == "step" else (*rule.clauses, rule.move[1])
    return [part for root in roots for part in deciding(evaluator, root, ask.names)]


def cells_in(evaluator: Evaluator, parts: list[Part]) -> list[Cell]:
    reads = ((expr.ref, evaluator.index(expr, names)) for expr, names in parts if expr.op == "cell")
    found = ((var, index) for var, index in reads if index is not None and evaluator.state[var].get(index) is not None)
    return list(dict.fromkeys(found))


def written(rules: Rules, kind: ir.Type, value: Any) -> str:
    """A value as the language writes it."""
    if value is None:
        return "none"
    if kind.is_collection:
        return f"[{', '.join(written(rules, kind.item, each) for each in value)}]"
    if kind.kind == "bool":
        return "true" if value else "false"
    return quoted(rules.label(kind, value)) if kind.set else str(value)


def plain_value(kind: ir.Type, value: Any) -> Any:
    """A cell's value as JSON has it."""
    if kind.kind == "bool":
        return bool(value)
    return value if math.isfinite(value) else str(value)


def at_most(count: int, texts: Collection[str]) -> list[str]:
    """The first ones, and `...` if there are more."""
    return list(texts) if len(texts) <= count else [*islice(texts, count), "..."]


def facts(rules: Rules, evaluator: Evaluator, ask: Ask) -> list[str]:
    """What the rule read, such as `rank("Ann", "Paul") = 1`."""
    whole, parts = ask.rule.statement.span, parts_of(evaluator, ask)
    found: dict[str, None] = {}
    for expr, names in parts:
        if _is_named(expr, whole):
            text = _filled(rules, evaluator, expr, names)
        elif expr.op == "cell" and ask.rule.kind == "bound" and (index := evaluator.index(expr, names)) is not None:
            text = rules.name((expr.ref, index))
        else:
            continue
        value = written(rules, expr.type, evaluator.value(expr, names))
        found[{"true": text, "false": f"not {text}"}.get(value, f"{text} = {value}")] = None
    return at_most(_MOST_FACTS, found)


def _is_named(expr: Expr, whole: Span) -> bool:
    """Whether the statement spells it as one `name(...)`. A node that the checker made borrows an operand's span."""
    if expr.span is None or not whole.covers(expr.span) or expr.op == "bind" or expr.type.is_collection:
        return False
    text = _WORD.sub(lambda word: "x" if word[0][0] in "\"'" else word[0], expr.span.text)
    head = _CALL.match(text)
    if head is None or head[0].rstrip("([ ") in _NOT_NAMES or expr.type.kind == "tuple":
        return False
    outside, depth = "", 0
    for character in text[head.end() - 1 :]:
        if character in "([{":
            depth += 1
        if not depth:
            outside += character
        if character in ")]}":
            depth -= 1
    return not outside.strip() and not any(node.span == expr.span for arg in expr.args for node in arg.walk())


def _filled(rules: Rules, evaluator: Evaluator, expr: Expr, names: Locals) -> str:
    """Its text, with members and this row's literals in place of what stands for them."""
    whole = expr.span
    assert whole is not None
    values: dict[tuple[int, int], str] = {}
    by_name: dict[str, str] = {}
    for node in expr.walk():
        if node.op == "local" and node.ref in names:
            by_name[ir.name_of(node)] = written(rules, node.type, names[node.ref])
        is_part = node.span != whole and whole.covers(node.span)
        if is_part and node.span and (node.varies or node.type.kind == "member") and node.free <= names.keys():
            values.setdefault((node.span.start, node.span.end), written(rules, node.type, evaluator.value(node, names)))
    pieces, end = [], whole.start
    for first, last in [*sorted(values, key=lambda ends: (ends[0], -ends[1])), (whole.end, whole.end)]:
        if first >= end:
            between = _WORD.sub(lambda word: by_name.get(word[0], word[0]), whole.source[end:first])
            pieces += [re.sub(r"\s+", " ", between), values.get((first, last), "")]
            end = last
    return "".join(pieces)


def input_fact(rules: Rules, evaluator: Evaluator, read: Expr, names: Locals) -> str:
    indices = ", ".join(written(rules, arg.type, evaluator.value(arg, names)) for arg in read.args)
    return f"{read.ref}{f'[{indices}]' if indices else ''} = {written(rules, read.type, evaluator.value(read, names))}"
