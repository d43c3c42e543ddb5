"""Results go to standard output; notes, progress and errors to standard error."""

from __future__ import annotations

import errno
import os
import sys
from contextlib import suppress

from llpdsl import host
from llpdsl.errors import UsageError
from llpdsl.writers.as_text import harmless

_PIECE = 1 << 16


class PipeClosed(Exception):
    """Whoever read the results has stopped reading."""


def print_result(text: str) -> None:
    if sys.stdout is None:
        raise PipeClosed
    try:
        for first in range(0, len(text), _PIECE):
            sys.stdout.write(text[first : first + _PIECE])
        sys.stdout.flush()
    except OSError as error:
        raise failed_to_print(error) from None


def failed_to_print(error: OSError) -> Exception:
    if isinstance(error, BrokenPipeError) or (error.errno == errno.EINVAL and not host.HAS_POSIX_SIGNALS):  # Windows
        return PipeClosed()
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
    return UsageError(f"cannot write the result: {error.strerror or error}")


def tell(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(harmless(message), file=sys.stderr, flush=True)


def is_terminal(stream: object) -> bool:
    return bool(getattr(stream, "isatty", bool)())
