"""Ends the process at Ctrl-C or the time limit even while Python cannot run.

One call such as `json.loads` can hold the interpreter's lock for many seconds, and no Python thread or signal handler
runs meanwhile. So a thread waits in machine code, gives Python a moment to end things itself, and then exits.
"""

from __future__ import annotations

import ctypes
import functools
import os
import select
import signal
import struct
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llpdsl import host
from llpdsl.cli import process
from llpdsl.errors import TimeLimit

_GRACE_MS = 600
_LONGEST_WAIT_MS = 2**31 - 1
_FOR_EVER = -1
_WATCH = f"""
declare i32 @poll(i32*, i64, i32)
declare i64 @read(i32, i8*, i64)
declare i64 @write(i32, i8*, i64)
declare void @_exit(i32)

define void @watch(i32* %pollfd, i32 %wait, i32 %status, i8* %message, i64 %length) {{
  %byte = alloca i8
  store i8 0, i8* %byte
  %ready = call i32 @poll(i32* %pollfd, i64 1, i32 %wait)
  %is_late = icmp eq i32 %ready, 0
  br i1 %is_late, label %late, label %woken
late:
  call i64 @write(i32 2, i8* %message, i64 %length)
  call void @_exit(i32 %status)
  unreachable
woken:
  %pipe = load i32, i32* %pollfd
  call i64 @read(i32 %pipe, i8* %byte, i64 1)
  %signal = load i8, i8* %byte
  %is_ctrl_c = icmp eq i8 %signal, {int(signal.SIGINT)}
  br i1 %is_ctrl_c, label %interrupted, label %dismissed
interrupted:
  call i32 @poll(i32* null, i64 0, i32 {_GRACE_MS})
  call void @_exit(i32 {process.INTERRUPTED})
  unreachable
dismissed:
  ret void
}}
"""


@functools.cache
def _linked() -> Any:
    import llvmlite.binding as llvm

    from llpdsl.native.target import target_machine

    linker = llvm.create_mcjit_compiler(llvm.parse_assembly(_WATCH), target_machine())
    linker.finalize_object()
    return linker


@contextmanager
def watching(deadline: float, status: int, message: str) -> Iterator[None]:
    """If the block outlasts `deadline` on the monotonic clock, the process says `message` and exits with `status`."""
    if not process.owns_process or not host.HAS_POSIX_SIGNALS:
        yield
        return
    signature = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_int, ctypes.c_int, ctypes.c_char_p, ctypes.c_int64)
    watch = signature(_linked().get_function_address("watch"))
    left = max(0.0, deadline - time.monotonic()) * 1000 + _GRACE_MS
    wait = int(left) if left < _LONGEST_WAIT_MS else _FOR_EVER
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    signal.set_wakeup_fd(writing, warn_on_full_buffer=False)

    def wait_in_machine_code() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        text = message.encode()
        watch(struct.pack("ihh", reading, select.POLLIN, 0), wait, status, text, len(text))

    guard = threading.Thread(target=wait_in_machine_code, daemon=True)
    guard.start()
    is_ending = False
    try:
        if signal.getsignal(signal.SIGINT) is process.leave_at_once:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        yield
    except (KeyboardInterrupt, TimeLimit):
        is_ending = True  # abandoned work may still take the lock, so the guard stays
        raise
    finally:
        if not is_ending:
            signal.set_wakeup_fd(-1)
            os.close(writing)
            guard.join()
            os.close(reading)
