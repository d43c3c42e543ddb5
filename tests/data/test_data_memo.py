"""Bindings that share a memo."""

import json
import os

import pytest
from data_support import JOBS, PLACES, ROADS, everything, schema

from llpdsl.data import bind
from llpdsl.data.memo import Memo
from llpdsl.errors import DataError

SOURCED = ROADS + "\n       s: Vertex\n       toll[v in Vertex]: number = 0"


def outcome(declarations, files, named, **options):
    try:
        data = bind(schema(declarations), files, named, **options)
    except DataError as error:
        return str(error)
    return everything(data), data.notes, data.number_is_real


@pytest.mark.parametrize(
    ("declarations", "files", "changes"),
    [
        (
            SOURCED,
            ["roads.csv"],
            [{"s": "a"}, {"s": "c"}, {"s": "z"}, {}, {"s": "a", "toll": 0.5}, {"s": "b", "Vertex": list("dcba")}],
        ),
        (SOURCED, [{"w": [[1, 2, 5]], "toll": [1, 2, 3]}], [{"s": 0}, {"s": 3}, {"s": 1}]),
        (JOBS, ["plan.json"], [{}, {"release": 2}, {"t": {"b": 1, "a": 4}}, {"t": {"b": 1}}, {"pre": {"a": ["b"]}}]),
        (JOBS, ["plan.csv"], [{}, {"release": {"a": 2}}, {"t": {"c": 1, "b": 1, "a": 4}}]),
        (
            PLACES,
            [{"rpref": "wishes.csv,scores"}],
            [{"hpref": "any"}, {"hpref": "any", "capacity": 3}, {"hpref": {"X": ["r1"], "Y": ["r2", "r2"]}}],
        ),
        (
            PLACES,
            [{"rpref": "bare.csv", "hpref": "any"}],
            [{}, {"Resident": ["Ann", "Bea"], "Hospital": ["X", "Y"]}, {"Resident": ["Bea"], "Hospital": ["Y"]}],
        ),
    ],
)
def test_a_memo_changes_no_result_note_or_error(save, declarations, files, changes):
    save("roads.csv", "from,to,w,surface\na,b,1,tar\nb,c,2,tar\n")
    save("plan.json", json.dumps({"t": {"a": 1, "b": 2}, "pre": {"b": ["a", "a"]}, "owner": "Ann"}))
    save("plan.csv", "job,t,pre\nä,1,\na,1,\nb,2,a\n", "cp1252")
    save("wishes.csv", "who,X,Y\n" + "".join(f"r{k},1,1\n" for k in range(6)))
    save("bare.csv", "Ann,X\nBea,Y\n")
    memo = Memo()
    for lottery in (None, 1, 2, None):
        for named in changes + changes[::-1]:
            fresh = outcome(declarations, files, named, lottery=lottery)
            assert outcome(declarations, files, named, lottery=lottery, memo=memo) == fresh
    assert memo.recalled


def test_a_file_is_read_and_laid_out_once(save):
    shared, memo = {"w": save("roads.csv", "from,to,km\na,b,1\nb,c,2\n")}, Memo()
    first = bind(schema(SOURCED), [], shared | {"s": "a"}, memo=memo)
    os.remove("roads.csv")
    for own in ({"s": "b"}, {"s": "c", "toll": 2}, {"s": "a", "toll": {"a": 1, "b": 2, "c": 3}}):
        assert bind(schema(SOURCED), [], shared | own, memo=memo).pairs["w"] is first.pairs["w"]


def test_a_lottery_orders_only_the_lists_with_ties(save):
    named, memo = (
        {"rpref": save("r.csv", "name,first\n" + "".join(f"r{k},X\n" for k in range(9))), "hpref": "any"},
        Memo(),
    )
    one, other = (bind(schema(PLACES), [], named, lottery=seed, memo=memo) for seed in (1, 2))
    assert one.lists("rpref") is other.lists("rpref") and one.dense["capacity"] is other.dense["capacity"]
    assert one.lists("hpref").values.tolist() != other.lists("hpref").values.tolist()
