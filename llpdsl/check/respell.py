"""Other spellings of a condition, for the checker to try where it cannot take the one that was written."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

from llpdsl import ir
from llpdsl.check.binders import failures
from llpdsl.check.faults import infinities, may_fault
from llpdsl.check.implication import Prover
from llpdsl.check.literals import COMPARE
from llpdsl.check.operations import bindings, may_be_none
from llpdsl.check.signs import Signs
from llpdsl.ir import Expr

_STRICT = frozenset({"+", "-", "*", "/", "div", "mod", "neg", "abs", "min", "max", "real"}) | ir.COMPARISONS
_MOST_CHOICES, _MOST_ATOMS, _LARGEST_FACTOR = 4, 6, 10**6


def respellings(condition: Expr, signs: Signs) -> Iterator[Expr]:
    """Conditions that say the same, each simpler in some way, so that respelling comes to an end."""
    if condition.op == "not":
        yield from map(ir.negation, respellings(condition.args[0], signs))
    elif condition.op in ir.COMPARISONS and condition.args[0].type.is_number:
        yield from filter(None, (each(condition, signs) for each in (_lifted, _collected, _term_by_term, _rooted)))
        if condition.op == "=" and not any(map(may_be_none, condition.args)):
            left, right = condition.args
            yield ir.all_of([ir.compare(op, left, right, condition.span) for op in (">=", "<=")], condition.span)
    elif condition.op in ("and", "or"):
        yield from filter(None, (each(condition, signs) for each in (_as_range, _by_cases)))


def _collected(comparison: Expr, signs: Signs) -> Expr | None:
    """With each term once: `x >= y - 0.25 * y` is `4 * x >= 3 * y`."""
    form = Prover(signs).difference(*comparison.args)
    moving = [term for term in form if term.reads_state]
    if not any(sum(node == term for node in comparison.walk()) > 1 for term in moving):
        return None
    if any(
        may_be_none(term) or infinities(term, signs.schema) or may_fault(term, signs.schema, False) for term in form
    ):
        return None
    common = math.lcm(*(Fraction(factor).denominator for factor in form.values()))
    sides = [ir.ZERO, ir.ZERO]
    for term, factor in form.items():
        if (size := int(abs(factor) * common)) > _LARGEST_FACTOR:
            return None
        if size:
            scaled = ir.constant(size) if term == ir.ONE else ir.arithmetic("*", ir.constant(size), term)
            sides[factor < 0] = ir.arithmetic("+", sides[factor < 0], term if size == 1 else scaled)
    found = ir.compare(comparison.op, sides[0], sides[1], comparison.span)
    return found if _cells_in(found) < _cells_in(comparison) else None


def _cells_in(expr: Expr) -> int:
    return sum(node.op == "cell" for node in expr.walk())


def _term_by_term(comparison: Expr, signs: Signs) -> Expr | None:
    """A sum of terms that are never negative is at most 0 if each is."""
    total, end = comparison.args
    if comparison.op != "<=" or total.op not in ("+", "total") or signs.literal(end) != 0:
        return None
    terms = total.args if total.op == "+" else (total.body,)
    if any(may_be_none(term) or signs.of(term).low < 0 for term in terms):
        return None
    each = ir.all_of([comparison.with_args((term, end)) for term in terms], comparison.span)
    return each if total.op == "+" else ir.negation(ir.exists([*total.clauses, ir.negation(each)], comparison.span))


def _by_cases(condition: Expr, signs: Signs) -> Expr | None:
    """`(c and a) or (not c and b)` is `if c then a else b`. Any test that decides another may be the `c`."""
    atoms, prover = list(_atoms(condition)), Prover(signs)
    if len(atoms) > _MOST_ATOMS or may_fault(condition, signs.schema, False):
        return None
    if any(may_be_none(node) for atom in atoms for node in (atom, *atom.args)):
        return None
    for test in dict.fromkeys(atoms):
        branches = [_assuming(condition, case, prover) for case in (test, ir.negation(test))]
        if all(len(list(_atoms(branch))) < len(atoms) - 1 for branch in branches):
            return ir.choice(test, *branches)
    return None


def _rooted(comparison: Expr, signs: Signs) -> Expr | None:
    """On ints, `e ^ 2 <= 10` is `abs(e) <= 3`."""
    for k, side in enumerate(comparison.args if comparison.op in ("<", "<=") else ()):
        is_square = (side.op == "^" and signs.literal(side.args[1]) == 2) or (side.op == "*" and len({*side.args}) == 1)
        end = signs.literal(comparison.args[1 - k])
        if is_square and side.type.kind == "int" and end is not None and end > 0:
            is_inclusive = (comparison.op == "<=") == (k == 0)  # of the comparison that keeps the square down
            size, root = ir.arithmetic("abs", side.args[0]), ir.constant(math.isqrt(end if is_inclusive else end - 1))
            return ir.compare(">" if k else "<=", size, root, comparison.span)
    return None


def _as_range(condition: Expr, signs: Signs) -> Expr | None:
    """On ints, `x = y or x = y + 1` is `x >= y and x <= y + 1`."""
    parts = condition.args
    if condition.op != "or" or any(part.op != "=" or part.args[0].type.kind != "int" for part in parts):
        return None
    if any(map(may_be_none, (side for part in parts for side in part.args))) or may_fault(
        condition, signs.schema, False
    ):
        return None
    forms = [Prover(signs).difference(*part.args) for part in parts]
    offsets = [form.pop(ir.ONE, 0) for form in forms]
    if any(form != forms[0] for form in forms) or max(offsets) - min(offsets) + 1 != len(set(offsets)):
        return None
    ends = ((">=", parts[offsets.index(max(offsets))]), ("<=", parts[offsets.index(min(offsets))]))
    return ir.all_of([ir.compare(op, part.args[0], part.args[1], condition.span) for op, part in ends], condition.span)


def _atoms(condition: Expr) -> Iterator[Expr]:
    if condition.op in ("and", "or", "not"):
        for part in condition.args:
            yield from _atoms(part)
    elif condition.op != "const":
        yield condition


def _assuming(condition: Expr, fact: Expr, prover: Prover) -> Expr:
    if condition.op not in ("and", "or", "not"):
        if prover.implies([fact], condition):
            return ir.TRUE
        return ir.FALSE if prover.implies([fact], ir.negation(condition)) else condition
    parts = [_assuming(part, fact, prover) for part in condition.args]
    if condition.op == "not":
        return ir.negation(parts[0])
    decisive, joined = (ir.FALSE, ir.all_of) if condition.op == "and" else (ir.TRUE, ir.any_of)
    return decisive if decisive in parts else joined(parts, condition.span)


def _lifted(comparison: Expr, signs: Signs) -> Expr | None:
    """`x >= (if c then a else b)` is `if c then x >= a else x >= b`."""

    def choices(expr: Expr) -> Iterator[Expr]:
        if expr.op == "if":
            yield expr
        for arg in expr.args[1:] if expr.op == "if" else expr.args if expr.op in _STRICT else ():
            yield from choices(arg)

    found = [each for each in choices(comparison) if each.reads_state]
    if not 0 < len(found) <= _MOST_CHOICES:
        return None
    test, *branches = found[0].args
    return ir.choice(test, *(comparison.replacing({found[0]: branch}) for branch in branches))


def with_quantifiers(condition: Expr, signs: Signs) -> Expr:
    """Each count in it that is compared with nothing or with all becomes `exists` or `forall`."""
    if not any(node.op in ("count", "total", "len") and node.reads_state for node in condition.walk()):
        return condition
    return condition.rewritten(lambda node: (node.op in ir.COMPARISONS and _quantified(node, signs)) or node)


def _quantified(comparison: Expr, signs: Signs) -> Expr | None:
    for k, side in enumerate(comparison.args):
        other, clauses = comparison.args[1 - k], _counted(side, signs)
        if clauses is None or other.reads_state:
            continue
        ends = [(ir.ZERO, 1, ir.negation(ir.exists(clauses, comparison.span)))]
        first = next((at for at, clause in enumerate(clauses) if clause.reads_state), len(clauses))
        if side.op != "len" and not ir.bound_by(clauses[first:]):
            missed = ir.exists([*clauses[:first], *failures(ir.all_of(clauses[first:]))], comparison.span)
            ends += [(size, -1, ir.negation(missed)) for size in _sizes(clauses[:first])]
        for end, inwards, is_at_end in ends:
            gap = Prover(signs).difference(*map(ir.alpha_key, (other, end)))
            if any(factor for term, factor in gap.items() if term != ir.ONE):
                continue
            # It is settled by the count being at this end, if it says the same of all the other counts.
            limit = gap.get(ir.ONE, 0)
            at_end, *inside = (
                COMPARE[comparison.op](*((limit, count) if k else (count, limit)))
                for count in (0, inwards, 2 * inwards)
            )
            if 0 <= inwards * limit <= 1 and inside == [not at_end] * 2:
                found = is_at_end if at_end else ir.negation(is_at_end)
                if end.op in ("const", "count", "len"):
                    return found
                # `b - a + 1` is the size of `a..b` only if it is not negative.
                return ir.choice(ir.compare("<=", ir.ZERO, end), found, comparison.replacing({side: ir.ZERO}))
    return None


def _counted(expr: Expr, signs: Signs) -> tuple[Expr, ...] | None:
    """The clauses whose bindings it counts. `len` counts equal elements once, so it tells only if there are any."""
    if not expr.reads_state:
        return None
    if expr.op == "count":
        return expr.clauses
    if expr.op == "len" and expr.args[0].op == "collect" and expr.args[0].body.op == "local":
        return None if expr.args[0].body.type.optional else bindings(expr.args[0])[0]
    if expr.op == "total" and signs.literal(expr.body) == 1:
        return expr.clauses
    if expr.op == "total" and expr.body.op == "if":
        test, *branches = expr.body.args
        values = list(map(signs.literal, branches))
        if values in ([1, 0], [0, 1]):
            return (*expr.clauses, test if values[0] else ir.negation(test))
    return None


def _sizes(clauses: tuple[Expr, ...]) -> Iterator[Expr]:
    """The ways to write how many bindings there are."""
    yield Expr("count", (*clauses, ir.TRUE), ir.INT)
    if len(clauses) == 1 and clauses[0].op == "bind":
        source = clauses[0].args[1]
        yield Expr("len", (source,), ir.INT)
        if source.op == "..":
            yield ir.arithmetic("+", ir.arithmetic("-", source.args[1], source.args[0]), ir.ONE)
