"""Random constraints, each as text and as a Python function of the state that shares nothing with the compiler."""

import contextlib
import functools
import itertools
import math
import operator
import re
from dataclasses import dataclass

import llpdsl

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "div": operator.floordiv, "mod": operator.mod}
_compiled = functools.cache(llpdsl.compile)


@dataclass
class World:
    """Two cells `G[1]` and `G[2]`, a cell `x` that may go the other way, a flag `b`, and two inputs."""

    low: int
    ways: dict
    a: list
    row: list

    @classmethod
    def random(cls, rng):
        ways = {name: rng.choice((1, 1, -1)) for name in "Gxb"}
        first = rng.choice((-3, -2, 0, 1))
        a = [rng.randint(first, first + rng.choice((2, 3, 5))) for _ in range(2)]
        return cls(rng.choice((0, 0, 1, -2, -4)), ways, a, [rng.randint(-1, 4) for _ in range(rng.randint(1, 3))])

    @property
    def values(self):
        return range(self.low, self.low + 4)

    @property
    def directions(self):
        return [self.ways[name] for name in "GGxb"]

    def model(self):
        words = {name: "rising" if way > 0 else "falling" for name, way in self.ways.items()}
        within = f"{self.values[0]}..{self.values[-1]}"
        return _compiled(
            "input: a[k in 1..2]: int, row: list of int\n"
            f"var: G[j in 1..2]: {within} {words['G']}\n x: {within} {words['x']}\n b: bool {words['b']}"
        )

    def bind(self, *constraints):
        return self.model().constrain(*constraints).bind(a=self.a, row=self.row)

    def states(self):
        return list(itertools.product(self.values, self.values, self.values, (0, 1)))

    def meet(self, states):
        return tuple(
            (min if way > 0 else max)(cells)
            for way, cells in zip(self.directions, zip(*states, strict=True), strict=True)
        )

    def join(self, states):
        return tuple(
            (max if way > 0 else min)(cells)
            for way, cells in zip(self.directions, zip(*states, strict=True), strict=True)
        )

    def reads_past_the_row(self, text):
        """Such a bound is `none` and asks nothing, where plain logic would call the comparison false."""
        return any(not 1 <= int(place) <= len(self.row) for place in re.findall(r"row\[(\d)\]", text))

    def passing(self, *tests):
        return [s for s in self.states() if all(test(s, {"j": j}) for test in tests for j in (1, 2))]


def state_of(solution):
    return tuple(value for cells in solution.state().values() for value in cells.tolist())


def strict(function, *parts):
    """`none` passes through."""

    def value(state, names):
        values = [part(state, names) for part in parts]
        return None if None in values else function(*values)

    return value


def compared(op, left, right):
    if left is None or right is None:
        return op in ("=", "!=") and COMPARISONS[op](left, right)
    return COMPARISONS[op](left, right)


