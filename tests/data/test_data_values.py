from math import inf

import numpy as np
import pytest
from data_support import FRIENDS, JOBS, MARKET, ROADS, bound, has_note, plain, typed

from llpdsl.data import Source
from llpdsl.errors import DataError, UsageError
from llpdsl.values import INF, NONE


def stored(kind, values):
    return bound(f"input: a[k in 1..n]: {kind}", a=values).dense["a"]


@pytest.mark.parametrize(
    ("kind", "values", "expected"),
    [
        ("int", [1, 2.0, "3", 2**62 + 1, "9007199254740993.0"], [1, 2, 3, 2**62 + 1, 2**53 + 1]),
        ("int", np.array([1, 255], np.uint8), [1, 255]),
        ("int or inf", [INF, -inf, "inf"], [INF, -INF, INF]),
        ("0..maxint", np.array([0, inf]), [0, INF]),
        ("0..5 or inf", [5, inf], [5, INF]),
        ("int or none", [None, 1], [NONE, 1]),
        ("int = 7", [None, 1], [7, 1]),
        ("int = 7", np.array([np.nan, 1]), [7, 1]),
        ("bool", [True, 0, "yes"], [1, 0, 1]),
        ("number", [1.0, -inf], [1, -INF]),
        ("number", [0.5, INF, 1e300], [0.5, inf, 1e300]),
        ("real", np.array([1, -INF]), [1.0, -inf]),
        ("real = 2", [None, 1], [2.0, 1.0]),
    ],
)
def test_values_are_stored_exactly(kind, values, expected):
    array = stored(kind, values)
    assert array.tolist() == expected
    assert array.dtype == np.array(expected).dtype


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        ("int", [1, 1.5], r"`a\[2\]` is `1.5`, not a whole number"),
        ("int", np.array([1, 1.5]), "not a whole number"),
        ("int", [2**63], "overflows"),
        ("int", [NONE], "overflows"),
        ("int", [INF], "overflows"),
        ("int", [1e19], "overflows"),
        ("number", np.array([2**63], np.uint64), "overflows"),
        ("number", [0.5, 10**5000], "overflows"),
        ("int", [True], "not a number"),
        ("real", ["1_0"], "not a number"),
        ("real", [1j], "not a number"),
        ("real", np.array([np.nan]), "needs a value"),
        ("real", np.ma.array([1.0], mask=[True]), "needs a value"),
        ("bool", [2], "not true or false"),
        ("positive number", [1, 0], "must be positive"),
        ("0..maxint", [-inf], r"not in 0\.\.inf"),
        ("0..5", [inf], r"not in 0\.\.5"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_values_that_break_their_type(kind, values, message):
    with pytest.raises(DataError, match=message):
        stored(kind, values)


def test_one_fraction_makes_every_number_real():
    text = ROADS + "\n x: number = 1, xs: list of number"
    assert not bound(text, w=[["a", "b", 2.0]], xs=[inf]).number_is_real
    data = bound(text, w=[["a", "b", INF]], xs=[1], x=0.5)
    assert data.number_is_real
    assert (data.pairs["w"].values.tolist(), data.lists("xs").values.dtype) == ([inf], np.float64)
    assert bound("input: x: number = 0.5, y: number", x=1, y=2).dense["y"].dtype == np.float64


def test_defaults_fill_the_gaps():
    text = 'sets: A\ninput: t[a in A]: int, boss[a in A]: A = "y", due[a in A]: int = 2 * t[a], aide[a in A]: A or none'
    data = bound(text, t={"x": 1, "y": 2}, boss={"y": "x"}, due={"y": 9}, aide=[None, "x"])
    assert plain(data, "boss") == {"x": "y", "y": "x"}
    assert plain(data, "due") == {"x": None, "y": 9}
    assert plain(data, "aide") == {"x": None, "y": "x"}


def test_one_value_holds_for_every_index():
    assert plain(typed(JOBS, "Job=a,b t=4 pre={}"), "t") == {"a": 4, "b": 4}
    assert plain(typed(JOBS, "Job=3..4 t=[1,2] pre={}"), "t") == {3: 1, 4: 2}


@pytest.mark.parametrize(
    "matrix",
    [[[1, 2], [3, 4]], np.array([[1, 3], [2, 4]]).T, {0: [1, 2], 1: [3, 4]}, [{0: 1, 1: 2}, {1: 4, 0: 3}]],
)
def test_a_dense_matrix_in_any_nesting(matrix):
    assert bound(MARKET, v=matrix).dense["v"].tolist() == [[1, 2], [3, 4]]


def test_a_dense_matrix_has_no_holes():
    with pytest.raises(DataError, match=r"`v\[b, y\]` is missing"):
        bound(MARKET, v={"a": {"x": 1, "y": 2}, "b": {"x": 3}})
    with pytest.raises(DataError, match="1 long, but the first is 2 long"):
        bound(MARKET, v=[[1, 2], [3]])


def test_repeated_pairs():
    rows = [["a", "b", 5], ["b", "a", 1], ["a", "b", 2]]
    with pytest.raises(DataError, match=r"`w\[a, b\]` is given twice, as `5` and `2`"):
        bound(ROADS, w=rows)
    merged = [plain(bound(ROADS, w=Source(rows, merge=way)), "w")["a", "b"] for way in ("least", "greatest", "sum")]
    assert merged == [2, 5, 7]
    assert plain(bound(ROADS, w=[rows[0], rows[0]]), "w") == {("a", "b"): 5}
    with pytest.raises(DataError, match="add up to more"):
        bound(ROADS, w=Source([["a", "b", 2**62]] * 4, merge="sum"))
    with pytest.raises(UsageError, match="`merge` is one of"):
        Source(rows, merge="mean")


def test_symmetric_inputs():
    data = bound(FRIENDS, w={("a", "b"): 2, ("b", "a"): 2, ("c", "a"): 3, ("c", "c"): 1})
    assert plain(data, "adj") == {"a": ["b", "c"], "b": ["a"], "c": ["a", "c"]}
    with pytest.raises(DataError, match="counts both ways"):
        bound(FRIENDS, w=[["a", "b", 2], ["b", "a", 3]])
    dense = bound("sets: A\ninput: d[i in A, j in A]: symmetric int", d=[[0, 4], [None, 0]])
    assert dense.dense["d"].tolist() == [[0, 4], [4, 0]]


def test_an_empty_mapping_is_a_sparse_input_without_pairs():
    assert len(bound(ROADS, Vertex=["a"], w={}).pairs["w"].values) == 0


def test_a_sparse_input_beside_its_list():
    w, pre = [["a", "c", 1], ["b", "c", 2]], {"a": [], "b": [], "c": ["b", "a"]}
    assert plain(bound(ROADS, w=w, pre=pre), "pre") == pre
    with pytest.raises(DataError, match=r"`w\[b, c\]` is missing"):
        bound(ROADS, w=w[:1], pre=pre)
    with pytest.raises(DataError, match=r"`w\[c, a\]` is given, but `pre` does not list"):
        bound(ROADS, w=[*w, ["c", "a", 1]], pre=pre)
    assert plain(bound(ROADS.replace("number", "number = 1"), pre=pre), "w") == {}


def test_only_lists_of_members_lose_their_repeats():
    data = bound(JOBS + "\n xs: list of int", t={"a": 1}, pre={"a": ["a", "a"]}, xs=[4, 4])
    assert (plain(data, "pre"), plain(data, "xs")) == ({"a": ["a"]}, [4, 4])
    assert has_note(data, "`pre(a)` lists `a` again")
