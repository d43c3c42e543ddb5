"""Reads of inputs, cells and tables. An index is checked unless its type shows that it is in range."""

from __future__ import annotations

from collections.abc import Sequence

from llpdsl import ir
from llpdsl.check.operations import may_be_none
from llpdsl.codegen.emitter import Emitter
from llpdsl.codegen.values import Value, from_stored
from llpdsl.ir import Expr
from llpdsl.ir.program import Space, Table
from llpdsl.plan.linear import Prover
from llpdsl.plan.list_spaces import as_list_space

_READERS = {"F64": "real_at", "I64": "int_at", "I32": "int32_at", "U8": "byte_at"}


def first_of(emitter: Emitter, domain: Expr) -> str:
    """What is held for the first member of a set or a range."""
    if domain.op == "set":
        return "0"
    first = domain.args[0]
    return (
        str(first.ref)
        if first.op == "const" and isinstance(first.ref, int)
        else emitter.writer.argument("int", "first", domain)
    )


def shifted(code: str, sign: str, amount: str) -> str:
    return code if amount == "0" else f"({code} {sign} {amount})"


def _is_proved_inside(emitter: Emitter, index: Expr, domain: Expr) -> bool:
    is_plain = index.known_at_bind and not may_be_none(index)
    return is_plain and Prover(emitter.schema, emitter.passed).is_inside(index, domain)


def _unchecked(emitter: Emitter, index: Expr) -> str:
    """An index that is known to be in range comes out right even if a part of it wraps round."""
    if index.op not in ("+", "-") or index in emitter.known:
        return emitter.value(index).code
    left, right = (_unchecked(emitter, arg) for arg in index.args)
    return f"wrapping_add({left}, {'-' * (index.op == '-')}{right})"


def place_on(emitter: Emitter, read: Expr, index: Expr, domain: Expr) -> Value:
    first = first_of(emitter, domain)
    if not ir.is_within(index, domain) and _is_proved_inside(emitter, index, domain):
        return Value(shifted(_unchecked(emitter, index), "-", first))
    value = emitter.value(index)
    if domain.op == "set":
        return value
    if ir.is_within(index, domain) and not value.optional:
        return Value(shifted(value.code, "-", first))
    size = emitter.writer.argument("int", "size", domain)
    return Value(f"checked_place(thread, {value.code}, {first}, {size}, {emitter.site(read, domain)})", True)


def _joined(places: Sequence[Value], sizes: Sequence[str]) -> Value:
    joined = places[0] if places else Value("0")
    for place, size in zip(places[1:], sizes, strict=True):
        if joined.optional or place.optional:
            joined = Value(f"join({joined.code}, {size}, {place.code})", True)
        else:
            joined = Value(f"({joined.code} * {size} + {place.code})")
    return joined


def place_among(emitter: Emitter, read: Expr, domains: Sequence[Expr]) -> Value:
    """The row-major place of a read; it is negative, and `optional`, where there may be none."""
    places = [place_on(emitter, read, index, domain) for index, domain in zip(read.args, domains, strict=True)]
    return _joined(places, [emitter.writer.argument("int", "size", domain) for domain in domains[1:]])


def place_of(emitter: Emitter, read: Expr) -> Value:
    """The number of a cell within its var, or of an entry within its table."""
    space: Space = read.ref.space
    if (space, read.args) in emitter.known:
        return emitter.known[space, read.args]
    if not space.is_ragged:
        return place_among(emitter, read, space.domains)
    argument = emitter.writer.argument
    if listed := as_list_space(space):
        owner, other = read.args
        position = other if listed.by_position else Expr("position", (listed.lists.with_args([owner]), other), ir.INT)
        step = emitter.walks.get(other.ref) if other.op == "local" and not listed.by_position else None
        if step and step.source == position.args[0]:
            return Value(step.entry)
        offsets, row = argument("I64", "offsets", listed.lists.ref), emitter.held(owner).code
        edges = f"row_edge({offsets}, {row}, 0), row_edge({offsets}, {row}, 1)"
        return Value(f"entry_number({edges}, {emitter.value(position).code})", True)
    sizes = [argument("int", "hull_size", space, k) for k in range(len(read.args))]
    places = [
        Value(f"place_in({emitter.value(index).code}, {argument('int', 'hull_first', space, k)}, {sizes[k]})", True)
        for k, index in enumerate(read.args)
    ]
    arrays = [
        argument("I64", "cell_ranges", space),
        argument("I32", "cell_keys", space),
        argument("I32", "keyed_cells", space),
    ]
    return Value(f"find_cell({', '.join(arrays)}, {places[0].code}, {_joined(places[1:], sizes[2:]).code})", True)


def element(array: str, place: Value, real: bool, optional: bool, view: str | None = None) -> Value:
    if place.optional:
        return Value(f"{_READERS[view or ('F64' if real else 'I64')]}({array}, {place.code})", True)
    return Value(f"{array}[{place.code}]", optional)


