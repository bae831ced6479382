"""Fill a template. Every value is escaped, so a user's text stays text."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from tieline.report.charts import dots
from tieline.report.time_axis import time_axis

_TEMPLATES = Path(__file__).with_name("templates")


class Link(NamedTuple):
    label: str
    href: str


class Table(NamedTuple):
    """The first cell of a row names it."""

    titles: Sequence[str]
    units: Sequence[str]
    rows: Sequence[Sequence[str | Link]]
    total: Sequence[str] = ()


class Figure(NamedTuple):
    label: str
    value: str
    remark: str = ""


def link(label: str, *path: str) -> Link:
    return Link(label, "/".join(quote(part, safe="") for part in path))


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def compile_templates(*templates: str) -> None:
    for template in templates:
        _environment().get_template(template)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # each template is filled once, so compiling it is the cost
    )
    script = (_TEMPLATES / "explorer.js").read_text(encoding="utf-8")
    environment.filters["dots"] = dots
    environment.globals |= {
        "time_axis": time_axis,
        "style": (_TEMPLATES / "style.css").read_text(encoding="utf-8"),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment
