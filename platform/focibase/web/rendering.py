"""Templates, and the style sheets and scripts that go with them."""

import dataclasses
import json
import math
import re
import secrets
from datetime import datetime
from decimal import Decimal
from functools import cache
from importlib.resources import files
from pathlib import PurePosixPath
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from focibase.reports.outlines import brain_outlines
from focibase.reports.printed import COLOURS
from focibase.web.highlighting import differing, highlighted
from focibase.web.visits import with_query
from focibase.wording import counted, duration

# In the address of all that a browser may keep. Another lab may be served at this port tomorrow.
STAMP = secrets.token_hex(4)
_KINDS = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def render(template: str, /, **values: Any) -> str:
    return templates().get_template(template).render(**values)


@cache
def templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        auto_reload=False,
        undefined=StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "counted": counted,
        "differing": differing,
        "duration": duration,
        "highlighted": highlighted,
        "file_name": lambda name: PurePosixPath(name).name,
        "number": number,
        "plain": plain,
        "prose": prose,
        "when": lambda moment: f"{moment.astimezone():%-d %b %Y, %H:%M}",
    }
    environment.globals |= {
        "colours": len(COLOURS),
        "static": lambda name: f"/static/{STAMP}/{name}",
        "stamp": STAMP,
        "with_query": with_query,
    }
    return environment


@cache
def static_files() -> dict[str, tuple[str, str]]:
    """The text and media type of each, by name."""
    texts = {
        file.name: file.read_text("utf-8") for file in (files(__package__) / "static").iterdir()
    }
    shared = (files("focibase.reports") / "templates" / "report.css").read_text("utf-8")
    colours = "".join(f".c{n} {{ --colour: {colour}; }}\n" for n, colour in enumerate(COLOURS))
    texts |= {"report.css": shared + colours, "brain.svg": brain_outlines()}
    kinds = {name: _KINDS.get(PurePosixPath(name).suffix) for name in texts}
    return {name: (texts[name], kind) for name, kind in kinds.items() if kind}


def number(value: float | Decimal | None) -> str:
    if value is None:
        return ""
    return (f"{value:,}" if isinstance(value, int) else f"{float(value):.6g}").replace("-", "−")


def plain(value: Any) -> str:
    """Any value of the database as text, in full."""
    if isinstance(value, list) and not any(isinstance(each, list | dict) for each in value):
        return ", ".join(map(plain, value))
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else value.hex() if isinstance(value, bytes) else str(value)


def prose(message: str) -> Markup:
    """A message of the client, with its `commands` set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def as_json(value: Any) -> Any:
    """A page's values, for its JSON twin."""
    if dataclasses.is_dataclass(value) or hasattr(value, "_asdict"):
        value = value._asdict() if hasattr(value, "_asdict") else vars(value)
    if isinstance(value, dict):
        return {str(key): as_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set):
        return list(map(as_json, value))
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else plain(value)
