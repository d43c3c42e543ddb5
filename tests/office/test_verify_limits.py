"""`verify` on results with huge values, stray columns and costly rules."""

import warnings

import pytest

import llpdsl
from llpdsl.api import fixed_state

WISHES = {"a": ["X", "Y"], "b": ["X", "Y"], "c": ["X", "Y"]}


def market(**more):
    ranks = {"X": ["a", "b", "c"], "Y": ["a", "b", "c"]}
    return llpdsl.load("hospitals_residents").bind(rpref=WISHES, hpref=ranks, **more)


@pytest.mark.parametrize(("b", "is_valid"), [(1, False), (3.4, False), (3.5, True), (3.5 + 1e-13, True)])
def test_one_huge_value_excuses_no_other(b, is_valid):
    problem = llpdsl.load("shortest_path").bind(w={("a", "b"): 3.5, ("a", "c"): 1e12}, s="a")
    assert bool(problem.verify({"G": {"a": 0, "b": b, "c": 1e12}}, engine="reference")) == is_valid


def test_a_column_that_is_not_checked_gets_a_note(tmp_path):
    (tmp_path / "result.csv").write_text("Resident,assigned,regret\na,Y,1\nb,Y,2\nc,Y,3\n")
    with pytest.warns(llpdsl.DataWarning, match="`assigned` is no var or output"):
        assert market().verify(tmp_path / "result.csv", engine="reference")


def test_a_column_on_the_wrong_side_is_not_called_unknown(tmp_path):
    (tmp_path / "places.csv").write_text("Hospital,capacity,fixed\nX,1,3\nY,1,4\n")
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        llpdsl.load("hospitals_residents").bind(tmp_path / "places.csv", rpref=WISHES, hpref={"X": ["a"], "Y": ["b"]})
    said = " ".join(str(note.message) for note in notes)
    assert "does not fit the model's input of that name: `fixed`" in said
    assert "no such input" not in said


def test_a_costly_list_ends_early_and_says_so(monkeypatch):
    crowded = {"hospital": dict.fromkeys(WISHES, "X")}
    whole = market().verify(crowded, engine="reference")
    monkeypatch.setattr(fixed_state, "MOST_STEPS", 0)
    short = market().verify(crowded, engine="reference")
    assert (len(whole.violations), whole.more, len(short.violations), short.more) == (2, False, 1, True)
    assert (short.violations[0].at, short.violations[0].because) == ({"r": "b"}, 'G["b"] cannot stay at 1')


def test_an_output_that_tells_one_var_of_two_spares_the_search(monkeypatch):
    monkeypatch.setattr("llpdsl.api.verification._MOST_SOLVES", 0)
    tickets = {"a": 1, "b": 2, "c": 3}
    problem = llpdsl.load("school_trading").bind(spref=WISHES, capacity={"X": 1, "Y": 1}, ticket=tickets)
    for schools in (["X", "Y", None], ["Y", "X", None], ["X", None, None], ["X", "X", None]):
        found = problem.verify({"school": dict(zip(WISHES, schools, strict=True))}, engine="reference")
        assert bool(found) == (schools == ["X", "Y", None])
