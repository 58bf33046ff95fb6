"""Bytes to text and lines, whichever program and system saved them."""

import codecs
import re

from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Problem

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = {"cp1252": "Windows-1252", "mac_roman": "Mac Roman"}
_LINE_END = re.compile(r"\r\n|\r|\n")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_COMMON_SIGNS = "–—‘’“”°±×µ\xa0"
_SAMPLE_BYTES = 4096


def decode(data: bytes) -> tuple[str, list[Problem]]:
    """The text, free of NULs, and a warning if its encoding had to be guessed."""
    problems: list[Problem] = []
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            raise UnreadableInput(
                f"the {encoding.upper()} text is damaged at byte {error.start}; "
                "save it again as UTF-8"
            ) from error
    else:
        sample = data[:_SAMPLE_BYTES].rstrip(b"\0")
        if len(_CONTROL.findall(sample)) > 2 + len(sample) // 50:
            raise UnknownFormat("it is a binary file of no kind that holds articles or foci")
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text, problems = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    # Joined files have marks in the middle. A NUL stays visible, so "1\02" never reads as 12.
    return text.replace("\ufeff", "").rstrip("\0\x1a").replace("\0", "\ufffd"), problems


def opening(data: bytes) -> str:
    """The first characters after any white space: enough to tell XML and JSON from the rest."""
    text = data[:_SAMPLE_BYTES].decode(_wide_encoding(data) or "utf-8", "replace")
    return text.replace("\ufeff", "").lstrip()


def split_lines(text: str) -> list[str]:
    """Lines as an editor numbers them; `str.splitlines` also splits at form feeds and more."""
    return _LINE_END.split(text)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, mostly Latin text in UTF-16 has a zero as every other byte.
    even, odd = data[:_SAMPLE_BYTES:2], data[1:_SAMPLE_BYTES:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if len(high) > 3 and high.count(0) > 0.8 * len(high) and low.count(0) < 0.05 * len(low):
            return encoding
    return None


def _decode_legacy(data: bytes) -> tuple[str, list[Problem]]:
    """Keep what is valid UTF-8, since pasting leaves it and a code page in one file."""
    text = data.decode("utf-8", "surrogateescape")
    foreign = {n: line for n, line in enumerate(split_lines(text), 1) if _ESCAPED_BYTE.search(line)}
    sample = "\n".join(foreign.values())[:100_000]
    tables = {
        name: {0xDC00 + byte: bytes([byte]).decode(name, "replace") for byte in range(128, 256)}
        for name in _CODE_PAGES
    }
    code_page = max(tables, key=lambda name: _plausibility(sample.translate(tables[name])))
    message = (
        f"text that is not UTF-8 (lines in all: {len(foreign)}) was read as "
        f"{_CODE_PAGES[code_page]}; if names look wrong, save the file as UTF-8"
    )
    return text.translate(tables[code_page]), [Problem("warning", message, min(foreign))]


def _plausibility(text: str) -> int:
    """How many of the characters beyond ASCII stand where a writer would put them."""
    score = 0
    for match in re.finditer(r"[^\x00-\x7f]", text):
        at, character = match.start(), match.group()
        before, after = text[max(at - 1, 0) : at], text[at + 1 : at + 2]
        if character in _COMMON_SIGNS:
            score += character in "’–—" or not (before.isalpha() and after.isalpha())
        elif character.islower():
            score += before.isalpha() or after.isalpha()
        elif character.isupper():
            score += not before.isalpha() and after.islower()
    return score
