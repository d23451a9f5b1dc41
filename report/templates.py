"""Render the Jinja templates in report/assets. Text is escaped, and styles and scripts are inlined."""

from datetime import date
from importlib.resources import files

import jinja2
from markupsafe import Markup

from bikezones.report.formats import percent

GENERATOR = '<meta name="generator" content="bikezones">'


def fill(template: str, **values: object) -> bytes:
    loader = jinja2.FunctionLoader(_asset)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters["number"] = lambda number: "–" if number is None else f"{round(number):,}"
    environment.filters["percent"] = percent
    environment.filters["money"] = lambda amount: "–" if amount is None else f"{amount:,.2f}"
    environment.filters["long_date"] = _long_date
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "ensure_ascii": False,
        "allow_nan": False,
        "default": str,
    }
    environment.globals.update(
        asset=lambda name: Markup(_asset(name)), generator=Markup(GENERATOR), tiles=None
    )
    return environment.get_template(template).render(**values).encode(errors="replace")


def _long_date(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def _asset(name: str) -> str:
    return files("bikezones.report").joinpath(f"assets/{name}").read_text(encoding="utf-8")
