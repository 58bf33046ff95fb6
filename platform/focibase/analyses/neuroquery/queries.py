"""The texts that a model can be asked about: typed, by field, or in a file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from focibase.errors import UsageError
from focibase.terms.sources import ALL_FIELDS
from focibase.wording import choices

Text = str | dict[str, str]

_MOST_CHARACTERS = 5_000_000
_MOST_BYTES = 50_000_000
_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def checked_text(text: Any) -> Text:
    if isinstance(text, Mapping):
        for name in text.keys() - ALL_FIELDS:
            raise UsageError(f'A paper has no field "{name}". {choices(str(name), ALL_FIELDS)}')
        return {name: _checked(text[name]) for name in ALL_FIELDS if text.get(name) is not None}
    return _checked(text)


def parts_of(text: Text) -> list[str]:
    return [text] if isinstance(text, str) else list(text.values()) or [""]


def opening(text: Text, most: int = 80) -> str:
    """The first words, on one line. Of a paper these are its title."""
    words = " ".join(next((part for part in parts_of(text) if part.strip()), "").split())
    return words if len(words) <= most else words[: most - 1] + "…"


def read_text(path: Path) -> Text:
    """Plain text as it is, or the fields of an article's XML."""
    from focibase_ingestion.decoding import decode
    from focibase_ingestion.errors import UnreadableInput
    from focibase_ingestion.reading import read

    try:
        with path.expanduser().open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    advice = "Give plain text, or the XML of one article."
    if len(data) > _MOST_BYTES or data.startswith((b"%PDF", b"PK\x03\x04", b"\x1f\x8b", b"{\\rtf")):
        raise UsageError(f"{path} is not the text of one paper. {advice}")
    try:
        text, _ = decode(data)
        if not text.lstrip().startswith("<"):
            return text
        articles = read(data).articles
    except UnreadableInput as error:
        raise UsageError(f"Cannot read {path}: {error}. {advice}") from None
    if len(articles) != 1:
        raise UsageError(f"{path} holds {len(articles)} articles. {advice}")
    fields = {name: getattr(articles[0], name) for name in ALL_FIELDS}
    return checked_text(fields | {"keywords": "; ".join(articles[0].keywords) or None})


def _checked(text: Any) -> str:
    if not isinstance(text, str):
        raise UsageError(f"Give the text as a string, not as {type(text).__name__}.")
    if len(text) > _MOST_CHARACTERS:
        raise UsageError(f"The text has over {_MOST_CHARACTERS:,} characters. Give one paper.")
    return _UNSTORABLE.sub(" ", text)
