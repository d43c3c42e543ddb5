"""What the server makes of texts with faults, without the protocol."""

import random

import pytest
from lsp_support import JOBS

import llpdsl
from llpdsl.api import bundled_models
from llpdsl.check.names import AGGREGATES, BUILT_INS
from llpdsl.lsp import completion
from llpdsl.lsp.diagnose import diagnose
from llpdsl.lsp.findings import File, Findings
from llpdsl.lsp.hover import hover, meaning_at
from llpdsl.lsp.outline import Outline
from llpdsl.syntax import tree

MODELS = {name: path.read_text("utf-8") for name, path in bundled_models().items()}


def checked(text, model=None):
    return list(diagnose(File("plan.llp", text), model and File("/model.llp", model)))[-1]


def faults(text, model=None):
    return [text[note.start : note.end] for note in sorted(checked(text, model).problems, key=lambda n: n.start)]


def split(marked):
    return marked.replace("‸", ""), marked.index("‸")


def told(marked, model=None):
    text, offset = split(marked)
    note = hover(offset, Outline(text), model and Outline(model), checked(text, model))
    return note.text if note else ""


def offered(marked):
    return {choice.word for choice in completion.choices(*split(marked), None, ())}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({":= t[j]": ":= tt[j]", "100 - G": "100 - H"}, ["tt", "H"]),
        ({"100 - G[j]": "(100 - G[j]", "pre(j)}": "pree(j)}"}, ["(", "pree"]),
        ({"output: start": "output: start @\nensure: G['a] >= 1\nensure: x"}, ["@", "'", "x"]),
        ({"ensure: G": "require:\nensure: GG"}, ["ensure", "GG"]),
        ({"output: start": "output:"}, [":"]),
        ({"output: start": "advance: G[j] := 1\noutput: begin"}, ["advance", "begin"]),
        # What uses a faulty declaration is not blamed as well.
        ({"t[j in Job]: int": "t[j in Job] int"}, ["int"]),
        ({"t[j in Job]: int  // days": "t[j in"}, ["["]),
        ({"// Earliest finish times.": "Earliest times", ":= t[j]": ":= u[j]"}, ["Earliest", "u"]),
        ({"G[j in Job]: int": "G[j in Job"}, ["["]),
        ({"sets: Job": "sets: Job +"}, ["+"]),
        ({"always:": "alway:"}, [":"]),
    ],
)
def test_each_fault_is_marked_once(changes, expected):
    text = JOBS
    for old, new in changes.items():
        text = text.replace(old, new)
    assert faults(text) == expected


def test_no_verdict_rests_on_a_direction_that_a_faulty_line_may_set():
    falls, later = "ensure: G[j] <= G[1] + 1\n", "ensure: G[1] + G[2] <= 4\nensure: G[3] + G[4] ‸>= 4\n"
    text = later.replace("‸", "")
    assert [fault[:4] for fault in faults(falls + text)] == ["G[1]"]
    assert faults(falls.replace("+ 1", "+ x") + text) == ["x"]
    assert told(falls.replace("+ 1", "+ x") + later) == ""
    assert told(falls + "ensure: x\n" + later) == "accepted: it stays false once false"


def test_constraints_without_their_model_get_one_hint():
    (problem,) = checked('start("a") >= 3\nstart("b") >= 4\n').problems
    assert "`// model: job_scheduling`" in problem.text


def test_every_constraint_of_a_shape_is_judged():
    lines = 'start("a") >= 3\nstart("b") ‸>= 4\nG["a"] != G["b"]\nG["c"] != G["d"]\n'
    assert told(lines, JOBS).startswith("accepted")
    assert faults(split(lines)[0], JOBS) == ['G["a"] != G["b"]', 'G["c"] != G["d"]']


def test_a_trusted_rule_is_pointed_out():
    (note,) = checked("forbidden: G[j] = G[1] + 2\nadvance: G[j] := G[j] + 1").problems
    assert (note.severity, note.text.split(":")[0]) == ("Information", "trusted")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("+ t[j]", "+ ‸t[j]", "```llp\ninput: t[j in Job]: int  // days\n```\n\n`t` is an input."),
        ("t[j in Job", "t[j in J‸ob", "`Job` is a set"),
        ("output: start", "output: start‸", "a definition of type `int` over `Job`, which rises as cells advance."),
        ("slack", "‸slack", "a definition of type `int` over `Job`, which falls as cells advance."),
        ("slack(j) = 100 - G[j]", "‸odd(j) = G[j] mod 2 = 1", "`bool` over `Job`, which is not known to move one way."),
        ("{G[i]", "{G[‸i]", "`i` is an index of type `Job`."),
        ("ensure: G[j]", "ensure: G[‸j]", "`j` is a thread index of type `Job`"),
        ("max{", "‸max{", "`max` is built in."),
        ("ensure", "ens‸ure", "Lowering `push`"),
        ("output: start", "output: start\nrequire: G[j] ‸<= 9", "tested on the final state"),
    ],
)
def test_hover(old, new, expected):
    assert expected in told(JOBS.replace(old, new))


def test_hover_knows_the_papers_undeclared_names():
    rule = "forbidden: G[j] > G[s] + 1\nadvance: G[j] := G[s] + 1"
    assert told(rule.replace("G", "‸G", 1)).startswith("`G` is a var, which falls; without a declaration")
    assert told(rule.replace(":=", "‸:=")).startswith("proved")
    assert told("ensure: G[j] >= max{G[i] | i in 1..‸j - 1}") == "`j` is the thread index of `G`, over `1..n`."
    assert "`i` is a thread index of type `int`" in told("var: D: array[1..n, 1..n] of int\nensure: D[‸i, j] >= 1")


