"""The checker's steps, in order."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from llpdsl.check import ir, proof, statements
from llpdsl.check.derive import Deriver
from llpdsl.check.direction import Written, close_open_ranges, directions
from llpdsl.check.expressions import Resolver
from llpdsl.check.ir import Expr
from llpdsl.check.isolate import Refused
from llpdsl.check.names import Names
from llpdsl.check.operations import may_be_none
from llpdsl.check.program import Output, Program, Rule, Statement, Var, tables_in
from llpdsl.check.schema import Schema
from llpdsl.check.signs import Signs
from llpdsl.check.trend import Trends
from llpdsl.errors import NotLatticeLinear, ProgramError, Span
from llpdsl.syntax import tree

_MOST_GUESSED_SIGNS = 4


@dataclass(frozen=True)
class Facts:
    """What the verdicts may use of bound data. `sign` gives a key of `signs.SIGNS` for an input's name."""

    number_is_real: bool
    sign: Callable[[str], str]


@dataclass(frozen=True)
class Source:
    """A model's own items, and those added to it."""

    whole: Span
    items: tree.Program
    added: tree.Program = ()


@dataclass(frozen=True)
class Refusal:
    """What is needed to look into a refused constraint. `program` has the vars and their starts, and no rules."""

    source: Source
    program: Program
    written: Written
    number_is_real: bool
    with_data: bool


def check(source: Source, facts: Facts | None = None) -> Program:
    """Without `facts`, `number` is int, and a constraint is accepted if some signs of its inputs would do."""
    try:
        return _Checker(source, facts).program()
    except RecursionError:
        raise ProgramError("the program's definitions nest too deeply", source.whole.file) from None


class _Checker:
    def __init__(self, source: Source, facts: Facts | None) -> None:
        self._source, self._facts = source, facts
        self._items = source.items + source.added
        self._names = Names(self._items, tree.Node(replace(source.whole, end=source.whole.start)))
        self._resolver = Resolver(self._names, facts is not None and facts.number_is_real)
        self._vars = [self._resolver.declarations.var(each.head.name) for each in self._names.variables]
        self._statements: list[Statement] = []

    def program(self) -> Program:
        own = self._written(self._source.items, True)
        added = self._written(self._source.added, False)
        assignments = [
            rule
            for item in self._items
            if isinstance(item, tree.Init)
            for rule in statements.init(self._resolver, item)
        ]
        finals = self._requirements()
        outputs = self._outputs()
        self._set_directions(own)
        assignments = self._set_starts(assignments)
        schema = self._resolver.declarations.schema()
        close_open_ranges(own, schema)
        starts = start_values(self._vars, assignments)
        for var in self._vars:
            var.may_be_infinite = var.or_inf or any(_may_be_infinite(value, schema) for value in starts[var])
        rules: list[Rule] = []
        for written in own + added:
            try:
                rules += self._rules(written, schema, starts)
            except NotLatticeLinear as error:
                bare, facts = Program(schema, tuple(self._vars), (), tuple(assignments), ()), self._facts
                error.refusal = Refusal(self._source, bare, written, bool(facts and facts.number_is_real), bool(facts))
                raise
        _refuse_base_in_first_section(rules)
        return Program(schema, tuple(self._vars), tuple(self._statements), (*assignments, *rules, *finals), outputs)

    def _statement(self, statement: Statement) -> Statement:
        self._statements.append(statement)
        return statement

    def _written(self, items: tree.Program, is_model: bool) -> list[Written]:
        found: list[Written] = []
        for item in items:
            first = is_model and not found
            if isinstance(item, tree.Rule):
                statement = self._statement(Statement("forbidden", item.span, in_first_section=first))
                found += statements.forbidden(self._resolver, item, statement)
            elif isinstance(item, tree.Ensure):
                for node in item.constraints:
                    statement = self._statement(Statement("ensure", node.span, in_first_section=first))
                    found.append(statements.constraint(self._resolver, node, statement))
            elif isinstance(item, tree.Shape):
                statement = self._statement(Statement("ensure", item.span, item.rows))
                found.append(statements.constraint(self._resolver, item.example, statement, item))
        return found

    def _requirements(self) -> list[Rule]:
        found = []
        for item in self._items:
            if isinstance(item, tree.Require):
                statement = self._statement(Statement("require", item.span, because=item.because))
                found += statements.requirement(self._resolver, item, statement)
        return found

    def _outputs(self) -> tuple[Output, ...]:
        vars_ = {var.name for var in self._vars}
        wanted = {item.name: item for item in self._items if isinstance(item, tree.Output) and item.name not in vars_}
        used = self._names.mentioned(item for item in self._items if not isinstance(item, tree.Definition))
        for name, item in self._names.declared.items():
            if isinstance(item, tree.Definition) and name not in used and name not in wanted:
                statements.unused(self._resolver, item)
        return tuple(statements.output(self._resolver, item) for item in wanted.values())

    def _set_directions(self, own: list[Written]) -> None:
        inferred = directions(own)
        for var, node in zip(self._vars, self._names.variables, strict=True):
            var.direction = {"rising": 1, "falling": -1, None: inferred.get(var, 1)}[node.direction]

    def _set_starts(self, assignments: list[Rule]) -> list[Rule]:
        """Folds the assignments to each thread's own cell into `Var.start`, and returns the others."""
        for var, node in zip(self._vars, self._names.variables, strict=True):
            if node.initially is not None:
                var.start = statements.initially(self._resolver, node.initially, var)
            else:
                var.start = var.near or ir.constant(0 if var.direction > 0 else math.inf)
                var.start = ir.as_real(var.start) if var.type.kind == "real" else var.start
        left: list[Rule] = []
        for rule in assignments:
            var, (cell, value) = rule.var, rule.move
            tests = own_cell_tests(rule)
            if tests is None or any(each.var is var for each in left) or ir.bound_by(tests):
                left.append(rule)
                continue
            start = ir.choice(ir.all_of(tests), value, var.space.at(var.start, cell.args)) if tests else value
            var.start = start.replacing(dict(zip(cell.args, var.space.locals, strict=True)))
        return left

    def _rules(self, written: Written, schema: Schema, starts: Mapping[Var, list[Expr]]) -> list[Rule]:
        def attempt(sign: Callable[[str], str]) -> list[Rule]:
            signs = Signs(schema, starts, sign)
            try:
                if written.target is not None:
                    return proof.rules_for(written, Trends(signs))
                return Deriver(Trends(signs), written.statement).rules(written.condition, True, written.threads)
            finally:
                written.statement.assumes = signs.asked

        try:
            return attempt(self._facts.sign if self._facts else lambda name: "never negative")
        except Refused as refusal:
            error = _refusal(refusal, written.statement, self._facts is not None)
        unsure = [] if self._facts else list(written.statement.assumes)[:_MOST_GUESSED_SIGNS]
        for guess in itertools.product(("never negative", "never positive"), repeat=len(unsure)) if unsure else ():
            try:
                return attempt(defaultdict(lambda: "never negative", zip(unsure, guess, strict=True)).__getitem__)
            except Refused:
                continue
        raise error


