"""The list of commands, and the exit status for each way that one can end."""

from __future__ import annotations

import io
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from llpdsl.cli import batch, explore, inspect, lsp, models, run, stable, verify
from llpdsl.cli.grouping import ungrouped
from llpdsl.cli.process import FAULT, INTERRUPTED, PIPE_CLOSED, SOLVED, TIME_LIMIT
from llpdsl.cli.streams import PipeClosed, failed_to_print, print_result, tell
from llpdsl.errors import DataWarning, Error, NotLatticeLinear, TimeLimit

_NO_MEMORY = re.compile("failed to map segment|cannot allocate memory")
_BUG = "llp: this is a bug in llpdsl, not in your input. Please report it."

app = typer.Typer(
    help="State a problem as lattice-linear rules, add constraints, and solve it in parallel.",
    epilog="Exit status: 0 solved, 1 infeasible, 2 a fault in the program, data or call, 3 time limit, 130 Ctrl-C.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "all": explore.all_,
    "lattice": explore.lattice,
    "why": explore.why,
    "verify": verify.verify,
    "check": inspect.check,
    "plan": inspect.plan,
    "compile": inspect.compile_,
    "batch": batch.batch,
    "models": models.models,
    "lsp": lsp.lsp,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(ungrouped(_command))
app.add_typer(stable.app, name="stable")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print_result(f"llp {version('llpdsl')}\n")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    pass


def _dispatch(arguments: Sequence[str]) -> None:
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # they are printed as notes
            typer.main.get_command(app).main(list(arguments), prog_name="llp")
    except SystemExit as ending:
        if isinstance(ending.__context__, BrokenPipeError):  # Typer's status for it is 1, which means infeasible
            raise PipeClosed from None
        raise
    except OSError as error:
        if traceback.extract_tb(error.__traceback__)[-1].name == "echo":  # Typer prints the help itself
            raise failed_to_print(error) from None
        raise


def _system_limit(error: BaseException) -> str | None:
    """The message, if the error or one of its causes says that the system has no more memory or threads."""
    text = "".join(traceback.format_exception_only(error)).lower()
    if isinstance(error, MemoryError) or (isinstance(error, OSError | ImportError) and _NO_MEMORY.search(text)):
        return "llp: out of memory\nUse less data, or a machine with more memory."
    if isinstance(error, RuntimeError) and "can't start new thread" in text:
        from llpdsl.native.threads import NO_THREAD_FIX

        return f"llp: the system refuses to start a thread\n{NO_THREAD_FIX}"
    cause = error.__cause__ or error.__context__
    return _system_limit(cause) if cause else None


def execute(arguments: Sequence[str]) -> int:
    """Runs one command line, and gives its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    try:
        _dispatch(arguments)
    except SystemExit as ending:
        return int(ending.code or SOLVED)
    except NotLatticeLinear as error:
        from llpdsl.explore import explain_refusal

        tell(str(explain_refusal(error)))
        return FAULT
    except Error as error:
        tell(str(error) if error.where else f"llp: {error}")
        return TIME_LIMIT if isinstance(error, TimeLimit) else FAULT
    except PipeClosed:
        return PIPE_CLOSED
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:  # Python's own status for this would be 1, which means infeasible
        tell(_system_limit(error) or traceback.format_exc() + _BUG)
        return FAULT
    return SOLVED