@pytest.mark.parametrize(
    "line",
    [
        "ensure: forall ⟦j⟧ in Job: G[‸j] >= 1",
        "ensure: ∀i, ⟦k⟧ ∈ pre(i): (exists k: G[k] > 1) => G[‸k] >=",
        "ensure: G[j] >= max{G[‸i] | ⟦i⟧ in pre(j)} + max{G[i] | i in Job}",
        "ensure: G[j] >= max{G[‸j] | ⟦j⟧ in Job",
        "ensure: G[j] >= max{G[⟦k⟧] | t[‸k] > 0}",
        "ensure: G[j] >= max{min{G[‸i] + G[k] | k in Job} | ⟦i⟧ in Job}",
        "ensure: forall ⟦t⟧ in Job: G[‸t] >= 1",
        "ensure: forall (i, ⟦k⟧) in E: G[‸k] >= G[i]",
        "input: w[i, ⟦k⟧]: int for all i in Job, ‸k in Job",
        "input: w[i, j]: int for all (i, j) ∈ ⟦E⟧\nensure: ∀(i, j) ∈ ‸E: G[j] >= G[i]",
        "always: late(⟦j⟧, d) = G[‸j] > d",
        "always: ⟦count⟧ = 3\nensure: G[j] >= ‸count",
        "var: H[⟦j⟧ in 1..3]: int\nensure: H[‸j] >= 1",
        "input: a: int, ⟦b'⟧[k in Job]: int\nensure: G[j] >= ‸b'[j]",
        "ensure: G[j] >= (‸last\noutput: start, ⟦last⟧ = 3",
        "always: a = max{G[j] |\n        j in Job\n        ⟦b⟧ = 2\nensure: G[j] >= ‸b",
        "forbidden: exists ⟦i⟧: G[j] < G[i]\nadvance: G[j] := G[‸i]",
    ],
)
def test_a_name_leads_to_what_binds_it(line):
    marked = JOBS + line.replace("⟧", "")
    text, offset = split(marked.replace("⟦", ""))
    _, meaning = meaning_at(offset, Outline(text), None)
    assert meaning.token.start == marked.replace("‸", "").index("⟦")


def test_completion_follows_the_grammar():
    assert {*BUILT_INS, *AGGREGATES, "exists", "none", "G", "j"} <= offered(JOBS + "ensure: ‸")
    assert not {"int", "rising", "then", "ensure"} & offered(JOBS + "ensure: ‸")
    assert {"int", "real", "list", "positive", "Job"} <= offered(JOBS + "input: a: ‸")
    assert "optional" in offered(JOBS + "input: a: ‸") and "int" in offered(JOBS + "input: a: optional ‸")
    after_type = offered(JOBS + "var: H: int ‸")
    assert {"rising", "falling", "initially"} <= after_type and not {"G", "len", "int"} & after_type
    assert {"ensure", "advance", "or"} <= offered(JOBS + "forbidden: G[j] < 1\nad‸")
    assert {"G", "len"} <= offered(JOBS + "forbidden: G[j] < 1\nadvance: G[j] := ‸")
    assert "k" in offered(JOBS + "ensure: (forall k: G[‸") and "k" not in offered(JOBS + "ensure: (forall k: k) or ‸")
    for nowhere in ("// sta‸", 'ensure: G["sta‸"]', 'ensure: G["sta‸', "ensure: G[j] >= 12‸"):
        assert offered(JOBS + nowhere) == set()


def test_a_long_file_is_read_near_the_cursor():
    text, offset = split(JOBS + "ensure:\n" + 'G["a"] >= 1\n' * 50_000 + "forall k: sta‸rt(k) >= 1\n")
    outline = Outline(text, offset)
    assert len(outline.statements) < 10_000
    assert meaning_at(offset, outline, None)[1].token.start == JOBS.index("start")


@pytest.mark.parametrize("name", MODELS)
def test_the_outline_has_the_declarations_that_the_parser_finds(name):
    items = [each.definition if isinstance(each, tree.Output) else each for each in llpdsl.load(name).source.items]
    parsed = [getattr(each, "head", each) for each in items if hasattr(each, "head") or isinstance(each, tree.Set)]
    assert {(each.name.text, *(p.text for p in each.parameters)) for each in Outline(MODELS[name]).declarations} == {
        (each.name, *(p.name for p in getattr(each, "parameters", ()))) for each in parsed
    }


@pytest.mark.parametrize("name", MODELS)
def test_a_damaged_model_is_marked_where_the_checker_says(name):
    random_, whole, marked = random.Random(name), MODELS[name], 0
    for _ in range(3):
        cut = random_.randrange(whole.index("\ninput"), len(whole))
        rest = random_.choice([len(whole), whole.index("\n", cut), cut + 1, cut])
        text = whole[:cut] + random_.choice(["", "", "", "(", "}", '"', ";", " var ", "😀"]) + whole[rest:]
        completion.choices(text, cut, None, ())
        hover(cut, Outline(text, cut), None, Findings())
        errors = [note for note in checked(text).problems if note.severity == "Error"]
        try:
            llpdsl.compile(text)
            assert not errors, text
        except llpdsl.ProgramError as error:
            assert errors[0].end == getattr(error.where, "end", 0), text
            marked += 1
    assert marked
