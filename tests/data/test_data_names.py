"""Names in the data that the model has no plain input for: sets of pairs, and optional inputs with a slip in them."""

import json

import pytest

import llpdsl

PAIRS = """
sets: V
input: w[i in V, j in V]: int {} for all (i, j) in E
       c[i in V, j in V]: int {} for all (i, j) in E
var: G[j in V]: int
ensure: forall (i, k) in E: G[k] >= G[i] + w[i, k] + c[i, k]
"""
ARC = [["a", "b", 1]]


@pytest.mark.parametrize(
    ("default", "files", "inputs", "said"),
    [
        ("", [], {"w": ARC, "c": ARC, "E": []}, "`E` is the set of the pairs for which `w` is given"),
        ("", [{"E": [["a", "b"]]}], {}, "`E` is the set of the pairs for which `w` is given"),
        ("", [], {"w": ARC, "c": [["b", "a", 1]]}, "`c[b, a]` is given, but `w` has no value at that pair"),
        ("", [], {"w": [*ARC, ["b", "a", 1]], "c": ARC}, "`c[b, a]` is missing, though `w` has a value at that pair"),
        ("", [], {"zz": 1}, "It has `w`, `c`, `V`."),
        ("= 1", [], {}, "the input `w` is not given"),
    ],
)
def test_an_error_about_a_set_of_pairs_uses_the_programs_own_names(default, files, inputs, said):
    with pytest.raises(llpdsl.Error) as caught:
        llpdsl.compile(PAIRS.format(default, default)).bind(*files, **inputs)
    assert said in str(caught.value)
    assert "the pairs E" not in str(caught.value)


def bound(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    lists = {} if "rpref" in text else {"rpref": {"Ann": ["City"], "Ben": ["City"]}}
    hpref = {"City": ["Ann", "Ben"], "Valley": []}
    return llpdsl.load("hospitals_residents").bind(tmp_path / name, hpref=hpref, **lists)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("x.csv", "Resident,barred,fixed\nBen,Ctiy,\n", "Did you mean `City`"),
        ("x.csv", "Resident,fixed,reason\nBen,47,appeal\n", "`47`, which is not in Hospital"),
        ("x.csv", "Resident,barred,fixd\nBen,,City\n", "Did you mean `fixed`"),
        ("x.json", json.dumps({"fixed": {"Ben": "Harbour"}}), "`Harbour`, which is not in Hospital"),
        ("x.csv", "Resident,rpref,fixed\nAnn,City,\nBen,City,Vally\n", "Did you mean `Valley`"),
        ("x.json", json.dumps({"rpref": {"Ann": [], "Ben": []}, "barred": {"Ben": ["city"]}}), "Did you mean `City`"),
    ],
)
def test_a_slip_in_the_only_exception_is_an_error(tmp_path, name, text, said):
    with pytest.raises(llpdsl.DataError, match=said):
        bound(tmp_path, name, text)


@pytest.mark.parametrize("cells", [("yes", "no"), ("", "x"), ("1", "0"), ("term", "Citizen abroad")])
def test_a_column_of_that_name_for_something_else_is_left_out(tmp_path, cells):
    with pytest.warns(llpdsl.DataWarning, match="`fixed` is left out"):
        problem = bound(tmp_path, "x.csv", "Resident,rpref,Fixed\nAnn,City,{}\nBen,City,{}\n".format(*cells))
    assert problem.solve(engine="reference").value("hospital", "Ann") == "City"


@pytest.mark.parametrize("header", ["Task", "task", "Tasks"])
def test_a_column_with_the_sets_name_beside_the_ids_is_no_misspelt_input(tmp_path, header):
    (tmp_path / "tasks.csv").write_text(f"ID,{header},Duration,Predecessors\n1,Dig,3,\n2,Pour,2,1\n")
    with pytest.warns(llpdsl.DataWarning, match=f"the column `{header}` is ignored"):
        problem = llpdsl.load("project_plan").bind(tmp_path / "tasks.csv")
    assert problem.solve(engine="reference").value("finish", 2) == 5
