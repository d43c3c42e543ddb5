"""The parts of a loop over one set or range, as the rewrites that answer it from a table see them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.ir import Expr
from llpdsl.ir.program import Space, Table
from llpdsl.plan.facts import needs_its_guards, varies
from llpdsl.plan.records import leading_space
from llpdsl.rewrites.scope import Scope


@dataclass(frozen=True)
class Bound:
    """The test `key op edge`, where `key` depends on the loop's local alone, and `edge` does not depend on it."""

    key: Expr
    op: str
    """`<`, `>` or `=`."""
    is_strict: bool
    edge: Expr

    @staticmethod
    def of(test: Expr, local: Expr) -> Bound | None:
        if test.op not in ("<", "<=", "=") or test.ref == ir.NEAR:
            return None
        for op, (key, edge) in (("<", test.args), (">", test.args[::-1])):
            if key.free == {local.ref} and local.ref not in edge.free and not varies(key):
                return Bound(key, "=" if test.op == "=" else op, test.op == "<", edge)
        return None


@dataclass(frozen=True)
class Aggregate:
    """A `count`, `sum`, `min`, `max` or `exists` that depends on what encloses it only through its `bounds`."""

    local: Expr
    source: Expr
    bounds: tuple[Bound, ...]
    kind: str
    """total, least or most."""
    term: Expr
    """Of the local alone, or of it and `row`. It is `none` where a test of those alone fails."""
    row: Expr | None = None
    """The binder of one enclosing local that the term reads too, as `i` in `sum{a[i, k] | k in 1..j}`."""

    @property
    def is_fixed(self) -> bool:
        return is_fixed(ir.bind(self.local, self.source))

    @staticmethod
    def of(node: Expr, scope: Scope, ops: Sequence[str] = ("count", "total", "least", "most")) -> Aggregate | None:
        if node.op not in ops or not scope.is_repeated or node.type.set or not node.clauses:
            return None
        walk, *tests = node.clauses
        if walk.op != "bind" or walk.args[1].op not in ("set", "..") or ir.bound_by(tests):
            return None
        local = walk.args[0]
        reads = [part for arg in node.args[1:] for part in arg.walk() if part.op == "input" and local in part.args]
        beside = {index.ref for part in reads for index in part.args if index.op == "local"}
        if node.body.op in ir.LOOPS and walk.args[1].free - node.body.free:
            beside |= node.body.free
        rows = [each for each in scope.clauses if each.op == "bind" and each.args[0].ref in beside]
        row = rows[0] if len(rows) == 1 and is_fixed(rows[0]) else None
        names = ir.bound_by([walk, *filter(None, [row])])
        own = [test for test in tests if test.free <= names and may_cache(test, scope)]
        own = [test for test in own if test.free <= {local.ref} or Bound.of(test, local) is None]
        bounds = [Bound.of(test, local) for test in tests if test not in own]
        term = ir.ONE if node.op in ("count", "exists") else node.body
        if None in bounds or not term.free <= names or not may_cache(term, scope):
            return None
        edges = [(bound.edge, tests[: tests.index(test)]) for test in tests if (bound := Bound.of(test, local))]
        if any(needs_its_guards(edge, guards, scope.schema) for edge, guards in edges):
            return None
        term = ir.choice(ir.all_of(own), term, ir.constant(None, term.type)) if own else term
        kind = node.op if node.op in ("least", "most") else "total"
        return Aggregate(local, walk.args[1], tuple(filter(None, bounds)), kind, term, row)


def may_cache(expr: Expr, scope: Scope) -> bool:
    return not varies(expr) and not (scope.moves and expr.reads_state)


def is_fixed(binder: Expr) -> bool:
    """Whether a table can go over its set or range."""
    return bool(leading_space((binder,)).binds)


def extreme(op: str, operands: Sequence[Expr]) -> Expr:
    if len(operands) > 1:
        return ir.arithmetic(op, *operands)
    return operands[0] if operands else ir.infinity(1 if op == "min" else -1)


def whole(table: Table, *row: Expr) -> Expr:
    """The table, or one row of it, as the first operand of `window`, `below`, `upto` and `slice`."""
    return Expr("table", row, replace(table.type, optional=False), table, table.span)


def slice_of(
    binder: Expr, bounds: Sequence[Bound], span_of: Expr, scope: Scope, name: str = ""
) -> tuple[Expr, Expr, Expr] | None:
    """The index by the bounds' one key, and how many of its entries come before and up to those that pass them."""
    key, (local, source) = bounds[0].key, binder.args
    if any(bound.key != key or scope.may_fault(bound.edge) for bound in bounds) or not may_cache(key, scope):
        return None
    if (
        key == local
        or not is_fixed(binder)
        or not any(b.edge.free or b.edge.reads_state or varies(b.edge) for b in bounds)
    ):
        return None
    member = Expr("local", (), replace(source.type.item, optional=False), "index#")
    body = key.replacing({local: member})
    table = scope.cached(replace(key, span=span_of.span), "index", Space((ir.bind(member, source),)), body, name)
    if table is None:
        return None
    index, lows, highs = whole(table), list[Expr](), list[Expr]()

    def entries(op: str, edge: Expr) -> Expr:
        return Expr(op, (index, edge), ir.INT)

    everything = Expr("len", (source,), ir.INT)
    for bound in bounds:
        edge = scope.rewritten(bound.edge)
        if bound.op != "<":
            lows.append(entries("upto" if bound.is_strict else "below", edge))
        if bound.op != ">":
            highs.append(entries("below" if bound.is_strict else "upto", edge))
        if bound.op != "=" and may_be_none(key):  # the index holds `none` first, and only `=` can pass it
            lows.append(entries("upto", ir.constant(None, key.type)))
        if bound.op != "=" and may_be_none(edge):
            highs.append(ir.choice(ir.is_none(edge), ir.ZERO, everything))
    before = extreme("max", lows or [ir.ZERO])
    through = extreme("min", highs or [everything])
    is_ordered = not lows or [bound.op for bound in bounds] == ["="]
    return index, before, through if is_ordered else extreme("max", [before, through])
