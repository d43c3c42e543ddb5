"""A checked program: what both engines run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from llpdsl import ir
from llpdsl.errors import Span
from llpdsl.ir import Expr
from llpdsl.ir.schema import Schema
from llpdsl.syntax.tree import Row

ACYCLIC = "acyclic"
"""The `ref` of the loop in `acyclic(min{...})`."""


@dataclass(frozen=True)
class Space:
    """The indices of a var, an output or a table, as `bind` clauses."""

    binds: tuple[Expr, ...] = ()

    @cached_property
    def locals(self) -> tuple[Expr, ...]:
        return tuple(clause.args[0] for clause in self.binds)

    @cached_property
    def domains(self) -> tuple[Expr, ...]:
        return tuple(clause.args[1] for clause in self.binds)

    @cached_property
    def is_ragged(self) -> bool:
        """Whether it has to be listed, not being a product of sets and ranges."""
        return any(domain.free or domain.op not in ("set", "..") for domain in self.domains)

    def at(self, expr: Expr, indices: Sequence[Expr]) -> Expr:
        """`expr`, written over this space's locals, at other indices."""
        return ir.refreshed(expr).replacing(dict(zip(self.locals, indices, strict=True)))


@dataclass(eq=False)
class Var:
    name: str
    space: Space
    type: ir.Type
    span: Span
    or_inf: bool
    lowest: Expr | None
    highest: Expr | None
    direction: int = 1
    """1 if it rises, -1 if it falls."""
    start: Expr = ir.ZERO
    may_be_infinite: bool = True

    @property
    def near(self) -> Expr | None:
        return self.lowest if self.direction > 0 else self.highest

    @property
    def far(self) -> Expr | None:
        return self.highest if self.direction > 0 else self.lowest

    @property
    def cell(self) -> Expr:
        return Expr("cell", self.space.locals, self.type, self, self.span)

    def __repr__(self) -> str:
        return self.name


@dataclass(eq=False)
class Table:
    """A value for each index that is worked out as a whole, on one state.

    `kind` is one of: `recursive`, the least fixpoint of `body` together with `group`; `cycles`, of the function
    `body` over the space; `overdemanded`, of the set of pairs `body`; `assignment`, of the valuations `body` over
    the space and `columns`; `computed`, by the function `name` of `instance.functions`, from `operands` and `inputs`;
    or the planner's `shared` and `lists`, which only keep the value of `body`, and `running`, its totals along the
    last index.
    """

    name: str
    kind: str
    space: Space
    type: ir.Type
    span: Span | None
    body: Expr = ir.FALSE
    columns: Space = Space()
    group: Sequence[Table] = ()
    reads_state: bool = True
    known_at_bind: bool = False
    operands: Sequence[Output] = ()
    """Each is worked out as an output is. `body` holds them all, so that it shows what the table reads."""
    inputs: Sequence[str] = ()
    """The inputs that are handed over as they are stored."""

    def __repr__(self) -> str:
        return f"{self.name}@{self.span}"

    def read(self, indices: Sequence[Expr], span: Span | None = None) -> Expr:
        return Expr("table", tuple(indices), self.type, self, span or self.span)


@dataclass(frozen=True)
class Wording:
    """`{if test then 'words' else 'others'}` in a text."""

    test: Expr
    then: Parts
    otherwise: Parts


Parts = tuple[str | Expr | Wording, ...]


def _expressions_in(parts: Parts) -> Iterator[Expr]:
    for part in parts:
        if isinstance(part, Wording):
            yield from _expressions_in((part.test, *part.then, *part.otherwise))
        elif isinstance(part, Expr):
            yield part


@dataclass(frozen=True)
class Reason:
    """The text after `because` or `else error`, checked."""

    parts: Parts
    """Words, and the expressions between them. Their locals are bound in `ways`."""
    ways: tuple[tuple[Expr, ...], ...]
    """Lists of clauses. Each binding of one is a violation of the statement, and binds the thread indices first."""

    @property
    def expressions(self) -> list[Expr]:
        return list(_expressions_in(self.parts))


@dataclass(eq=False)
class Statement:
    """A rule, constraint or requirement as the user wrote it."""

    keyword: str
    span: Span
    rows: Sequence[Row] = ()
    """The added constraints of this shape; empty for the statements of the model."""
    in_first_section: bool = False
    because: str | None = None
    assumes: Mapping[str, str] = field(default_factory=dict)
    """What the verdict takes for granted of inputs that are not bound yet."""
    reason: Reason | None = None

    @property
    def row_count(self) -> int:
        """A statement of the model counts as one row."""
        return len(self.rows) or 1

    def span_at(self, row: int) -> Span:
        return self.rows[row].span if self.rows else self.span


