"""focibase's own RIS and CSV. Their fields are already clean, and are read back as they stand."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

from focibase_ingestion.citations import fields
from focibase_ingestion.citations.tagged import Record
from focibase_ingestion.datasets.values import clean, parse_identifier
from focibase_ingestion.records import Article, Decision

PROVIDER = "focibase"
DECISION_NOTE = "FOCIBASE-DECISION: "
MESH_NOTE = "MeSH: "
COLUMNS = (
    *("label", "title", "authors", "year", "journal", "volume", "issue", "pages"),
    *("doi", "pmid", "pmcid", "abstract", "keywords", "mesh_terms", "retracted"),
)
HEADER = ",".join(COLUMNS)
_LISTS = ("authors", "keywords", "mesh_terms")
_RIS_TAGS = {
    **{"title": "TI", "year": "PY", "journal": "T2", "volume": "VL", "issue": "IS"},
    **{"doi": "DO", "pmid": "AN", "pmcid": "C2", "label": "LB"},
}
_RETRACTED_NOTE = "This article was retracted."
_ITEM = re.compile(r"(?:\\.?|[^;\\])+")


def ris_fields(article: Article) -> Iterator[tuple[str, object]]:
    """Only tags that other programs know: Rayyan joins any other to the field before it."""
    yield from ((tag, getattr(article, name)) for name, tag in _RIS_TAGS.items())
    yield from (("AU", author) for author in article.authors)
    pages = re.fullmatch(r"(\w+)-(\w+)", article.pages or "")
    yield from zip(("SP", "EP"), pages.groups() if pages else [article.pages], strict=False)
    yield from (("AB", paragraph) for paragraph in (article.abstract or "").split("\n"))
    yield from (("KW", keyword) for keyword in article.keywords)
    yield "UR", article.pmid and f"https://pubmed.ncbi.nlm.nih.gov/{article.pmid}/"
    yield "N1", article.mesh_terms and MESH_NOTE + _joined(article.mesh_terms)
    yield "N1", article.retracted and _RETRACTED_NOTE
    yield from (("N1", _as_note(decision)) for decision in article.decisions)
    yield "DP", PROVIDER


def from_ris(record: Record) -> Article:
    notes = record.texts("N1")
    cells = {name: record.text(tag) for name, tag in _RIS_TAGS.items()} | {
        "pages": "-".join(record.lines("SP", "EP")),
        "abstract": "\n".join(record.texts("AB")),
        "authors": _joined(record.lines("AU")),
        "keywords": _joined(record.lines("KW")),
        "mesh_terms": ";".join(n.removeprefix(MESH_NOTE) for n in notes if n.startswith(MESH_NOTE)),
        "retracted": "yes" if _RETRACTED_NOTE in notes else "",
    }
    # A reference manager may keep the provider, and put its own number in the place of the PMID.
    cells["pmid"] = fields.identifiers_in_links(" ".join(record.lines("UR"))).get("pmid") or ""
    return from_cells(cells)


def is_untouched(header: Sequence[str]) -> bool:
    """Whether it is the header of the CSV, to which nobody has added columns."""
    further = header[len(COLUMNS) :]
    is_ours = tuple(header[: len(COLUMNS)]) == COLUMNS
    return is_ours and all(text.startswith(("decision: ", "reason: ")) for text in further)


def as_cells(article: Article) -> list[str]:
    cells = {name: clean(getattr(article, name)) for name in COLUMNS}
    cells |= {name: _joined(getattr(article, name)) for name in _LISTS}
    cells["abstract"] = fields.paragraphs(article.abstract or "")
    cells["retracted"] = "yes" if article.retracted else ""
    return list(cells.values())


def from_cells(cells: Mapping[str, str]) -> Article:
    article = Article(
        year=fields.year_in(cells["year"]),
        abstract=fields.paragraphs(cells["abstract"]) or None,
        retracted=clean(cells["retracted"]).lower() in ("yes", "true", "1"),
    )
    for name in ("label", "title", "journal", "volume", "issue", "pages"):
        setattr(article, name, clean(cells[name]) or None)
    for name in ("doi", "pmid", "pmcid"):
        setattr(article, name, parse_identifier(name, cells[name]))
    for name in _LISTS:
        items = (clean(re.sub(r"\\(.)", r"\1", item)) for item in _ITEM.findall(cells[name]))
        setattr(article, name, list(filter(None, items)))
    return article


def decision_header(column: str, decision: Decision) -> str:
    """Such as "reason: full_text: Ann"."""
    return ": ".join(filter(None, [column, decision.stage, clean(decision.reviewer)]))


def _as_note(decision: Decision) -> str:
    stated = {name: clean(value) for name, value in asdict(decision).items() if value}
    return DECISION_NOTE + json.dumps(stated, ensure_ascii=False)


def _joined(items: list[str]) -> str:
    return "; ".join(re.sub(r"[;\\]", r"\\\g<0>", clean(item)) for item in items)
