import gzip

import pytest
from data_support import COUPLES, FRIENDS, JOBS, MARKET, PAPER_JOBS, PLACES, ROADS, everything, has_note, plain, typed

from llpdsl.errors import DataError, UsageError

MEN, WOMEN = "name,first,second\nJosé,Zoë,Ann\nPaul,Zoë,Ann\n", "name,first,second\nZoë,José,Paul\nAnn,Paul,\n"
PLAN = 'Job,T,Pre\ndig,3,\npour,2,dig\nwire,4,dig\nroof,1,"pour, wire"\n'
AS_SAVED = {
    "byte-order mark": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "Windows": lambda text: text.replace(",", ";").encode("cp1252"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "declared separator": lambda text: ("sep=|\n" + text.replace(",", "|")).encode(),
    "title": lambda text: ("Choices 2026,,\n,,\n" + text + ",,\n").encode(),
    "report heading": lambda text: ("Choices\nSaved:,today\n\n" + text).encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "margins": lambda text: "".join(f",{line},,\n\n" for line in text.splitlines()).encode(),
    "decomposed": lambda text: text.replace("ë", "e\u0308", 1).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize(
    "way", [*AS_SAVED.values(), lambda text: text.partition("\n")[2].encode()], ids=[*AS_SAVED, "bare"]
)
def test_lists_as_people_save_them(save, way):
    save("m.csv", way(MEN)), save("w.csv", way(WOMEN))
    data = typed(COUPLES, "mpref=m.csv wpref=w.csv")
    assert plain(data, "mpref") == {"José": ["Zoë", "Ann"], "Paul": ["Zoë", "Ann"]}
    assert plain(data, "wpref") == {"Zoë": ["José", "Paul"], "Ann": ["Paul"]}


@pytest.mark.parametrize("way", AS_SAVED.values(), ids=AS_SAVED)
def test_a_plan_as_people_save_it(save, way):
    assert everything(typed(JOBS, save("saved.csv", way(PLAN)))) == everything(typed(JOBS, save("clean.csv", PLAN)))


@pytest.mark.parametrize(
    "text",
    [
        PLAN,
        "t,pre,Job\n3,,dig\n2,dig,pour\n4,dig,wire\n1,pour wire,roof\n",
        "task,t,pre\ndig,3\npour,2,dig\nwire,4,dig\nroof,1,pour,wire\n",
        "task,notes,t,pre\ndig,deep,3\npour,,2,dig\nwire,,4,dig\nroof,,1,pour;wire\n",
        ",task,t,pre\n0,dig,3.0,[]\n1,pour,2.0,['dig']\n2,wire,4.0,['dig']\n3,roof,1.0,\"['pour', 'wire']\"\n",
    ],
)
@pytest.mark.parametrize("words", ["plan.csv", "t=plan.csv pre=plan.csv"])
def test_a_column_for_each_input(save, text, words):
    save("plan.csv", text)
    data = typed(JOBS, words)
    assert plain(data, "t") == {"dig": 3, "pour": 2, "wire": 4, "roof": 1}
    assert plain(data, "pre") == {"dig": [], "pour": ["dig"], "wire": ["dig"], "roof": ["pour", "wire"]}


def test_rows_without_labels_count_from_1(save):
    assert plain(typed(PAPER_JOBS, save("p.csv", "t,pre\n3,\n2,1\n4,1 2\n")), "pre") == {1: [], 2: [1], 3: [1, 2]}


def test_names_may_hold_spaces_and_commas(save):
    save("p.csv", 'job,t,pre\n"dig, deep",1,\npour it,1,"dig, deep"\nroof,1,"pour it; dig, deep"\n')
    expected = {"dig, deep": [], "pour it": ["dig, deep"], "roof": ["pour it", "dig, deep"]}
    assert plain(typed(JOBS, "p.csv"), "pre") == expected


def test_a_first_row_with_an_empty_list_is_no_title(save):
    save("m.csv", "Omar\nPaul,Ann\n"), save("w.csv", "Ann,Omar,Paul\n")
    assert plain(typed(COUPLES, "mpref=m.csv wpref=w.csv"), "mpref") == {"Omar": [], "Paul": ["Ann"]}


def test_a_header_may_number_its_columns(save):
    save("m.csv", "who,1,2\n1.0,2,1\n2.0,1\n"), save("w.csv", "1,1,2\n2,2,1\n")
    assert plain(typed(COUPLES, "mpref=m.csv wpref=w.csv"), "mpref") == {1: [2, 1], 2: [1]}


def test_first_rows_that_name_only_each_other_are_ambiguous(save):
    save("m.csv", "José,Zoë\nPaul,Ann\n"), save("w.csv", "Zoë,José\nAnn,Paul\n")
    with pytest.raises(DataError, match="could be a header or a list"):
        typed(COUPLES, "mpref=m.csv wpref=w.csv")
    assert plain(typed(COUPLES, "mpref=m.csv,no-header wpref=w.csv"), "wpref") == {"Zoë": ["José"], "Ann": ["Paul"]}


def test_lists_by_column(save):
    save("m.csv", "José,Paul\nZoë,Zoë\nAnn,\n"), save("w.csv", WOMEN)
    assert plain(typed(COUPLES, "mpref=m.csv,by-column wpref=w.csv"), "mpref") == {
        "José": ["Zoë", "Ann"],
        "Paul": ["Zoë"],
    }


@pytest.mark.parametrize(
    ("text", "options", "weights"),
    [
        ("from;to;km\na;b;1,5\nb;c;2,25\n", "", [1.5, 2.25]),
        ("a;b;1,5\nb;c;1.234\n", "", [1.5, 1234]),
        ('a,b,"1,234.5"\nb,c,"2,000"\n', "", [1234.5, 2000]),
        ("a;b;1 234\nb;c;2\n", "", [1234, 2]),
        ("a,b,1.234\nb,c,2\n", "", [1.234, 2]),
        ("a;b;1.234\nb;c;2\n", ",decimal-point", [1.234, 2]),
        ("a;b;1,234\nb;c;2\n", ",decimal-comma", [1.234, 2]),
        ("to,from,w,lanes\nb,a,7,1\nc,b,8,1\n", "", [7, 8]),
        ("x,y,km,minutes\na,b,7,1\nb,c,8,2\n", ",columns=x,y,MINUTES", [1, 2]),
        ("a,b,7,1\nb,c,8,2\n", ",columns=1,2,4", [1, 2]),
        (",x,y,km\n0,a,b,7\n1,b,c,8\n", "", [7, 8]),
        (",a,b,c\na,,7,\nb,,,8\nc,,,\n", "", [7, 8]),
        ("a,b\nb,c\n", "", [1, 1]),
        ("km,to,from\n7,b,a\n8,c,b\n", "", [7, 8]),
        ("x,y,km,Remarks\na,b,7,steep\nb,c,8\n", "", [7, 8]),
        ("x,y,km\na,b,7\n# checked\nb,c,8\nTotal,,15\n", "", [7, 8]),
    ],
)
def test_weights(save, text, options, weights):
    save("r.csv", text)
    assert plain(typed(ROADS, f"w=r.csv{options}"), "w") == dict(zip([("a", "b"), ("b", "c")], weights, strict=True))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,km\na,b,1\nb,c,far\n", r"r.csv:3: `w\[b, c\]` is `far`"),
        ("a,b,far\nb,c,1\n", r"r.csv:1: `w\[a, b\]` is `far`"),
        ("a;b;1,234\nb;c;2\n", "could be 1234 or 1.234"),
        ("a;b;1.234\nb;c;2\n", "could be 1.234 or 1234"),
        ("a;b;1,5\nb;c;2.5\n", "r.csv:2: `2.5` is not a number where"),
        ("from,to,km\na,b,1,5\n", "r.csv:2: this row has 4 cells"),
        ("from,to,km\na,b,1\nb,c\n", "r.csv:3: .* needs a value"),
        ("from,to,km\na,b,1\n\na,b,2\n", "r.csv:4: .* given twice"),
        ("x,y,km,minutes\na,b,7,1\nb,c,8,2\n", "which of the columns"),
        ('a,b,1\n"b,c,1\nc,d,1\n', "r.csv:2: a quote"),
        ("", "empty"),
    ],
)
def test_faults_name_their_line(save, text, message):
    with pytest.raises(DataError, match=message):
        typed(ROADS, "w=" + save("r.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        ",x,y\na,1,2\nb,3,4\n",
        "bidder,x,y\na,1,2\nb,3,4\n",
        "x,y\na,1,2\nb,3,4\n",
        "a,x,1\na,y,2\nb,y,4\nb,x,3\n",
        "1,2\n3,4\n",
    ],
)
def test_a_matrix(save, text):
    assert typed(MARKET, "v=" + save("v.csv", text)).dense["v"].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("text", ["b1,1,2\nb2,3,4\n", "Ann,5,2\nBea,3,4\n", "i1,i2\n1,2\n3,4\n"])
