"""Resolves each kind of statement, with the thread indices that it uses."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from llpdsl import ir
from llpdsl.check import binders, coerce, reasons, witnesses
from llpdsl.check.direction import Written
from llpdsl.check.literals import Literals
from llpdsl.check.names import Scope, Threads
from llpdsl.check.resolver import Resolver
from llpdsl.check.slack import tolerant
from llpdsl.errors import ProgramError, did_you_mean
from llpdsl.ir import Expr
from llpdsl.ir.program import Output, Reason, Rule, Space, Statement, Var
from llpdsl.syntax import tree

Clauses = tuple[Expr, ...]


def _scope(*roots: tree.Node, shape: tree.Shape | None = None) -> Scope:
    return Scope(threads=Threads(roots, shape=shape))


def _threads(resolver: Resolver, scope: Scope) -> Clauses:
    """The statement's thread indices in the order of their declaration, each after those that its domain reads."""
    assert scope.threads is not None
    declared = [index.name for each in resolver.names.variables for index in each.head.parameters]
    pending = [scope.threads.binds[name] for name in sorted(scope.threads.binds, key=declared.index)]
    ordered: list[Expr] = []
    while pending:
        ready = next(clause for clause in pending if clause.args[1].free <= ir.bound_by(ordered))
        ordered.append(ready)
        pending.remove(ready)
    return tuple(ordered)


def _explain(
    resolver: Resolver, statement: Statement, text: tree.Text | None, scope: Scope, broken: Expr
) -> list[Clauses]:
    """Gives the statement its reason. Returns lists of clauses, one of which has a binding wherever it is `broken`."""
    assert scope.threads is not None
    ways = _ways_to_pass(broken)
    own = replace(scope, threads=replace(scope.threads, binds=dict(scope.threads.binds)))
    parts = reasons.parts_of(resolver, text, own, ways, statement) if text else ()
    ways = [_threads(resolver, own) + way for way in ways]
    if text:
        statement.because, statement.reason = text.words, Reason(parts, tuple(ways))
    return ways


def constraint(
    resolver: Resolver,
    node: tree.Node,
    statement: Statement,
    shape: tree.Shape | None = None,
    because: tree.Text | None = None,
) -> Written:
    # The argument of `overdemanded` is worked out once for all rows, which therefore agree on their literals.
    scope = _scope(node, shape=None if "overdemanded" in node.span.text else shape)
    condition = Literals(statement).with_labels(coerce.settled(resolver.condition(node, scope)))
    if because:
        _explain(resolver, statement, because, scope, ir.negation(condition))
    return Written(statement, _threads(resolver, scope), condition, shape=shape)


def _assignments(resolver: Resolver, node: tree.Node, scope: Scope) -> Iterator[tuple[Expr, Expr, Expr | None]]:
    """Each branch as (condition, cell, value). A missing `else` gives no value."""
    if isinstance(node, tree.Together):
        for each in node.statements:
            yield from _assignments(resolver, each, scope)
        return
    if isinstance(node, tree.When):
        test = coerce.settled(resolver.condition(node.condition, scope))
        then = list(_assignments(resolver, node.then, scope))
        otherwise = _assignments(resolver, node.otherwise, scope) if node.otherwise else [(ir.TRUE, then[0][1], None)]
        for guard, branches in ((test, then), (ir.negation(test), otherwise)):
            yield from ((ir.all_of([guard, inner]), cell, value) for inner, cell, value in branches)
        return
    assert isinstance(node, tree.Assign)
    cell = coerce.settled(resolver.expression(node.target, scope))
    if cell.op != "cell":
        raise ProgramError("only a cell of a `var` can be assigned", node.target.span)
    yield ir.TRUE, cell, coerce.settled(coerce.coerced(resolver.expression(node.value, scope), cell.type))


def forbidden(resolver: Resolver, node: tree.Rule, statement: Statement) -> list[Written]:
    scope = _scope(node.advance, node.forbidden)
    condition = coerce.settled(resolver.condition(node.forbidden, scope))
    cases = witnesses.cases(condition, witnesses.named_in(resolver, node, scope), node.advance.span)
    branches = [list(_assignments(resolver, node.advance, scope.with_names(case.names))) for case in cases]
    threads = _threads(resolver, scope)
    if node.because:
        _explain(resolver, statement, node.because, scope, condition)
    is_single = not any(isinstance(each, tree.Together) for each in node.advance.walk())
    return [
        Written(
            statement,
            (*threads, *case.clauses),
            ir.all_of([case.condition, test]),
            cell,
            value or cell,
            is_provable=is_single and not any(clause.reads_state for clause in case.clauses),
        )
        for case, its_branches in zip(cases, branches, strict=True)
        for test, cell, value in its_branches
    ]


