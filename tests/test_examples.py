"""The examples give the values worked out for them, and the docs show what their commands print.

After changing what a command prints, run these tests with REWRITE_DOCS=1 and read the diff.
"""

import contextlib
import doctest
import gc
import io
import json
import os
import re
import shlex
import shutil
import weakref
from pathlib import Path

import pytest

from llpdsl.api import bundled_models
from llpdsl.cli.app import execute
from llpdsl.engine.state import State

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    "README.md",
    *(f"docs/{page}.md" for page in ("office", "planning", "tutorial", "python", "usage")),
    *(f"examples/{model}/README.md" for model in bundled_models()),
]

MODEL_CONSTRAINTS = {name: body for _, name, body in BLOCK.findall((ROOT / "docs/models.md").read_text("utf-8"))}

# By model: the output, its values in set order, and the same under constraints.llp.
EXPECTED = {
    "stable_marriage": ("wife", ["Ann", "Bea", "Cleo", "Dara"], ["Bea", "Ann", "Cleo", "Dara"]),
    "hospitals_residents": (
        "hospital",
        ["City", "City", "Harbour", "Harbour", "Valley", None],
        ["Harbour", "City", "City", "Harbour", "Valley", None],
    ),
    "student_project": ("project", ["Soil", None, "Maps", "Tides"], ["Maps", None, "Soil", "Tides"]),
    "school_choice": ("school", ["Elm", "Oak", "Oak", None, "Elm"], ["Oak", "Oak", "Elm", None, "Elm"]),
    "school_trading": ("school", *[["Elm", "Oak", None, "Oak"]] * 2),
    "super_stable": ("wife", ["Ann", "Bea", "Cleo"], ["Bea", "Ann", "Cleo"]),
    "b_marriage": (
        "partners",
        [["Optics", "Robots"], ["Optics", "Soil"], []],
        [["Optics", "Soil"], ["Optics", "Robots"], []],
    ),
    "popular_matching": ("wife", ["Noon", "Morning", "Evening", "Night"], ["Noon", "Morning", "Night", "Evening"]),
    "greedy_matching": ("mates", *[[["Bo"], ["Ada"], ["Flo"], ["Eve"], ["Dev"], ["Cy"]]] * 2),
    "housing_market": ("house", *[["Bo", "Cy", "Ana", "Eli", "Dee", "Fin"]] * 2),
    "stable_allocation": (
        "x",
        [{"North": 5, "South": 1}, {"North": 0, "South": 4}],
        [{"North": 3, "South": 3}, {"North": 2, "South": 2}],
    ),
    "market_clearing": ("price", [0, 20, 0], [15, 35, 0]),
    "assignment": ("job", *[["lift", "lock", "boiler", None, None]] * 2),
    "project_plan": ("slack", [0, 3.5, 3.5, 0, 4, 0, 0, 0, 2], [2, 5.5, 5.5, 2, 0, 0, 0, 0, 2]),
    "job_scheduling": ("finish", [3, 7, 12, 14, 15, 17], [3, 7, 14, 19, 17, 21]),
    "time_lags": ("start", [0, 10, 25, 85, 45, 130], [0, 25, 45, 120, 90, 165]),
    "shortest_path": ("G", [0, 20, 35, 35, 45, 45], [0, 20, 35, 45, 45, 55]),
    "bellman_ford": ("G", [0, 9, 3, 5, 7], [0, 9, 3, 5, 4]),
    "johnson": ("G", [0, 4, 2, 5], [0, 4, 8, 7]),
}


@pytest.fixture(autouse=True)
def copy_of_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def llp(words):
    with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.redirect_stderr(said):
        return execute(words), said.getvalue()


def solved_example(model, *more):
    """The values that the example's first command gives."""
    os.chdir(Path("examples", model))
    command = re.search(r"^\$ llp (.*)", Path("README.md").read_text("utf-8"), re.MULTILINE)[1]
    status, said = llp([*shlex.split(command), *more, "-o", "result.json"])
    os.chdir("../..")
    assert status == 0, said
    return json.loads(Path("examples", model, "result.json").read_text("utf-8"))["values"]


@pytest.mark.parametrize("engine", ["compiled", "reference"])
@pytest.mark.parametrize("model", bundled_models())
def test_example_gives_its_values(model, engine):
    output, free, constrained = EXPECTED[model]
    assert list(solved_example(model, "--engine", engine)[output].values()) == free
    assert list(solved_example(model, "--engine", engine, "--with", "constraints.llp")[output].values()) == constrained


@pytest.mark.parametrize("model", MODEL_CONSTRAINTS)
def test_documented_constraints_can_be_met(model):
    constraints = MODEL_CONSTRAINTS[model]
    assert EXPECTED[model][0] in solved_example(model, "--ensure", constraints, "--engine", "reference")


@pytest.mark.parametrize("model", bundled_models())
def test_a_state_does_not_wait_for_the_collector(model, monkeypatch):
    states, allocate = [], State.allocate

    def watched(*arguments):
        arrays = allocate(*arguments)
        states.extend(map(weakref.ref, arrays))
        return arrays

    solved_example(model, "--with", "constraints.llp")
    monkeypatch.setattr(State, "allocate", watched)
    gc.disable()
    try:
        solved_example(model, "--with", "constraints.llp")
        assert states and all(state() is None for state in states)
    finally:
        gc.enable()


def replayed(block):
    """Runs a fenced block, and gives it back with what its commands print now. A named block is a file."""
    language, name, body = block.groups()
    if name:
        Path(name).write_text(body, "utf-8")
    elif language == "python":
        exec(body, {"__name__": "__main__"})
    elif language == "pycon":
        session = doctest.DocTestParser().get_doctest(body, {}, "the page", None, 0)
        assert not doctest.DocTestRunner(verbose=False).run(session).failed
    elif language == "console":
        commands = re.findall(r"^\$ (.*)", body, re.MULTILINE)
        return "```console\n" + "".join(f"$ {command}\n{printed_by(command)}" for command in commands) + "```"
    return block[0]


def printed_by(command):
    if piped := re.fullmatch(r"(.*) \| tail -n (\d+)", command):
        return "".join(printed_by(piped[1]).splitlines(keepends=True)[-int(piped[2]) :])
    program, *words = shlex.split(command)
    if program == "cd":
        return os.chdir(*words) or ""
    if program == "cat":
        return Path(*words).read_text("utf-8")
    status, said = llp(words)
    assert status in (0, 1) or "not lattice-linear" in said, said
    return said


@pytest.mark.parametrize("page", PAGES)
def test_page_shows_what_is_printed(page, monkeypatch):
    monkeypatch.setenv("LLPDSL_ENGINE", "reference")  # as `auto` does on data this small
    shown = (ROOT / page).read_text("utf-8")
    current = BLOCK.sub(replayed, shown)
    if os.environ.get("REWRITE_DOCS"):
        (ROOT / page).write_text(current, "utf-8")
    else:
        assert current == shown


def prose_of(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_relative_links_and_anchors_resolve():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.md")]
    links = [
        (page, link) for page in pages for link in re.findall(r"\]\(([^):]+)\)", re.sub(r"`[^`]*`", "", prose_of(page)))
    ]
    broken = []
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{page.relative_to(ROOT)}: {link}")
    assert len(links) > 50 and not broken