def test_a_matrix_with_labels_on_one_side_is_not_guessed(save, text):
    with pytest.raises(DataError, match="could"):
        typed(MARKET, "v=" + save("v.csv", text))


def test_a_total_is_skipped_only_if_it_adds_up(save):
    assert "Total" not in plain(typed(JOBS, save("p.csv", PLAN + "Total,10,\n")), "t")
    data = typed(JOBS, save("p.csv", PLAN + "Total,7,\n"))
    assert "Total" in plain(data, "t") and has_note(data, "`Total` is taken as a label")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("job,t,pre\n浪反疵进,1,\n".encode("gbk"), "neither UTF-8 nor"),
        (b"job,t,pre\na\xeb,1,\n" + "é,1,\n".encode(), "p.csv:2: this line is not UTF-8"),
        (b"job\0,t,pre\na,1,\n", "NUL"),
    ],
)
def test_text_that_cannot_be_decoded_safely(save, content, message):
    with pytest.raises(DataError, match=message):
        typed(JOBS, save("p.csv", content))


def test_a_set_from_a_table(save):
    save("v.csv", "vertex\nc\nb\na\n"), save("e.csv", "a,b,1\n")
    assert typed(FRIENDS, "Vertex=v.csv e.csv").sets["Vertex"].labels == ["c", "b", "a"]


