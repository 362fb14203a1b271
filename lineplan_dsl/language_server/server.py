"""The Language Server Protocol's requests, and what answers each."""

import asyncio
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from lineplan_dsl.language_server.cursor import Cursor
from lineplan_dsl.language_server.review import Definition, Review, definitions, review
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.spec.definitions import MEASURE_HELP
from lineplan_dsl.spec.layout import formatted
from lineplan_dsl.spec.quoting import spelled
from lineplan_dsl.spec.settings import Setting

_PAUSE = 0.3  # seconds without typing before a check
_ICONS = {
    "constant": types.CompletionItemKind.Constant,
    "measure": types.CompletionItemKind.Variable,
}

server = LanguageServer("lpdsl", version("lineplan-dsl"))
_checker = ThreadPoolExecutor(1)


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
async def check(params: types.DidChangeTextDocumentParams) -> None:
    """This spec first, and then the other open ones, which may include it."""
    before, uri = _unsaved(), params.text_document.uri
    await asyncio.sleep(_PAUSE)
    for each in dict.fromkeys([uri, *server.workspace.text_documents]):
        if _unsaved().get(_path(uri)) != before.get(_path(uri)):
            return  # a later change has its own check
        unsaved = _unsaved()
        found = await asyncio.wrap_future(_checker.submit(review, _path(each), unsaved))
        if _path(each) in unsaved and _unsaved() == unsaved:
            _publish(each, list(_diagnostics(found, _path(each))))


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def close(params: types.DidCloseTextDocumentParams) -> None:
    _publish(params.text_document.uri, [])


@server.feature(types.TEXT_DOCUMENT_COMPLETION)
def complete(params: types.CompletionParams) -> list[types.CompletionItem]:
    cursor, path = _cursor(params), _path(params.text_document.uri)
    words, kinds = map(list, cursor.expected())
    items = [
        types.CompletionItem(word, documentation=_markdown(_help(cursor, word))) for word in words
    ]
    own = definitions(path, _unsaved()) if kinds else {}
    for (kind, name), found in own.items():
        if kind in kinds and (kind != "station" or found.help.startswith(f"{name}: ")):
            icon = _ICONS.get(kind, types.CompletionItemKind.Value)
            item = types.CompletionItem(
                name, kind=icon, detail=found.help, insert_text=spelled(name)
            )
            item.filter_text = found.help if kind == "station" else name
            items.append(item)
    for item in items if cursor.word else ():  # editors would split it at a dot or a quote
        assert cursor.word
        whole = _range(Place(str(path), cursor.word.line, cursor.word.column, len(cursor.word)))
        item.text_edit = types.TextEdit(whole, item.insert_text or item.label)
        item.filter_text = '"' * cursor.word.startswith('"') + (item.filter_text or item.label)
    return items


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(params: types.HoverParams) -> types.Hover | None:
    cursor, own = _cursor(params), _definition(params)
    is_key = not cursor.entry and cursor.setting(cursor.name)
    text = f"```\n{own.help}\n```" if own and not is_key else _help(cursor, cursor.name)
    content = _markdown(text)
    return types.Hover(content) if content else None


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def go_to_definition(params: types.DefinitionParams) -> types.Location | None:
    """Of a name, or the file that it names."""
    own, cursor = _definition(params), _cursor(params)
    place = own.place if own else Place(str(_path(params.text_document.uri).parent / cursor.name))
    if place is None or not (own or (len(cursor.name) < 200 and Path(place.file).is_file())):
        return None
    return types.Location(Path(place.file).absolute().as_uri(), _range(place))


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def format_document(params: types.DocumentFormattingParams) -> list[types.TextEdit]:
    document = server.workspace.get_text_document(params.text_document.uri)
    whole = types.Range(types.Position(0, 0), types.Position(len(document.lines), 0))
    try:
        return [types.TextEdit(whole, formatted(document.source, document.uri))]
    except InputError:  # the diagnostics say why
        return []


def _publish(uri: str, diagnostics: list[types.Diagnostic]) -> None:
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, diagnostics))


def _diagnostics(found: Review, path: Path) -> Iterator[types.Diagnostic]:
    """One in another file stands at the top, with a link."""
    levels = types.DiagnosticSeverity
    graded: list[tuple[Diagnostic, types.DiagnosticSeverity]] = [
        *((each, levels.Error) for each in found.errors),
        *(
            (each, levels.Information if each.is_note else levels.Warning)
            for each in found.warnings
        ),
    ]
    for each, severity in graded:
        message, place, links = "\n".join(filter(None, (each.cause, each.fix))), each.place, None
        if place and place.file != "<spec>" and Path(place.file).resolve() != path:
            there = types.Location(Path(place.file).absolute().as_uri(), _range(place))
            links = [types.DiagnosticRelatedInformation(there, each.cause)]
            message = f"{Path(place.file).name}{f':{place.line}' * bool(place.line)}: {message}"
        where = _range(Place(str(path)) if links or not place else place)
        yield types.Diagnostic(where, message, severity, source="lpdsl", related_information=links)


def _range(place: Place) -> types.Range:
    line, first = (place.line or 1) - 1, (place.column or 1) - 1
    lines = _unsaved().get(Path(place.file).resolve(), "").split("\n")
    text = lines[line] if line < len(lines) and any(lines) else place.text or ""
    last = first + place.width if place.column else len(text)
    units = server.workspace.position_codec.client_num_units
    start, end = (types.Position(line, units(text[:x].ljust(x))) for x in (first, last))
    return types.Range(start, end)


def _cursor(params: types.HoverParams | types.CompletionParams | types.DefinitionParams) -> Cursor:
    document = server.workspace.get_text_document(params.text_document.uri)
    at = document.position_codec.position_from_client_units(document.lines, params.position)
    return Cursor.at(document.source, at.line + 1, at.character + 1)


def _definition(params: types.HoverParams | types.DefinitionParams) -> Definition | None:
    """The kinds of name that fit the place come first. `slots+1` has a name in it."""
    cursor = _cursor(params)
    if not cursor.name:
        return None
    own = definitions(_path(params.text_document.uri), _unsaved())
    kinds = [*cursor.expected()[1], *dict.fromkeys(kind for kind, _ in own)]
    keys = ((kind, x) for x in (cursor.name, *re.findall(r"\w+", cursor.name)) for kind in kinds)
    return next(
        (own[key] for key in keys if key in own and (key[1] == cursor.name or key[0] in _ICONS)),
        None,
    )


def _help(cursor: Cursor, word: str) -> str:
    if setting := cursor.setting(word) if not cursor.entry else None:
        return _about(setting)
    return MEASURE_HELP.get(word, "")


def _about(setting: Setting) -> str:
    default = f" The default is `{setting.default}`." if setting.default else ""
    return f"**{setting.name}**: {setting.kind.description}.{default}\n\n{setting.help}"


def _markdown(text: str) -> types.MarkupContent | None:
    return types.MarkupContent(types.MarkupKind.Markdown, text) if text else None


def _unsaved() -> dict[Path, str]:
    return {_path(uri): each.source for uri, each in server.workspace.text_documents.items()}


def _path(uri: str) -> Path:
    return Path(to_fs_path(uri) or uri.rpartition(":")[2]).resolve()
