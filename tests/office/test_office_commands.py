"""`llp verify`, `--compare`, the HTML page and `--lotteries`."""

import contextlib
import io
import json
import re
import shlex
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest

import llpdsl
from llpdsl.api import bundled_models
from llpdsl.cli.app import execute

EXAMPLES = Path(__file__).parents[2] / "examples"
MATCH = "hospitals_residents residents.csv hospitals.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LLPDSL_ENGINE", "reference")
    monkeypatch.chdir(shutil.copytree(EXAMPLES / "hospitals_residents", tmp_path / "here"))


def llp(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        return execute(shlex.split(line)), out.getvalue(), err.getvalue()


def verified(problem, file):
    status, out, err = llp(f"verify {problem} --result {file} --format json")
    assert status in (0, 1), err
    assert status == (json.loads(out)["status"] == "invalid")
    return json.loads(out)


@pytest.mark.parametrize("model", bundled_models())
def test_every_model_verifies_what_it_writes(model, tmp_path, monkeypatch):
    monkeypatch.setenv("LLPDSL_ENGINE", "auto")
    monkeypatch.chdir(shutil.copytree(EXAMPLES / model, tmp_path / model))
    problem = re.search(r"^\$ llp run (.*)", Path("README.md").read_text("utf-8"), re.MULTILINE)[1]
    for file in ("free.json", "free.csv", "free.xlsx", "free.html"):
        assert llp(f"run {problem} -o {file}")[0] == 0
        assert file.endswith("html") or verified(problem, file) == {"status": "valid", "first": True}
    assert llp(f"run {problem} --with constraints.llp -o later.json")[0] == 0
    is_same = Path("free.json").read_bytes() == Path("later.json").read_bytes()
    assert verified(problem, "later.json") == {"status": "valid", "first": is_same}
    found = verified(f"{problem} --with constraints.llp", "free.csv")
    assert found["status"] == ("valid" if is_same else "invalid")


@pytest.mark.parametrize(
    ("model", "output"), [("b_marriage", "partners"), ("popular_matching", "wife"), ("job_scheduling", "start")]
)
def test_one_output_is_enough(model, output, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES / model, tmp_path / model))
    problem = re.search(r"^\$ llp run (.*)", Path("README.md").read_text("utf-8"), re.MULTILINE)[1]
    values = json.loads(llp(f"run {problem} --with constraints.llp --format json")[1])["values"][output]
    Path("one.json").write_text(json.dumps({output: values}))
    assert verified(problem, "one.json") == {"status": "valid", "first": False}
    Path("one.json").write_text(json.dumps({output: dict.fromkeys(values, next(iter(values.values())))}))
    assert verified(problem, "one.json")["status"] == "invalid"


@pytest.mark.parametrize("engine", ["reference", "compiled"])
def test_a_sheet_that_was_edited_by_hand(engine):
    llp(f"run {MATCH} -o result.csv")
    Path("result.csv").write_text(Path("result.csv").read_text().replace("Fay,,3,,", "Fay,,3,Valley,"))
    told = [each["because"] for each in verified(f"{MATCH} --engine {engine}", "result.csv")["violations"]]
    assert told[0] == "Valley is full with an applicant whom it ranks higher"
    assert told[-1] == 'hospital["Fay"] is Valley, but the rest of the result gives none'


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Resident,hospital\nAda,City\n", 'lacks hospital["Ben"]'),
        ("Resident,hospital\nAdda,City\n", "Did you mean `Ada`"),
        ("Resident,hospital\nAda,City\nAda,Valley\n", 'result.csv:3: hospital["Ada"] is given twice'),
        ("name,Hospital\nAda,Citty\nBen,\nCem,\nDina,\nEli,\nFay,\n", "Did you mean `City`"),
        ("Resident,place\nAda,City\n", "no var or output"),
    ],
)
def test_a_result_that_cannot_be_read(rows, message):
    Path("result.csv").write_text(rows)
    status, _, err = llp(f"verify {MATCH} --result result.csv")
    assert status == 2 and message in err


