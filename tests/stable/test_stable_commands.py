import json
import re
from pathlib import Path

import pytest

from llpdsl import stable
from llpdsl.cli.app import execute
from llpdsl.stable.gates.stability import METHODS

DOCS = (Path(__file__).parents[2] / "docs" / "stable.md").read_text("utf-8")
JPREF, MPREF = {"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}
MARKET = {
    "size": {"a": 2, "b": 2},
    "capacity": {"x": 2, "y": 2},
    "jpref": JPREF,
    "mpref": MPREF,
    "cost": [["a", "y", -3]],
}
TRIANGLE = {"a": ["b", "c"], "b": ["c", "a"], "c": ["a", "b"]}


@pytest.fixture
def llp(tmp_path, capsys):
    """Runs `llp stable` on a file of this data, and gives the exit status, the output and the messages."""

    def run(command, data, words=""):
        (tmp_path / "data.json").write_text(json.dumps(data))
        status = execute(["stable", command, str(tmp_path / "data.json"), *words.split()])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("options", [[], ["greatest"], ["cheapest", "rotations"]])
def test_allocation_prints_what_python_gives(llp, options):
    status, printed, _ = llp("allocation", MARKET, " ".join(f"--{option}" for option in [*options, "format=json"]))
    assert (status, json.loads(printed)) == (0, stable.allocation(MARKET, **dict.fromkeys(options, True)).to_dict())
    assert json.loads(printed)["values"]["x"]["a"] == ({"x": 0, "y": 2} if options else {"x": 2, "y": 0})


def test_a_file_with_pref_has_no_sides(llp):
    status, printed, _ = llp("allocation", {"pref": TRIANGLE}, "size=3")
    assert status == 0
    assert re.search(r"a +b +1.5", printed) and "integral: false" in printed


def test_forced_and_forbidden_pairs_take_two_words_and_repeat(llp):
    status, printed, _ = llp(
        "roommates", {"pref": JPREF | MPREF}, "--force a y --force=x b --forbid a b --all --format json"
    )
    only = {"partner": {"a": "y", "b": "x", "x": "b", "y": "a"}}
    assert (status, json.loads(printed)) == (0, {"status": "solved", "count": 1, "solutions": [only]})


def test_no_stable_matching_is_status_1(llp):
    assert llp("roommates", {"pref": TRIANGLE})[:2] == (1, "infeasible: no stable matching exists\n")
    status, printed, _ = llp("roommates", {"pref": TRIANGLE}, "--all --format json")
    assert (status, json.loads(printed)["count"]) == (1, 0)


def test_a_limit_that_cuts_the_list_is_noted(llp):
    _, printed, said = llp("roommates", {"pref": JPREF | MPREF}, "--all --count --limit 1")
    assert (printed, said) == ("count: 1\n", "note: there are more stable matchings than the limit of 1\n")


def test_stats_give_the_iterations_of_path_following(llp):
    _, printed, said = llp("roommates", {"pref": JPREF | MPREF}, "--method path-following --stats --format json")
    stats = json.loads(printed)["stats"]
    assert stats["programs"] < stats["total_iterations"] <= stats["programs"] * stats["iterations"]
    assert f"iterations: {stats['iterations']}" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--force a", "--force takes two people"),
        ("--forbid a --all", "--forbid takes two people"),
        ("--force a z", "`z`, who is not one of the people"),
        ("--count", "Add --all"),
        ("--method fast", "no method `fast`"),
    ],
)
def test_a_bad_call_is_status_2(llp, words, message):
    status, printed, said = llp("roommates", {"pref": TRIANGLE}, words)
    assert (status, printed) == (2, "")
    assert message in said


def test_the_documented_network_prints_as_documented(llp):
    status, printed, _ = llp("network", json.loads(re.search(r"```json\n(.*?)```", DOCS, re.S)[1]))
    assert status == 0
    assert f"```\n{printed}```" in DOCS


def test_the_documented_python_runs():
    scope = {}
    exec(re.search(r"```python\n(.*?)```", DOCS, re.S)[1], scope)
    assert scope["answer"].status == "solved"


@pytest.mark.parametrize("command", ["roommates", "network"])
def test_the_help_and_the_docs_state_the_size_limits(llp, command):
    printed = " ".join(llp(command, {}, "--help")[1].split())
    for method in METHODS.values():
        assert f"up to {method.most_gates}" in printed
        assert f"up to {method.most_gates}" in DOCS
