"""Tell RIS, MEDLINE and Web of Science text apart, and cut each into records of tagged fields."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from focibase_ingestion.decoding import split_lines

TaggedFormat = Literal["ris", "medline", "wos"]

_TAGS: dict[TaggedFormat, re.Pattern[str]] = {
    "ris": re.compile(r"\s{0,4}([A-Z][A-Z0-9])(?:\s{2,3}[-–]|\s-(?=\s|$))\s*(.*)"),
    "medline": re.compile(r"\s{0,2}(?=[A-Z\s]{3,4}[-–])([A-Z]{2,4})\s*[-–](?:\s+(.*)|$)"),
    "wos": re.compile(r"([A-Z][A-Z0-9])(?:\s+(.*)|$)"),
}
# Ovid numbers its records, and Wiley puts these lines between them.
_BETWEEN_RECORDS = re.compile(r"\d+\.$|Record #\d+ of \d+|(Provider|Content|Link to the Ovid)\b")
# A spreadsheet quotes a line that holds a comma.
_QUOTED_LINE = re.compile(r'"((?:[A-Z][A-Z0-9 ]{1,3}[ -]|\s{3})(?:[^"]|"")*+)"[,;]*')
_KIND_OF_PUBLICATION = re.compile(r"PT\s+[A-Z][a-z]*")
_RIS_CONTENT = {"TY", "TI", "T1", "AU", "A1", "AB", "N2", "DO"}
_OPENING_CHARACTERS = 50_000
_MOST_LINES_BEFORE = 30


@dataclass(slots=True)
class Record:
    line: int
    fields: dict[str, list[list[str]]] = field(default_factory=dict)  # each a list of its lines
    is_closed: bool = False  # by ER

    def texts(self, *tags: str) -> list[str]:
        """Each value, in one line, of the first of the tags that has any."""
        for tag in tags:
            if tag in self.fields and (texts := [" ".join(v) for v in self.fields[tag] if v]):
                return texts
        return []

    def text(self, *tags: str) -> str:
        return next(iter(self.texts(*tags)), "")

    def lines(self, *tags: str) -> list[str]:
        """Every line of all the tags."""
        return [line for tag in tags for value in self.fields.get(tag, ()) for line in value]


def tagged_format(text: str) -> TaggedFormat | None:
    lines = [line for line in _lines(text[:_OPENING_CHARACTERS]) if line]
    kind: TaggedFormat
    for kind, first, further in (
        ("medline", {"PMID", "PMC", "OWN"}, {"TI", "BTI", "OWN", "STAT", "DP", "AB", "AU"}),
        ("ris", {"TY"}, {"TI", "T1", "AU", "A1", "DO", "ER"}),
        ("ris", {"TI", "T1", "AU", "A1"}, {"ER"}),
        ("wos", {"PT"}, {"ER", "TI", "AU"}),
    ):
        tags = [(match := _TAGS[kind].match(line)) and match[1] for line in lines[:300]]
        opening = first.intersection(tags[:_MOST_LINES_BEFORE])
        is_ris = kind == "medline" and "TY" in tags[:_MOST_LINES_BEFORE]
        is_table = kind == "wos" and not any(map(_KIND_OF_PUBLICATION.fullmatch, lines))
        if opening and (further - opening).intersection(tags) and not (is_ris or is_table):
            return kind
    return None


def split_records(text: str, kind: TaggedFormat) -> Iterator[Record]:
    match_tag = _TAGS[kind].match
    starters = {"ris": {"TY"}, "wos": {"PT"}, "medline": {"PMID"}}[kind]
    record: Record | None = None
    value: list[str] = []
    first_tag = None
    for number, line in enumerate(_lines(text), 1):
        match = match_tag(line)
        if match is None or (match[1] == "ER" and _is_prose(match[2] or "")):
            if (rest := line.strip()) and not (kind == "ris" and _BETWEEN_RECORDS.match(rest)):
                value.append(rest)
            continue
        tag = match[1]
        if kind == "wos" and tag in ("FN", "VR", "EF"):
            value = []
            continue
        first_tag = first_tag or tag
        if record is None and first_tag == "TY" and tag not in _RIS_CONTENT:
            value = []  # Ovid leaves stray fields after ER
            continue
        if kind == "medline" and record is None and tag in ("PMC", "OWN"):
            starters.add(tag)  # PubMed Central and ERIC start their records so
        if record and (tag == "ER" or (tag in starters and _is_begun(record, tag))):
            record.is_closed = tag == "ER"
            yield record
            record = None
        value = [match[2]] if match[2] else []
        if tag != "ER":
            record = record or Record(number)
            record.fields.setdefault(tag, []).append(value)
    if record:
        is_cut = not text.endswith(("\n", "\r")) and (kind != "medline" or not record.text("TI"))
        if is_cut and re.fullmatch(r"\S*\d\S*", "".join(value)):
            value.clear()  # half an identifier names another paper
        yield record


def _lines(text: str) -> Iterator[str]:
    for line in split_lines(text):
        line = line.rstrip()
        if line.startswith('"') and (quoted := _QUOTED_LINE.fullmatch(line)):
            line = quoted[1].replace('""', '"').rstrip()
        yield line


def _is_begun(record: Record, starter: str) -> bool:
    return not record.fields.keys().isdisjoint((starter, "TI", "T1"))


def _is_prose(rest: str) -> bool:
    """A line of an abstract may start like a tag: "ER - the emergency room - was ..."."""
    return " " in rest and "  -" not in rest
