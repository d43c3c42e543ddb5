"""Failures that come from the system, and not from the input or from a bug."""

import errno
import logging
import os
import subprocess
import sys
import threading
import time

import pytest

import llpdsl
from llpdsl import host
from llpdsl.batch import cluster, solve_many
from llpdsl.cli import streams

RUN = "run job_scheduling plan.json --engine reference"


def status_with(output, words):
    command = [sys.executable, "-m", "llpdsl", *words.split()]
    ended = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, timeout=60)
    return ended.returncode, ended.stderr


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
@pytest.mark.parametrize("words", ["--help", f"{RUN} -o /dev/stdout --format csv"])
def test_a_closed_pipe_is_not_called_infeasible(folder, words):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        assert status_with(pipe, words) == (141, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_help_on_a_full_disk_is_no_bug():
    with open("/dev/full", "w") as full:
        assert status_with(full, "run --help") == (2, "llp: cannot write the result: No space left on device\n")


def test_windows_reports_a_closed_pipe_as_an_invalid_argument(monkeypatch):
    monkeypatch.setattr(host, "HAS_POSIX_SIGNALS", False)
    assert isinstance(streams.failed_to_print(OSError(errno.EINVAL, "Invalid argument")), streams.PipeClosed)


@pytest.mark.parametrize(
    ("cause", "said"),
    [
        (MemoryError(), "llp: out of memory"),
        (OSError("libllvmlite.so: failed to map segment from shared object"), "llp: out of memory"),
        (RuntimeError("can't start new thread"), "llp: the system refuses to start a thread"),
    ],
)
def test_a_limit_of_the_system_is_no_bug(llp, monkeypatch, cause, said):
    def fail(name):
        raise ImportError("cannot load the library") from cause

    monkeypatch.setattr("llpdsl.api.load", fail)
    status, _, message = llp(RUN)
    assert (status, message.partition("\n")[0]) == (2, said)


def test_a_workbook_that_llp_wrote_verifies_without_a_note(llp):
    llp(f"{RUN} -o result.xlsx")
    found = llp("verify job_scheduling plan.json --result result.xlsx --engine reference")
    assert found == (0, "valid: this is the first solution\n", "")


def test_a_scheduler_that_ends_is_a_lost_connection(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "_QUIET_SECONDS", 0.1)
    model, inputs = llpdsl.load("job_scheduling"), {"t": {"dig": 5}, "pre": {}}
    with cluster.local_cluster(0) as local, caplog.at_level(logging.WARNING, "llpdsl.work"):

        def end_once_it_waits():
            deadline = time.monotonic() + 30
            while "no workers" not in caplog.text and time.monotonic() < deadline:
                time.sleep(0.05)
            local.close()

        ending = threading.Thread(target=end_once_it_waits)
        ending.start()
        with pytest.raises(llpdsl.UsageError, match="the connection to the cluster was lost"):
            list(solve_many(model, [{}], inputs=inputs, cluster=local.scheduler_address))
        ending.join()
