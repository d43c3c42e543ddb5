"""The checking process, and the server's handle on it. A message is one line: a pickle in base 64."""

from __future__ import annotations

import asyncio
import base64
import contextlib
import faulthandler
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from llpdsl.lsp.findings import File, Findings, Note

_MOST_SECONDS = 10.0
_GRACE_SECONDS = 0.5


def _line(message: object) -> bytes:
    return base64.b64encode(pickle.dumps(message)) + b"\n"


def _message(line: bytes) -> Any:
    return pickle.loads(base64.b64decode(line))


class Worker:
    def __init__(self, most_seconds: float = _MOST_SECONDS) -> None:
        self._most_seconds = most_seconds
        self._process: asyncio.subprocess.Process | None = None
        self._is_idle = False
        self._is_checking = False
        self._lock = asyncio.Lock()

    async def check(self, file: File, model: File | None, report: Callable[[Findings], None]) -> None:
        """Reports the findings after each step; the last are final. It may be cancelled at any time."""
        async with self._lock:
            found = Findings()
            with contextlib.suppress(EOFError):
                process = await self._idle_process()
                assert process.stdin
                process.stdin.write(_line((file, model, self._most_seconds)))
                self._is_idle, self._is_checking = False, True
                while (more := await self._read()) is not None:
                    found = more
                    report(found)
                report(replace(found, is_final=True))
                return
            await self._end_process()
            text = f"the check was stopped: it failed, or took more than {self._most_seconds:g} s. Try `llp check`."
            report(replace(found, problems=[*found.problems, Note(0, 0, text, "Warning")], is_final=True))

    async def _idle_process(self) -> asyncio.subprocess.Process:
        if self._is_checking:  # for a text that has changed since
            with contextlib.suppress(TimeoutError, EOFError):
                async with asyncio.timeout(_GRACE_SECONDS):
                    while await self._read() is not None:
                        pass
        if self._is_checking or (self._process and self._process.returncode is not None):
            await self._end_process()
        if self._process is None:
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", __name__),  # -P: Python files in the user's folder are not imported
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                limit=sys.maxsize // 4,
            )
        if not self._is_idle:
            await self._read()
        return self._process

    async def _read(self) -> Findings | None:
        """None says that the process waits for a text."""
        assert self._process and self._process.stdout
        line = await self._process.stdout.readline()
        if not line.endswith(b"\n"):
            raise EOFError
        found: Findings | None = _message(line)
        if found is None:
            self._is_idle, self._is_checking = True, False
        return found

    async def close(self) -> None:
        async with self._lock:
            await self._end_process()

    async def _end_process(self) -> None:
        process, self._process = self._process, None
        self._is_idle = self._is_checking = False
        if process is not None:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate()


def _serve() -> None:
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    sys.modules["numba"] = None  # type: ignore[assignment]  # whatever would compile a kernel fails instead
    from llpdsl.lsp.diagnose import diagnose

    def send(message: Findings | None) -> None:
        replies.write(_line(message))
        replies.flush()

    send(None)
    for line in sys.stdin.buffer:
        file, model, seconds = _message(line)
        faulthandler.dump_traceback_later(seconds, exit=True)  # this ends it even if the server is gone
        found = Findings()
        try:
            for found in diagnose(file, model):
                send(found)
        except Exception as error:
            traceback.print_exc()
            text = f"the check failed with {error!r}. This is a bug in llpdsl, not in your text. Please report it."
            send(replace(found, problems=[*found.problems, Note(0, 0, text, "Warning")]))
        faulthandler.cancel_dump_traceback_later()
        send(None)


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError, KeyboardInterrupt):
        _serve()
