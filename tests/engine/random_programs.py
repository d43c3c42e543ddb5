"""Seeded random expressions, programs and data, as text and plain Python values."""

import math

import llpdsl

INPUTS = """
sets: V
input: pre(j in V): list of V
       w[i in V, j in V]: {kind} for all i in pre(j)
       t[j in V]: {kind}
       c[j in V]: int
       up[j in V]: V or none
       s: V
"""


def outcome(problem, **options):
    try:
        solution = problem.solve(time_limit=300, **options)
        # The report on an infeasible problem searches for a conflict, which takes many solves.
        return solution.to_dict()["values"] if solution.status == "solved" else "infeasible"
    except llpdsl.RunError:
        return "a fault"


def graph_data(rng, size, kind="int", acyclic=False, lowest=0, degree=3):
    """Reals are multiples of 1/4, so that every order of adding them gives the same sum."""

    def amount(low, high):
        return rng.randint(low, high) if kind == "int" else rng.randint(4 * low, 4 * high) / 4

    order = rng.sample(range(size), size)
    arcs = {(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(0, degree * size))}
    if acyclic:
        arcs = {(order[min(arc)], order[max(arc)]) for arc in arcs if arc[0] != arc[1]}
    return {
        "V": list(range(size)),
        "w": [[i, j, amount(lowest, 9)] for i, j in sorted(arcs)],
        "t": {j: amount(0, 6) for j in range(size)},
        "c": {j: rng.randint(1, 4) for j in range(size)},
        "up": {j: rng.choice([None, rng.randrange(size)]) for j in range(size)},
        "s": rng.randrange(size),
    }


# Written for a var that rises; `mirrored` turns them round.
_RULES = [
    "ensure: G[j] >= max{G[i] + w[i, j] | i in pre(j)}",
    "ensure: G[j] >= max{G[i] - w[i, j] | i in pre(j)}",
    "ensure: forall i in pre(j): G[j] -G[i] >= - w[i, j] + 1",
    "forbidden: exists i in pre(j): G[j] < G[i] - w[i, j]\nadvance: G[j] := max{G[i] - w[i, j] | i in pre(j)}",
    "ensure: G[j] >= max{min(G[i], + w[i, j]) | i in pre(j)}",
    "ensure: j != s => G[j] >= min{G[i] + w[i, j] | i in pre(j)}",
    "ensure: j != s => G[j] >= min(+ 20, min{G[i] + w[i, j] + 1 | i in pre(j)})",
    "ensure: G[j] >= max(+ t[j], G[up[j]] - 1)",
    "ensure: G[j] >= min(G[up[j]] + t[j], + 15)",
    "ensure: forall i in pre(j): G[i] >= G[j] - t[i] - 3",
    "ensure: forall i in pre(j): G[i] >= + 3 => G[j] >= + t[j]",
    "ensure: G[j] >= min(+ 12, max{G[i] + c[i] | i in pre(j), c[i] != 1})",
    "ensure: G[j] >= min{G[i] | i in V} + 1 or c[j] = 2",
    "ensure: G[j] >= min(+ 9, max{min(G[i], G[k]) + 1 | i in pre(j), k in pre(i)})",
]
_INT_RULES = [
    "ensure: G[j] mod c[j] = 0",
    "ensure: G[j] != + t[j]",
    "ensure: 2 * G[j] >= max{G[i] + w[i, j] | i in pre(j)}",
    "ensure: G[j] >= + count{i | i in pre(j), G[i] >= + 2}",
    "forbidden: G[j] < + 9 and exists i in pre(j): G[i] > G[j]\nadvance: G[j] := G[j] + 1",
    "forbidden: G[j] < + 7 and G[j] = G[up[j]]\nadvance: G[j] := G[j] + 1",
]
_CONSTRAINTS = [
    "G[{a}] >= G[{b}] + {k}",
    "G[{a}] = G[{b}]",
    "G[{a}] >= + {k}",
    "G[{a}] >= + {k} => G[{b}] >= + {m}",
    "G[{a}] + 0 <= + {m}5",
    "G[{a}] >= min(G[{b}], G[s]) + {k}",
    "G[j] <= + 6{k}",
    "G[{a}] >= base(G[{a}]) + {k}",
]
_MIRROR = {">=": "<=", "<=": ">=", "<": ">", ">": "<", "+": "-", "-": "+"}


def _directed(text, falls):
    """A sign after an operator or a bracket belongs to an amount; the language has no unary plus."""
    if falls:
        text = text.replace("max", "MAX").replace("min", "max").replace("MAX", "min")
        text = " ".join(_MIRROR.get(word, word) for word in text.replace("(+", "( +").split(" "))
    for before in ("(", "( ", "= ", ", ", "< ", "> ", "else "):
        text = text.replace(f"{before}+ ", before)
    return text


class Program:
    def __init__(self, rng):
        self.kind, self.falls = rng.choice(["int", "int", "real"]), rng.random() < 0.4
        rules = rng.sample(_RULES + _INT_RULES * (self.kind == "int"), rng.choice([1, 1, 2, 2, 3]))
        start = rng.choice(["0", "+ t[j]", "if j = s then 0 else - inf" if "mod" not in "".join(rules) else "0"])
        limit = " or inf" * (rng.random() < 0.4)
        direction = "falling" if self.falls else "rising"
        body = "\n".join([f"init: G[j] := {start}", *rules])
        self.text = INPUTS.format(kind=self.kind) + f"var: G[j in V]: {self.kind}{limit} {direction}\n"
        self.text += _directed(body, self.falls)
        self.shapes = rng.sample(_CONSTRAINTS, rng.choice([0, 1, 2]))

    def constraints(self, rng, size):
        def row(shape):
            a, b = rng.sample(range(size), 2)
            return _directed(shape.format(a=a, b=b, k=rng.randint(1, 4), m=rng.randint(5, 9)), self.falls)

        return [row(shape) for shape in self.shapes for _ in range(rng.randint(0, 2))]


