"""What is said of names that the data has and the model lacks, and of inputs that the data lacks."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence

from llpdsl.check.pair_sets import LISTS_PREFIX
from llpdsl.data.given import shown, some
from llpdsl.data.objects import expected_shape
from llpdsl.errors import DataError, UsageError, did_you_mean, nearest
from llpdsl.ir.schema import Input, Schema

Unknown = Mapping[str | None, Collection[str]]
"""By file, the names in it that the model lacks."""
_CLOSE = 0.75


def public_names(schema: Schema) -> list[str]:
    """The inputs and sets, without those that the checker adds or renames. Their names hold a space."""
    return [name for name in (*schema.inputs, *schema.sets) if " " not in name]


def _valued_on(schema: Schema, lists: str) -> list[Input]:
    """The sparse inputs that have a value for each pair of `lists`."""
    return [spec for spec in schema.inputs.values() if spec.sparse and spec.sparse.lists == lists]


def refuse_pair_set(schema: Schema, name: object, file: str | None) -> None:
    """The `E` of `for all (i, j) in E` follows from the data, and is no part of it."""
    if valued := _valued_on(schema, f"{LISTS_PREFIX}{name}"):
        summary = f"`{name}` is the set of the pairs for which `{valued[0].name}` is given, so it takes no data itself"
        raise DataError(summary, file, f"Give `{valued[0].name}` a value at each pair, and leave `{name}` out.")


def no_such_name(schema: Schema, name: str) -> UsageError:
    known = public_names(schema)
    fix = did_you_mean(name, known) or f"It has {some(known, 20) or 'none'}."
    return UsageError(f"the model has no input or set named {shown(name)}", None, fix)


def not_given(schema: Schema, missing: Sequence[Input], unknown: Unknown) -> DataError:
    missing = [_valued_on(schema, spec.name)[0] if spec.name.startswith(LISTS_PREFIX) else spec for spec in missing]
    names, first = some([spec.name for spec in missing]), missing[0]
    example = f"{first.name}={'FILE' if first.axes else 'VALUE'}"
    fix = f"`{first.name}` takes {expected_shape(first)}. Give it in a data file, or as `{example}`."
    if others := [name for its_names in unknown.values() for name in its_names]:
        fix += f" The data has {some(others)}, which the model does not."
    summary = f"the input {names} is not given" if len(missing) == 1 else f"the inputs {names} are not given"
    return DataError(summary, None, fix)


def refuse_misspelt(schema: Schema, unknown: Unknown, given: Collection[str], exact: Collection[str | None]) -> None:
    """A name that is close to an absent input is a slip. Close to an optional one, only in the files of `exact`."""
    for file, names in unknown.items():
        absent = [
            name
            for name in public_names(schema)
            if name not in given and not any(spec.link for spec in _valued_on(schema, name))
            if name not in _optional(schema) or (file in exact and name not in names)
        ]
        for name in names:
            if (match := nearest(name, absent, _CLOSE)) is not None:
                raise DataError(f"the model has no input named {shown(name)}", file, f"Did you mean `{match}`?")


def notes_on(schema: Schema, unknown: Unknown, given: Collection[str]) -> Iterator[str]:
    optional = _optional(schema)
    for file, names in unknown.items():
        place = f"{file}: " if file else ""
        if misfits := [name for name in names if name in optional]:
            yield f"{place}ignored, as it does not fit the model's input of that name: {some(misfits, 12)}"
        if others := [name for name in names if name not in optional]:
            close = [match for name in others if (match := nearest(name, optional, _CLOSE)) and match not in given]
            hint = f" (it has {some(close)})" if close else ""
            yield f"{place}ignored, as the model has no such input: {some(others, 12)}{hint}"


def _optional(schema: Schema) -> list[str]:
    return [name for name, spec in schema.inputs.items() if spec.is_optional and " " not in name]
