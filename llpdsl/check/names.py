"""The names that a program declares, and those in scope at a place in it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from llpdsl.check.pair_sets import with_pair_sets
from llpdsl.errors import ProgramError
from llpdsl.ir import Expr
from llpdsl.syntax import tree

BUILT_INS = {
    "len": "len(list)",
    "abs": "abs(x)",
    "position": "position(list, x)",
    "cycles": "cycles(f)",
    "overdemanded": "overdemanded(pairs)",
    "assignment": "assignment(v)(b)",
    "base": "base(e)",
    "constrained": "constrained",
    "acyclic": "acyclic(min{...})",
    "cheapest": "cheapest(cost, capacity, fixed)(w)",
    "forest": "forest(pairs)(j)",
    "greatest": "greatest(e, limit)",
    "lottery": "lottery(Set)(x)",
    "path": "path(f, x)",
    "workday": "workday(time, begin, holidays)",
    "workdays": "workdays(date, begin, holidays)",
    "ceil": "ceil(x)",
    "floor": "floor(x)",
    "gcd": "gcd(a, b)",
}
"""Each with how it is written."""
AGGREGATES = ("min", "max", "sum", "count")


def _parameters(variable: tree.Variable) -> tuple[tree.Binder, ...]:
    """`array[1..n]` names its index j, and `array[1..n, 1..n]` names them i and j."""
    if not variable.array:
        return variable.head.parameters
    if variable.head.parameters:
        raise ProgramError("indices are given twice", variable.span, "Keep either `G[j in ...]` or `array[...] of`.")
    letters = "j" if len(variable.array) == 1 else "ijklmnopqr"
    if len(variable.array) > len(letters):
        raise ProgramError("too many indices for `array`", variable.span, "Name them: `G[a in A, b in B, ...]`.")
    return tuple(tree.Binder(axis.span, name, "in", axis) for name, axis in zip(letters, variable.array, strict=False))


class Names:
    def __init__(self, items: tree.Program, whole: tree.Node) -> None:
        self.declared: dict[str, tree.Declaration] = {}
        items, self.pair_sets = with_pair_sets(items)
        for _, item in tree.declarations(items):
            if isinstance(item, tree.Variable):
                item = replace(item, head=replace(item.head, parameters=_parameters(item)), array=())
            self._declare(item)
        self.has_sets = any(isinstance(item, tree.Set) for item in items)
        has_rules = any(isinstance(item, tree.Rule | tree.Ensure | tree.Init) for item in items)
        if not self.variables and self.has_sets and has_rules:
            raise ProgramError("the program has no `var`", whole.span, "Add one, such as `var: G[j in Job]: int`.")
        if not self.variables and not self.has_sets:  # the papers' `G: array[1..n] of int`
            head = tree.Head(whole.span, "G", (tree.Binder(whole.span, "j", None, None),))
            self._declare(tree.Variable(whole.span, head, (), tree.Type(whole.span, "int"), None, None))
        self.thread_indices = {index.name for each in self.variables for index in each.head.parameters}

    def _declare(self, item: tree.Declaration) -> None:
        name = item.name if isinstance(item, tree.Set) else item.head.name
        if name in self.declared:
            raise ProgramError(f"`{name}` is declared twice", item.span, f"The other is at {self.declared[name].span}.")
        indices = [] if isinstance(item, tree.Set) else [index.name for index in item.head.parameters]
        if len(set(indices)) < len(indices):
            raise ProgramError(f"two indices of `{name}` have one name", item.span)
        self.declared[name] = item

    @property
    def variables(self) -> list[tree.Variable]:
        return [item for item in self.declared.values() if isinstance(item, tree.Variable)]

    def is_implicit(self, name: str) -> bool:
        return name in ("n", "s") and not self.has_sets and name not in self.declared

    def is_global(self, name: str) -> bool:
        return name in self.declared or self.is_implicit(name) or name == "constrained"

    def mentioned(self, nodes: Iterable[tree.Node]) -> list[str]:
        """The declared names in `nodes` and in the definitions that they use, in order of appearance."""
        found: dict[str, None] = {}
        pending = list(nodes)
        for node in pending:
            for name in _free_names(node, frozenset()):
                if name in self.declared and name not in found:
                    found[name] = None
                    if isinstance(self.declared[name], tree.Definition):
                        pending.append(self.declared[name])
        return list(found)

    def recursion_of(self, definition: tree.Definition) -> list[tree.Definition]:
        """The definitions that use this one and that it uses: none, unless it is recursive."""
        used = [self.declared[name] for name in self.mentioned([definition])]
        if definition not in used:
            return []
        others = [each for each in used if isinstance(each, tree.Definition)]
        return [each for each in others if definition.head.name in self.mentioned([each])]


def _free_names(node: tree.Node, hidden: frozenset[str]) -> Iterator[str]:
    if isinstance(node, tree.Name) and node.name not in hidden:
        yield node.name
    elif isinstance(node, tree.Definition):
        hidden |= {parameter.name for parameter in node.head.parameters}
    elif isinstance(node, tree.Quantifier):
        hidden |= {binder.name for binder in node.binders}
    for child in node.children():
        yield from _free_names(child, hidden)


@dataclass
class Threads:
    """The thread indices that one statement uses freely, gathered as they are met."""

    roots: tuple[tree.Node, ...]
    binds: dict[str, Expr] = field(default_factory=dict)
    shape: tree.Shape | None = None


@dataclass(frozen=True)
class Scope:
    names: Mapping[str, Expr] = field(default_factory=dict)
    threads: Threads | None = None
    sees_threads: bool = True
    """False in a definition with parameters, which has only those."""
    in_base: bool = False

    def with_names(self, names: Mapping[str, Expr]) -> Scope:
        return replace(self, names={**self.names, **names})
