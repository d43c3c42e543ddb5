import json

import pytest

from llpdsl import stable
from llpdsl.errors import DataError, RunError, UsageError

MARKET = {
    "size": {"ann": 2, "bob": 1},
    "capacity": {"lathe": 2, "mill": 1},
    "jpref": {"ann": ["lathe", "mill"], "bob": ["mill"]},
    "mpref": {"lathe": ["ann"], "mill": ["bob", "ann"]},
}
PREF = {"ann": ["bob", "cat"], "bob": ["cat", "ann"], "cat": ["ann", "bob"]}
PEOPLE = {"size": dict.fromkeys(PREF, 1), "pref": PREF}
GATE = {"in": ["a", "b"], "out": ["c", "d"]}
INPUTS = {"a": 1, "b": 0}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (MARKET | {"size": {"ann": 2, "bob": -1}}, {}, r"`size\[bob\]` is -1, but a size cannot be negative"),
        (MARKET | {"capacity": {"lathe": -0.5, "mill": 1}}, {}, r"`capacity\[lathe\]` is -0.5"),
        (MARKET | {"limit": [["bob", "mill", -3]]}, {}, r"`limit\[bob, mill\]` is -3"),
        (MARKET | {"jpref": {"ann": ["lathes"], "bob": []}}, {}, "(?s)`lathes`.*`lathe`"),
        ({name: MARKET[name] for name in ("size", "jpref", "mpref")}, {}, "`capacity` is not given"),
        (MARKET, {"cheapest": True}, "needs the input `cost`"),
        (PEOPLE | {"pref": PREF | {"bob": ["bob"]}}, {}, "`bob` lists themself"),
        (PEOPLE | {"pref": PREF | {"bob": ["anne"]}}, {}, "(?s)`anne`.*`ann`"),
        (PEOPLE | {"size": {"ann": 1, "bob": 1, "cat": -1}}, {}, r"`size\[cat\]` is -1"),
        (PEOPLE | {"cost": [["bob", "cat", -1]]}, {"cheapest": True}, r"`cost\[bob, cat\]` is -1, which is negative"),
        (
            PEOPLE | {"cost": [["bob", "cat", 4]]},
            {"cheapest": True},
            r"`cost\[bob, ann\]` is 0.*`cost\[bob, cat\]` is 4",
        ),
    ],
)
def test_bad_allocation_data_is_named(data, options, message, tmp_path):
    file = tmp_path / "data.json"
    file.write_text(json.dumps(data))
    with pytest.raises(DataError, match=message):
        stable.allocation(file, **options)
    with pytest.raises(DataError, match=message):
        stable.allocation(**data, **options)


def test_an_error_names_its_file(tmp_path):
    file = tmp_path / "people.json"
    file.write_text(json.dumps({"pref": PREF | {"cat": ["ann", "cat"]}}))
    with pytest.raises(DataError, match="people.json: `cat` lists themself"):
        stable.roommates(file)


def test_halves_that_no_double_holds_are_refused():
    with pytest.raises(RunError, match="needs halves"):
        stable.allocation(size=dict.fromkeys(PREF, 2**55 + 1), pref=PREF)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stable.allocation(**MARKET, greatest=True, cheapest=True), "not both"),
        (lambda: stable.allocation(**PEOPLE, greatest=True), "has no machines"),
        (lambda: stable.allocation(**MARKET, time_limit=-1), "positive number of seconds"),
        (lambda: stable.allocation(**MARKET)["y"], "has no `y`"),
        (lambda: stable.roommates(pref=PREF)["partner"], "no stable matching exists"),
        (lambda: stable.roommates(pref=PREF, method="simplex"), "irving, network, path-following"),
        (lambda: stable.roommates(pref=PREF, force=[("ann", "bobb")]), "(?s)`bobb`.*Did you mean `bob`"),
        (lambda: stable.roommates(pref=PREF, forbid=[("ann", "ann")]), "`ann` twice"),
        (lambda: stable.roommates(pref=PREF, force=("ann", "bob")), "takes pairs of people"),
        (lambda: stable.roommates(pref=PREF, threads=0), "`threads` is a whole number"),
        (lambda: stable.all_roommates(pref=PREF, limit=0), "from 1 up"),
        (lambda: stable.network({"inputs": INPUTS, "gates": [GATE]}, method="irving"), "no method `irving`"),
    ],
)
def test_bad_calls_are_explained(call, message):
    with pytest.raises(UsageError, match=message):
        call()


@pytest.mark.parametrize("method", ["network", "path-following"])
def test_the_study_methods_refuse_large_problems(method):
    pref = [[other for other in range(30) if other != person] for person in range(30)]
    with pytest.raises(UsageError, match=r"size limit of \d+ pairs who list each other, and there are 435"):
        stable.roommates(pref=pref, method=method)
    loops = [{"in": [k, k + 1], "out": [k, k + 1]} for k in range(0, 1000, 2)]
    with pytest.raises(UsageError, match=r"size limit of \d+ gates, and there are 500"):
        stable.network({"gates": loops}, method=method)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "the network must be an object"),
        ({"inputs": INPUTS}, "has no `gates`"),
        ({"input": INPUTS, "gates": [GATE]}, "(?s)unknown key `input`.*`inputs`"),
        ({"inputs": INPUTS, "gates": []}, "one gate or more"),
        ({"inputs": ["a", "b"], "gates": [GATE]}, "`inputs` must be an object"),
        ({"inputs": {"a": 2, "b": 0}, "gates": [GATE]}, "`a` is `2`, not 0 or 1"),
        ({"inputs": INPUTS | {" a": 0}, "gates": [GATE]}, "names a wire twice"),
        ({"inputs": INPUTS | {"e": 1}, "gates": [GATE]}, "no gate reads the input `e`"),
        ({"inputs": {"a": 1}, "gates": [GATE]}, "gate 1: the wire `b` is neither"),
        ({"inputs": INPUTS, "gates": [GATE | {"in": ["a"]}]}, "gate 1: `in` must name two wires"),
        ({"inputs": INPUTS, "gates": [GATE | {"out": ["c", None]}]}, "cannot name a wire"),
        ({"inputs": INPUTS, "gates": [GATE | {"out": ["c", "a"]}]}, "`a` is already one of the `inputs`"),
        ({"inputs": INPUTS, "gates": [GATE, GATE]}, "gate 2: the wire `c` is already written"),
        ({"inputs": INPUTS, "gates": [GATE, GATE | {"out": ["e", "f"]}]}, "gate 2: the wire `a` is read twice"),
    ],
)
def test_bad_networks_are_explained(document, message):
    with pytest.raises(DataError, match=message):
        stable.network(document)
