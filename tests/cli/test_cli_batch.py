"""Batches, on real local clusters."""

import json
import os
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from distributed import Client

import llpdsl
from llpdsl.batch import solve_many
from llpdsl.batch.cluster import local_cluster

SIZE = 12
RING = [[v, v % SIZE + 1, v] for v in range(1, SIZE + 1)]
PATHS = llpdsl.load("bellman_ford")
SOURCES = [{"inputs": {"s": v}} for v in range(1, SIZE + 1)]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """Its workers start in a folder of their own, where none of the tests' files are."""
    with ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(tmp_path_factory.mktemp("workers"))
            cluster = stack.enter_context(local_cluster(2))
        yield stack.enter_context(Client(cluster, set_as_default=False))


def in_order(records):
    return sorted(records, key=lambda record: record["scenario"])


def distances(source):
    return PATHS.bind(w=RING, s=source).solve(engine="reference").to_dict()["values"]


def test_the_local_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [each for process in processes for each in process.net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    assert (
        not hasattr(client.cluster.scheduler, "bokeh_app")
        and not client.cluster.scheduler.http_application.applications
    )


def test_sources_share_one_binding_on_each_worker(client):
    records = in_order(solve_many(PATHS, SOURCES, inputs={"w": RING}, cluster=client, stats=True))
    assert [record["values"] for record in records] == [distances(v) for v in range(1, SIZE + 1)]
    assert {record["stats"]["binds"] for record in records} == {1}
    assert not [name for name in client.cluster.scheduler.worker_plugins if name.startswith("llpdsl")]


def test_sources_over_one_to_n_are_swapped_too(client):
    model = llpdsl.compile("input: t[j]: int\ninit: G[j] := if j = s then t[j] else 0")
    scenarios = [{"inputs": {"s": s}} for s in (1, 2, 3, 1, 2, 3, 4)]
    records = in_order(solve_many(model, scenarios, inputs={"t": [5, 6, 7]}, cluster=client, engine="reference"))
    assert [list(record["values"]["G"].values()) for record in records[:6]] == [[5, 0, 0], [0, 6, 0], [0, 0, 7]] * 2
    assert records[6]["status"] == "error"


def test_lotteries_give_what_single_runs_give(client, folder):
    Path("wishes.csv").write_text("who,X,Y\n" + "".join(f"r{k},1,1\n" for k in range(6)))
    model, inputs = llpdsl.load("hospitals_residents"), {"rpref": "wishes.csv,scores", "hpref": "any"}
    scenarios = [{"lottery": seed} for seed in range(5)]
    records = in_order(solve_many(model, scenarios, inputs=inputs, cluster=client, engine="reference", stats=True))
    assert {record["stats"]["binds"] for record in records} == {1}
    wanted = [model.bind(**inputs, lottery=seed).solve(engine="reference").to_dict()["values"] for seed in range(5)]
    assert [record["values"] for record in records] == wanted and wanted[0] != wanted[1]


def test_failing_scenarios_are_reported_beside_the_others(client, llp):
    Path("late.llp").write_text('start("dig") >= 10\n')
    Path("bad.llp").write_text("G[j] >=\n")
    Path("days.csv").write_text("dig,1\npour,1\nroof,x\n")
    lines = [
        '{"name": "late", "with": "late.llp"}',
        '{"ensure": "G[j] <= 4"}',
        '{"with": ["bad.llp"]}',
        '{"inputs": {"t": "days.csv"}}',
        "{no JSON",
        '{"ensur": []}',
        '{"with": "gone.llp"}',
        '{"inputs": {"release": 1}}',
    ]
    Path("all.jsonl").write_text("\n".join(lines))
    words = f"batch job_scheduling plan.json --scenarios all.jsonl --only makespan --cluster {client.scheduler.address}"
    status, printed, said = llp(words)
    records = in_order(map(json.loads, printed.splitlines()))
    assert (status, said) == (2, "2 solved, 1 infeasible, 5 error\n")
    assert records[0] == {"scenario": 1, "name": "late", "status": "solved", "values": {"makespan": 16}}
    assert (records[1]["status"], records[7]["values"]) == ("infeasible", {"makespan": 7})
    starts = ["bad.llp:", "days.csv", "all.jsonl:5", "a scenario has no key", "gone.llp"]
    assert [record["error"][: len(start)] for record, start in zip(records[2:7], starts, strict=True)] == starts
    assert llp(f"{words} --format csv")[1].splitlines()[:2] == [
        "scenario,name,status,makespan,reason",
        "1,late,solved,16,",
    ]


@pytest.mark.parametrize(
    "scenarios", ['{}\n{"lottery": 1}\n{}', '{"inputs": {"release": 1}}\n{"inputs": {"release": 2}}']
)
def test_bad_shared_data_is_reported_once(client, llp, scenarios):
    Path("days.csv").write_text("dig,1\npour,1\nroof,x\n")
    Path("all.jsonl").write_text(scenarios)
    Path("out.jsonl").write_text("kept")
    words = f"plan.json t=days.csv --scenarios all.jsonl -o out.jsonl --cluster {client.scheduler.address}"
    status, printed, said = llp(f"batch job_scheduling {words}")
    assert (status, printed, Path("out.jsonl").read_text()) == (2, "", "kept")
    assert said.startswith("days.csv:3: `t[roof]` is `x`") and said.count("days.csv") == 1


def test_data_that_only_some_scenarios_complete(client):
    scenarios = [{}] * 9 + [{"inputs": {"s": 2}}, {}]
    records = in_order(solve_many(PATHS, scenarios, inputs={"w": RING}, cluster=client))
    assert [record["status"] for record in records] == ["error"] * 9 + ["solved", "error"]
    assert records[0]["error"].startswith("the input `s` is not given") and records[9]["values"] == distances(2)


def test_a_fault_in_the_shared_data_is_raised_only_on_request(client):
    records = solve_many(PATHS, [{}, {}], inputs={"w": RING}, cluster=client)
    assert [record["status"] for record in records] == ["error", "error"]
    with pytest.raises(llpdsl.DataError, match="`s` is not given"):
        list(solve_many(PATHS, [{}, {}], inputs={"w": RING}, cluster=client, raise_shared_fault=True))


def test_a_fault_in_the_only_scenario_is_its_own(client):
    [record] = solve_many(PATHS, [{"inputs": {"s": 99}}], inputs={"w": RING}, cluster=client)
    assert record["status"] == "error" and "`s` is `99`" in record["error"]


def test_a_scenario_has_its_own_time_limit(client):
    model = llpdsl.compile("input: top: int\nvar: x: int\nforbidden: x < top and x mod 2 < 2\nadvance: x := x + 1")
    scenarios = [{"inputs": {"top": 10**15}, "time_limit": 0.2}, {"inputs": {"top": 3}}]
    records = in_order(solve_many(model, scenarios, cluster=client, engine="reference"))
    assert [record["status"] for record in records] == ["time limit", "solved"]


@pytest.mark.parametrize(
    ("words", "mention"),
    [
        ("plan.json --scenarios empty.jsonl", "no scenarios"),
        ("plan.json --scenarios gone.jsonl", "gone.jsonl"),
        ("plans.json --scenarios one.jsonl", "plan.json"),
        ("plan.json --scenarios one.jsonl --only makespam", "makespan"),
        ("plan.json --scenarios one.jsonl --workers 0", "workers"),
        ("plan.json --scenarios one.jsonl -o one.jsonl", "is an input"),
        ("plan.json --scenarios one.jsonl -o site.txt", "is an input"),
    ],
)
def test_a_faulty_call_is_refused_before_a_cluster_starts(llp, words, mention):
    Path("empty.jsonl").touch()
    Path("site.txt").touch()
    Path("one.jsonl").write_text('{"with": "site.txt"}')
    status, printed, said = llp(f"batch job_scheduling {words}")
    assert (status, printed) == (2, "") and mention in said


def test_a_worker_killed_on_the_way_loses_nothing(client):
    pids = client.run(os.getpid)
    records = solve_many(PATHS, SOURCES * 4, inputs={"w": RING}, cluster=client, stats=True)
    first = next(records)
    psutil.Process(pids[first["stats"]["worker"]]).kill()
    found = in_order([first, *records])
    assert [record["values"] for record in found] == [distances(v) for v in range(1, SIZE + 1)] * 4
    assert first["stats"]["worker"] not in client.nthreads()
