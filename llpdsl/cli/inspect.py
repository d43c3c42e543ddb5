"""`llp check`, `llp plan` and `llp compile`: what the compiler makes of a program. Data is optional."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from llpdsl.cli import options
from llpdsl.cli.output import Output
from llpdsl.cli.request import Request
from llpdsl.cli.respond import Job, respond
from llpdsl.cli.streams import print_result
from llpdsl.errors import NotLatticeLinear, ProgramError, UsageError
from llpdsl.writers import Report, Table
from llpdsl.writers.as_json import dumps
from llpdsl.writers.table import spelled

_LONGEST_STATEMENT = 100

Test = Annotated[bool, typer.Option("--test", help="On small data, try every order of advancing the cells.")]


def check(
    request: Request,
    test: Test = False,
    time_limit: options.TimeLimit = None,
    form: options.Format = None,
    output: options.OutputFile = None,
) -> None:
    """Check a model, and give the verdict on each rule and constraint."""

    def work(job: Job) -> Report:
        import llpdsl
        from llpdsl.api.options import chosen_engine
        from llpdsl.api.reasons import check_data

        subject = request.model_or_problem(job)
        rules = subject.verdicts()
        if isinstance(subject, llpdsl.Problem):
            check_data(subject, chosen_engine(None), job.stop)
        directions = {var.name: "rises" if var.direction > 0 else "falls" for var in subject.program.vars}
        lines = [f"{name} {direction}" for name, direction in directions.items()]
        for rule in rules:
            moves = f"; moves {spelled(rule['moves'])}" if rule["moves"] else ""
            lines += ["", _heading(rule["place"], rule["statement"]), f"    {rule['verdict']}{moves}"]
        table = Table.of_records(rules, ["place", "keyword", "statement", "verdict", "moves"])
        details: dict[str, Any] = {"vars": directions, "rules": rules}
        if test:
            if not isinstance(subject, llpdsl.Problem) and subject.program.schema.inputs:
                raise UsageError("--test runs the rules, so it needs data", None, "Add a small data file.")
            trial = llpdsl.try_orders(subject if isinstance(subject, llpdsl.Problem) else subject.bind())
            if not trial.agree:
                _print_if_json(form, output, {"status": "refused", "test": trial.to_dict()})
                raise ProgramError(str(trial), request.model_name)
            details["test"] = trial.to_dict()
            lines += ["", str(trial)]
        return Report(status="ok", details=details, tables=[table], text="\n".join(lines))

    try:
        respond(work, Output(form, output, inputs=request.inputs), time_limit)
    except NotLatticeLinear as error:
        from llpdsl.explore import explain_refusal

        refused = explain_refusal(error)
        _print_if_json(form, output, {"status": "refused"} | refused.to_dict())
        raise refused.as_error() from None


def _print_if_json(form: options.Form | None, output: str | None, document: dict[str, Any]) -> None:
    if form == "json" and output is None:
        print_result(dumps(document) + "\n")


def plan(
    request: Request,
    schedule: options.Schedule = "auto",
    ir: Annotated[bool, typer.Option("--ir", help="Also print the rules before and after the rewrites.")] = False,
    time_limit: options.TimeLimit = None,
    form: options.Format = None,
    output: options.OutputFile = None,
) -> None:
    """Say how each rule is lowered and which schedule runs, and why."""

    def work(job: Job) -> Report:
        from llpdsl.api import describe
        from llpdsl.api.options import check_options

        check_options(schedule=schedule, time_limit=time_limit)
        subject = request.model_or_problem(job)
        found = subject.plan(schedule)
        lines = []
        for rule in found["rules"]:
            lines += [_heading(rule["place"], rule["statement"]), f"    {rule['lowering']}: {rule['reason']}"]
            lines += [f"    {rule['work']}"] if "work" in rule else []
            lines += [*map(_declined, rule["declined"]), ""]
        chosen = found["schedule"]
        lines += [f"schedule: {chosen['name']}", f"    {chosen['reason']}"]
        if ir:
            found["ir"] = describe.ir_text(subject.program)
            lines += ["", found["ir"].rstrip()]
        rows = [rule | {"schedule": chosen["name"]} for rule in found["rules"]]
        table = Table.of_records(rows, ["place", "statement", "lowering", "reason", "schedule"])
        return Report(status="ok", details=found, tables=[table], text="\n".join(lines))

    respond(work, Output(form, output, inputs=request.inputs), time_limit)


def _declined(note: dict[str, Any]) -> str:
    place = f" ({_heading(note['place'], note['text'])})" if note["text"] else ""
    return f"    not {note['lowering']}: {note['reason']}{place}"


def compile_(
    request: Request,
    time_limit: options.TimeLimit = None,
    form: options.Format = None,
    output: options.OutputFile = None,
) -> None:
    """Print the source that is generated for a model."""

    def work(job: Job) -> Report:
        from llpdsl.api import describe

        return source_report(describe.generated_source(request.model_or_problem(job).program, quoting=True))

    respond(work, Output(form, output, inputs=request.inputs, text_extensions=[".py"]), time_limit)


def source_report(source: str) -> Report:
    lines = source.splitlines()
    table = Table(["line", "text"], [range(1, len(lines) + 1), lines], 1)
    return Report(status="ok", details={"source": source}, tables=[table], text=source)


def _heading(place: str, statement: str) -> str:
    text = " ".join(statement.split())
    return f"{place}: {text if len(text) <= _LONGEST_STATEMENT else text[: _LONGEST_STATEMENT - 3] + '...'}"