def read(emitter: Emitter, expr: Expr) -> Value:
    argument, real = emitter.writer.argument, expr.type.kind == "real"
    if expr.op == "cell" and emitter.narrow.get(expr.ref.name) == "U8":
        return element(argument("U8", "flags", expr.ref), place_of(emitter, expr), False, False, "U8")
    if expr.op in ("cell", "base"):
        cells, place = argument("I64", "cells" if expr.op == "cell" else "base", expr.ref), place_of(emitter, expr)
        if not place.optional and (real or expr.ref.direction < 0):  # a cell that is there is never `none`
            code = f"real_at_rank(load({cells}, {place.code}))" if real else f"load({cells}, {place.code})"
            return Value(code if expr.ref.direction > 0 else f"(-{code})")
        code = f"{'cell_at' if place.optional else 'load'}({cells}, {place.code})"
        return Value(from_stored(expr.ref, code), place.optional)
    if expr.op == "rank":
        return element(argument("I64", "ranks"), place_of(emitter, expr), False, False)
    if expr.op == "table":
        return _table(emitter, expr, expr.ref)
    declared = emitter.schema.inputs[expr.ref]
    if declared.stored_as_pairs:
        return _pair(emitter, expr)
    if not declared.axes:
        return Value(argument("float" if real else "int", "scalar", expr.ref), expr.type.optional)
    return element(
        emitter.dense(expr),
        place_among(emitter, expr, declared.axes),
        real,
        expr.type.optional,
        emitter.narrow.get(expr.ref),
    )


def _table(emitter: Emitter, expr: Expr, table: Table) -> Value:
    real = expr.type.kind == "real"
    values = emitter.writer.argument("F64" if real else "I64", "table", table)
    return element(values, place_of(emitter, expr), real, expr.type.optional)


def search(emitter: Emitter, expr: Expr) -> Value:
    """`below` or `upto`."""
    index, wanted = emitter.writer.argument("I64", "table", expr.args[0].ref), emitter.value(expr.args[1]).code
    wanted = f"ranked({wanted})" if expr.args[1].type.kind == "real" else wanted
    return Value(f"keys_before({index}, {wanted}, {expr.op == 'upto'})")


def window(emitter: Emitter, expr: Expr) -> Value:
    table, row, real = expr.args[0].ref, expr.args[0].args, expr.type.kind == "real"
    *rows, domain = table.space.domains
    size = emitter.writer.argument("int", "size", domain)
    base = f"{place_on(emitter, expr, row[0], rows[0]).code} * {size}" if row else "0"
    ends = ", ".join(emitter.value(end).code for end in expr.args[1:])
    arguments = f"{emitter.writer.argument('I64', 'table', table)}, {base}, {size}, {first_of(emitter, domain)}, {ends}"
    if table.name == "total":
        return Value(f"{'real_front_sum' if real else 'window_sum'}({arguments})")
    kind, _, end = table.name.partition(" ")
    found = f"{end or 'window'}_most({arguments})"
    if real:
        return Value(f"{'-' * (kind == 'least')}unranked(greater({found}, REAL_BOTTOM))")
    return Value(f"({'-' * (kind == 'least')}greater({found}, -INF))")


def _pair(emitter: Emitter, expr: Expr) -> Value:
    argument, real, declared = emitter.writer.argument, expr.type.kind == "real", emitter.schema.inputs[expr.ref]
    view = "F64" if real else "I64"
    axis = declared.sparse.owner if declared.sparse else 0
    owner, other = expr.args[axis], expr.args[1 - axis]
    step = emitter.walks.get(other.ref) if other.op == "local" else None
    if declared.sparse and step and step.source == Expr("input", (owner,), step.source.type, declared.sparse.lists):
        return Value(
            f"{argument(view, 'aligned', expr.ref)}[{step.entry}]",
            declared.default is not None or declared.values.or_none,
        )
    for side in range(2):
        walked = emitter.walks.get(expr.args[1 - side].ref) if expr.args[1 - side].op == "local" else None
        if walked and (walked.source.ref, walked.source.args) == ((expr.ref, side), (expr.args[side],)):
            return Value(f"{argument(view, 'pair_values', expr.ref, side)}[{walked.entry}]", True)
    row = emitter.writer.held(place_on(emitter, expr, owner, declared.axes[axis]).code)
    wanted = place_on(emitter, expr, other, declared.axes[1 - axis]).code
    offsets, others = argument("I64", "pair_offsets", expr.ref, axis), argument("I32", "pair_others", expr.ref, axis)
    place = f"find({others}, row_edge({offsets}, {row}, 0), row_edge({offsets}, {row}, 1), {wanted})"
    return element(argument(view, "pair_values", expr.ref, axis), Value(place, True), real, True)


def axes_of(emitter: Emitter, lists: str | Table) -> tuple[Expr, ...]:
    return lists.space.domains if isinstance(lists, Table) else emitter.schema.inputs[lists].axes


def axes_read(emitter: Emitter, read: Expr) -> tuple[Expr, ...]:
    return emitter.schema.inputs[read.ref].axes if read.op == "input" else read.ref.space.domains


def member_domain(emitter: Emitter, lists: str | Table) -> Expr:
    domain = ir.domain_of(lists.type.item) if isinstance(lists, Table) else emitter.schema.inputs[lists].values.domain
    assert domain is not None
    return domain


def pace(emitter: Emitter, cell: Expr) -> Value:
    """How far the round at hand moves an int cell."""
    place = emitter.writer.held(place_of(emitter, cell).code, "place")
    after, before = (
        f"cell_at({emitter.writer.argument('I64', part, cell.ref)}, {place})" for part in ("targets", "cells")
    )
    return Value(
        from_stored(
            cell.ref, f"(0 if {after} == {before} else subtract(thread, {after}, {before}, {emitter.site(cell)}))"
        )
    )
