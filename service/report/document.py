"""Fill a report's template. Every value is escaped, and the result may load or run nothing."""

import base64
import hashlib
from datetime import UTC, datetime
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

import netspectra
from service.report import rounding

STYLE = (files(__package__) / "report.css").read_text(encoding="utf-8")
STYLE_SOURCE = f"'sha256-{base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()}'"
POLICY = f"default-src 'none'; style-src {STYLE_SOURCE}; base-uri 'none'; form-action 'none'"
# Fields of evidence and baselines that sum up an unresolved spectrum, and their titles.
SUMMARIES = {"bulk": "Mean eigenvalue", "edge": "Slow edge"}


def _instant(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M:%S} UTC"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


_templates = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.globals.update(
    summaries=SUMMARIES, style=Markup(STYLE), policy=POLICY, version=netspectra.__version__
)
_templates.tests.update(vague=rounding.is_vague)
_templates.filters.update(
    chance=rounding.chance,
    counted=counted,
    estimate=rounding.estimate,
    instant=_instant,
    interval=rounding.interval,
    number=rounding.number,
    pair=rounding.pair,
    percent=rounding.percent,
    phasor=rounding.phasor,
    radius=rounding.radius,
    shift=rounding.shift,
    significant=rounding.significant,
    span=rounding.span,
)


def render(template: str, **values: object) -> str:
    page = _templates.get_template(f"{template}.html").render(values)
    # A file's name can hold bytes that are no text, and those cannot be written as UTF-8.
    return page.encode(errors="replace").decode()
