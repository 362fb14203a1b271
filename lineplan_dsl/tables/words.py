"""Cells that hold ids, names, lists and yes or no."""

import re

from lineplan_dsl.tables.grid import Cell
from lineplan_dsl.tables.numbers import BadCell
from lineplan_dsl.tables.schemas import Kind
from lineplan_dsl.tables.workbook import UNCALCULATED
from lineplan_dsl.text.names import word_key
from lineplan_dsl.text.sheets import unguard
from lineplan_dsl.text.stops import split_stops

_YES = ("yes", "y", "true", "x", "ja", "oui", "si", "wahr", "waar", "vrai")
_NO = ("no", "n", "false", "none", "nein", "nee", "non", "falsch", "onwaar", "faux")
_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_SIGNS = {"1": True, "0": False, "✓": True, "✔": True, "-": None, "–": None}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|WERT|BEZUG)!|NAME\?)")
_OTHER_JOINS = (" -- ", "->", "→", ";", ",", ">", " - ", " – ", "-", " ")


def refuse_spreadsheet_error(cell: Cell) -> None:
    if cell == UNCALCULATED:
        fix = "open the workbook in a spreadsheet program and save it"
        raise BadCell("stands for a formula whose result was not saved", fix)
    if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
        raise BadCell("is a spreadsheet error", "mend the formula, or type the value")


def read_words(cell: Cell, kind: Kind) -> object:
    text = unguard(str(cell))
    if kind is Kind.STOPS:
        return read_stops(text)
    if kind is Kind.SERVICES:
        return _without_gaps(split_stops(text))
    if kind not in (Kind.YES_NO, Kind.TERMINAL):
        return text
    if (sign := re.sub(r"[.,]0*$", "", text)) in _SIGNS:
        return _SIGNS[sign]
    if (word := word_key(text)) in _ANSWERS:
        return _ANSWERS[word]
    if kind is Kind.TERMINAL:
        return text
    raise BadCell("is neither yes nor no", "write yes or no, or leave the cell blank")


def read_stops(text: str) -> tuple[str, ...]:
    stops = split_stops(text)
    if len(stops) == 1 and (join := next((mark for mark in _OTHER_JOINS if mark in text), None)):
        stops = tuple(stop.strip() for stop in text.split(join))
    if len(stops) < 2:
        raise BadCell("has fewer than two stops", "join the stops with |, as in A|B|C")
    return _without_gaps(stops)


def _without_gaps(names: tuple[str, ...]) -> tuple[str, ...]:
    if not all(names):
        raise BadCell("has an empty entry", "put one | between entries, and none at the ends")
    return names