def start_values(vars_: list[Var] | tuple[Var, ...], rules: list[Rule] | tuple[Rule, ...]) -> dict[Var, list[Expr]]:
    assigned = [rule for rule in rules if rule.kind == "start"]
    return {var: [var.start, *(rule.move[1] for rule in assigned if rule.var is var)] for var in vars_}


def own_cell_tests(rule: Rule) -> tuple[Expr, ...] | None:
    """If the rule's first clauses go over the cells of its var and it moves that cell: the other clauses."""
    space, cell = rule.var.space, rule.move[0]
    leading = rule.clauses[: len(space.binds)]
    if len(leading) < len(space.binds) or any(clause.op != "bind" for clause in leading):
        return None
    own = tuple(clause.args[0] for clause in leading)
    same = [
        ir.canonical(clause.args[1]) == ir.canonical(space.at(d, own))
        for clause, d in zip(leading, space.domains, strict=True)
    ]
    return rule.clauses[len(leading) :] if own == cell.args and all(same) else None


def _may_be_infinite(value: Expr, schema: Schema) -> bool:
    return any(_brings_infinity(node, schema) for node in value.walk())


def _brings_infinity(node: Expr, schema: Schema) -> bool:
    """Whether it can be infinite although its operands are not."""
    match node.op:
        case "const":
            return node.ref in (math.inf, -math.inf)
        case "least" | "most" | "position":
            return True
        case "min" | "max":
            return all(map(may_be_none, node.args))
        case "input":
            declared = schema.inputs[node.ref]
            if declared.values.or_inf or declared.values.kind in ("real", "number"):
                return True
            return any(_may_be_infinite(part, schema) for part in (declared.values.domain, declared.fill) if part)
    return False


def _refuse_base_in_first_section(rules: list[Rule]) -> None:
    first = [expr for rule in rules if rule.statement.in_first_section for expr in rule.expressions]
    for expr in (*first, *(table.body for table in tables_in(first))):
        for node in expr.walk():
            if node.op == "base":
                raise ProgramError(
                    "`base` is the solution of the first rule section, so it cannot stand there", node.span
                )


def _refusal(refusal: Refused, statement: Statement, bound: bool) -> NotLatticeLinear:
    whole, culprit = statement.span, refusal.culprit.span or statement.span
    inside = culprit.source is whole.source and whole.start <= culprit.start < whole.end
    verdict = "is not lattice-linear" if refusal.certain else "cannot be shown lattice-linear"
    place = "" if inside else f" (at {culprit})"
    signs = "".join(f" In this data `{name}` is {sign}." for name, sign in statement.assumes.items() if bound)
    return NotLatticeLinear(
        f"this constraint {verdict}: in `{' '.join(culprit.text.split())[:80]}`{place}, {refusal.reason}",
        culprit if inside else whole,
        "Bound one cell by the others (`x >= y + 1`), limit them (`x + y <= 9`), or join such forms with `=>`." + signs,
    )
