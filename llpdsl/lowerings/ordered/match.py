"""Finds an order of a table's indices in which every rule reads only cells that are final.

Each rule is tied to one index of the table, its *position*: that of its target, or of a cell that it reads. If it reads
only cells at or before its position, and writes only at or after it, then a cell is final once the pass has come by.
One pass then leaves no rule broken, and since each move is one that a bound asks for, it ends at the first fixpoint.
"""

from __future__ import annotations

import graphlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from llpdsl import ir
from llpdsl.check.operations import may_be_none, membership
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Space, Var
from llpdsl.ir.schema import Schema
from llpdsl.plan.linear import Prover, terms_in
from llpdsl.plan.reads import reads_of
from llpdsl.plan.records import Declined, Read, RuleGroup

Order = tuple[tuple[int, int], ...]
"""The axes from the outermost loop in, each with 1 to go up or -1 to go down."""

_MOST_AXES, _MOST_ORDERS = 4, 4


@dataclass(frozen=True, eq=False)
class Pass:
    """At each position, `pulls` move the cells there, var by var, and then `pushes` move later cells.

    What could not be proved is tested on the data: `doubts` must fail at every position, and `outside` must fail.
    """

    space: Space
    order: Order
    pulls: tuple[tuple[Rule, ...], ...]
    pushes: tuple[Rule, ...]
    doubts: tuple[Expr, ...]
    outside: tuple[Expr, ...]


@dataclass(frozen=True)
class _Tied:
    """A rule over the position, the reads of the table that it makes, and what it writes elsewhere."""

    rule: Rule
    reads: tuple[Read, ...]
    write: Read | None
    outside: tuple[Expr, ...]


def passes_for(groups: Sequence[RuleGroup], vars_: Sequence[Var], schema: Schema) -> list[Pass]:
    """The orders that may do, the likeliest first. Failing one over all axes, a position has only the leading ones."""
    binds = vars_[0].space.binds
    domains = {tuple(map(ir.alpha_key, var.space.domains)) for var in vars_}
    if len(domains) > 1 or any(var.space.is_ragged for var in vars_) or not 0 < len(binds) <= _MOST_AXES:
        raise Declined("the vars that read each other are not arrays of one shape")
    for rank in range(len(binds), 0, -1):
        space = Space(binds[:rank])
        judge, ways = _Judge(space, schema), [list(_tied_ways(group, space, vars_, schema)) for group in groups]
        orders = [
            tuple(zip(axes, signs, strict=True))
            for axes in itertools.permutations(range(rank))
            for signs in itertools.product((1, -1), repeat=rank)
        ]
        found = list(filter(None, (judge.pass_in(order, ways, vars_) for order in orders)))
        if found:
            found.sort(key=lambda each: (len(each.doubts), len(each.pushes)))
            return found[: _MOST_ORDERS if found[0].doubts else 1]
    raise Declined("its indices do not show that all its reads point one way", groups[0].rules[0].value)


def sweeps_for(groups: Sequence[RuleGroup], vars_: Sequence[Var], schema: Schema) -> list[Pass]:
    """For a row in which some rules read to the left and the others to the right: a pass each way, to be repeated."""
    sides: dict[Order, list[RuleGroup]] = {}
    for group in groups:
        first = passes_for([group], vars_, schema)[0]
        if len(vars_[0].space.binds) > 1 or first.doubts:
            raise Declined("its indices do not show that all its reads point one way", group.rules[0].value)
        sides.setdefault(first.order, []).append(group)
    return [passes_for(side, vars_, schema)[0] for side in sides.values()]


def _tied_ways(group: RuleGroup, space: Space, vars_: Sequence[Var], schema: Schema) -> Iterator[_Tied]:
    rule = group.rules[0]
    *clauses, target, value = ir.refreshed(Expr("tuple", (*group.space.binds, *rule.expressions))).args
    rule = replace(rule, clauses=tuple(clauses), target=target, value=value)  # none of its locals is the position's
    if not all(index.known_at_bind for index in rule.move[0].args):
        raise Declined("which cell it moves depends on the state", target)
    own = [read.cell for read in reads_of(rule) if read.cell.ref in vars_]
    for cell in dict.fromkeys((target, *own)):
        outside = _outside(rule, cell, space, schema)
        if (cell == target or not outside) and (tied := _tied_to(rule, cell, space, schema)):
            reads = tuple(read for read in reads_of(tied) if read.cell.ref in vars_)
            write = None if tied.move[0].args[: len(space.binds)] == space.locals else Read(_known(tied), tied.move[0])
            yield _Tied(tied, reads, write, outside)