@dataclass(frozen=True, eq=False)
class Rule:
    """For every binding of `clauses`, by `kind`:

    bound    `target` is at least as far on as `value`, which only advances
    step     `target` is forbidden, stays so while other cells advance, and moves to `value`
    trusted  `target` is forbidden and moves to `value`, on the author's word
    limit    the problem is infeasible, now and in every later state
    final    the problem is infeasible if this is the final state
    stuck    if this is the final state, `target` is forbidden at an infinity that no step leaves
    start    `target` starts at `value`
    """

    kind: str
    clauses: tuple[Expr, ...]
    statement: Statement
    target: Expr | None = None
    value: Expr | None = None
    origin: Rule | None = None
    """In a plan: the program's rule that this one was rewritten from."""

    @property
    def var(self) -> Var:
        assert self.target is not None
        var: Var = self.target.ref
        return var

    @property
    def move(self) -> tuple[Expr, Expr]:
        assert self.target is not None and self.value is not None
        return self.target, self.value

    @property
    def moves(self) -> bool:
        return self.kind in ("bound", "step", "trusted")

    @property
    def is_acyclic(self) -> bool:
        """Whether it is a bound by `acyclic(min{...})`: cells on a cycle that adds nothing do not hold each other."""
        written = self.origin or self
        if written.kind != "bound" or self.kind != "bound" or written.var is not self.var:
            return False
        return written.move[1].op == "least" and written.move[1].ref == ACYCLIC

    @property
    def expressions(self) -> tuple[Expr, ...]:
        return self.clauses if self.target is None else (*self.clauses, *self.move)


@dataclass(frozen=True, eq=False)
class Output:
    name: str
    space: Space
    value: Expr


@dataclass(frozen=True, eq=False)
class Program:
    schema: Schema
    vars: tuple[Var, ...]
    statements: tuple[Statement, ...]
    rules: tuple[Rule, ...]
    outputs: tuple[Output, ...]
    """Beside the vars."""
    data_checks: tuple[Rule, ...] = ()
    """The final rules of each `require ... else error`. They read inputs only, and no engine looks at them here."""

    @cached_property
    def of_data_checks(self) -> Program:
        """A program that is infeasible if the data fails one of them."""
        statements = tuple(dict.fromkeys(rule.statement for rule in self.data_checks))
        return Program(self.schema, (), statements, self.data_checks, ())

    @cached_property
    def without_requirements(self) -> Program:
        return replace(self, rules=tuple(rule for rule in self.rules if rule.kind != "final"))

    def rules_of_kind(self, *kinds: str) -> list[Rule]:
        return [rule for rule in self.rules if rule.kind in kinds]

    @property
    def constrained(self) -> bool:
        return any(not each.in_first_section and each.keyword in ("ensure", "forbidden") for each in self.statements)

    def expressions(self) -> Iterator[Expr]:
        """Every top-level expression, the bodies of tables included."""
        found = [expr for rule in self.rules for expr in rule.expressions]
        for var in self.vars:
            found += [*var.space.binds, var.start, *filter(None, (var.lowest, var.highest))]
        for output in self.outputs:
            found += [*output.space.binds, output.value]
        yield from found
        for table in tables_in(found):
            yield from (*table.space.binds, table.body)

    @cached_property
    def literals(self) -> list[tuple[Statement | None, Expr]]:
        """The quoted members and dates, and with their statements the literals that differ from row to row."""
        labels = [node for expr in self.expressions() for node in expr.walk() if node.op == "label"]
        in_rules = [(rule.statement, node) for rule in self.rules for expr in rule.expressions for node in expr.walk()]
        return [*((None, node) for node in labels if not node.varies), *(each for each in in_rules if each[1].varies)]

    @cached_property
    def reads_base(self) -> bool:
        return any(node.op == "base" for expr in self.expressions() for node in expr.walk())


def tables_in(expressions: Sequence[Expr]) -> list[Table]:
    """The tables that the expressions read, each after those that it reads from outside its group."""
    found: list[Table] = []
    seen: set[Table] = set()

    def visit(expr: Expr) -> None:
        for node in expr.walk():
            if node.op == "table" and node.ref not in seen:
                group = node.ref.group or [node.ref]
                seen.update(group)
                for table in group:
                    for part in (*table.space.binds, table.body):
                        visit(part)
                found.extend(group)

    for each in expressions:
        visit(each)
    return found
