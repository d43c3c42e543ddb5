"""How far a cell that advances by single steps can safely go at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from llpdsl import ir
from llpdsl.check.faults import hazards, infinities, may_fault
from llpdsl.check.operations import may_be_none
from llpdsl.check.trend import RISING, Trends
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Table, tables_in
from llpdsl.ir.schema import Schema

_LAZY = ir.LOOPS | {"and", "or", "if", "else"}


def one_step(cell: Expr) -> Expr:
    if cell.type.kind == "bool":
        return ir.constant(cell.ref.direction > 0)
    return ir.arithmetic("+" if cell.ref.direction > 0 else "-", cell, ir.ONE)


def reads_through_table(expr: Expr, cell: Expr) -> bool:
    """Then the cell can take only one step a round, for a recursive definition is worked out between rounds."""
    return any(cell in table.body.walk() for table in tables_in([expr]))


def steps(rule: Rule, forbidden: Expr, trends: Trends, tests: tuple[Expr, ...] | None = None) -> list[Rule]:
    """Completes a `rule` that has its cell and guards, so that the cell moves on for as long as it is `forbidden`."""
    cell, guards = rule.target, rule.clauses
    assert cell is not None
    step = replace(rule, clauses=(*guards, *(tests or (forbidden,))))
    if cell.type.kind == "bool":  # as 0 or 1, so that a second step passes the end of the range
        return [replace(step, value=Expr("+" if cell.ref.direction > 0 else "-", (cell, ir.ONE), ir.INT))]
    search, var = _Search(cell, trends.signs.schema), cell.ref
    first = search.first(forbidden, False)
    found = [replace(step, value=one_step(cell) if first is None else search.furthest([one_step(cell), first]))]
    if -var.direction not in infinities(cell, trends.signs.schema, True):
        return found
    # A step of 1 does not leave an infinite start, so a bound has to.
    bottom = ir.infinity(-var.direction)
    guards += (ir.compare("=", cell, bottom),)
    if rule.kind == "step":
        if first is not None:
            found.append(Rule("bound", guards, rule.statement, cell, first.replacing({cell: bottom})))
        elif Trends(trends.signs, only=cell).is_or_steady(forbidden, -RISING):
            probe, value = _forbidden_power(forbidden, cell)
            found.append(Rule("bound", (*guards, *probe), rule.statement, cell, value))
    return [*found, Rule("stuck", (*guards, forbidden), rule.statement, cell, cell)]


def _forbidden_power(forbidden: Expr, cell: Expr) -> tuple[tuple[Expr, ...], Expr]:
    """Clauses that find the smallest power of 2 that is forbidden, as is then all before it; and that power."""
    chosen, earlier = (ir.new_local(name, ir.INT) for name in ("power", "lower"))

    def at(exponent: Expr) -> Expr:
        power = ir.arithmetic("^", ir.constant(2), exponent)
        return power if cell.ref.direction < 0 else ir.arithmetic("neg", power)

    def is_forbidden(exponent: Expr) -> Expr:
        return ir.refreshed(forbidden).replacing({cell: at(exponent)})

    sooner = ir.exists(
        [ir.bind(earlier, ir.interval(ir.ZERO, ir.arithmetic("-", chosen, ir.ONE))), is_forbidden(earlier)]
    )
    clauses = ir.bind(chosen, ir.interval(ir.ZERO, ir.constant(62))), ir.negation(sooner), is_forbidden(chosen)
    return clauses, at(chosen)


class _Search:
    """Each method gives a value up to which the cell can skip, as nothing changes before it; None if it knows none."""

    def __init__(self, cell: Expr, schema: Schema) -> None:
        self._cell, self._way, self._schema = cell, cell.ref.direction, schema
        self._never = ir.infinity(self._way)
        self._open_tables: set[Table] = set()

    def _nearest(self, values: list[Expr]) -> Expr:
        values = [value for value in values if value != self._never] or [self._never]
        return values[0] if len(values) == 1 else ir.arithmetic("min" if self._way > 0 else "max", *values)

    def _over(self, clauses: Sequence[Expr], value: Expr) -> Expr:
        """The nearest of its values at the bindings of `clauses`."""
        if not ir.bound_by(clauses):
            return ir.choice(ir.all_of(clauses), value, self._never) if clauses else value
        return ir.refreshed(Expr("least" if self._way > 0 else "most", (*clauses, value), ir.INT, span=value.span))

    def furthest(self, values: list[Expr]) -> Expr:
        return ir.arithmetic("max" if self._way > 0 else "min", *values)

    def _reads_cell(self, expr: Expr) -> bool:
        return self._cell in expr.walk() or reads_through_table(expr, self._cell)

    def first(self, condition: Expr, wanted: bool) -> Expr | None:
        """A value no further than the first one at which `condition` is as `wanted`."""
        found = self._by_form(condition, wanted)
        far = self._cell.ref.far
        is_position = far is not None and any(node.op == "len" for node in far.walk())  # its steps are few
        if found is not None or is_position:
            return found
        change = self._change(condition)
        return change and ir.choice(condition if wanted else ir.negation(condition), self._cell, change)

    def _may_fault(self, parts: Sequence[Expr]) -> bool:
        return any(may_fault(part, self._schema) for part in parts)

    def _change(self, expr: Expr) -> Expr | None:
        """Where its value may next change, if the cell is only compared with things."""
        if not self._reads_cell(expr):
            return self._never
        if expr == self._cell:
            return None
        if expr.op in ir.COMPARISONS or expr.op == "in":
            to_false, to_true = (self._comparison(expr, wanted) for wanted in (False, True))
            if to_false or to_true:
                return ir.choice(expr, to_false or self._cell, to_true or self._cell)
        if expr.op == "table":
            return self._change_in_table(expr)
        guard = next(k for k, arg in enumerate(expr.args) if self._reads_cell(arg)) if expr.op in ir.LOOPS else 0
        if expr.op in _LAZY and self._may_fault(expr.args[guard + 1 :]):
            return None
        changes = [self._change(arg) for arg in expr.args]
        if None in changes or (expr.op == "bind" and changes[1] != self._never):
            return None
        nearest = self._nearest(list(filter(None, changes)))
        if expr.op not in ir.LOOPS:
            return nearest
        return self._over([clause for clause in expr.clauses if not self._reads_cell(clause)], nearest)

    def _change_in_table(self, read: Expr) -> Expr | None:
        table: Table = read.ref
        if table.kind != "recursive" or any(map(self._reads_cell, read.args)):
            return None
        if table in self._open_tables:
            return self._never
        self._open_tables.update(table.group)
        changes = [(each.space.binds, self._change(each.body)) for each in table.group]
        self._open_tables.difference_update(table.group)
        found = [self._over(binds, change) for binds, change in changes if change]
        return self._nearest(found) if len(found) == len(changes) else None

    def _by_form(self, condition: Expr, wanted: bool) -> Expr | None:
        op, args = condition.op, condition.args
        if not self._reads_cell(condition):
            if_true, if_false = (self._cell, self._never) if wanted else (self._never, self._cell)
            return ir.choice(condition, if_true, if_false)
        if op == "not":
            return self.first(args[0], not wanted)
        if op in ("and", "or"):
            return self._chain(args, op == "and", wanted)
        if op == "exists" and wanted:
            return self._some_binding(ir.refreshed(condition))
        return self._comparison(condition, wanted) if op in ir.COMPARISONS or op == "in" else None

    def _chain(self, parts: tuple[Expr, ...], is_and: bool, wanted: bool) -> Expr | None:
        if len(parts) == 1:
            return self.first(parts[0], wanted)
        rest = self._chain(parts[1:], is_and, wanted)
        if not self._reads_cell(parts[0]):  # it may guard the rest against a bad index
            if rest is None:
                return None
            decided = self._never if is_and == wanted else self._cell
            return ir.choice(parts[0], rest, decided) if is_and else ir.choice(parts[0], decided, rest)
        own = self.first(parts[0], wanted)
        known = [each for each in (own, rest) if each is not None]
        if is_and == wanted:
            both = self.furthest(known) if known else None
        else:
            both = self._nearest(known) if len(known) == 2 else None
        if both is None or rest is None or not self._may_fault(parts[1:]):
            return both
        goes_on = parts[0] if is_and else ir.negation(parts[0])
        return ir.choice(goes_on, both, own or self._cell)

    def _some_binding(self, search: Expr) -> Expr | None:
        tests = tuple(clause for clause in search.clauses if self._reads_cell(clause))
        others = [clause for clause in search.clauses if clause not in tests]
        guarded = [clause for clause in search.clauses[search.clauses.index(tests[0]) :] if clause not in tests]
        if any(test.op == "bind" for test in tests) or self._may_fault(guarded):
            return None
        first = self._chain(tests, True, True)
        return first and self._over(others, first)

    def _comparison(self, condition: Expr, wanted: bool) -> Expr | None:
        if condition.op == "in":
            element, source = condition.args
            if not wanted or self._reads_cell(source) or element.type.kind != "int":
                return None
            member = ir.new_local("x", replace(source.type.item, optional=True))
            first = self._comparison(ir.compare("=", element, member), True)
            return first and self._over([ir.bind(member, source)], first)
        on_left = self._reads_cell(condition.args[0])
        side, other = condition.args if on_left else condition.args[::-1]
        if side.op == "real" and condition.op in ("<", "<="):
            side, other = side.args[0], self._whole(other)
        if self._reads_cell(other) or side.type.kind != "int":
            return None
        side, other, sign = self._peeled(side, other)
        if side.op == "mod":
            return self._remainder(condition, wanted, side, other)
        if side != self._cell:
            return None
        on_left = on_left == (sign > 0)
        now = condition if wanted else ir.negation(condition)
        if condition.op in ("=", "!="):
            if (condition.op == "=") != wanted:
                return None
            ahead = ir.compare("<=" if self._way > 0 else ">=", self._cell, other)
            return ir.choice(ahead, other, self._never)
        needs_rise = on_left != wanted
        if needs_rise != (self._way > 0):  # advancing only leads away from it
            return ir.choice(now, self._cell, self._never)
        if may_be_none(other):
            return ir.choice(now, self._cell, self.furthest([self._cell, Expr("else", (other, self._never), ir.INT)]))
        return self.furthest([self._cell, other])

    def _peeled(self, side: Expr, other: Expr) -> tuple[Expr, Expr, int]:
        """Moves what is added to the cell over to `other`. The sign is -1 if that turns the comparison round."""
        sign = 1
        while side.op in ("+", "-", "neg") and sum(map(self._reads_cell, side.args)) == 1:
            k = 0 if self._reads_cell(side.args[0]) else 1
            turns = side.op == "neg" or (side.op, k) == ("-", 1)
            if turns:
                moved = ir.arithmetic(side.op, *side.args[:k], other)
            else:
                moved = ir.arithmetic("-" if side.op == "+" else "+", other, side.args[1 - k])
            if moved.op != "neg" and moved in hazards(moved, self._schema):  # inf - inf
                break
            side, other, sign = side.args[k], moved, -sign if turns else sign
        return side, other, sign

    def _remainder(self, condition: Expr, wanted: bool, remainder: Expr, other: Expr) -> Expr | None:
        """Where `remainder` next equals `other`; or, for an order, where it starts anew if that is sooner."""
        dividend, modulus = remainder.args
        inner, _, sign = self._peeled(dividend, ir.ZERO)
        if inner != self._cell or self._reads_cell(modulus) or condition.op == ("!=" if wanted else "="):
            return None
        grows = sign == self._way

        def reaching(value: Expr) -> Expr:
            gap = ir.arithmetic("-", *((value, remainder) if grows else (remainder, value)))
            gap = ir.arithmetic("+", gap, ir.choice(ir.compare("<", gap, ir.ZERO), modulus, ir.ZERO))
            return ir.arithmetic("+" if self._way > 0 else "-", self._cell, gap)

        is_remainder = ir.all_of([ir.compare("<=", ir.ZERO, other), ir.compare("<", other, modulus)])
        found = ir.choice(is_remainder, reaching(other), self._never)
        if condition.op in ("<", "<="):
            anew = reaching(ir.ZERO if grows else ir.arithmetic("-", modulus, ir.ONE))
            found = ir.choice(condition if wanted else ir.negation(condition), self._cell, self._nearest([found, anew]))
        is_finite = [ir.compare("<=", ir.ZERO, remainder), ir.compare("<", remainder, modulus)]
        return ir.choice(ir.all_of([*is_finite, ir.compare("<", modulus, ir.infinity(1))]), found, self._cell)

    def _whole(self, real: Expr) -> Expr:
        """The last int that the cell reaches before it passes this real."""
        rounded = Expr("floor" if self._way > 0 else "ceil", (real,), ir.INT, span=real.span)
        beyond = ir.choice(ir.compare("<", real, ir.ZERO), ir.infinity(-1), ir.infinity(1))
        return ir.choice(
            ir.compare("<", ir.constant(2.0**63 - 2.0**12, ir.REAL), ir.arithmetic("abs", real)), beyond, rounded
        )
