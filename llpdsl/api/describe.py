"""What `llp check`, `llp plan` and `llp compile` report, as plain data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from llpdsl.check.program import Program, Statement

if TYPE_CHECKING:
    from llpdsl.engine.schedule import Schedule
    from llpdsl.plan.units import Unit

_FORMS = {
    "bound": "a bound on one cell",
    "step": "one cell steps to the next value that passes",
    "limit": "it stays false once false",
}


def _named(statement: Statement) -> dict[str, Any]:
    more = f" (and {len(statement.rows) - 1:,} more of this shape)" if len(statement.rows) > 1 else ""
    return {"statement": " ".join(statement.span.text.split()) + more, "place": str(statement.span)}


def verdicts(program: Program, bound: bool) -> list[dict[str, Any]]:
    found = []
    for statement in program.statements:
        rules = [rule for rule in program.rules if rule.statement is statement]
        kinds = dict.fromkeys(rule.kind for rule in rules)
        if statement.keyword == "require":
            verdict = "tested on the final state"
        elif "trusted" in kinds:
            verdict = "trusted: not proved lattice-linear, so it runs in rounds on a snapshot"
        else:
            forms = "; ".join(_FORMS[kind] for kind in kinds if kind in _FORMS)
            verdict = f"{'proved' if statement.keyword == 'forbidden' else 'accepted'}: {forms}"
            verdict += "".join(f", if `{name}` is {sign}" for name, sign in statement.assumes.items() if not bound)
        moves = list(dict.fromkeys(rule.var.name for rule in rules if rule.moves))
        found.append({**_named(statement), "keyword": statement.keyword, "verdict": verdict, "moves": moves})
    return found


def plan(program: Program, wanted: str, survey: tuple[Schedule, dict[Unit, tuple[str, str]]] | None) -> dict[str, Any]:
    from llpdsl.plan import plan_for

    planned, fallbacks = plan_for(program), survey[1] if survey else {}
    lowerings: dict[Statement, dict[tuple[str, str], None]] = {statement: {} for statement in program.statements}
    for unit in (*planned.whole.units, *planned.whole.limits, *planned.finals):
        for statement in (*unit.covers, *(rule.statement for rule in unit.rules)):
            if unit.lowering != "final" or not lowerings[statement]:
                lowerings[statement][fallbacks.get(unit, (unit.lowering, unit.reason))] = None
    rules = [
        {**_named(statement), "lowering": lowering, "reason": reason}
        for statement, found in lowerings.items()
        for lowering, reason in found
    ]
    if survey:
        width = f"; buckets start {survey[0].width:.3g} wide" if survey[0].width else ""
        schedule = {"name": survey[0].name, "reason": survey[0].reason + width}
    elif all(unit.runs_in_rounds for unit in planned.whole.units):
        fallback = "" if wanted in ("auto", "sweep") else f", so {wanted} does not apply"
        schedule = {"name": "sweep", "reason": f"every rule runs in rounds{fallback}"}
    else:
        schedule = {"name": wanted, "reason": "give the data to see which order applies to it"}
    return {"rules": rules, "schedule": schedule}


def generated_source(program: Program) -> str:
    from llpdsl.codegen import kernels_for
    from llpdsl.plan import plan_for

    kernels = kernels_for(plan_for(program)).all()
    return "\n\n".join(f"# Kernel {k} of {len(kernels)}\n{each.source}" for k, each in enumerate(kernels, 1))
