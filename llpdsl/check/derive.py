"""Turns a constraint into rules, or refuses it. This is the table of accepted constraints."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from itertools import permutations, takewhile

from llpdsl import ir
from llpdsl.check.faults import hazards, may_fault
from llpdsl.check.implication import Prover
from llpdsl.check.isolate import Clauses, Isolator, if_infinite, is_plain, limit
from llpdsl.check.operations import may_be_none, nodes_in
from llpdsl.check.respell import respellings, with_quantifiers
from llpdsl.check.skip import reads_through_table, steps
from llpdsl.check.trend import RISING, STEADY, Refused, Trends
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Statement

_MOST_COMPARED, _MOST_RESPELLINGS = 6, 200
_SEVERAL_CELLS = "any one of several cells could make it true, so none of them is forbidden"


def failure(condition: Expr, holds: bool) -> Expr:
    """The test that passes when `condition` is not as `holds` wants it."""
    while condition.op == "not":
        condition, holds = condition.args[0], not holds
    return ir.negation(condition) if holds else condition


def _as_logic(comparison: Expr) -> Expr:
    """A comparison of two conditions, in terms of `and`, `or` and `not`."""
    op, (left, right), span = comparison.op, comparison.args, comparison.span
    if op in ("=", "!="):
        for known, other in ((right, left), (left, right)):
            if known.op == "const" and known.ref is not None:
                return other if known.ref == (op == "=") else ir.negation(other)
    implies = ir.any_of([ir.negation(left), right], span)
    implied = ir.any_of([ir.negation(right), left], span)
    equal = ir.all_of([implies, implied], span)
    return {"<=": implies, "<": ir.negation(implied), "=": equal, "!=": ir.negation(equal)}[op]


class Deriver:
    def __init__(self, trends: Trends, statement: Statement, careful: bool = True) -> None:
        """Unless it is `careful`, a bound may overflow or be undefined where the constraint is not."""
        self.trends, self.statement, self._careful = trends, statement, careful
        self._schema, self._prover = trends.signs.schema, Prover(trends.signs)
        self._respellings_left = _MOST_RESPELLINGS

    def rules(self, condition: Expr, holds: bool, clauses: Clauses) -> list[Rule]:
        """Rules that make `condition` hold (or fail) at every binding of `clauses`."""
        try:
            return self._by_form(condition, holds, clauses)
        except Refused as error:
            refusal = error
        for attempt in (self._by_quantifiers, self._by_one_cell, self._by_respelling):
            with contextlib.suppress(Refused):
                if (found := attempt(failure(condition, holds), clauses)) is not None:
                    return found
        raise refusal

    def _by_form(self, condition: Expr, holds: bool, clauses: Clauses) -> list[Rule]:
        op, args, fails = condition.op, condition.args, failure(condition, holds)
        if op == "not":
            return self.rules(args[0], not holds, clauses)
        if not condition.reads_state:
            return [limit(self.statement, clauses, fails)]
        if op == ("and" if holds else "or"):
            return self._each(args, holds, clauses)
        if op in ("and", "or"):
            return self._not_all(condition, [failure(part, holds) for part in args], clauses)
        if op == "exists" and not holds:
            return self._not_all(condition, condition.clauses, clauses)
        if op == "exists" and (found := self._some_bound(condition, clauses)) is not None:
            return found
        if op == "if":
            return self._choice(condition, holds, clauses)
        if op == "cell" and is_plain(condition) and (condition.ref.direction > 0) == holds:
            bound = Rule("bound", clauses, self.statement, condition, ir.constant(holds))
            return [*self._if_absent(condition, fails, clauses), bound]
        if op in ir.COMPARISONS and args[0].type.kind != "member":
            return self._comparison(condition, holds, clauses)
        if self.trends.of(fails) in (STEADY, RISING):
            return [limit(self.statement, clauses, fails)]
        raise Refused(condition, _SEVERAL_CELLS)

    def _each(self, parts: Sequence[Expr], holds: bool, clauses: Clauses) -> list[Rule]:
        """A part guards those that follow. One that reads the state does so only where a fault may depend on that."""
        found: list[Rule] = []
        passed: Clauses = ()
        for part in parts:
            needs_all = any(each.reads_state for each in hazards(part, self._schema))
            found += self.rules(
                part, holds, (*clauses, *(each for each in passed if needs_all or not each.reads_state))
            )
            passed += (failure(part, not holds),)
        return found

    def _choice(self, choice: Expr, holds: bool, clauses: Clauses) -> list[Rule]:
        """A branch that follows from the other holds in any case, and so needs no test that stays true."""
        tests = choice.args[0], ir.negation(choice.args[0])
        goals = [failure(branch, not holds) for branch in choice.args[1:]]
        found = []
        for k, branch in enumerate(choice.args[1:]):
            is_loose = not self.trends.is_or_steady(tests[k], RISING)
            if is_loose and self._prover.implies([tests[1 - k], goals[1 - k]], goals[k]):
                found += self.rules(branch, holds, (*clauses, tests[k]) if may_fault(branch, self._schema) else clauses)
            else:
                found += self._not_all(choice, [tests[k], failure(branch, holds)], clauses)
        return found

    def _not_all(self, whole: Expr, parts: Sequence[Expr], clauses: Clauses) -> list[Rule]:
        """The parts must never all pass. Those that stay true once true guard the `loose` one, which does not."""
        loose = [k for k, part in enumerate(parts) if not self.trends.is_or_steady(part, RISING)]
        if len(loose) > 1 and all(parts[k].op != "bind" for k in loose):
            if (merged := self._nearest_bound(parts, loose, clauses)) is not None:
                return merged
            if (k := self._needless(parts, loose)) is not None:
                return self._not_all(whole, [*parts[:k], *parts[k + 1 :]], clauses)
        if len(loose) > 1 or any(parts[k].op == "bind" for k in loose):
            # A part that is a bound by itself is not to blame, though its two sides move.
            self.trends.require_known(*(parts[k] for k in loose if not self._one_bound(parts[k], False)))
            raise Refused(whole, _SEVERAL_CELLS)
        chosen = loose[0] if loose else len(parts) - 1
        if parts[chosen].op == "bind":
            return [limit(self.statement, (*clauses, *parts), ir.TRUE)]
        is_guard = any(may_fault(part, self._schema) for part in parts[chosen + 1 :])
        return self.rules(parts[chosen], False, (*clauses, *parts[: chosen + is_guard], *parts[chosen + 1 :]))

    def _needless(self, parts: Sequence[Expr], loose: Sequence[int]) -> int | None:
        """A part that passes whenever another does, and guards nothing."""
        if len(loose) > _MOST_COMPARED or any(may_fault(part, self._schema) for part in parts[loose[0] + 1 :]):
            return None
        return next((k for k, other in permutations(loose, 2) if self._prover.implies([parts[other]], parts[k])), None)

    def _nearest_bound(self, parts: Sequence[Expr], loose: Sequence[int], clauses: Clauses) -> list[Rule] | None:
        """`x >= a or x >= b` is `x >= min(a, b)`, in which the cycle check can see the cells."""
        if ir.bound_by(parts[loose[0] :]) or any(
            may_fault(each, self._schema, False) for each in parts[loose[0] + 1 :]
        ):
            return None
        later = (node for part in parts[loose[0] + 1 :] for node in part.walk())
        if any(node.op in ("+", "-") and node in hazards(node, self._schema) for node in later):  # `inf - inf`
            return None
        bounds = list(takewhile(bool, (self._one_bound(parts[k], False) for k in loose)))
        cells, values = {bound[0] for bound in bounds if bound}, [bound[1] for bound in bounds if bound]
        if len(values) < len(loose) or len(cells) > 1:
            return None
        cell = cells.pop()
        value = ir.arithmetic("min" if cell.ref.direction > 0 else "max", *values)
        guards = [part for k, part in enumerate(parts) if k not in loose]
        return [Rule("bound", (*clauses, *guards), self.statement, cell, value)]

    def _some_bound(self, search: Expr, clauses: Clauses) -> list[Rule] | None:
        """`exists i: x >= e(i)` is `x >= min{e(i) | i}`."""
        *leading, last = search.clauses
        if last.op == "bind" or not all(self.trends.is_or_steady(each, -RISING) for each in leading):
            return None
        bound = self._one_bound(last, True)
        if bound is None or not bound[0].free <= search.free:
            return None
        cell, value = bound
        nearest = Expr("least" if cell.ref.direction > 0 else "most", (*leading, value), cell.type, span=search.span)
        return [Rule("bound", clauses, self.statement, cell, nearest)]

    def _one_bound(self, condition: Expr, holds: bool) -> tuple[Expr, Expr] | None:
        """A cell and its bound, if `condition` says just that. The bound is `none` where it cannot be met."""
        atom = failure(condition, False)
        is_order = (atom.args[0] if atom.op == "not" else atom).op in ("<", "<=")
        try:
            rules = self._by_form(condition, holds, ()) if is_order else []
        except Refused:
            return None
        if len(rules) != 1 or rules[0].kind != "bound" or rules[0].clauses or rules[0].var.type.kind == "bool":
            return None
        cell, value = rules[0].move
        is_negated = (atom.op == "not") == holds  # a comparison with `none` is false, so that this would pass
        return None if may_be_none(cell) or (is_negated and may_be_none(value)) else (cell, value)

    def _comparison(self, condition: Expr, holds: bool, clauses: Clauses) -> list[Rule]:
        op, (left, right) = condition.op, condition.args
        if left.type.kind == "bool":
            return self._of_conditions(condition, holds, clauses)
        if op in ("<", "<="):
            left, right = (left, right) if holds else (right, left)
            return self._ordered(condition, left, right, (op == "<") == holds, clauses)
        if (op == "=") == holds and not (left.is_constant(None) or right.is_constant(None)):
            return [
                *self._ordered(condition, right, left, False, clauses),
                *self._ordered(condition, left, right, False, clauses),
            ]
        if self.trends.of(failure(condition, holds)) in (STEADY, RISING):
            return [limit(self.statement, clauses, failure(condition, holds))]
        end, other = (left, right) if right.reads_state else (right, left)  # what is left is like `!= inf`
        is_top = other.op not in ("count", "len") and self.trends.end_of_order(other, end) == 1
        low, high = (other, end) if is_top else (end, other)
        return self._ordered(condition, low, high, True, clauses)

    def _of_conditions(self, comparison: Expr, holds: bool, clauses: Clauses) -> list[Rule]:
        """Logic takes `none` for false, but to `=` and `!=` it is a third value."""
        doubtful = list(filter(may_be_none, comparison.args)) if comparison.op in ("=", "!=") else []
        settled = [side for side in doubtful if not side.reads_state or (side.op == "cell" and is_plain(side))]
        if settled != doubtful and (stepping := self._by_one_cell(failure(comparison, holds), clauses)) is not None:
            return stepping
        found = []
        if (comparison.op == "!=") == holds:  # a side that is `none` differs from all but `none`
            absent = [ir.is_none(side) for side in settled]
            if len(absent) == 2:
                found.append(limit(self.statement, clauses, ir.all_of(absent)))
            clauses += tuple(map(ir.negation, absent))
        return found + self.rules(_as_logic(comparison), holds, clauses)

    def _ordered(self, whole: Expr, low: Expr, high: Expr, strict: bool, clauses: Clauses) -> list[Rule]:
        """Rules for `low <= high`, or `low < high`."""

        def isolated(side: Expr, way: int, other: Expr) -> list[Rule]:
            isolator = Isolator(self.trends, self.statement, whole, other, self._careful)
            return isolator.rules(side, way, other, strict, clauses)

        if self.trends.is_or_steady(low, RISING):
            return isolated(high, 1, low)
        if self.trends.is_or_steady(high, -RISING):
            return isolated(low, -1, high)
        if low.op in ("abs", "max") or high.op == "min":
            spread = low.args if low.op == "max" else (low.args[0], ir.arithmetic("neg", low.args[0]))
            pairs = [(low, each) for each in high.args] if high.op == "min" else [(each, high) for each in spread]
            return [rule for pair in pairs for rule in self._ordered(whole, *pair, strict, clauses)]
        self.trends.require_known(low, high)
        raise Refused(whole, "advancing a cell on either side could make it true, so neither is forbidden")

    def _by_quantifiers(self, fails: Expr, clauses: Clauses) -> list[Rule] | None:
        respelt = with_quantifiers(fails, self.trends.signs)
        if respelt == fails:
            return None
        # A bound that is `none` asks nothing, but a count still takes its comparison for false.
        compared = [arg for node in fails.walk() if node.op in ir.COMPARISONS for arg in node.args]
        last = [Rule("final", (*clauses, fails), self.statement)] if any(map(may_be_none, compared)) else []
        return self.rules(respelt, False, clauses) + last

    def _by_respelling(self, fails: Expr, clauses: Clauses) -> list[Rule] | None:
        """The last resorts: it can never fail, it always fails, or another spelling is accepted."""
        if self._prover.implies([], ir.negation(fails)) or self._prover.implies([], fails):
            return [limit(self.statement, clauses, fails)]
        for respelt in respellings(fails, self.trends.signs):
            self._respellings_left -= 1
            if self._respellings_left >= 0:
                with contextlib.suppress(Refused):
                    return self.rules(respelt, False, clauses)
        return None

    def _by_one_cell(self, fails: Expr, clauses: Clauses) -> list[Rule] | None:
        """If it goes on failing until one int or bool cell moves, that cell steps to the next value that passes."""
        cells = [node for node in nodes_in([fails]) if node.op == "cell" and node.free <= fails.free and is_plain(node)]
        for cell in dict.fromkeys(cells):
            if cell.type.kind != "real" and self.trends.holding(cell).is_or_steady(fails, RISING):
                kind = "trusted" if reads_through_table(fails, cell) else "step"
                return [
                    *self._if_absent(cell, fails, clauses),
                    *steps(Rule(kind, clauses, self.statement, cell), fails, self.trends),
                    *if_infinite(self.statement, cell, fails, clauses),
                ]
        return None

    def _if_absent(self, cell: Expr, fails: Expr, clauses: Clauses) -> list[Rule]:
        """A cell that is not there cannot move to make the constraint true."""
        return [Rule("final", (*clauses, ir.is_none(cell), fails), self.statement)] if may_be_none(cell) else []
