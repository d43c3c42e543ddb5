"""`llp models`."""

from __future__ import annotations

from llpdsl.cli import options
from llpdsl.cli.inspect import source_report
from llpdsl.cli.output import Output
from llpdsl.cli.respond import Job, respond
from llpdsl.errors import UsageError, did_you_mean
from llpdsl.writers import Report, Table


def models(
    name: options.OptionalModelName = None, form: options.Format = None, output: options.OutputFile = None
) -> None:
    """List the bundled models, or print one."""

    def work(job: Job) -> Report:
        from llpdsl.api import bundled_models

        texts = {each: path.read_text("utf-8") for each, path in bundled_models().items()}
        if name is None:
            listed = [{"name": each, "summary": text.partition("\n")[0].lstrip("/ ")} for each, text in texts.items()]
            return Report(
                status="ok", details={"models": listed}, tables=[Table.of_records(listed, ["name", "summary"])]
            )
        if name not in texts:
            fix = did_you_mean(name, texts) or "`llp models` lists them."
            raise UsageError(f"there is no bundled model `{name}`", None, fix)
        return source_report(texts[name])

    respond(work, Output(form, output, text_extensions=[".llp"]))
