"""The protocol's side: open documents, when each is checked, and the answers to requests."""

from __future__ import annotations

import asyncio
import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from llpdsl.api.model import read_program
from llpdsl.errors import Error
from llpdsl.lsp import completion, header
from llpdsl.lsp.findings import File, Findings, Note
from llpdsl.lsp.hover import hover, meaning_at
from llpdsl.lsp.outline import Outline
from llpdsl.lsp.positions import Text
from llpdsl.lsp.worker import Worker

_PAUSE_SECONDS = 0.1
_PATIENCE_SECONDS = 1.0
_DECLARES_VAR = re.compile(r"^[ \t]*(?:shared[ \t]+)?var\b", re.MULTILINE)


@dataclass
class _Document:
    text: Text
    version: int
    path: Path | None
    findings: Findings = field(default_factory=Findings)
    """Of this version."""
    undeclared: list[str] = field(default_factory=list)
    """Of the last version that could be checked."""
    task: asyncio.Task[None] | None = None

    @property
    def folder(self) -> Path | None:
        return self.path.parent if self.path else None

    def stop_checking(self) -> None:
        if self.task:
            self.task.cancel()


class _Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("llp", version("llpdsl"), types.TextDocumentSyncKind.Full)
        self.documents: dict[str, _Document] = {}
        self.worker = Worker()

    def update(self, uri: str, number: int) -> None:
        text = Text(uri, self.workspace.get_text_document(uri).source, self.workspace.position_codec)
        if uri not in self.documents:
            path = to_fs_path(uri)
            self.documents[uri] = _Document(text, number, Path(path).resolve() if path else None)
        document = self.documents[uri]
        document.text, document.version = text, number
        self.check_later(document, *self.dependants(document))

    def dependants(self, model: _Document) -> Iterator[_Document]:
        for each in self.documents.values():
            with contextlib.suppress(Error):
                if model.path is not None and _model_path(each) == model.path:
                    yield each

    def model_of(self, document: _Document) -> Text | None:
        """As the editor has it, if it is open there."""
        if (path := _model_path(document)) is None:
            return None
        opened = next((each.text for each in self.documents.values() if each.path == path), None)
        return opened or Text(path.as_uri(), read_program(path), self.workspace.position_codec)

    def model_outline(self, document: _Document) -> tuple[Text, Outline] | tuple[None, None]:
        with contextlib.suppress(Error):
            if model := self.model_of(document):
                return model, Outline(model.plain, 0)
        return None, None

    def check_later(self, *documents: _Document) -> None:
        for document in documents:
            document.stop_checking()
            document.findings = Findings()
            document.task = asyncio.create_task(self._check(document))

    async def _check(self, document: _Document) -> None:
        await asyncio.sleep(_PAUSE_SECONDS)
        try:
            model = self.model_of(document)
        except Error as error:
            start, end = header.named_model(document.text.plain) or (0, 0)
            text = "\n".join(filter(None, (error.summary, error.fix)))
            self._publish(document, [Note(start, end, text)], None)
            return
        loop = asyncio.get_running_loop()
        timer: asyncio.TimerHandle | None = None

        def report(found: Findings) -> None:
            """Early findings are shown only if the rest is slow to come, so that marks do not flicker."""
            nonlocal timer
            document.findings = found
            if found.names:
                document.undeclared = found.undeclared
            if timer:
                timer.cancel()
            if found.is_final:
                self._publish(document, found.problems, model)
            else:
                timer = loop.call_later(_PATIENCE_SECONDS / 2, self._publish, document, found.problems, model)

        file = File(document.path.name if document.path else "<program>", document.text.plain)
        model_file = File(to_fs_path(model.uri) or model.uri, model.plain) if model else None
        try:
            await self.worker.check(file, model_file, report)
        finally:
            if timer:
                timer.cancel()

    def _publish(self, document: _Document, problems: list[Note], model: Text | None) -> None:
        found = [_diagnostic(note, document.text, model) for note in problems]
        self.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(uri=document.text.uri, diagnostics=found, version=document.version)
        )


def _model_path(document: _Document) -> Path | None:
    """None for a program of its own, even one whose first line happens to read `// model: knapsack`."""
    text = document.text.plain
    if (place := header.named_model(text)) is None:
        return None
    try:
        path = header.model_path(text[slice(*place)], document.folder)
    except Error:
        if _DECLARES_VAR.search(text):
            return None
        raise
    return None if path == document.path else path