EXPRESSION_INPUTS = """
sets: V
input: pre(j in V): list of V, nums(j in V): list of int
       w[i in V, j in V]: int for all i in pre(j)
       a[j in V]: int or inf, b[j in V]: int or none, r[j in V]: real, row[k in 0..3]: int
       flag[j in V]: bool, up[j in V]: V or none, extra[i in V, j in V]: int = 7
var: G[j in V]: int
"""


def expression_data(rng, size, extreme):
    def whole():
        return (
            rng.choice([2**62, -(2**62), 2**63 - 2, 3037000500])
            if extreme and rng.random() < 0.2
            else rng.randint(-3, 5)
        )

    members = range(size)
    pre = {j: rng.sample(members, rng.randint(0, size)) for j in members}
    return {
        "V": list(members),
        "pre": pre,
        "nums": {j: [rng.randint(0, 3) for _ in range(rng.randint(0, 4))] for j in members},
        "w": [[i, j, whole()] for j in members for i in pre[j]],
        "a": {j: math.inf if extreme and rng.random() < 0.3 else whole() for j in members},
        "b": {j: None if rng.random() < 0.3 else rng.randint(-2, 4) for j in members},
        "r": {j: rng.choice([0.5, -1.25, 3.0, 0.1, *[0.0, 1e300, math.inf] * extreme]) for j in members},
        "row": {k: whole() for k in range(4)},
        "flag": {j: rng.random() < 0.5 for j in members},
        "up": {j: rng.choice([None, *members]) for j in members},
        "extra": [[i, j, whole()] for i in members for j in members if rng.random() < 0.3],
    }


class Expressions:
    """Well-typed expressions. In a form, a capital letter in angle brackets stands for an expression of that type."""

    FORMS = {
        "I": [
            *(f"(<I> {op} <I>)" for op in ("+", "-", "*", "div", "mod")),
            *("(-<I>)", "abs(<I>)", "min(<I>, <I>)", "max(<I>, <I>)", "((<I>) ^ (<I> mod 4))", "sum{<I>, <I>}"),
            *("(if <B> then <I> else <I>)", "len(<L>)", "len(<N>)", "position(<L>, <M>)", "position(<N>, <I>)"),
            *("<N>[<I>]", "row[<I>]", "w[<M>, <M>]", "extra[<M>, <M>]", "count{@ | @ in <L>, <B>}"),
            *("sum{<I> | @ in <L>, <B>}", "min{<I> | @ in V, <B>}", "max{<I> | @ in <L>}", "len({<I> | @ in V})"),
            *("sum{w[@, j] | @ in pre(j), position(pre(j), @) < b[j]}", "count{@ | @ in V, <M> in pre(@)}", "sum <N>"),
        ],
        "R": [
            *(f"(<R> {op} <R>)" for op in ("+", "-", "*", "/", "div", "mod")),
            *("(<I> / <I>)", "(<R> + <I>)", "min(<R>, <I>)", "abs(<R>)", "(<R> ^ 2)", "sum{<R> | @ in <L>}"),
            *("max{<R> | @ in V, <B>}", "(if <B> then <R> else none)"),
        ],
        "B": [
            *(f"(<{kind}> {op} <{kind}>)" for kind in "IRM" for op in ("<", "<=", "=", "!=")),
            *("(<B> and <B>)", "(<B> or <B>)", "(not <B>)", "(<B> => <B>)", "(<M> in <L>)", "(<I> in <N>)"),
            *("(exists @ in <L>: <B>)", "(forall @ in V: <B>)", "(exists @ in V: @ = <M> and <B>)", "(<I> in 0..3)"),
            *(
                "(<I> = none)",
                "(<M> in {@ | @ in V, <B>})",
                "(<I> in {<I>, <I>})",
                "(exists @ in V: j in pre(@) and <B>)",
            ),
        ],
        "M": ["up[<M>]", "<L>[<I>]", "(if <B> then <M> else <M>)", "min{@ | @ in <L>, <B>}"],
        "L": ["pre(<M>)", "sort{@ by <I> | @ in V, <B>}", "(if <B> then <L> else <L>)", "sort{@ by <R> | @ in pre(j)}"],
        "N": ["nums(<M>)", "sort{<I> by <I> | @ in V}"],
    }
    LEAVES = {
        "I": ["a[#]", "b[#]", "G[#]", "0", "1", "2", "3"],
        "R": ["r[#]", "0.5", "2.0"],
        "B": ["flag[#]", "flag[up[#]]"],
        "M": ["#"],
        "L": ["pre(#)"],
        "N": ["nums(#)"],
    }

    def __init__(self, rng):
        self.rng, self.made = rng, 0

    def of(self, kind, depth, names=("j",)):
        rng = self.rng
        if depth == 0 or rng.random() < 0.15:
            return rng.choice(self.LEAVES[kind]).replace("#", rng.choice(names))
        form = rng.choice(self.FORMS[kind])
        self.made += 1
        name = f"x{self.made}"
        parts = form.replace("@", name).split("<")
        text = parts[0]
        for part in parts[1:]:
            if part[1:2] != ">":
                text += "<" + part
                continue
            binds = "@" in form and not text.endswith(" in ") and not (part[0] == "M" and text.endswith("("))
            text += self.of(part[0], depth - 1, (*names, name) if binds else names) + part[2:]
        return text