def _outside(rule: Rule, cell: Expr, space: Space, schema: Schema) -> tuple[Expr, ...]:
    """The test that some binding has the cell outside the table, unless that is ruled out. The pass would miss it."""
    prover = Prover(schema, rule.clauses)
    unproved = [pair for pair in zip(cell.args, space.domains, strict=False) if not prover.is_inside(*pair)]
    inside = ir.all_of(membership(index, domain, None) for index, domain in unproved)
    return (ir.exists([*_known(rule), ir.negation(inside)]),) if unproved else ()


def _known(rule: Rule) -> tuple[Expr, ...]:
    """Its clauses that inputs alone decide."""
    found: list[Expr] = []
    for clause in rule.clauses:
        if clause.known_at_bind:
            found.append(clause)
        elif clause.op in ir.BINDERS:
            raise Declined("what it goes over depends on the state", clause)
    return tuple(found)


def _tied_to(rule: Rule, cell: Expr, space: Space, schema: Schema) -> Rule | None:
    """The rule with the position's locals for the indices of `cell`. Their binders become tests."""
    binders = {clause.args[0]: clause.args[1] for clause in rule.clauses if clause.op == "bind"}
    renamed: dict[Expr, Expr] = {}
    fixed = []
    for index, own in zip(cell.args, space.locals, strict=False):
        local, shift = _shifted_local(index, binders) or (None, 0)
        if local is not None and local not in renamed:
            renamed[local] = ir.arithmetic("-", own, ir.constant(shift)) if shift else own
        else:
            fixed.append((own, index))
    names = {local.ref for local in renamed}
    ranges = [binders[local] for local in renamed]
    if any(each.op not in ("set", "..") or not each.known_at_bind or may_be_none(each) for each in ranges):
        return None
    ends = [end for each in ranges for end in each.args if _shifted_local(end, binders) is None]
    if not all(part.free <= names for part in (*ends, *(index for _, index in fixed))) or not renamed:
        return None
    rest = [index.replacing(renamed) for index in cell.args[len(space.binds) :]]
    changes = {**renamed, cell: cell.with_args((*space.locals, *rest))}
    implied, clauses = Prover(schema, space.binds), list[Expr]()
    for clause in rule.clauses:
        if clause.op != "bind" or clause.args[0] not in renamed:
            clauses.append(clause.replacing(changes))
        elif clause.args[1].op == "..":
            for side, end in enumerate(clause.args[1].args):
                value = renamed[clause.args[0]]
                if not end.free <= names and (found := _shifted_local(end, binders)):
                    # As a test of that local alone, it cuts the local's loop short.
                    end, value = found[0], ir.arithmetic("-", value, ir.constant(found[1]))
                low, high = (value, end.replacing(renamed)) if side else (end.replacing(renamed), value)
                clauses += [] if implied.at_most(low, high) else [ir.compare("<=", low, high)]
    if any(not _is_plain_index(index) for _, index in fixed):
        return None
    clauses[:0] = [ir.compare("=", own, index.replacing(renamed)) for own, index in fixed]
    target, value = (part.replacing(changes) for part in rule.move)
    return replace(rule, clauses=tuple(clauses), target=target, value=value)


def _shifted_local(expr: Expr, binders: dict[Expr, Expr]) -> tuple[Expr, int] | None:
    """A local that goes over a set or a range, and the constant that is added to it."""
    terms = terms_in(expr)
    shift, local = terms.pop(ir.ONE, 0), next(iter(terms), ir.ZERO)
    return (local, shift) if terms == {local: 1} and local in binders and binders[local].op in ("set", "..") else None


def _is_plain_index(index: Expr) -> bool:
    """Such an index can be compared ahead of the rule's guards."""
    return all(not term.args for term in terms_in(index))


def _filters(rule: Rule) -> int:
    """How many tests of inputs must be made for each member of a loop, because they cannot cut it short."""
    loops = {each.args[0] for each in rule.clauses if each.op == "bind" and each.args[1].op in ("set", "..")}
    return sum(
        local.ref in test.free and not (local in test.args and sum(local.ref in arg.free for arg in test.args) == 1)
        for test in rule.clauses
        if test.op in ("<", "<=") and test.known_at_bind
        for local in loops
    )