def test_cells_outside_their_ranges_and_rules_without_words():
    problem = llpdsl.compile("var: x: 2..5\n y: real\nensure: y >= x / 3").bind()
    assert problem.verify({"x": 2, "y": 0.666666666666667}).first
    assert problem.verify(problem.constrain("x >= 4").solve()).to_dict() == {"status": "valid", "first": False}
    told = [problem.verify({"x": x, "y": y}).violations[0].because for x, y in ((1, 1), (6, 2), (3, 0.5))]
    assert told == [
        "x is 1, but cannot be before its start at 2",
        "x is 6, past its limit of 5",
        "y is 0.5, but must be at least 1.0",
    ]


def test_compare_lists_moves_and_those_who_came_or_left():
    Path("earlier.csv").write_text("Resident,hospital\nAda,Moor\nBen,City\nCem,Harbour\nDina,\nEli,Valley\nGus,City\n")
    found = json.loads(llp(f"run {MATCH} --compare earlier.csv --format json")[1])
    assert [(*each["index"], each.get("from", "-"), each.get("to", "-")) for each in found["moved"]] == [
        ("Ada", "Moor", "City"),
        ("Dina", None, "Harbour"),
        ("Fay", "-", None),
        ("Gus", "City", "-"),
    ]
    assert llp(f"run {MATCH} --compare earlier.csv -o earlier.csv")[0] == 2


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts += filter(None, [data.strip()])


def test_the_page_counts_choices_and_keeps_labels_as_text():
    odd, place = "<script>alert(1)</script>", "<img src=x> & co"
    data = {"rpref": {odd: [place], "b": [place, "y"], "c": [place]}, "hpref": {place: [odd, "b", "c"], "y": ["b"]}}
    Path("data.json").write_text(json.dumps(data))
    constraint = f'regret("{odd}") <= 1'
    assert llp(f"run hospitals_residents data.json --ensure '{constraint}' -o page.html")[0] == 0
    page = Page(Path("page.html").read_text("utf-8"))
    said = "|".join(page.texts)
    assert not page.tags & {"script", "img", "link", "a"}
    assert f"Constraints|{constraint}" in said and f"{place}|1|{odd}|y|1|b" in said
    assert "1|1|33.3%|2|1|33.3%|unplaced|1|33.3%|Unplaced: 1 of 3|c|" in said


def test_lotteries_give_the_shares_of_single_draws():
    data = {"spref": {"a": ["x", "y"], "b": ["x"], "c": ["x", "y"]}, "capacity": {"x": 1, "y": 1}}
    Path("data.json").write_text(json.dumps(data))
    model = llpdsl.load("school_choice")
    draws = [model.bind(**data, draw=seed).solve().result("school").nested() for seed in range(5, 13)]
    pairs = [pair for draw in draws for pair in draw.items()]
    status, out, err = llp("batch school_choice data.json --lotteries 8 --draw 5 --workers 1 --format json")
    assert status == 0, err
    shares = {(*each["index"], each["outcome"]): each["share"] for each in json.loads(out)["shares"]}
    assert shares == {pair: pairs.count(pair) / 8 for pair in pairs} and len(shares) > 3
    assert llp("batch school_choice data.json")[0] == 2


def test_an_appeal_is_answered_in_words():
    Path("more.json").write_text(json.dumps({"barred": {"Eli": ["City"]}, "fixed": {"Fay": "Valley"}}))
    assert llp(f"""why {MATCH} more.json --cell 'hospital("Eli")'""")[1].splitlines()[:4] == [
        'G["Eli"] = 4',
        '  G["Eli"]: 1 → 2, as Eli is barred from City',
        '  G["Eli"]: 2 → 3, as Harbour is full with 2 applicants whom it ranks higher',
        '  G["Eli"]: 3 → 4, as Valley has no place to offer',
    ]
    assert 'fixed["Fay"] = "Valley"' in llp(f"""why {MATCH} more.json --cell 'hospital("Fay")'""")[1]
