"""From a roommates problem and the options to an answer."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from llpdsl.data.arrays import Array, Data, Ragged
from llpdsl.data.given import nearest_member, shown
from llpdsl.data.members import Members
from llpdsl.data.result import Result
from llpdsl.errors import UsageError
from llpdsl.native.threads import Stop
from llpdsl.stable.answer import Answer
from llpdsl.stable.gates.stability import METHODS, Evaluator, check_choices, check_size
from llpdsl.stable.lists import replies_among
from llpdsl.stable.pairing.descriptions import by_gates, by_rotations, mirrored_market
from llpdsl.stable.pairing.irving import stable_partners
from llpdsl.writers import Report

SCHEMA = """
sets: Person
input: pref(p in Person): list of Person
"""

Pair = Sequence[object]


@dataclass(frozen=True, kw_only=True)
class Matchings(Answer):
    count: int
    solutions: tuple[Answer, ...] | None
    """None if they were only counted."""

    def report(self) -> Report:
        solutions = None if self.solutions is None else [each.results for each in self.solutions]
        return replace(super().report(), solutions=solutions, facts={"reason": self.reason, "count": self.count})

    def to_dict(self) -> dict[str, Any]:
        listed = {} if self.solutions is None else {"solutions": [each.values() for each in self.solutions]}
        return super().to_dict() | listed


@dataclass(frozen=True)
class People:
    members: Members
    pref: Ragged
    replies: Array
    notes: tuple[str, ...]


def people_of(data: Data, where: str | None) -> People:
    members, pref = data.sets["Person"], data.lists("pref")
    return People(members, pref, replies_among(pref, members, where), tuple(data.notes))


class Search:
    """Finds the stable matchings that have every forced pair and no forbidden one."""

    def __init__(
        self,
        people: People,
        method: str,
        force: Iterable[Pair],
        forbid: Iterable[Pair],
        threads: int | None,
        stop: Stop,
    ) -> None:
        check_choices(method, ["irving", *METHODS], threads)
        self._people, self._method, self._threads, self._stop = people, method, threads, stop
        self._force = [self._positions(pair, "force") for pair in force]
        self._forbid = [self._positions(pair, "forbid") for pair in forbid]
        self._stats = {"pairs": int(np.count_nonzero(people.replies >= 0)) // 2}
        self._reason = "no stable matching exists"
        if method != "irving":
            check_size(method, self._stats["pairs"], "pairs who list each other", "The method `irving` has no limit.")

    def first(self) -> Answer:
        if self._method == "irving" and not self._force and not self._forbid:
            partner = stable_partners(self._people.pref, self._people.replies)
        else:
            partner = next(self._matchings(), None)
        if partner is None:
            return Answer(reason=self._reason, notes=self._people.notes, stats=self._stats)
        return Answer(results=self._results(partner), notes=self._people.notes, stats=self._stats)

    def every(self, limit: int | None, count_only: bool) -> Matchings:
        if limit is not None and not (isinstance(limit, Integral) and limit >= 1):
            raise UsageError(f"the limit is a whole number from 1 up, not {shown(limit)}")
        matchings = self._matchings()
        found = matchings if limit is None else islice(matchings, min(limit, sys.maxsize))
        solutions = None if count_only else tuple(Answer(results=self._results(partner)) for partner in found)
        count = sum(1 for _ in found) if solutions is None else len(solutions)
        notes = self._people.notes
        if next(matchings, None) is not None:
            notes += (f"there are more stable matchings than the limit of {limit}",)
        reason = None if count else self._reason
        return Matchings(count=count, solutions=solutions, reason=reason, notes=notes, stats=self._stats)

    def _matchings(self) -> Iterator[Array]:
        market, stop = mirrored_market(self._people.pref, self._people.replies), self._stop
        if self._method == "irving":
            description = by_rotations(market, stop)
        else:
            evaluator = Evaluator(self._method, self._threads, stop)
            description = by_gates(market, evaluator)
            self._stats |= evaluator.stats
        added = [(literal, literal) for pair in self._force for literal in description.literals_of(*pair)]
        added += [(one ^ 1, other ^ 1) for one, other in (description.literals_of(*pair) for pair in self._forbid)]
        if added and next(description.formula.models(stop), None) is not None:
            self._reason = f"there are stable matchings, but none {self._demands()}"
        formula = description.formula.with_clauses(added)
        self._stats |= {"variables": formula.variables, "clauses": len(formula.clauses)}
        return map(description.partners, formula.models(stop))

    def _demands(self) -> str:
        labels = self._people.members.labels
        demands = [f"pairs {labels[one]} with {labels[other]}" for one, other in self._force]
        return " and ".join(demands + [f"keeps {labels[one]} from {labels[other]}" for one, other in self._forbid])

    def _positions(self, pair: Pair, verb: str) -> tuple[int, int]:
        if isinstance(pair, str) or not isinstance(pair, Sequence | np.ndarray) or len(pair) != 2:
            raise UsageError(
                f"`{verb}` takes pairs of people, not {shown(pair)}", fix=f'Write {verb}=[("Ann", "Bob")].'
            )
        positions = []
        for name in pair:
            position = self._people.members.position(name)
            if position is None:
                hint = nearest_member(self._people.members, name)
                raise UsageError(f"cannot {verb} a pair with {shown(name)}, who is not one of the people", fix=hint)
            positions.append(position)
        if positions[0] == positions[1]:
            raise UsageError(f"cannot {verb} a pair that has `{pair[0]}` twice")
        return positions[0], positions[1]

    def _results(self, partner: Array) -> tuple[Result, ...]:
        members = (self._people.members,)
        return (Result("partner", members, ("Person",), members, (partner,)),)
