"""A trusted rule under which a cell waits until all that it reads is final, as in greedy colouring.

A cell is *open* while the rule's tests of that cell alone pass, as with `colour[v] = 0`. If no other rule moves cells,
one that is not open never moves again. Suppose that the condition fails whenever another cell that the rule reads is
open. Then a forbidden cell stays forbidden, and is asked the same move, whatever moves elsewhere. So every order of
moves ends in the state in which the rounds end, and one that puts dependencies first gets there in one pass.

Other vars that the same advance assigns are final wherever that cell is. No assignment may read a cell that an earlier
one has moved at the same index, since the rounds would give it the old value.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from llpdsl import ir
from llpdsl.check.literals import COMPARE
from llpdsl.ir import Expr
from llpdsl.plan.reads import reads_of
from llpdsl.plan.records import Clauses, Declined, Read, RuleGroup


def with_companions(flag: RuleGroup, others: Sequence[RuleGroup]) -> RuleGroup:
    """One group whose last rule is that of `flag`. The others must move only where it does."""
    last, rules = flag.rules[0], []
    if last.kind != "trusted" or flag.owner is None or ir.bound_by(last.clauses):
        raise Declined("it is not a trusted rule for each cell of a var")
    for group in others:
        rule, is_alike = group.rules[0], group.owner and group.space.domains == flag.space.domains
        renamed = dict(zip(group.space.locals, flag.space.locals, strict=False))
        *clauses, target, value = (each.replacing(renamed) for each in rule.expressions)
        has_same_condition = list(map(ir.alpha_key, clauses)) == list(map(ir.alpha_key, last.clauses))
        if not is_alike or rule.kind != "trusted" or not has_same_condition:
            raise Declined("another rule moves cells too")
        rules.append(replace(rule, clauses=tuple(clauses), target=target, value=value))
    if len({rule.var for rule in (*rules, last)}) <= len(rules):
        raise Declined("two of its assignments are to one var")
    return replace(flag, rules=(*rules, last))


def awaited_by(group: RuleGroup) -> tuple[Read, ...]:
    """The cells that an instance waits for."""
    rule = group.rules[-1]
    own = rule.move[0]
    opening = [test for test in rule.clauses if _tested_cell(test) == own]
    if not opening:
        raise Declined("it does not compare the cell itself with a constant")
    waits = [list(_waits(test, False, (), opening)) for test in rule.clauses]
    awaited = [read for each in waits for read in each]
    if not awaited:
        raise Declined("it does not wait for other cells to become final")
    for test in rule.clauses[: max(k for k, each in enumerate(waits) if each) + 1]:
        if not _only_compares(test):  # the rounds could meet a fault here, in cells that are not final
            raise Declined("it works with other cells before it has waited for them", test)
    for k, each in enumerate(group.rules):
        moved, unmoved = {one.var for one in group.rules}, [one.move[0] for one in group.rules[k:]]
        for read in (read for read in reads_of(each) if read.cell not in unmoved):
            beside = replace(read.cell, ref=rule.var, type=own.type) if read.cell.ref in moved else read.cell
            if beside == own or not any(_covers(wait, Read(read.clauses, beside)) for wait in awaited):
                raise Declined("it reads a cell for which it does not wait", read.cell)
    return tuple(awaited)


def _tested_cell(test: Expr) -> Expr | None:
    """The one cell that it reads, if it is that cell or compares it with a constant."""
    if test.op == "not":
        return _tested_cell(test.args[0])
    operands = [arg for arg in test.args if not _is_number(arg)] if test.op in COMPARE else [test]
    is_one_cell = len(operands) == 1 and operands[0].op == "cell" and test.ref != ir.NEAR
    return operands[0] if is_one_cell and all(index.known_at_bind for index in operands[0].args) else None


def _is_number(expr: Expr) -> bool:
    return expr.op == "const" and not expr.varies and expr.ref is not None


def _only_compares(test: Expr) -> bool:
    if not test.reads_state or _tested_cell(test):
        return True
    return test.op in ("not", "and", "or", "exists") and all(map(_only_compares, test.args))


def _passes(test: Expr, value: Any) -> bool:
    if test.op == "not":
        return not _passes(test.args[0], value)
    if test.op == "cell":
        return bool(value)
    return bool(COMPARE[test.op](*(value if arg.op == "cell" else arg.ref for arg in test.args)))


def _when_open(test: Expr, cell: Expr, opening: Sequence[Expr]) -> set[bool]:
    """The answers that it can give while its cell is open. They change only at the constants."""
    edges = [node.ref for each in (test, *opening) for node in each.walk() if _is_number(node)]
    values: list[Any] = [False, True]
    if cell.type.kind == "real":
        values = [math.nextafter(edge, way) for edge in edges for way in (-math.inf, edge, math.inf)]
    elif cell.type.kind == "int":
        values = [0, *(edge + step for edge in edges for step in (-1, 0, 1))]
    return {_passes(test, value) for value in values if all(_passes(each, value) for each in opening)}


def _waits(test: Expr, answer: bool, outer: Clauses, opening: Sequence[Expr]) -> Iterator[Read]:
    """Reads such that `test` gives `answer` if any one of them is of an open cell."""
    if cell := _tested_cell(test):
        if _when_open(test, cell, opening) == {answer}:
            yield Read(outer, cell)
    elif test.op == "not":
        yield from _waits(test.args[0], not answer, outer, opening)
    elif test.op in ("and", "or") and answer == (test.op == "or"):
        for part in test.args:
            yield from _waits(part, answer, outer, opening)
            if part.known_at_bind:  # where it decides, later cells are never read
                outer += _atoms(part, not answer)
    elif test.op in ("and", "or") or (test.op == "exists" and answer):
        parts = test.clauses if test.op == "exists" else test.args
        moving = [part for part in parts if not part.known_at_bind]
        known = tuple(atom for part in parts if part.known_at_bind for atom in _atoms(part, answer))
        if len(moving) == 1 and moving[0].op not in ir.BINDERS:
            yield from _waits(moving[0], answer, outer + known, opening)


def _atoms(clause: Expr, answer: bool = True) -> Clauses:
    """Clauses that all hold just if `clause` gives `answer`."""
    if clause.op == "not":
        return _atoms(clause.args[0], not answer)
    if clause.op == ("and" if answer else "or"):
        return tuple(atom for part in clause.args for atom in _atoms(part, answer))
    return (clause if answer else ir.negation(clause),)


def _covers(awaited: Read, read: Read) -> bool:
    """Whether each binding of the read is one of the wait's, and gives the same cell."""
    known = [atom for clause in read.clauses for atom in _atoms(clause)]

    def matches(clauses: Clauses, renamed: Mapping[Expr, Expr]) -> bool:
        if not clauses:
            return awaited.cell.replacing(renamed) == read.cell
        first, rest = clauses[0], clauses[1:]
        if first.op not in ir.BINDERS:
            return ir.alpha_key(first.replacing(renamed)) in map(ir.alpha_key, known) and matches(rest, renamed)
        alike = (each for each in known if each.op == first.op and each.args[1] == first.args[1].replacing(renamed))
        return any(matches(rest, {**renamed, first.args[0]: each.args[0]}) for each in alike)

    return matches(awaited.clauses, {})
