import gzip
import itertools

import numpy as np
import openpyxl
import pytest
from data_samples import DIMACS, MATRIX_MARKET, PREFLIB, PROGEN, PSPLIB, SNAP
from data_support import FRIENDS, JOBS, LAGS, MARKET, PAPER_ROADS, ROADS, VOTES, everything, has_note, plain, typed

from llpdsl.data import limits
from llpdsl.data.formats import delimited, file
from llpdsl.errors import DataError


def test_dimacs(save):
    data = typed(ROADS, save("g.gr", DIMACS))
    assert (data.sets["Vertex"].labels, plain(data, "w")) == (range(1, 5), {(1, 2): 3, (2, 3): -1})
    assert has_note(data, "least")
    assert plain(typed(ROADS, "w=g.gr,sum"), "w")[1, 2] == 8
    assert typed(PAPER_ROADS, save("g.gr.gz", gzip.compress(DIMACS.encode()))).dense["n"] == 4


def test_matrix_market(save):
    assert plain(typed(ROADS, save("g.mtx", MATRIX_MARKET)), "w") == {(2, 1): 0.5, (1, 2): 0.5, (3, 3): 2}
    save("p.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n")
    assert plain(typed(FRIENDS, "p.mtx,sum"), "w") == {(1, 2): 1, (2, 1): 1}
    save("s.mtx", "%%MatrixMarket matrix array integer skew-symmetric\n2 2\n5\n")
    assert plain(typed(ROADS, "s.mtx"), "w") == {(2, 1): 5, (1, 2): -5}
    save("a.mtx", "%%MatrixMarket matrix array integer general\n2 3\n1\n2\n3\n4\n5\n6\n")
    assert typed(MARKET, "a.mtx").dense["v"].tolist() == [[1, 3, 5], [2, 4, 6]]


def test_edge_lists(save):
    assert plain(typed(ROADS, save("g.txt", SNAP)), "w") == {(30, 7): 1, (7, 0): 1}
    assert len(plain(typed(ROADS, save("u.txt", "# Undirected graph: x\n1 2\n")), "w")) == 2
    assert plain(typed(ROADS, save("named.edges", "w  s 2.5\ns w 1\n")), "w") == {("w", "s"): 2.5, ("s", "w"): 1}
    lists = typed("input: adj(j): list of 1..n", save("l.txt", "1 2\n3 2\n") + ",undirected")
    assert plain(lists, "adj") == {1: [2], 2: [1, 3], 3: [2]}


def test_project_plans(save):
    data = typed(JOBS, save("p.sm", PSPLIB))
    assert (plain(data, "t"), plain(data, "pre")) == ({1: 0, 2: 8, 3: 0}, {1: [], 2: [1], 3: [1, 2]})
    assert has_note(data, "resources are ignored")
    data = typed(LAGS, save("P.SCH", PROGEN))
    assert (plain(data, "lag"), plain(data, "pre")) == ({(0, 1): 0, (1, 0): -4, (1, 2): 3}, {0: [1], 1: [0], 2: [1]})


def test_preflib(save):
    data = typed(VOTES, "pref=" + save("v.toi", PREFLIB))
    assert (plain(data, "pref"), len(data.sets["Option"])) == ({1: [3, 1, 2], 2: [3, 1, 2], 3: [2]}, 4)
    draws = {tuple(plain(typed(VOTES, "pref=v.toi", lottery=seed), "pref")[1]) for seed in range(12)}
    assert draws == {(3, 1, 2), (3, 2, 1)}


def test_toml_and_json_agree(save):
    save("p.toml", '[t]\ndig = 3\npour = 2\n[pre]\npour = ["dig"]\n')
    save("t.json", '{"dig": 3, "pour": 2}'), save("pre.json", '{"pre": {"pour": ["dig"]}}', "utf-16")
    assert everything(typed(JOBS, "p.toml")) == everything(typed(JOBS, "t=t.json pre=pre.json"))


