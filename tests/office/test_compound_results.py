"""Sets whose entries hold commas, read back from a result."""

import pytest

import llpdsl

NAMES = ["Lee, Ann", "Roy, Bea", "Lee, Bea", "Roy, Ann"]
MODEL = """
sets: P
input: mate[p in P]: P or none
var: G[p in P]: 0..0
output: pairs = {(p, q) | p in P, q in P, mate[p] = q}
        mated = {p | p in P, mate[p] != none}
"""


@pytest.mark.parametrize(
    ("labels", "name", "value", "is_valid"),
    [
        ("abcd", "pairs", [["b", "d"], ["a", "c"]], True),
        ("abcd", "pairs", [["a", "d"], ["b", "c"]], False),
        ("abcd", "pairs", "(b, d), (a,c)", True),
        ("abcd", "pairs", "(a, d), (b, c)", False),
        (NAMES, "pairs", "(Roy, Bea, Roy, Ann), (Lee, Ann, Lee, Bea)", True),
        (NAMES, "mated", NAMES[1::-1], True),
        (NAMES, "mated", NAMES[2:], False),
        (NAMES, "mated", "Roy, Bea, Lee, Ann", True),
        (NAMES, "mated", "Lee, Bea, Roy, Ann", False),
    ],
)
def test_entries_are_compared_whole(labels, name, value, is_valid):
    problem = llpdsl.compile(MODEL).bind(mate=dict(zip(labels, [*labels[2:], None, None], strict=True)))
    assert bool(problem.verify({"G": dict.fromkeys(labels, 0), name: value}, engine="reference")) == is_valid
