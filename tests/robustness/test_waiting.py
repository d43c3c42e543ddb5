"""Nothing waits in silence, or past a time limit."""

import json
import random
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from child_processes import PATIENCE_SECONDS, printed, started

import llpdsl
from llpdsl.batch import solve_many
from llpdsl.batch.cluster import local_cluster
from llpdsl.explore import highs
from llpdsl.native.threads import Stop, Stopped


def test_a_cluster_without_workers_is_reported_and_used_once_it_has_one(caplog):
    model, inputs = llpdsl.load("job_scheduling"), {"t": {"dig": 5, "roof": 2}, "pre": {"roof": ["dig"]}}

    def notes():
        return [message for message in caplog.messages if "no workers" in message]

    with ThreadPoolExecutor() as pool, local_cluster(0) as cluster:
        address = cluster.scheduler_address
        records = pool.submit(list, solve_many(model, [{}], inputs=inputs, cluster=address, engine="reference"))
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not notes() and not records.done() and time.monotonic() < deadline:
            time.sleep(0.1)
        cluster.scale(1)
        [record] = records.result(PATIENCE_SECONDS)
    assert record["values"]["makespan"] == 7
    [note] = notes()
    assert f"dask worker {address}" in note


@pytest.fixture
def solving_a_network(tmp_path):
    """The start of a script. HiGHS has over a thousand programs to solve, and each prints a line."""
    wires = [f"w{k}" for k in range(380)]
    read = random.Random(1).sample(wires, len(wires))
    gates = [{"in": read[k : k + 2], "out": wires[k : k + 2]} for k in range(0, len(wires), 2)]
    path = tmp_path / "network.json"
    path.write_text(json.dumps({"gates": gates}))
    return f"""
import sys, threading, time, scipy.optimize, llpdsl.stable
path, linprog, calls = {str(path)!r}, scipy.optimize.linprog, []
def counted(*arguments, **options):
    calls.append(1)
    print("program", flush=True)
    return linprog(*arguments, **options)
scipy.optimize.linprog = counted
"""


def test_the_time_limit_stops_highs(solving_a_network):
    script = """
try:
    llpdsl.stable.network(path, time_limit=1)
except llpdsl.TimeLimit:
    before = len(calls)
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join()
    print(len(calls) - before)
"""
    assert printed(started(solving_a_network + script))[-1] in ("0", "1")


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_stops_highs(solving_a_network):
    process = started(
        f"{solving_a_network}\nfrom llpdsl.cli import main\nsys.argv[1:] = 'stable', 'network', path\nmain()"
    )
    assert process.stdout.readline() == "program\n"
    process.send_signal(signal.SIGINT)
    assert set(printed(process, status=130)) <= {"program"}


def test_a_large_linear_program_runs_in_a_process_that_ends_with_its_caller(monkeypatch):
    monkeypatch.setattr(highs, "APART_FROM", 0)
    program = {"c": [1, 1], "A_ub": [[-1, 0], [1, -1]], "b_ub": [-2, -3]}
    assert highs.linprog(Stop(), **program).x.tolist() == [2, 5]
    with pytest.raises(llpdsl.RunError, match="ended without an answer: ValueError"):
        highs.linprog(Stop(), **program | {"c": [1]})

    stop, before = Stop(), psutil.Process().children()
    stop.word[0] = 1
    monkeypatch.setattr(highs, "_CHILD", "import time; time.sleep(10**6)")
    with pytest.raises(Stopped):
        highs.linprog(stop, **program)
    assert set(psutil.Process().children()) <= set(before)
