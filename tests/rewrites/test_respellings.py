"""A rule gets the same lowering, and the same answer, however it is spelt."""

import random

import pytest

import llpdsl


class Speller:
    """Each method gives one of many ways to say the same. Without a generator, it gives the first."""

    def __init__(self, rng=None):
        self.pick = lambda *ways: f"({rng.choice(ways) if rng else ways[0]})"
        self._rng = rng

    def at_least(self, a, b):
        return self.pick(f"{a} >= {b}", f"{b} <= {a}", f"{a} + 1 > {b}", f"{a} - {b} >= 0", f"{b} - 1 < {a}")

    def less(self, a, b, may_be_infinite=False):
        differences = [] if may_be_infinite else [f"{b} - {a} > 0"]  # inf - inf is an error
        return self.pick(f"{a} < {b}", f"{b} > {a}", f"{a} + 1 <= {b}", *differences, f"{a} <= {b} - 1")

    def true(self, p):
        return self.pick(p, f"{p} = true", f"not (not {p})", f"if {p} then true else false")

    def false(self, p):
        return self.pick(f"not {p}", f"{p} = false", f"{p} != true")

    def both(self, p, q):
        return self.pick(f"{p} and {q}", f"{q} and {p}", f"not (not {p} or not {q})", f"not ({p} => not {q})")

    def either(self, p, q):
        return self.pick(f"{p} or {q}", f"{q} or {p}", f"not {p} => {q}", f"not (not {p} and not {q})")

    def count(self, u, source, p):
        return self.pick(
            f"count{{{u} | {u} in {source}, {p}}}",
            f"sum{{1 | {u} in {source}, {p}}}",
            f"sum{{if {p} then 1 else 0 | {u} in {source}}}",
            f"count{{{u} | {p}, {u} in {source}}}",
            f"len({{{u} | {u} in {source}, {p}}})",
        )

    def some(self, u, source, p):
        count = self.count(u, source, p)
        return self.pick(
            f"exists {u} in {source}: {p}",
            f"exists {u}: {p} and {u} in {source}",
            f"not (forall {u} in {source}: not {p})",
            *(f"{count} {test}" for test in ("> 0", ">= 1")),
        )

    def every(self, u, source, p):
        return self.pick(
            f"forall {u} in {source}: {p}",
            f"forall {u}: {u} in {source} => {p}",
            f"not {self.some(u, source, f'(not {p})')}",
            f"{self.count(u, source, f'(not {p})')} = 0",
            f"{self.count(u, source, p)} >= len({source})",
        )

    def _one_of(self, *rules):
        return self._rng.choice(rules) if self._rng else rules[0]

    def sets(self, cell, condition):
        return self._one_of(
            f"ensure: {condition} => {cell}",
            f"ensure: {cell} or not {condition}",
            f"forbidden: {condition} and not {cell}\nadvance: {cell} := true",
            f"forbidden: not {cell} and {condition}\nadvance: {cell} := true",
        )

    def steps(self, cell, condition):
        return self._one_of(
            f"forbidden: {condition}\nadvance: {cell} := {cell} + 1",
            f"forbidden: {condition}\nadvance: {cell} := 1 + {cell}",
            f"ensure: not {condition}",
        )

    def raises(self, cell, u, source, term):
        most = f"max{{{term} | {u} in {source}}}"
        return self._one_of(
            f"ensure: {cell} >= {most}",
            f"ensure: {self.every(u, source, f'({term} <= {cell})')}",
            f"forbidden: {cell} < {most}\nadvance: {cell} := {most}",
            f"forbidden: (exists {u} in {source}: {term} > {cell})\nadvance: {cell} := {most}",
        )


GRAPH = "sets: V\ninput: adj(v in V): list of V; k[v in V]: int\n"
MARKET = """sets: R, H
input: wants(r in R): list of H; ranks(h in H): list of R; room[h in H]: 0..maxint
var: G[r in R]: 1..len(wants(r)) + 1
always: at(r) = wants(r)[G[r]]; rank(h, r) = position(ranks(h), r)
"""


def peeling(s):
    left = s.count("u", "adj(v)", s.false("out[u]"))
    return GRAPH + "var: out[v in V]: bool\n" + s.sets("out[v]", s.less(left, "k[v]"))


def reaching(s):
    return (
        GRAPH + "var: on[v in V]: bool initially k[v] = 0\n" + s.sets("on[v]", s.some("u", "adj(v)", s.true("on[u]")))
    )


def inferring(s):
    return GRAPH + "var: on[v in V]: bool\n" + s.sets("on[v]", s.every("u", "adj(v)", s.true("on[u]")))


def spreading(s):
    return GRAPH + "var: G[v in V]: int initially k[v]\n" + s.raises("G[v]", "u", "adj(v)", "G[u] - 1")


def _rival(s):
    return s.both(s.at_least("G[i]", "position(wants(i), at(r))"), s.less("rank(at(r), i)", "rank(at(r), r)", True))


def marrying(s):
    return MARKET + s.steps("G[r]", s.either("(rank(at(r), r) = inf)", s.some("i", "R", _rival(s))))


def admitting(s):
    is_full = s.at_least(s.count("i", "R", _rival(s)), "room[at(r)]")
    return MARKET + s.steps("G[r]", s.either("(rank(at(r), r) = inf)", is_full))


def data_for(text, rng):
    def lists(owners, members):
        return {each: rng.sample(range(members), rng.randint(0, members)) for each in range(owners)}

    if "wants" in text:
        return {"R": range(6), "H": range(3), "wants": lists(6, 3), "ranks": lists(3, 6), "room": [1, 2, 0]}
    return {"V": range(7), "adj": lists(7, 7), "k": [rng.randint(0, 3) for _ in range(7)]}


def lowerings(model):
    return {rule["lowering"] for rule in model.plan()["rules"]} - {"final", "limit"}


@pytest.mark.parametrize("program", [peeling, reaching, inferring, spreading, marrying, admitting])
def test_every_spelling_has_the_same_lowering(program):
    rng, plain = random.Random(program.__name__), llpdsl.compile(program(Speller()))
    assert "rounds" not in lowerings(plain)
    for turn in range(30):
        text = program(Speller(rng))
        model, data = llpdsl.compile(text), data_for(text, rng)
        assert lowerings(model) == lowerings(plain), text
        found = model.bind(**data).solve(engine="compiled" if turn < 5 else "reference")
        assert found.to_dict()["values"] == plain.bind(**data).solve(engine="reference").to_dict()["values"], text