def _diagnostic(note: Note, text: Text, model: Text | None) -> types.Diagnostic:
    found = types.Diagnostic(
        range=text.range(note.start, note.end),
        message=note.text,
        severity=types.DiagnosticSeverity[note.severity],
        source="llp",
    )
    if note.in_model and model:
        place = types.Location(model.uri, model.range(note.start, note.end))
        found.range = text.range(*header.named_model(text.plain) or (0, 0))
        found.message = f"in line {place.range.start.line + 1} of the model: {note.text}"
        found.related_information = [types.DiagnosticRelatedInformation(place, note.text.partition("\n")[0])]
    return found


def _changed(ls: _Server, params: types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams) -> None:
    ls.update(params.text_document.uri, params.text_document.version)


def _saved(ls: _Server, params: types.DidSaveTextDocumentParams) -> None:
    """The file may be a model that did not exist before."""
    ls.check_later(*(each for each in ls.documents.values() if header.named_model(each.text.plain)))


def _closed(ls: _Server, params: types.DidCloseTextDocumentParams) -> None:
    if document := ls.documents.pop(params.text_document.uri, None):
        document.stop_checking()
        ls.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri=document.text.uri, diagnostics=[]))
        ls.check_later(*ls.dependants(document))


async def _hover(ls: _Server, params: types.HoverParams) -> types.Hover | None:
    if (document := ls.documents.get(params.text_document.uri)) is None:
        return None
    if document.task:
        await asyncio.wait([document.task], timeout=_PATIENCE_SECONDS)
    text = document.text
    offset = text.offset(params.position)
    note = hover(offset, Outline(text.plain, offset), ls.model_outline(document)[1], document.findings)
    if note is None:
        return None
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, note.text), text.range(note.start, note.end))


def _complete(ls: _Server, params: types.CompletionParams) -> list[types.CompletionItem]:
    if (document := ls.documents.get(params.text_document.uri)) is None:
        return []
    text = document.text
    offset = text.offset(params.position)
    place = header.named_model(text.plain)
    if place and place[0] <= offset <= place[1]:
        start, offset = place
        own = document.path.name if document.path else None
        offered = [completion.Choice(name, "Module") for name in header.known_models(document.folder) if name != own]
    else:
        start = completion.word_start(text.plain, offset)
        offered = completion.choices(text.plain, offset, ls.model_outline(document)[1], document.undeclared)
    typed = text.range(start, offset)
    return [
        types.CompletionItem(
            label=word, kind=types.CompletionItemKind[kind], detail=detail, text_edit=types.TextEdit(typed, word)
        )
        for word, kind, detail in offered
    ]


def _definition(ls: _Server, params: types.DefinitionParams) -> types.Location | None:
    if (document := ls.documents.get(params.text_document.uri)) is None:
        return None
    text = document.text
    offset = text.offset(params.position)
    model, model_outline = ls.model_outline(document)
    if model and params.position.line == 0:
        return types.Location(model.uri, model.range(0, 0))
    _, meaning = meaning_at(offset, Outline(text.plain, offset), model_outline) or (None, None)
    if meaning is None:
        return None
    home = model if model and meaning.outline is model_outline else text
    return types.Location(home.uri, home.range(meaning.token.start, meaning.token.end))


async def _initialized(ls: _Server, params: types.InitializedParams) -> None:
    """Waits to be cancelled, so as to clean up after an editor that exits without a shutdown request."""
    try:
        await asyncio.Event().wait()
    finally:
        await _shutdown(ls, None)


async def _shutdown(ls: _Server, params: None) -> None:
    for document in ls.documents.values():
        document.stop_checking()
    await ls.worker.close()


def serve() -> None:
    """Answers on standard input and output until the editor leaves."""
    server = _Server()
    server.feature(types.INITIALIZED)(_initialized)
    server.feature(types.SHUTDOWN)(_shutdown)
    server.feature(types.TEXT_DOCUMENT_DID_OPEN)(_changed)
    server.feature(types.TEXT_DOCUMENT_DID_CHANGE)(_changed)
    server.feature(types.TEXT_DOCUMENT_DID_SAVE)(_saved)
    server.feature(types.TEXT_DOCUMENT_DID_CLOSE)(_closed)
    server.feature(types.TEXT_DOCUMENT_HOVER)(_hover)
    server.feature(types.TEXT_DOCUMENT_COMPLETION)(_complete)
    server.feature(types.TEXT_DOCUMENT_DEFINITION)(_definition)
    server.start_io()
