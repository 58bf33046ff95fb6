"""Classify the lines of a Sleuth file and cut them into blocks."""

import re
from dataclasses import dataclass, field
from typing import Literal

from focibase_ingestion.datasets.papers import IDENTIFIERS, parse_citation
from focibase_ingestion.datasets.values import clean, parse_space, parse_typed_point, says_no_peaks
from focibase_ingestion.decoding import split_lines

LineKind = Literal[
    "reference", "subjects", "task", "pmid", "pmcid", "doi", "name", "focus", "no peaks",
    "disabled", "junk",
]  # fmt: skip

_KEYS: dict[LineKind, re.Pattern[str]] = {
    "reference": re.compile(r"(?i)(?:reference|space) ?[=:] ?(.*)"),
    "subjects": re.compile(r"(?i)subjects? ?(?:= ?(.*)|:? ?(\d+))"),
    "task": re.compile(r"(?i)tasks? ?[=:] ?(.*)"),
    "pmid": re.compile(r"(?i)(?:pubmed ?id|pmid) ?[=:] ?(.*)"),
    "pmcid": re.compile(r"(?i)pmc ?id ?[=:] ?(.*)"),
    "doi": re.compile(r"(?i)doi ?[=:] ?(.*)"),
}
# Nearly every line is this simple, and is spared the general rules.
_PLAIN_FOCUS = re.compile(r"[ \t]*" + r"[ \t]+".join([r"(-?[0-9]{1,4}(?:\.[0-9]+)?)"] * 3) + r"\s*")


@dataclass(slots=True)
class Line:
    number: int
    kind: LineKind  # "disabled" is a focus that was commented out
    text: str  # a header's value, or any other line as typed
    point: tuple[float, float, float] | None = None
    after_blank: bool = False


@dataclass(slots=True)
class Block:
    headers: list[Line] = field(default_factory=list)
    rows: list[Line] = field(default_factory=list)

    def lines_of(self, *kinds: str) -> list[Line]:
        return [line for line in self.headers if line.kind in kinds]


def classify_lines(text: str) -> list[Line]:
    lines: list[Line] = []
    for number, typed in enumerate(split_lines(text), 1):
        if line := _classify(number, typed):
            line.after_blank = bool(lines) and lines[-1].number < number - 1
            lines.append(line)
    return lines


def _classify(number: int, typed: str) -> Line | None:
    if plain := _PLAIN_FOCUS.fullmatch(typed):
        x, y, z = (float(value) + 0.0 for value in plain.groups())
        return Line(number, "focus", typed.strip(), (x, y, z))
    # A spreadsheet pads each line with separators, and quotes those that hold a comma.
    content = clean(typed).rstrip(",; ")
    if re.fullmatch(r'" ?//.*"', content):
        content = content[1:-1].replace('""', '"').strip()
    body = content.lstrip('"').lstrip("/ ") if re.match(r'"? ?/', content) else None
    if not content or body == "":
        return None
    if body is None and (point := parse_typed_point(re.split("//|#", content)[0])):
        return Line(number, "focus", typed.strip(), point)
    for kind, pattern in _KEYS.items():
        if match := pattern.fullmatch(content if body is None else body):
            value = match[match.lastindex or 1]
            if kind != "reference" or "=" in content or parse_space(value):
                return Line(number, kind, value)
    if body is None:
        return Line(number, "no peaks" if says_no_peaks(content) else "junk", typed.strip())
    return Line(number, "disabled" if parse_typed_point(body) else "name", body)


def cut_blocks(lines: list[Line]) -> list[Block]:
    """A header line after foci starts a block; blank lines do not."""
    blocks = [Block()]
    has_foci = False
    for line, subjects_follow in zip(lines, _subjects_follow(lines), strict=True):
        if line.kind in ("focus", "no peaks", "disabled", "junk"):
            blocks[-1].rows.append(line)
            has_foci = has_foci or line.kind in ("focus", "no peaks")
            continue
        if has_foci or _ends_empty_block(blocks[-1], line, subjects_follow):
            blocks.append(Block())
            has_foci = False
        blocks[-1].headers.append(line)
    return blocks


def _subjects_follow(lines: list[Line]) -> list[bool]:
    """For each line, whether a Subjects line comes from there up to the next focus."""
    flags, ahead = [], False
    for line in reversed(lines):
        ahead = line.kind == "subjects" or (ahead and line.kind not in ("focus", "no peaks"))
        flags.append(ahead)
    return flags[::-1]


def _ends_empty_block(block: Block, line: Line, subjects_follow: bool) -> bool:
    """Tell the next block's header from more of this one's, which may come in any order."""
    recent = Block(block.headers[-20:])  # bounds the work on a file of nothing but comments
    names = recent.lines_of("name")
    if line.kind in ("task", "reference"):
        return False
    if subjects := recent.lines_of("subjects"):
        if line.kind == "subjects":
            return line.text != subjects[-1].text or bool(block.rows) or line.after_blank
        if subjects_follow or (subjects[-1].text == "0" and not names):
            return True
    if line.kind == "subjects" or not names:
        return False
    if block.rows and (subjects or names[-1].number < block.rows[-1].number):
        return True
    if recent.headers[-1].kind == "reference" and not subjects:  # what came before was a title
        return True
    if not line.after_blank:
        return False
    if subjects or recent.lines_of("task"):
        return True
    if line.kind in IDENTIFIERS:
        return bool(recent.lines_of(line.kind))
    cited, earlier = parse_citation(line.text), parse_citation(names[0].text)
    return cited is not None and (earlier is None or earlier.key != cited.key)
