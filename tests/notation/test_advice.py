"""What an error blames, and what it advises."""

import pytest
from pygments.token import Name

import llpdsl
from llpdsl.check.names import AGGREGATES, BUILT_INS
from llpdsl.cli.app import execute
from llpdsl.writers.lexer import LlpLexer


def test_two_bounds_joined_by_or_are_blamed_together():
    either = 'start("a") >= finish("b") or start("b") >= finish("a")'
    with pytest.raises(llpdsl.NotLatticeLinear, match="any one of several cells") as caught:
        llpdsl.load("project_plan").bind(t={"a": 2, "b": 3}, pre={"a": [], "b": []}).constrain(either)
    assert caught.value.where.text == either


def test_a_constraint_on_slack_is_told_that_it_is_for_outputs():
    with pytest.raises(llpdsl.ProgramError, match="`greatest`.* for outputs only"):
        llpdsl.load("project_plan").constrain('slack("a") >= 1')


def test_a_comma_between_vars_gets_advice():
    with pytest.raises(llpdsl.ProgramError, match="write `;` between them"):
        llpdsl.compile("var: x: int, y: int")


def test_the_note_on_the_limit_follows_the_whole_list(tmp_path, monkeypatch):
    (tmp_path / "x.llp").write_text("var: x: 0..5")
    with open(tmp_path / "both", "w") as both, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", both)
        patch.setattr("sys.stderr", both)
        execute(["all", str(tmp_path / "x.llp"), "--limit", "2", "--format", "json", "--engine", "reference"])
    assert (tmp_path / "both").read_text().endswith('"count": 2}\nnote: stopped at the limit of 2; there may be more\n')


def test_the_lexer_colours_every_built_in():
    for name in (*BUILT_INS, *AGGREGATES):
        assert next(iter(LlpLexer().get_tokens(name))) == (Name.Builtin, name)
