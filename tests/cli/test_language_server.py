"""`lpdsl lsp` as a process, through a client that speaks the protocol."""

import asyncio
import json
import re
import sys

import pytest

from lineplan_dsl.spec.definitions import BUILT_IN
from lineplan_dsl.spec.highlight import KEYWORDS
from lineplan_dsl.spec.settings import BLOCKS, SETTINGS
from tests.commands import lpdsl
from tests.docs.pages import ROOT
from tests.import_sources import write

types = pytest.importorskip("lsprotocol.types")
LanguageClient = pytest.importorskip("pygls.lsp.client").LanguageClient

FILES = {
    "stations.csv": "id,name\nPER,Perth\nDUN,Dundee\nDen Haag,\n",
    "base.lp-spec": "let slots = 8\nlines { capacity = 100, budget = 5 }\n",
}
SPEC = """include "base.lp-spec"
network { stations = "stations.csv", PER -- DUN { time = 9min }, DUN -- "Den Haag" { time = 9min } }
demand { PER -> DUN = 50 }
measures { depot = vehicles { ends_at = PER } }
rules { depot <= slots+1 }
"""


class Editor:
    def __init__(self, client, path):
        self.client, self.path, self.version = client, path, 0
        self.document, self.published = types.TextDocumentIdentifier(path.as_uri()), asyncio.Queue()
        client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda x: self.published.put_nowait(x)
        )

    def type(self, text):
        """Without saving it. `|` marks the cursor."""
        before = text.partition("|")[0].split("\n")
        self.cursor = types.Position(len(before) - 1, len(before[-1].encode("utf-16-le")) // 2)
        text, self.version, uri = text.replace("|", ""), self.version + 1, self.document.uri
        if self.version == 1:
            item = types.TextDocumentItem(uri, "lp-spec", 1, text)
            return self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        change = [types.TextDocumentContentChangeWholeDocument(text)]
        document = types.VersionedTextDocumentIdentifier(self.version, uri)
        return self.client.text_document_did_change(
            types.DidChangeTextDocumentParams(document, change)
        )

    async def diagnostics(self, text):
        self.type(text)
        return (await self.published.get()).diagnostics

    async def ask(self, request, parameters, text):
        self.type(text)
        return await getattr(self.client, f"text_document_{request}_async")(
            parameters(self.document, self.cursor)
        )

    async def offers(self, text):
        return {
            x.insert_text or x.label
            for x in await self.ask("completion", types.CompletionParams, text)
        }


def editing(tmp_path, steps):
    async def session():
        client = LanguageClient("test", "1")
        editor = Editor(client, write(tmp_path, {**FILES, "a.lp-spec": SPEC}) / "a.lp-spec")
        await client.start_io(sys.executable, "-m", "lineplan_dsl", "lsp")
        await client.initialize_async(types.InitializeParams(types.ClientCapabilities()))
        client.initialized(types.InitializedParams())
        try:
            await asyncio.wait_for(steps(editor), 120)
        finally:
            await client.shutdown_async(None)
            client.exit(None)
            await client.stop()

    asyncio.run(session())


def test_diagnostics_while_typing_are_those_of_check(tmp_path):
    async def steps(editor):
        assert not await editor.diagnostics(SPEC)
        wrong = SPEC.replace("rules { depot", 'rules { lines { calls_at = "😀" } <= 1, depot')
        wrong = wrong.replace("slots+1", "slots + 1 min")
        (found,) = await editor.diagnostics(wrong)
        assert editor.path.read_text() == SPEC
        editor.path.write_text(wrong, "utf-8")
        assert found.message.split("\n")[0] in lpdsl("check", editor.path, code=2).stderr
        assert (found.range.start.line, found.range.start.character) == (
            4,
            wrong.split("\n")[4].index("+") + 1,
        )
        (found,) = await editor.diagnostics(SPEC.replace("= PER", "= PRE"))
        assert "did you mean `PER`" in found.message
        write(tmp_path, {"demand.csv": "origin,destination,passengers\nPER,Dundy,5\n"})
        found = await editor.diagnostics(SPEC + 'demand { table = "demand.csv" }')
        assert found[0].related_information[0].location.uri.endswith("demand.csv")
        assert not list(tmp_path.glob("aliases*"))

    editing(tmp_path, steps)


def test_completion_hover_definition_and_formatting(tmp_path):
    async def steps(editor):
        assert await editor.offers(SPEC + "|") >= {*BLOCKS, "let"}
        assert await editor.offers(SPEC + "lines {\n  turn|") >= {"turnaround", "line"}
        assert await editor.offers(SPEC + "solve { method = | }") >= {"auto", "cgn-wait"}
        assert await editor.offers(SPEC + "rules { station |") == {"PER", "DUN", '"Den Haag"'}
        assert await editor.offers(SPEC + "rules { station PER { | } }") >= {"min_frequency"}
        assert await editor.offers(SPEC + "rules { lines { | } }") >= {"ends_at", "over"}
        assert await editor.offers(SPEC + "rules { lines { ends_at = [PER, D|") >= {"DUN"}
        assert await editor.offers(SPEC + "scenario s { rules { 2 * |") >= {
            "depot",
            "slots",
            "hours",
        }

        shown = await editor.ask("hover", types.HoverParams, SPEC + "lines { turn|around = 1 min }")
        assert SETTINGS["lines.turnaround"].help in shown.contents.value
        shown = await editor.ask("hover", types.HoverParams, SPEC.replace("= PER", "= P|ER"))
        assert "Perth" in shown.contents.value

        for word, file, line in [
            ("<= sl", "base.lp-spec", 0),
            ("rules { de", "a.lp-spec", 3),
            ("-> DU", "stations.csv", 2),
            ('"base', "base.lp-spec", 0),
        ]:
            found = await editor.ask(
                "definition", types.DefinitionParams, SPEC.replace(word, word + "|")
            )
            assert (found.uri.rpartition("/")[2], found.range.start.line) == (file, line)

        editor.type("lines{budget=1}")
        asked = types.DocumentFormattingParams(editor.document, types.FormattingOptions(2, True))
        (edit,) = await editor.client.text_document_formatting_async(asked)
        assert edit.new_text == "lines { budget = 1 }\n"

    editing(tmp_path, steps)


def test_the_textmate_grammar_knows_the_words_of_the_language():
    patterns = json.loads((ROOT / "grammar/vscode/lp-spec.tmLanguage.json").read_text())["patterns"]

    def scope(text):
        return next(x["name"] for x in patterns if re.match(x["match"], text)).split(".")[0]

    assert {scope(f"{word} {{") for word in BLOCKS} == {"storage"}
    assert {scope(f"{word} A") for word in KEYWORDS} == {"keyword"}
    assert {scope(f"{word} <= 1") for word in BUILT_IN} == {"support"}