@pytest.mark.parametrize(
    ("declarations", "name", "text", "message"),
    [
        (ROADS, "g.gr", DIMACS.replace("sp 4", "sp 1000000000000"), "g.gr:2: .*past the limit"),
        (ROADS, "g.gr", DIMACS.replace("4 3", "4 9"), "promises 9 entries, but 3 follow"),
        (ROADS, "g.gr", DIMACS.replace("2 3 -1", "2 7 -1"), "g.gr:5: .*`7`"),
        (ROADS, "g.gr", DIMACS.replace("a 2 3 -1", "a 2 3"), "g.gr:5: expected `a FROM TO WEIGHT`"),
        (ROADS, "g.gr.gz", gzip.compress(DIMACS.encode())[:-9], "cannot read"),
        (JOBS, "g.gr", DIMACS, "`t` is not given"),
        (ROADS, "g.mtx", MATRIX_MARKET.replace("real", "complex"), "complex values are not read"),
        (JOBS, "p.sm", PSPLIB[:-80], "cut short"),
        (LAGS, "p.sch", PROGEN.replace("[-4]", ""), "p.sch:3: expected 2 successors"),
        (JOBS, "d.json", '{"t": {"a": 1, "a": 2}}', "`a` is given twice"),
        (JOBS, "d.json", '{"t": [1,\n]}', "d.json:[12]:[0-9]+: not valid JSON"),
        (JOBS, "d.json", '{"t": [1e999], "pre": [[]]}', "`1e999`, not a number"),
        (JOBS, "d.json", "[" * 100_000, "nested too deeply"),
        (JOBS, "d.json", "[1]", "does not name its inputs"),
        (JOBS, "d.toml", "t = ", "not valid TOML"),
        (JOBS, "d.xlsx", "t,pre\n", "cannot read this workbook"),
        (JOBS, "d.numbers", "", "Save it as .xlsx"),
    ],
    ids=lambda value: "",
)
def test_faulty_files(save, declarations, name, text, message):
    with pytest.raises(DataError, match=message):
        typed(declarations, save(name, text))


