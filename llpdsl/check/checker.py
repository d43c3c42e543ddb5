"""The checker's steps, in order."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check import statements
from llpdsl.check.direction import Written, close_open_ranges, directions, mentions
from llpdsl.check.exact import Exact, made_exact
from llpdsl.check.expressions import Expressions
from llpdsl.check.names import AGGREGATES, Names
from llpdsl.check.operations import nodes_in
from llpdsl.check.slack import with_scale
from llpdsl.check.starts import (
    default_start,
    fold_into_starts,
    may_be_infinite,
    start_values,
    usual_start,
)
from llpdsl.check.verdict import Judge
from llpdsl.errors import NotLatticeLinear, ProgramError, Span
from llpdsl.ir import Expr
from llpdsl.ir.program import Output, Program, Rule, Statement, Var
from llpdsl.ir.schema import Schema
from llpdsl.syntax import tree
from llpdsl.syntax.constraints import with_rows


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

    @property
    def hidden_aggregates(self) -> frozenset[str]:
        """Those of `min`, `max`, `sum` and `count` that it declares as names of its own."""
        declared = tree.declarations(self.items + self.added)
        return frozenset(name for name, item in declared if name in AGGREGATES and not isinstance(item, tree.Set))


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
        self._number_is_real = facts is not None and facts.number_is_real
        self._resolver = Expressions(self._names, self._number_is_real)
        self._vars = [self._resolver.declarations.var(each.head.name) for each in self._names.variables]
        self._inits: list[Rule] = []

    def program(self) -> Program:
        own = self._written(self._source.items, is_model=True)
        added = self._written(self._source.added, is_model=False)
        inits = [item for item in self._items if isinstance(item, tree.Init)]
        self._inits = [rule for item in inits for rule in statements.init(self._resolver, item)]
        required, finals = self._requirements(is_error=False)
        checks = self._requirements(is_error=True)[1]
        outputs = self._outputs()
        schema = self._resolver.declarations.schema()
        # What is added must not turn the model's own vars round, or end their ranges.
        new = {item.head.name for item in self._source.added if isinstance(item, tree.Variable)}
        deciding = {var: own + added if var.name in new else own for var in self._vars}
        self._set_directions(deciding, schema)
        close_open_ranges(own, schema, [var for var in self._vars if var.name not in new])
        close_open_ranges(own + added, schema, [var for var in self._vars if var.name in new])
        assignments, judge = self._started(schema)
        bare = Program(schema, tuple(self._vars), (), tuple(assignments), ())
        accepted = [each for written in own + added for each in self._accepted(written, judge, bare)]
        rules = [with_scale(rule) for _, found in accepted for rule in found]
        _refuse_base_in_first_section(rules)
        stated = (*dict.fromkeys(statement for statement, _ in accepted), *required)
        whole = replace(bare, statements=stated, rules=(*assignments, *rules, *finals), outputs=outputs)
        return replace(made_exact(whole), data_checks=made_exact(Program(schema, (), (), tuple(checks), ())).rules)

    def _written(self, items: tree.Program, is_model: bool) -> list[Written]:
        found: list[Written] = []
        for item in items:
            first = is_model and not found
            if isinstance(item, tree.Rule):
                statement = Statement("forbidden", item.span, in_first_section=first)
                found += statements.forbidden(self._resolver, item, statement)
            elif isinstance(item, tree.Ensure):
                for node in item.constraints:
                    statement = Statement("ensure", node.span, in_first_section=first)
                    found.append(statements.constraint(self._resolver, node, statement, because=item.because(node)))
            elif isinstance(item, tree.Shape):
                found.append(self._shape(item))
        return found

    def _shape(self, shape: tree.Shape) -> Written:
        statement = Statement("ensure", shape.span, shape.rows)
        return statements.constraint(self._resolver, shape.example, statement, shape, shape.because)

    def _requirements(self, is_error: bool) -> tuple[list[Statement], list[Rule]]:
        items = [item for item in self._items if isinstance(item, tree.Require) and item.is_error == is_error]
        stated = [Statement("error" if is_error else "require", item.span) for item in items]
        found = (statements.requirement(self._resolver, *each) for each in zip(items, stated, strict=True))
        return stated, [rule for rules in found for rule in rules]

    def _outputs(self) -> tuple[Output, ...]:
        vars_ = {var.name for var in self._vars}
        wanted = {item.name: item for item in self._items if isinstance(item, tree.Output) and item.name not in vars_}
        used = self._names.mentioned(item for item in self._items if not isinstance(item, tree.Definition))
        for name, item in self._names.declared.items():
            if isinstance(item, tree.Definition) and name not in used and name not in wanted:
                statements.unused(self._resolver, item)
        return tuple(statements.output(self._resolver, item) for item in wanted.values())

    def _set_directions(self, deciding: dict[Var, list[Written]], schema: Schema) -> None:
        nodes = dict(zip(self._vars, self._names.variables, strict=True))
        for var, node in nodes.items():
            declared = {"rising": 1, "falling": -1, None: None}[node.direction]
            var.direction = declared or directions(deciding[var]).get(var, 1)
        self._set_starts()
        # A var whose cells start where they would end is meant the other way, if its first rule allows that.
        turned = [
            var
            for var, node in nodes.items()
            if node.direction is None and usual_start(var, self._inits).is_constant(var.direction * math.inf)
        ]
        while turned:
            for var in turned:
                var.direction *= -1
            judge = replace(self._started(schema)[1], sign=None)  # the direction must not depend on the data
            confirmed = [var for var in turned if _is_moved(var, deciding[var], judge)]
            if confirmed == turned:
                return
            for var in turned:
                var.direction *= -1
            turned = confirmed

    def _set_starts(self) -> None:
        for var, node in zip(self._vars, self._names.variables, strict=True):
            if node.initially is None:
                var.start = default_start(var)
            else:
                var.start = statements.initially(self._resolver, node.initially, var)

    def _started(self, schema: Schema) -> tuple[list[Rule], Judge]:
        """Gives the vars their starts. Returns the assignments that could not be folded into those."""
        self._set_starts()
        assignments = fold_into_starts(self._inits)
        starts = start_values(self._vars, assignments)
        for var in self._vars:
            var.may_be_infinite = var.or_inf or any(may_be_infinite(value, schema) for value in starts[var])
        return assignments, Judge(schema, starts, self._facts.sign if self._facts else None)

    def _accepted(self, written: Written, judge: Judge, bare: Program) -> Iterator[tuple[Statement, list[Rule]]]:
        if written.shape is None:
            assumed = written.statement.assumes  # of its other assignments
            rules = self._rules(written, judge, bare)
            written.statement.assumes = {**assumed, **written.statement.assumes}
            yield written.statement, rules
            return
        with contextlib.suppress(NotLatticeLinear):
            yield written.statement, judge.rules(written)
            return
        # The verdict depends on the numbers. Rows that yield the same rules still share their code.
        slots = [node.slot for node in written.condition.walk() if node.varies and node.op == "const"]
        forms: dict[object, object] = {}
        groups: dict[object, list[tree.Row]] = {}
        for row in written.shape.rows:
            numbers = tuple(row.literals[slot] for slot in slots)
            if numbers not in forms:
                forms[numbers] = _form(written, row, judge)
            if forms[numbers] is None:  # it is judged, and most likely refused, as if it stood in the model
                part = self._shape(replace(with_rows(written.shape, [row], self._source.hidden_aggregates), starts=()))
                yield part.statement, self._rules(part, judge, bare)
            else:
                groups.setdefault(forms[numbers], []).append(row)
        for rows in groups.values():
            part = self._shape(with_rows(written.shape, rows, self._source.hidden_aggregates))
            yield part.statement, judge.rules(part, rows[0].literals)

    def _rules(self, written: Written, judge: Judge, bare: Program) -> list[Rule]:
        try:
            return judge.rules(written)
        except NotLatticeLinear as error:
            exact = replace(written, condition=Exact(written.statement).of(written.condition))
            error.refusal = Refusal(self._source, made_exact(bare), exact, self._number_is_real, bool(self._facts))
            raise


def _form(written: Written, row: tree.Row, judge: Judge) -> object:
    """Equal for rows that yield the same rules on the same assumptions. None if the row is refused."""
    try:
        rules = judge.rules(written, row.literals)
    except NotLatticeLinear:
        return None
    parts = [(rule.kind, ir.alpha_key(Expr("most", (*rule.expressions, ir.TRUE)))) for rule in rules]
    return (*parts, *written.statement.assumes.items())


def _is_moved(var: Var, rules: list[Written], judge: Judge) -> bool:
    """Whether the first rule that reads it is a constraint that is accepted, and some constraint moves it."""
    for k, written in enumerate(each for each in rules if mentions(each, var)):
        try:
            if written.target is None and any(rule.moves and rule.var is var for rule in judge.rules(written)):
                return True
        except NotLatticeLinear:
            return False
        if k == 0 and written.target is not None:
            return False
    return False


def _refuse_base_in_first_section(rules: list[Rule]) -> None:
    first = [expr for rule in rules if rule.statement.in_first_section for expr in rule.expressions]
    for node in (node for node in nodes_in(first) if node.op == "base"):
        raise ProgramError("`base` is the solution of the first rule section, so it cannot stand there", node.span)
