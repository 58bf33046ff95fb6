"""Lists of PMIDs, PMCIDs and DOIs, as people keep them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from focibase_ingestion.datasets.values import clean, parse_identifier, shown

# A DOI may hold commas and semicolons, so they part only before another identifier.
_SEPARATOR = re.compile(
    r"""["']?(?:[,;]*\s+|[,;]+(?=["']?(?:$|\d+(?:["',;\s]|$)|pm[ci]|doi|http|10\.\d{4})))["']?""",
    re.I,
)
_LABEL = re.compile(r"\b(pmid|pmcid|pmc|doi)\b\s*:?\s+(?=\d|pmc\d)", re.I)
_DIGITS = re.compile(r"\d+(?:\.0+)?")
_HEADING = re.compile(r"\W*(?:(pmc|pubmed|pm|doi)[ _-]?(?:id)?|id|identifier)s?\W*", re.I)


@dataclass(frozen=True)
class Identifier:
    text: str  # in its standard form, or as typed if it is none
    kind: str | None = None  # "pmid", "pmcid" or "doi"
    problem: str | None = None


def identify(value: object) -> Identifier | None:
    """Bare digits are a PMID. A PMCID needs its PMC, or another article would be fetched."""
    for kind in ("pmid", "pmcid", "doi"):
        if text := parse_identifier(kind, value):
            # A DOI keeps its case, which Elsevier heeds. One copied from a reference list ends
            # with its full stop.
            return Identifier(text.rstrip(".,;") if kind == "doi" else text, kind)
    return None


def read_identifiers(lines: Iterable[object], place: str = "item") -> Iterator[Identifier]:
    """A line with anything else on it is refused whole: its year could pass for a PMID."""
    under_pmcid = False
    for number, line in enumerate(lines, 1):
        text = clean(line).strip("\"',; ")
        if not text or text.startswith("#"):
            continue
        if heading := _HEADING.fullmatch(text):
            under_pmcid = (heading[1] or "").lower() == "pmc"
            continue
        found = [
            identify(f"PMC{word}" if under_pmcid and _DIGITS.fullmatch(word) else word)
            for word in _words(text)
        ]
        if all(found):
            yield from filter(None, found)
        else:
            problem = (
                f"{place} {number}: {shown(text)} is not a PMID (digits), a PMCID (PMC and digits) "
                "or a DOI (10.…). Give the identifier alone."
            )
            yield Identifier(text[:200], problem=problem)


def _words(text: str) -> list[str]:
    if re.fullmatch(r"\d{1,3}([,. ]\d{3}){2}", text):  # a spreadsheet's digit grouping
        return [re.sub("[,. ]", "", text)]
    joined = _LABEL.sub(lambda label: label[1] + ":" * (label[1].lower() != "pmc"), text)
    return [word for word in _SEPARATOR.split(joined) if word] or [text]