class Writer:
    """`shape` chooses the form and `literals` the numbers, so that one shape can be written with other numbers."""

    def __init__(self, world, shape, literals=None):
        self.world, self.rng, self.literals = world, shape, literals or shape

    def constant(self, least=0):
        value = self.literals.randint(least, 4)
        return str(value), lambda s, n: value

    def cell(self, bound):
        index = self.rng.choice(["1", "2", "x", "j", *bound, *bound])
        if index == "x":
            return "x", lambda s, n: s[2]
        return f"G[{index}]", lambda s, n: s[n.get(index, 0) - 1 if index.isalpha() else int(index) - 1]

    def steady(self, bound):
        form = self.rng.choice(["constant", "constant", "negative", "input", "half"])
        text, value = self.constant(1 if form == "negative" else 0)
        if form == "input":
            index = self.rng.choice(["1", "2", "j", *bound])
            return f"a[{index}]", lambda s, n: self.world.a[(n[index] if index.isalpha() else int(index)) - 1]
        if form == "half":
            return f"({text} / 2)", strict(lambda v: v / 2, value)
        return (f"(-{text})", strict(operator.neg, value)) if form == "negative" else (text, value)

    def number(self, depth, bound=()):
        if depth <= 0:
            return self.cell(bound) if self.rng.random() < 0.65 else self.steady(bound)
        form = self.rng.choice(
            [
                "leaf",
                "leaf",
                "+",
                "+",
                "-",
                "-",
                "*",
                "scale",
                "divide",
                "min",
                "max",
                "abs",
                "neg",
                "power",
                "if",
                "item",
                "loop",
                "count",
            ]
        )
        if form in ("loop", "count"):
            return self.loop(form, depth, bound)
        (text, left), (other, right) = self.number(depth - 1, bound), self.number(depth - 1, bound)
        if form == "scale":
            form, (other, right) = "*", self.steady(bound)
        elif form == "divide":
            form, (text, left), (other, right) = self.rng.choice(("div", "mod")), self.cell(bound), self.constant(1)
            if self.rng.random() < 0.3:
                other, right = f"(-{other})", strict(operator.neg, right)
        if form in ARITHMETIC:
            return f"({text} {form} {other})", strict(ARITHMETIC[form], left, right)
        if form in ("min", "max"):
            return f"{form}({text}, {other})", lambda s, n: extreme(form, [left(s, n), right(s, n)])
        if form == "if":
            condition, holds = self.condition(depth - 1, bound)
            return f"(if {condition} then {text} else {other})", lambda s, n: (left if holds(s, n) else right)(s, n)
        if form == "item":
            text, place = self.cell(bound) if self.rng.random() < 0.5 else self.constant()
            row = self.world.row
            return f"row[{text}]", strict(lambda k: row[k - 1] if 1 <= k <= len(row) else None, place)
        if form == "power":
            exponent = self.rng.choice((2, 3))
            return f"(({text}) ^ {exponent})", strict(lambda v: v**exponent, left)
        if form == "leaf":
            return self.number(0, bound)
        return (f"abs({text})", strict(abs, left)) if form == "abs" else (f"(-{text})", strict(operator.neg, left))

    def loop(self, form, depth, bound):
        name = "ikpq"[len(bound)]
        form = form if form == "count" else self.rng.choice(("min", "max", "sum"))
        text, body = self.number(depth - 1, (*bound, name))
        test, holds = self.condition(0, (*bound, name)) if self.rng.random() < 0.5 else ("true", lambda s, n: True)

        def value(s, n):
            terms = [body(s, n | {name: k}) for k in (1, 2) if holds(s, n | {name: k})]
            present = [term for term in terms if term is not None]
            return len(present) if form == "count" else sum(present) if form == "sum" else extreme(form, present)

        return f"{form}{{{text} | {name} in 1..2, {test}}}", value

    def condition(self, depth, bound=()):
        forms = [
            "compare",
            "compare",
            "compare",
            "compare",
            "and",
            "or",
            "=>",
            "=>",
            "not",
            "if",
            "same",
            "exists",
            "forall",
            "in",
        ]
        form = self.rng.choice(forms) if depth > 0 else "b" if self.rng.random() < 0.15 else "compare"
        if form == "b":
            return "b", lambda s, n: bool(s[3])
        if form == "compare":
            op = self.rng.choice([*COMPARISONS, "<=", ">="])
            (text, left), (other, right) = self.number(depth, bound), self.number(self.rng.randint(0, depth), bound)
            return f"({text} {op} {other})", lambda s, n: compared(op, left(s, n), right(s, n))
        if form == "in":
            (text, left), (other, right), (last, end) = self.number(depth - 1, bound), self.cell(bound), self.constant()
            return (
                f"({text} in {{{other}, {last}}})",
                lambda s, n: left(s, n) in (right(s, n), end(s, n)),
            )
        if form in ("exists", "forall"):
            name = "ikpq"[len(bound)]
            text, body = self.condition(depth - 1, (*bound, name))
            over = any if form == "exists" else all
            return f"({form} {name} in 1..2: {text})", lambda s, n: over(body(s, n | {name: k}) for k in (1, 2))
        (text, p), (other, q), (third, r) = (self.condition(depth - 1, bound) for _ in range(3))
        return {
            "and": (f"({text} and {other})", lambda s, n: p(s, n) and q(s, n)),
            "or": (f"({text} or {other})", lambda s, n: p(s, n) or q(s, n)),
            "=>": (f"({text} => {other})", lambda s, n: not p(s, n) or q(s, n)),
            "not": (f"(not {text})", lambda s, n: not p(s, n)),
            "same": (f"({text} = {other})", lambda s, n: p(s, n) == q(s, n)),
            "if": (f"(if {text} then {other} else {third})", lambda s, n: (q if p(s, n) else r)(s, n)),
        }[form]


def extreme(word, values):
    present = [value for value in values if value is not None]
    return min(present, default=math.inf) if word == "min" else max(present, default=-math.inf)


def accepted(world, rng, count, depth=1):
    """So many constraints that the checker accepts and that leave a few states, as (text, test)."""
    found = []
    while len(found) < count:
        text, test = Writer(world, rng).condition(depth)
        if "{" in text or world.reads_past_the_row(text) or not 0 < len(world.passing(test)) < len(world.states()):
            continue
        with contextlib.suppress(llpdsl.NotLatticeLinear):
            world.bind(text)
            found.append((text, test))
    return found
