"""Runs lark's LALR parser over a text, and words its complaints."""

from __future__ import annotations

import functools
import hashlib
import io
import re
import sys
from collections.abc import Container
from pathlib import Path
from typing import Any

import lark

from llpdsl import store
from llpdsl.errors import ProgramError, Span, nearest
from llpdsl.syntax import figures, tree
from llpdsl.syntax.builder import Builder
from llpdsl.syntax.tokens import SECTIONS, declared_aggregates, span_of, with_statement_ends

MOST_CHARACTERS = 2_000_000

_SPOKEN = {
    "NAME": "a name",
    "NUMBER": "a number",
    "STRING": "a quoted text",
    "SCALAR": "a type",
    "DIRECTION": "`rising` or `falling`",
    "_END": "the end of the statement",
    "_EQ": "`=`",
    "_IN": "`in`",
    "_OR": "`or`",
}
NAMED_MODIFIERS = ("optional", "matrix", "nonnegative")
"""They qualify a type that follows, and are plain names anywhere else."""
_STARTS_OF_TYPES = frozenset({"NAME", "NUMBER", "SCALAR", "LIST", "MODIFIER"})
_SELDOM_MEANT = frozenset({"FROM", "AS", "UNLESS", "GIVEN", "BECAUSE"})
_OTHER_LANGUAGE = re.compile(r"^\s*(?:public\s+)?(class)\s+\w+[^\n{]*\s*\{", re.MULTILINE)


def _grammar() -> str:
    packaged = Path(__file__).with_name("llp.lark")
    return (packaged if packaged.exists() else Path(__file__).parents[2] / "grammar" / "llp.lark").read_text("utf-8")


@functools.cache
def lark_parser() -> lark.Lark:
    """Building the tables takes longer than a small solve, so they are kept in the user's own cache."""
    grammar = _grammar()
    name = hashlib.sha256(f"{grammar}{lark.__version__}{sys.version}".encode()).hexdigest()[:40] + ".tables"
    if (saved := store.read(name)) is not None:
        return lark.Lark.load(io.BytesIO(saved))
    parser = lark.Lark(grammar, parser="lalr", lexer="basic", start=["start", "constraints"], propagate_positions=True)
    buffer = io.BytesIO()
    parser.save(buffer)
    store.write(name, buffer.getvalue())
    return parser


def whole_text(text: str, file: str) -> Span:
    text = text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    return Span(file, text, 0, len(text))


def _tokens(whole: Span) -> list[lark.Token]:
    if whole.end - whole.start > MOST_CHARACTERS:
        raise ProgramError(f"the program is longer than the limit of {MOST_CHARACTERS:,} characters", whole.file)
    if other := _OTHER_LANGUAGE.search(whole.text):
        raise ProgramError(
            "this is a Java-like .llp file (`class ... {`), which belongs to another tool",
            whole.part(*other.span(1)),
            "llpdsl reads sections such as `input:` and `ensure:`; `llp models job_scheduling` prints an example.",
        )
    try:
        lexer = lark_parser().parse_interactive(whole.text, start="start").lexer_thread
        return list(with_statement_ends(list(lexer.lex(None)), whole))
    except lark.UnexpectedCharacters as error:
        start = error.pos_in_stream or 0
        span = whole.part(start, start + 1)
        if span.text in "\"'“‘":
            raise ProgramError("this quote is never closed", span, "A member is quoted on one line.") from None
        if span.text in "⊆⊂⊇⊃⊊":
            raise figures.over_subsets(span) from None
        raise ProgramError(f"unexpected character {span.text!r}", span, figures.if_title(span, whole)) from None


def _expected(accepted: set[str]) -> str:
    if {"NAME", "NUMBER", "LPAR"} <= accepted:
        return "an expression"
    patterns = {terminal.name: terminal.pattern for terminal in lark_parser().terminals}
    words = set()
    if "PLUS" in accepted:
        words.add("an operator")
    elif "SETS" in accepted:
        words.add("a section, such as `ensure:`")
    if words:  # it stands for most of the tokens
        accepted &= {"_END", "RPAR", "RSQB", "RBRACE", "COLON", "THEN", "ELSE", "VBAR", "NAME"}
    for name in accepted & patterns.keys() - _SELDOM_MEANT or accepted & _SELDOM_MEANT:
        if name in _SPOKEN or patterns[name].type == "str":
            words.add(_SPOKEN.get(name) or f"`{patterns[name].value}`")
    return " or ".join(sorted(words)) or "something else"


