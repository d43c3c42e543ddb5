"""Checks a text for the editor. The checker stops at the first fault, so each is blanked out to find the next."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from llpdsl import api
from llpdsl.errors import Error, NotLatticeLinear, Span, nearest
from llpdsl.explore import explain_refusal
from llpdsl.lsp import facts
from llpdsl.lsp.findings import File, Findings, Note
from llpdsl.lsp.outline import Outline, Statement
from llpdsl.lsp.vocabulary import is_word, keywords, sections
from llpdsl.syntax import tree

_MOST_ERRORS = 20
_RULE_SECTIONS = ("ensure", "forbidden", "advance")
_ADDED = "<constraint>"  # what `Model.constrain` calls a text
_NAME_THE_MODEL = "If this file holds constraints, name their model in its first line: `// model: job_scheduling`."


def diagnose(file: File, model_file: File | None) -> Iterator[Findings]:
    """The findings so far, after each step, so that a slow step holds nothing back. `file` constrains `model_file`."""
    try:
        base = api.compile(model_file.text, model_file.name) if model_file else None
    except Error as error:
        yield Findings([replace(_note(error, file), in_model=True)])
        return
    remainder = _Remainder(file.text)
    errors: list[Error] = []
    model = None
    while model is None and len(errors) < _MOST_ERRORS:
        try:
            model = base.constrain(remainder.text) if base else api.compile(remainder.text, file.name)
        except Error as error:
            note = _note(error, file)
            span = error.where if isinstance(error.where, Span) and note.end and not note.in_model else None
            if not errors:
                yield Findings([note])
            if span or not errors:  # else it comes from the blanks, as when no `var` is left
                errors.append(error)
            if not span or not remainder.drop(span.start):
                break
    if base is None and remainder.looks_like_constraints:
        note = _note(errors[0], file)
        yield Findings([replace(note, text=f"{note.text}\n{_NAME_THE_MODEL}")])
        return
    is_settled = remainder.is_settled(model, is_model=base is None)
    errors[1:] = [each for each in errors[1:] if is_settled or not isinstance(each, NotLatticeLinear)]
    found = facts.of_model(model, remainder.text, is_settled, is_whole=not errors) if model else Findings()
    found.problems[:0] = [_note(each, file) for each in errors]
    for place, refusal in enumerate(errors):
        if isinstance(refusal, NotLatticeLinear):
            yield found
            found.problems[place] = _note(explain_refusal(refusal).as_error(), file)
    yield found


def _note(error: Error, file: File) -> Note:
    text = "\n".join(filter(None, (error.summary, error.fix))).replace(f"{_ADDED}:", f"{file.name}:")
    if not isinstance(span := error.where, Span):
        return Note(0, 0, text)
    start = span.start - (0 < span.start == span.end)  # an empty range gets no underline
    return Note(start, span.end, text, in_model=span.file not in (file.name, _ADDED))


class _Remainder:
    """A text without its faulty statements. They turn into spaces, so that offsets stay the same."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._outline: Outline | None = None
        self._dropped: set[Statement] = set()

    @property
    def looks_like_constraints(self) -> bool:
        statements = self._outline.statements if self._outline else []
        is_bare = any(not each.heading and not _is_misspelt_section(each) for each in statements[:1])
        return is_bare and not any(each.section in ("sets", "var", "init", "forbidden") for each in statements)

    def drop(self, offset: int) -> bool:
        """Drops the statement there, and all that use what it declares. False if the rest cannot be judged."""
        outline = self._outline = self._outline or Outline(self.text)
        strays = (each for each in outline.statements if each.section == "advance" and each.heading[0].start == offset)
        culprit = next(strays, None) or outline.statement_at(offset)
        if culprit is None or culprit in self._dropped or _is_misspelt_section(culprit):
            return False
        more = {culprit}
        within = _declared_within(culprit, outline)
        while more:
            self._dropped |= more
            lost = [each for each in outline.declarations if each.statement in more]
            names = within | {each.name.text for each in lost}
            names |= {index.text for each in lost if each.statement.section == "var" for index in each.parameters}
            more = {each for each in outline.statements if any(token.text in names for token in each.tokens)}
            more -= self._dropped
        self.text = self._blanked(outline)
        return not any(each.section == "sets" or (each.section == "var" and not each.tokens) for each in self._dropped)

    def _blanked(self, outline: Outline) -> str:
        pieces, done = [], 0
        for heading, group in itertools.groupby(outline.statements, lambda each: each.heading):
            statements = list(group)
            gone = [(each.start, each.end) for each in statements if each in self._dropped]
            if heading and len(gone) == len(statements):
                gone.insert(0, (heading[0].start, heading[-1].end))
            for start, end in gone:
                pieces += [outline.text[done:start], re.sub(".", " ", outline.text[start:end])]
                done = end
        return "".join([*pieces, outline.text[done:]])

    def is_settled(self, model: api.Model | None, is_model: bool) -> bool:
        """Whether directions and starts, on which verdicts rest, cannot depend on what was dropped."""
        if any(each.section in ("init", "var") for each in self._dropped):
            return False
        rules = [each.start for each in self._dropped if is_model and each.section in _RULE_SECTIONS]
        if not rules or model is None:
            return not rules
        known = {item.head.name for item in model.source.items if isinstance(item, tree.Variable) and item.direction}
        for statement, verdict in zip(model.program.statements, model.verdicts(), strict=True):
            if statement.span.start < min(rules):
                known.update(verdict["moves"])
        return all(var.name in known for var in model.program.vars)


def _declared_within(statement: Statement, outline: Outline) -> set[str]:
    """An unfinished declaration runs on into the next line, and so hides the name that is declared there."""
    if not any(each.statement is statement for each in outline.declarations):
        return set()
    pairs = itertools.pairwise(statement.tokens)
    first = {token.text for before, token in pairs if "\n" in outline.text[before.end : token.start]}
    return set(filter(is_word, first)) - {*keywords(), *(each.name.text for each in outline.declarations)}


def _is_misspelt_section(statement: Statement) -> bool:
    """The statements after such a line would be read as part of the section before it."""
    words = [token.text for token in statement.tokens[:2]]
    return words[1:] == [":"] and nearest(words[0], sections(), 0.7) is not None
