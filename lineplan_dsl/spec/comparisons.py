"""The rules that compare measures, alone or for each of some places."""

from dataclasses import dataclass, replace
from typing import Any

from lineplan_dsl.problem.rules import OUTCOMES
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.definitions import Definitions
from lineplan_dsl.spec.formulas import parse_formula
from lineplan_dsl.spec.mistakes import Mistakes, did_you_mean, stray_part
from lineplan_dsl.spec.quantities import Quantity, alike
from lineplan_dsl.spec.tree import Body, Entry, Formula, Items, Phrase, Value

PLACES = "station", "connection", "zone"
_EXAMPLE = "write it like `each station in [A, B] { departures >= 2 }`"


@dataclass(frozen=True)
class Each:
    kind: str
    among: tuple[Phrase, ...]  # empty for all
    place: Place


@dataclass(frozen=True)
class Comparison:
    text: str
    left: Quantity  # which has a measure
    relation: str
    right: Quantity
    place: Place
    name: str | None = None  # its own, or else that of the measure which it limits
    each: Each | None = None

    @property
    def is_on_journeys(self) -> bool:
        return self.left.parts[0].measure in OUTCOMES

    @property
    def key(self) -> list[object]:
        """What it means, wherever and however it is written."""
        places = self.each and [self.each.kind, *map(str, self.each.among)]
        return [self.left.key, self.relation, self.right.key, places]


def is_each(entry: Entry | Formula) -> bool:
    head = entry.head if isinstance(entry, Entry) else entry.parts[0]
    words = head.names if isinstance(head, Phrase) else ()
    return len(words) > 1 and str(words[0]).lower() == "each" and not words[1].link


def read_each(
    entry: Entry | Formula, definitions: Definitions, mistakes: Mistakes
) -> list[Comparison]:
    parts = entry.parts if isinstance(entry, Formula) else (entry.head, entry.value, entry.body)
    head, *among, body = (part for part in parts if part is not None) if parts[-1] else parts[:2]
    assert isinstance(head, Phrase)
    _, kind, *rest = head.names
    if kind.text.lower() not in PLACES:
        cause = f"`each` cannot go over `{kind}`"
        raise InputError.of(cause, kind.place, did_you_mean(kind.text, PLACES))
    among += [Phrase(tuple(rest[1:]))] if rest[1:] else []
    is_sound = len(among) == bool(rest) and all(str(word).lower() == "in" for word in rest[:1])
    if not (is_sound and isinstance(body, Body)):
        raise InputError.of(f"`{head}` does not fit this statement", head.place, _EXAMPLE)
    names = [definitions.names(x) for x in among if isinstance(x, Phrase | Items)]
    each, comparisons = Each(kind.text.lower(), sum(names, ()), head.place), []
    for inner in body.entries:
        with mistakes.gathering():
            if is_each(inner) or not is_comparison(inner):
                place = inner.head.place if isinstance(inner, Entry) else inner.place
                raise InputError.of("only comparisons can stand in `each`", place, _EXAMPLE)
            comparisons += [replace(x, each=each) for x in read_comparison(inner, definitions)]
    for comparison in comparisons:
        if each.kind == ("connection" if comparison.is_on_journeys else "zone"):
            cause = f"a {each.kind} has no `{comparison.left.parts[0].measure}`"
            mistakes.add(cause, comparison.place, "use `each station`")
    return comparisons


def is_comparison(entry: Entry | Formula) -> bool:
    """Or meant as one. It may have a name, as in `fleet = vehicles <= 10`."""
    formula = entry.value if isinstance(entry, Entry) else entry
    return isinstance(formula, Formula) and formula.compares


def read_comparison(entry: Entry | Formula, definitions: Definitions) -> list[Comparison]:
    """`2 <= departures <= 6` is two."""
    name = None if isinstance(entry, Formula) else own_name(entry.head, "rule")
    formula = entry if isinstance(entry, Formula) else entry.value
    assert isinstance(formula, Formula)
    nodes: list[Any] = parse_formula(formula).children
    if nodes[1].type != "RELATION":
        raise stray_part(formula)
    sides = [definitions.side(node, formula.place, True, True) for node in nodes[::2]]
    comparisons = []
    for at, token in enumerate(nodes[1::2]):
        relation, place, subject = token.value.text, token.value.place, nodes[2 * at]
        left, right = alike(sides[at], sides[at + 1], place, "compared with")
        if not left.parts:
            relation = {"<=": ">=", ">=": "<="}.get(relation, relation)
            left, right, subject = right, left, nodes[2 * at + 2]
        _check(left, relation, right, formula)
        is_bare = getattr(subject, "data", None) == "name" and len(subject.children) == 1
        measure = subject.children[0].value.text if is_bare else None
        comparisons.append(
            Comparison(str(formula), left, relation, right, formula.place, name or measure)
        )
    return comparisons


def own_name(head: Phrase, noun: str) -> str:
    """Of a constant, measure or rule."""
    if not (str(head).isidentifier() and len(str(head)) <= 40):
        fix = "use up to 40 letters, digits and `_`, and begin with a letter"
        raise InputError.of(f"`{head}` cannot be the name of a {noun}", head.place, fix)
    return str(head)


def _check(left: Quantity, relation: str, right: Quantity, formula: Value) -> None:
    weights = {part.measure: part.weight for part in (*left.parts, *right.parts)}
    outcomes = weights.keys() & OUTCOMES
    cause = fix = None
    if not left.parts:
        cause, fix = "this rule compares no measure", "write it like `vehicles <= 10`"
    elif left.today:
        cause = "`today` is the value of the other side, so it cannot stand beside these measures"
        fix = "write it like `hours <= 0.9 * today`"
    elif outcomes and (len(weights) > 1 or right.parts):
        cause = f"a rule on `{min(outcomes)}` cannot have another measure"
        fix = "to trade one against the other, weigh them in `solve.objective`"
    elif outcomes and relation != ("<=" if min(weights.values()) > 0 else ">="):
        cause = f"`{min(outcomes)}` can have only an upper limit"
        fix = "passengers take the quickest way; compare with `<=`"
    elif outcomes and not min(weights.values()):
        cause = f"`{min(outcomes)}` counts for nothing in this rule"
    if cause:
        raise InputError.of(cause, formula.place, fix)