def _unexpected(token: lark.Token, before: lark.Token | None, accepted: set[str], whole: Span) -> ProgramError:
    found = f"`{token}`" if token else "the end of the statement"
    for word in (before, token):
        if word and word in figures.OF_SUBSETS and {"COLON", "LE"} <= accepted:  # in a quantifier
            return figures.over_subsets(span_of(word, whole))
    fix = None
    suspect = before if token == ":" else token
    if suspect and suspect.type == "NAME" and (section := nearest(suspect, (s.lower() for s in SECTIONS), 0.7)):
        fix = f"Did you mean `{section}:`?"
    elif title := figures.if_title(span_of(before if before and token.type in SECTIONS else token, whole), whole):
        fix = title
    elif token.type in SECTIONS and "NAME" in accepted:
        fix = f"`{token}` starts a section, so it cannot be a name, and what stands before it must be complete."
    elif token.type == "BECAUSE":
        fix = "`because` follows the condition of a `forbidden`, an `ensure` or a `require`."
    elif token == "," and "_END" in accepted:
        fix = "Put each statement on a line of its own, or write `;` between them."
    elif "ADVANCE" in accepted:
        fix = "A `forbidden` condition is followed by its `advance`."
    elif token == "=" and "PLUS" not in accepted and "LSQB" in accepted:
        fix = "An assignment is written `:=`."
    return ProgramError(f"expected {_expected(accepted)}, not {found}", span_of(token, whole), fix)


def _can_only_be_a_name(token: lark.Token, choices: Container[str]) -> bool:
    """Keywords such as `by` and `list` are not reserved, unlike the names of the sections."""
    return token.isalpha() and token.type not in SECTIONS and token.type not in choices and "NAME" in choices


def parse(whole: Span, start: str, hidden: frozenset[str] = frozenset()) -> tree.Program:
    """The items of the text in `whole`. `hidden` holds aggregates that an earlier text took as names."""
    tokens = _tokens(whole)
    own_names = declared_aggregates(tokens) | hidden
    parser = lark_parser().parse_interactive(start=start)
    last = lark.Token("$END", "", start_pos=len(whole.text.rstrip()))
    before = None
    for token, following in zip([*tokens, last], [*tokens[1:], last, last], strict=False):
        is_own_name = token.type == "AGGREGATE" and token in own_names and following != "{"
        if is_own_name or _can_only_be_a_name(token, parser.choices()):
            token = token.update(type="NAME")
        elif token in NAMED_MODIFIERS and "MODIFIER" in parser.choices() and following.type in _STARTS_OF_TYPES:
            token = token.update(type="MODIFIER")
        try:
            parsed: Any = parser.feed_token(token)
        except lark.UnexpectedToken:
            raise _unexpected(token, before, set(parser.accepts()), whole) from None
        before = token
    items: tree.Program = Builder(whole, functools.partial(_expression_in, hidden=frozenset(own_names))).build(parsed)
    return items


def _expression_in(span: Span, hidden: frozenset[str]) -> tree.Node | None:
    try:
        return only_expression(parse(span, "constraints", hidden))
    except ProgramError:
        return None


def parse_program(text: str, file: str) -> tree.Program:
    return parse(whole_text(text, file), "start")


def only_expression(items: tree.Program) -> tree.Node | None:
    match items:
        case (tree.Ensure(constraints=(expression,)),):
            return expression
    return None


def parse_expression(text: str, file: str, hidden: frozenset[str] = frozenset()) -> tree.Node:
    whole = whole_text(text, file)
    expression = only_expression(parse(whole, "constraints", hidden))
    if expression is None:
        raise ProgramError("expected one expression", whole)
    return expression