def _from_inputs(expr: Expr, what: str = "a starting value", fix: str = "State it with `ensure` instead.") -> Expr:
    if not expr.known_at_bind:
        culprit = next(node for node in expr.walk() if not replace(node, args=()).known_at_bind)
        raise ProgramError(f"{what} may depend on inputs only", culprit.span, fix)
    return expr


def initially(resolver: Resolver, node: tree.Node, var: Var) -> Expr:
    scope = Scope({ir.name_of(index): index for index in var.space.locals})
    return _from_inputs(coerce.settled(coerce.coerced(resolver.expression(node, scope), var.type)))


def init(resolver: Resolver, node: tree.Init) -> list[Rule]:
    scope, statement = _scope(node.statement), Statement("init", node.span)
    branches = [(test, cell, value) for test, cell, value in _assignments(resolver, node.statement, scope) if value]
    for test, cell, value in branches:
        for part in (test, *cell.args, value):
            _from_inputs(part)
    threads = _threads(resolver, scope)
    return [Rule("start", (*threads, *ir.conjuncts(test)), statement, cell, value) for test, cell, value in branches]


def _ways_to_pass(test: Expr) -> list[Clauses]:
    """Lists of clauses, one of which has a binding exactly when `test` passes. They expose each `forall`."""
    if not any(node.op == "exists" for node in test.walk()):
        return [ir.conjuncts(test)]
    if test.op in ("and", "exists"):
        parts = test.args if test.op == "and" else test.clauses
        return [(*parts[:-1], *last) for last in _ways_to_pass(parts[-1])] if parts[-1].op != "bind" else [parts]
    if test.op == "not" and test.args[0].op in ("or", "not"):
        return _ways_to_pass(ir.all_of(binders.failures(test.args[0])))
    if test.op == "not" and test.args[0].op == "and":
        parts = test.args[0].args
        return [(*parts[:k], *way) for k, part in enumerate(parts) for way in _ways_to_pass(ir.negation(part))]
    return [(test,)]


def requirement(resolver: Resolver, node: tree.Require, statement: Statement) -> list[Rule]:
    scope = _scope(node.condition)
    fails = ir.negation(tolerant(coerce.settled(resolver.condition(node.condition, scope)), wanted=True))
    ways = _explain(resolver, statement, node.because, scope, fails)
    if node.is_error:
        assert statement.reason is not None
        for part in (*(clause for way in ways for clause in way), *statement.reason.expressions):
            _from_inputs(part, "a check of the data", "`require ... because` tests the final state.")
    return [Rule("final", way, statement) for way in ways]


def _indices_of(resolver: Resolver, name: str, node: tree.Node) -> tuple[tree.Binder, ...]:
    """Indices for an output that is named bare: its parameters, or those of what it stands for."""
    declared = resolver.names.declared.get(name)
    if isinstance(declared, tree.Definition) and not declared.head.parameters:
        match declared.body:
            case tree.Name(name=other) if not resolver.recursion_of(declared):
                return _indices_of(resolver, other, node)
            case tree.Apply(function=tree.Name(name="assignment"), arguments=(_,)):
                return () if "assignment" in resolver.names.declared else (tree.Binder(node.span, "b", None, None),)
    if isinstance(declared, tree.Input) and (sparse := resolver.declarations.input(name).sparse):
        indices = declared.head.parameters
        return tuple(replace(each, relation=None, domain=None) for each in indices) if sparse.owner else indices
    return () if declared is None or isinstance(declared, tree.Set) else declared.head.parameters


def output(resolver: Resolver, node: tree.Output) -> Output:
    if not resolver.names.is_global(node.name):
        raise ProgramError(f"unknown name `{node.name}`", node.span, did_you_mean(node.name, resolver.names.declared))
    indices = _indices_of(resolver, node.name, node)
    use: tree.Node = tree.Name(node.span, node.name)
    if indices:
        use = tree.Apply(node.span, use, tuple(tree.Name(index.span, index.name) for index in indices))
    scope = _scope(use)
    space, inner = binders.space_of(resolver, tree.Head(use.span, node.name, indices), [use], scope)
    value = coerce.settled(resolver.expression(use, inner))
    return Output(node.name, Space(_threads(resolver, scope) + space.binds), value)


def unused(resolver: Resolver, definition: tree.Definition) -> None:
    """Checks only the names in a definition that nothing uses, since it has no types until it is used."""
    names = {index.name: ir.new_local(index.name, coerce.OPEN) for index in definition.head.parameters}
    try:
        resolver.expression(definition.body, _scope(definition.body).with_names(names))
    except ProgramError as error:
        if error.summary.startswith("unknown name"):
            raise
