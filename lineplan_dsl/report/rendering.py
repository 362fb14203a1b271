"""The templates of the reports, with everything they insert escaped."""

import math
import re
from functools import cache
from typing import Any

import jinja2

from lineplan_dsl.report.scripts import leaflet, script
from lineplan_dsl.results import demand_wording, timetable_wording, wording
from lineplan_dsl.results.colours import ink_on
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.spec.mistakes import counted

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@cache
def html_environment(folder: str) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([bundled("templates") / folder, bundled("templates")]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": wording.figure,
        "amount": wording.amount,
        "frequency": wording.frequency,
        "counted": counted,
        "ink": ink_on,
        "whole": lambda value: f"{round(value):,}" if value < math.inf else "unlimited",
        "tenths": lambda value: f"{value:.1f}",
        "percent": lambda value, decimals=0: f"{value:.{decimals}%}",
        "signed": wording.signed,
    }
    environment.globals |= {"script": script, "leaflet": leaflet}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **values: Any) -> str:
    text = (
        html_environment("report")
        .get_template(template)
        .render(
            wording=wording,
            demand_wording=demand_wording,
            timetable_wording=timetable_wording,
            **values,
        )
    )
    return _NOT_IN_XML.sub("\ufffd", text) + "\n"