def test_a_misspelt_column_is_an_error(save):
    with pytest.raises(DataError, match="Did you mean `release`"):
        typed(JOBS, save("p.csv", "job,t,pre,relase\na,1,,4\n"))


def test_a_code_page_is_reported_and_can_be_named(save):
    save("p.csv", "job,t,pre\nŁódź,1,\n", "cp1250")
    assert has_note(typed(JOBS, "p.csv"), "read as Windows-1252")
    assert plain(typed(JOBS, "p.csv,encoding=cp1250"), "t") == {"Łódź": 1}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rpref=m.csv,score", "Did you mean `scores`"),
        ("rpref=m.csv,scores,ranks", "not both"),
        ("rpref=m.csv,sheet=A", "workbooks only"),
        ("capacity=m.csv,scores", "make lists"),
        ("m.csv,scores", "does not apply"),
        ("capacity=1 capacity=2", "given twice"),
    ],
)
def test_options_that_make_no_sense(save, words, message):
    save("m.csv", MEN)
    with pytest.raises(UsageError, match=message):
        typed(PLACES, words)


def test_file_names_with_commas_and_mistakes(save):
    save("plan,v=2.csv", PLAN)
    assert len(typed(JOBS, "plan,v=2.csv,header").sets["Job"]) == 4
    save("plan.csv", PLAN)
    with pytest.raises(DataError, match="(?s)no such file.*`plan.csv`"):
        typed(JOBS, "t=plna.csv")