class _Judge:
    def __init__(self, space: Space, schema: Schema) -> None:
        self._space, self._schema = space, schema
        self._signs: dict[tuple[Read, int], set[int]] = {}

    def _possible(self, read: Read, axis: int) -> set[int]:
        """The signs that the read's index less the position may have."""
        if (read, axis) not in self._signs:
            prover = Prover(self._schema, (*self._space.binds, *read.clauses))
            index, own = read.cell.args[axis], self._space.locals[axis]
            ruled_out = {
                1: prover.at_most(index, own),
                0: prover.at_most(index, own, 1) or prover.at_most(own, index, 1),
                -1: prover.at_most(own, index),
            }
            self._signs[read, axis] = {sign for sign, is_out in ruled_out.items() if not is_out}
        return self._signs[read, axis]

    def _sides(self, read: Read, order: Order) -> set[int]:
        """Whether it may lie before the position (-1), at it (0) or after it (1)."""
        found: set[int] = set()
        for axis, way in order:
            possible = self._possible(read, axis)
            found |= {sign * way for sign in possible if sign}
            if 0 not in possible:
                return found
        return found | {0}

    def _is_offset(self, read: Read) -> bool:
        """Whether an index is worked out from the position, as `c - weight[i]` and `j div 2` are."""
        lets = {clause.args[0]: clause.args[1] for clause in read.clauses if clause.op == "let"}
        pairs = zip((lets.get(index, index) for index in read.cell.args), self._space.locals, strict=False)
        return any(index.op in ("+", "-", "div") and own in index.args for index, own in pairs)

    def pass_in(self, order: Order, ways: Sequence[Sequence[_Tied]], vars_: Sequence[Var]) -> Pass | None:
        chosen = []
        for each in ways:
            unproved = [(self._unproved(tied, order), tied) for tied in each]
            fitting = [((len(found), _filters(tied.rule)), tied) for found, tied in unproved if found is not None]
            if not fitting:
                return None
            chosen.append(min(fitting, key=lambda pair: pair[0])[1])
        accesses = [read for tied in chosen for read in (*tied.reads, *filter(None, [tied.write]))]
        if not any(len(self._sides(read, order) - {0}) == 1 or self._is_offset(read) for read in accesses):
            return None
        sorter = graphlib.TopologicalSorter[Var](dict.fromkeys(vars_, ()))
        for tied in (tied for tied in chosen if tied.write is None):
            at_once = [read.cell.ref for read in tied.reads if self._sides(read, order) in ({0}, {-1, 0})]
            sorter.add(tied.rule.var, *(var for var in at_once if var is not tied.rule.var))
        try:
            turns = list(sorter.static_order())
        except graphlib.CycleError:
            return None
        pulls = [tuple(tied.rule for tied in chosen if tied.write is None and tied.rule.var is var) for var in turns]
        doubts = [self._doubt(*each, order) for tied in chosen for each in self._unproved(tied, order) or ()]
        outside = tuple(test for tied in chosen for test in tied.outside)
        pushes = tuple(tied.rule for tied in chosen if tied.write)
        return Pass(self._space, order, tuple(filter(None, pulls)), pushes, tuple(doubts), outside)

    def _unproved(self, tied: _Tied, order: Order) -> list[tuple[Read, set[int]]] | None:
        """The accesses that may lie on a wrong side, each with the right sides. None if one surely does."""
        wanted = [(tied.write, {1})] if tied.write else []
        for read in tied.reads:
            is_earlier_var = read.cell.ref is not tied.rule.var and self._sides(read, order) <= {-1, 0}
            wanted.append((read, {-1, 0} if tied.write or is_earlier_var else {-1}))
        if any(sides and not sides & right for read, right in wanted for sides in [self._sides(read, order)]):
            return None
        return [(read, right) for read, right in wanted if not self._sides(read, order) <= right]

    def _doubt(self, read: Read, right: set[int], order: Order) -> Expr:
        wrong = ir.FALSE if 0 in right else ir.TRUE
        for axis, way in reversed(order):
            index, own = read.cell.args[axis], self._space.locals[axis]
            beyond = ir.compare(">" if (way > 0) == (-1 in right) else "<", index, own)
            level = ir.compare("=", index, own)
            wrong = beyond if wrong == ir.FALSE else ir.any_of([beyond, ir.all_of([level, wrong])])
        return ir.exists([*read.clauses, wrong])
