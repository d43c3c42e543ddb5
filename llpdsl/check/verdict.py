"""Turns one statement into rules, under the signs that the data gives, or says why it is refused."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from llpdsl.check import proof
from llpdsl.check.derive import Deriver
from llpdsl.check.direction import Written
from llpdsl.check.signs import Signs, asked_axis
from llpdsl.check.trend import Refused, Trends
from llpdsl.errors import NotLatticeLinear
from llpdsl.ir import Expr
from llpdsl.ir.program import Rule, Statement, Var
from llpdsl.ir.schema import Schema

UNPROVED, DISPROVED = "cannot be shown lattice-linear", "is not lattice-linear"
_MOST_GUESSED_SIGNS = 4


@dataclass(frozen=True)
class Judge:
    """Turns statements into rules. `sign` gives a key of `signs.SIGNS` for an input, and is None without data."""

    schema: Schema
    starts: Mapping[Var, list[Expr]]
    sign: Callable[[str], str] | None

    def rules(self, written: Written, row: Sequence[Any] | None = None) -> list[Rule]:
        """`row` has the literals of an added constraint, if the verdict may depend on their values."""

        statement, sign = written.statement, self.sign or _guess({})

        def attempt(sign: Callable[[str], str], with_orders: bool) -> list[Rule]:
            signs = Signs(self.schema, self.starts, sign, row, with_orders)
            try:
                if written.target is not None:
                    return proof.rules_for(written, Trends(signs))
                return Deriver(Trends(signs), statement).rules(written.condition, True, written.threads)
            finally:
                statement.assumes = signs.asked

        # The order of an input's entries is asked for second, since few verdicts need it and it takes a pass.
        passes = (False, True) if _indexes_an_input(written) else (False,)
        if written.target is not None:
            rules, assumed = attempt(sign, False), statement.assumes
            if rules[0].kind == "trusted" and passes[-1] and (proved := attempt(sign, True))[0].kind != "trusted":
                return proved
            statement.assumes = assumed
            return rules
        errors, asked = [], []
        for with_orders in passes:
            try:
                return attempt(sign, with_orders)
            except Refused as refusal:
                errors.append(_refusal(refusal, statement, self.sign is not None))
                asked.append(statement.assumes)
        for with_orders, keys in zip(passes, asked, strict=True) if self.sign is None else ():
            for guess in _guessed_signs(list(keys)[:_MOST_GUESSED_SIGNS]):
                with contextlib.suppress(Refused):
                    return attempt(guess, with_orders)
        blames_order = self.sign is not None and any(asked_axis(key)[1] is not None for key in asked[-1])
        statement.assumes = asked[blames_order]
        raise errors[blames_order]


def _indexes_an_input(written: Written) -> bool:
    reads = (node for node in written.condition.walk() if node.op in ("input", "item"))
    return any(node.reads_state for node in reads)


def _guess(turned: Mapping[str, bool]) -> Callable[[str], str]:
    """Inputs are never negative and rise, unless they are `turned`."""
    signs, orders = ("never negative", "never positive"), ("rising", "falling")
    return lambda key: (signs if asked_axis(key)[1] is None else orders)[turned.get(key, False)]


def _guessed_signs(inputs: list[str]) -> Iterator[Callable[[str], str]]:
    """Every way to give these inputs a sign or an order."""
    if inputs:
        for turned in itertools.product((False, True), repeat=len(inputs)):
            yield _guess(dict(zip(inputs, turned, strict=True)))


def _refusal(refusal: Refused, statement: Statement, bound: bool) -> NotLatticeLinear:
    whole, culprit = statement.span, refusal.culprit.span or statement.span
    inside = culprit.source is whole.source and whole.start <= culprit.start < whole.end
    place = "" if inside else f" (at {culprit})"
    signs = "".join(f" In this data `{name}` is {sign}." for name, sign in statement.assumes.items() if bound)
    return NotLatticeLinear(
        f"this constraint {UNPROVED}: in `{' '.join(culprit.text.split())[:80]}`{place}, {refusal.reason}",
        culprit if inside else whole,
        "Bound one cell by the others (`x >= y + 1`), limit them (`x + y <= 9`), or join such forms with `=>`." + signs,
    )
