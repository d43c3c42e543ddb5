"""Names in added text hide the model's, so that a model can gain a name without breaking anyone's constraints."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import fields, replace
from typing import Any

from llpdsl.syntax import tree

_TAKE_FUNCTIONS = frozenset({"cycles", "assignment", "cheapest", "path"})


def hide(model: tree.Program, added: tree.Program, built_ins: Collection[str]) -> tuple[tree.Program, tree.Program]:
    """Renames the model's definitions, optional inputs and built-ins of which `added` declares the names."""
    own, theirs = dict(tree.declarations(model)), dict(tree.declarations(added))
    threads = {
        index.name for item in theirs.values() if isinstance(item, tree.Variable) for index in item.head.parameters
    }
    hideable = {name for name, item in own.items() if isinstance(item, tree.Definition) or _is_optional(item)}
    if hidden := (hideable | set(built_ins) - set(own)) & {*theirs, *threads}:
        kept = [(item.definition if isinstance(item, tree.Output) and item.name in hidden else item) for item in model]
        model = tuple(_renamed(item, hidden, tree.HIDDEN.__add__) for item in kept if item)
    functions = {name for name in hideable - hidden if _rank(own[name])}
    gained = {name for name in hideable - hidden if _is_optional(own[name])}
    gained |= {item.name for item in model if isinstance(item, tree.Output) and item.given}
    return model, tuple(_with_own_indices(item, functions, gained) for item in added)


def _is_optional(item: tree.Node) -> bool:
    return isinstance(item, tree.Input) and "optional" in item.type.modifiers


def _rank(item: tree.Node) -> int:
    return len(item.head.parameters) if isinstance(item, tree.Input | tree.Definition) else 0


def _mapped(node: tree.Node, change: Callable[[tree.Node], tree.Node]) -> tree.Node:
    """The node with each child changed."""
    changes: dict[str, Any] = {}
    for each in fields(node):
        value = getattr(node, each.name)
        if isinstance(value, tree.Node):
            changes[each.name] = change(value)
        elif isinstance(value, tuple) and value and isinstance(value[0], tree.Node):
            changes[each.name] = tuple(map(change, value))
    return replace(node, **changes) if changes else node


def _renamed(node: tree.Node, names: Collection[str], rename: Callable[[str], str]) -> tree.Node:
    node = _mapped(node, lambda child: _renamed(child, names, rename))
    if isinstance(node, tree.Name | tree.Head | tree.Binder) and node.name in names:
        return replace(node, name=rename(node.name))
    return node


def _with_own_indices(node: tree.Node, functions: Collection[str], gained: Collection[str]) -> tree.Node:
    """Braces bind only new names, so `{G[target] | target in Vertex}` needs one that the model does not have."""
    if isinstance(node, tree.Quantifier | tree.Definition):  # what these bind hides the model's name already
        binders = node.binders if isinstance(node, tree.Quantifier) else node.head.parameters
        bound = {binder.name for binder in binders}
        functions, gained = set(functions) - bound, set(gained) - bound
    if isinstance(node, tree.Comprehension):
        listed, indices, applied = set(), set(), set()
        for part in node.walk():
            match part:
                case tree.Operation(operator="in", operands=(tree.Name(name=name), _)):
                    listed.add(name)
                case tree.Apply(function=tree.Name(name=name)) if name not in _TAKE_FUNCTIONS:
                    applied.add(name)
                    indices |= {each.name for each in part.arguments if isinstance(each, tree.Name)}
        own = (listed.intersection(gained) | (listed | indices).intersection(functions)) - applied
        node = _renamed(node, own, "{} ".format) if own else node  # with a space, the name is a new one
    return _mapped(node, lambda child: _with_own_indices(child, functions, gained))