def test_memory_is_checked_before_it_is_taken(save, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    with pytest.raises(DataError, match="would need 64 GB of memory, and 100 MB is available"):
        typed(ROADS, save("g.gr", "p sp 2000000000 0\n"))
    with pytest.raises(DataError, match="memory"):
        typed(VOTES, "pref=" + save("v.soi", "900000000: 1\n"))
    with pytest.raises(DataError, match="memory"):
        typed("input: a[i in 1..m]: int = 0, m: int", "m=900000000")


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def test_workbooks(save):
    plan = [["Site plan"], [], ["Job", "T", "Pre"], [1, 3.0, None], [2.0, 2, 1], ["007", 1, "1, 2"]]
    expected = {1: [], 2: [1], "007": [1, 2]}
    assert plain(typed(JOBS, workbook("one.xlsx", Plan=plan)), "pre") == expected
    assert plain(typed(JOBS, workbook("two.xlsx", Notes=[["x"]], Plan=plan) + ",sheet=plan"), "pre") == expected
    assert plain(typed(JOBS, workbook("each.xlsx", T=[["a", 1], ["b", 2]], Pre=[["b", "a"]])), "pre") == {
        "a": [],
        "b": ["a"],
    }
    assert plain(typed(JOBS, "two.xlsx"), "pre") == expected
    with pytest.raises(DataError, match="Did you mean `Plan`"):
        typed(JOBS, "two.xlsx,sheet=Plna")


@pytest.mark.parametrize(
    ("cell", "message"), [("#N/A", "D2 holds an error"), ("=1+1", "D2 has a formula but no value")]
)
def test_a_cell_without_a_value_is_no_gap(save, cell, message):
    with pytest.raises(DataError, match=message):
        typed(JOBS, workbook("p.xlsx", Plan=[["job", "t", "pre", "release"], ["a", 1, None, cell]]))


def test_a_stray_cell_far_away(save):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "t", 1
    book.save("far.xlsx")
    with pytest.raises(DataError, match="stray cell"):
        typed(JOBS, "far.xlsx")


ROW_NUMBERS = itertools.cycle(range(3000))
LARGE = {
    "ints": ("g.csv", "from,to,km\n", lambda i, j, x: f"{i},{j},{int(x * 1000) - 500}\n"),
    "doubles": ("g.csv", "", lambda i, j, x: f"{i}, {j} ,{x * 10.0 ** (i % 12 - 8)!r}\r\n"),
    "names": ("g.csv", "a;b;c\n", lambda i, j, x: f'"Köln; {i} Hbf";{j:05};{x:.2f};\n'.replace(".", ",")),
    "ids as reals": ("g.tsv", "", lambda i, j, x: f"{i}.0\t{j}\t{2**60 + i}\n"),
    "late surprises": ("g.csv", "", lambda i, j, x: f"{i},{'007' if x < 0.002 else j},{2**40 if x > 0.999 else 1}\n"),
    "as Excel saves": (
        "g.csv",
        "\ufeffRoads 2026;;;;\r\n;;;;\r\nvon;nach;Länge;;\r\n",
        lambda i, j, x: f"{i};{j};{x * 2000:.3f};;\r\n".replace(".", ",") + ";;;;\r\n" * (x < 0.1),
    ),
    "a mark and no header": ("g.csv", "\ufeff", lambda i, j, x: f"{i},{j},{x:.18e}\n" + "# checked\n" * (x < 0.1)),
    "all quoted": (
        "g.csv",
        "",
        lambda i, j, x: f'"{i}","{j}","{x:.4f}",""\n'.replace(".", ",") + '"",""\n' * (x < 0.1),
    ),
    "quotes within": ("g.csv", "from,to,w\n", lambda i, j, x: f'"{i}"" pipe",v{j},{x}\n'),
    "margin": ("g.csv", ",,from,to,w\n", lambda i, j, x: f",,{i},{j},{x}\n"),
    "row numbers": (
        "g.csv",
        ",from,to,w\n",
        lambda i, j, x: f"{next(ROW_NUMBERS)},{i},{j},{x}\n",
    ),
    "snap": ("g.txt", "# Nodes\n", lambda i, j, x: f"{i}\t{j}\n" + "# more\n\n" * (x < 0.1)),
    "dimacs": ("g.gr", "c x\np sp 9999 3000\n", lambda i, j, x: f"a {i + 1}  {j + 1} {int(x * 99)}\n"),
}


def large_file(kind):
    name, heading, line = LARGE[kind]
    rng = np.random.default_rng(6)
    arcs = zip(
        rng.permutation(3000).tolist(), rng.integers(2000, size=3000).tolist(), rng.random(3000).tolist(), strict=True
    )
    return name, heading + "".join(line(*arc) for arc in arcs)


@pytest.mark.parametrize("kind", LARGE)
def test_large_files_are_read_as_small_ones_are(save, monkeypatch, kind):
    name = save(*large_file(kind))
    expected = everything(typed(ROADS, name))
    monkeypatch.setattr(limits, "NATIVE_FROM", 1)
    monkeypatch.delattr(delimited.TextTable, "_whole")
    assert everything(typed(ROADS, name)) == expected


def test_a_large_file_with_short_rows_and_a_total(save, either_path):
    rows = "".join(f"j{k},{k}" + f",j{k - 1}" * (k % 2) + "\n" for k in range(3000))
    data = typed(JOBS, save("p.csv", f"job,t,pre\n{rows}Total,{sum(range(3000))}\n"))
    assert plain(data, "t") == {f"j{k}": k for k in range(3000)} and has_note(data, "p.csv:3002: this row of totals")
    assert plain(data, "pre") == {f"j{k}": [f"j{k - 1}"] * (k % 2) for k in range(3000)}


@pytest.mark.parametrize("ending", ["", "\n", "\n```\n", "\r\n\x1a"])
def test_a_large_file_however_it_ends(save, either_path, monkeypatch, ending):
    monkeypatch.setattr(file, "_CHUNK", 1000)
    text = "\n".join(f"{k},{k + 1},{k}.5" for k in range(12000)) + ending
    assert plain(typed(ROADS, save("g.csv", text)), "w") == {(k, k + 1): k + 0.5 for k in range(12000)}


@pytest.mark.parametrize(("first", "last"), [("1,5", "1.234"), ("1.5", "1,25"), ("7", "1,234")])
def test_a_large_file_that_changes_its_decimal_mark(save, either_path, first, last):
    rows = "".join(f"{k}\t{k + 1}\t{first}\n" for k in range(3000))
    with pytest.raises(DataError, match=f"g.tsv:3001: `{last}`"):
        typed(ROADS, save("g.tsv", f"{rows}5\t0\t{last}\n"))


@pytest.mark.parametrize(
    ("line", "message"), [("1,2,far", "`far`"), ("1,2,3,4", "4 cells"), ("1,,3", "empty"), ("1,2", "needs")]
)
def test_a_fault_late_in_a_large_file(save, either_path, line, message):
    name, text = large_file("ints")
    with pytest.raises(DataError, match=f"g.csv:3003: .*{message}"):
        typed(ROADS, save(name, f"{text}\n{line}"))
