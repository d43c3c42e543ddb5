"""Runs scripts in fresh interpreters, so that a crash or a hang fails one test only."""

import os
import subprocess
import sys
import textwrap

PATIENCE_SECONDS = 180
PRELUDE = """
import llpdsl

def problem(length=5):
    return llpdsl.load("job_scheduling").bind(t={"dig": length, "roof": 2}, pre={"roof": ["dig"]})

def makespan(length=5):
    return int(problem(length).solve(threads=2)["G"].max())
"""


def started(script, cache=None):
    return subprocess.Popen(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(script)],
        env=os.environ | ({} if cache is None else {"LLPDSL_CACHE": str(cache)}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def printed(process, status=0):
    try:
        output, errors = process.communicate(timeout=PATIENCE_SECONDS)
    finally:
        process.kill()
    assert process.returncode == status, errors
    return output.split()
