"""`w[i, j]: int for all (i, j) in E` is a sparse input whose lists have no name. `E` is defined from those lists."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping
from dataclasses import replace

from llpdsl.errors import ProgramError
from llpdsl.syntax import tree

LISTS_PREFIX = "the pairs "
"""Goes before `E` to name its lists. No program can spell it."""


def with_pair_sets(items: tree.Program) -> tuple[tree.Program, dict[str, str]]:
    """The items in terms of lists, and for each set of pairs the input that lists the first parts by the second."""
    lists: dict[str, str] = {}
    found: list[tree.Node] = []
    has_sets = any(isinstance(item, tree.Set) for item in items)
    for item in items:
        if isinstance(item, tree.Input) and any(binder.relation == "part" for binder in item.for_all):
            name = _set_of(item)
            if name.name not in lists:
                lists[name.name] = LISTS_PREFIX + name.name
                found += _declarations(item, name, lists[name.name], has_sets)
            first, second = item.for_all
            owned = tree.Apply(name.span, replace(name, name=lists[name.name]), (tree.Name(second.span, second.name),))
            item = replace(item, for_all=(replace(first, relation="in", domain=owned),))
        found.append(item)
    return tuple(found), lists


def _set_of(item: tree.Input) -> tree.Name:
    binders, last = item.for_all, item.for_all[-1]
    fits = sorted(each.name for each in binders) == sorted(each.name for each in item.head.parameters)
    if len(binders) != 2 or not fits or not isinstance(last.domain, tree.Name):
        fix = "Write it as `w[i, j]: int for all (i, j) in E`."
        raise ProgramError("a set of pairs has a name, and gives both indices of its input", last.span, fix)
    return last.domain


def _declarations(item: tree.Input, name: tree.Name, lists: str, has_sets: bool) -> Iterator[tree.Node]:
    span, domains = name.span, []
    for binder in item.for_all:
        index = next(each for each in item.head.parameters if each.name == binder.name)
        if index.domain is None and has_sets:
            raise ProgramError(f"`{index.name}` needs a set", index.span, f"Write `{index.name} in ...`.")
        domains.append(index.domain or tree.one_to_n(index))
    head = tree.Head(span, lists, (tree.Binder(span, "j", "in", domains[1]),))
    yield tree.Input(span, head, tree.Type(span, within=domains[0], list_depth=1), None, ())
    first, second = tree.Name(span, "first part"), tree.Name(span, "second part")
    conditions = (
        tree.Operation(span, "in", (second, domains[1])),
        tree.Operation(span, "in", (first, tree.Apply(span, tree.Name(span, lists), (second,)))),
    )
    pairs = tree.Comprehension(span, tree.Operation(span, "tuple", (first, second)), conditions)
    yield tree.Definition(span, tree.Head(span, name.name, ()), pairs)


def as_listed(node: tree.Node, lists: Mapping[str, str], hidden: Container[str]) -> tree.Operation | None:
    """`(i, j) in E` as a test of one list, if `E` is a declared set of pairs."""
    match node:
        case tree.Operation(
            operator="in", operands=(tree.Operation(operator="tuple", operands=(first, second)), tree.Name() as name)
        ) if name.name in lists and name.name not in hidden:
            owned = tree.Apply(name.span, replace(name, name=lists[name.name]), (second,))
            return tree.Operation(node.span, "in", (first, owned))
    return None


def plain_parts(membership: tree.Node) -> list[tree.Name]:
    """The two names of `(i, j) in E`, or nothing if a part is more than a name."""
    parts = list(next(membership.children()).children())
    names = [part for part in parts if isinstance(part, tree.Name)]
    return names if names == parts else []
