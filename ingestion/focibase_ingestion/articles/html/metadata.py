"""What a page says of its own article. Its references name other papers, and are never asked."""

import json
import re
from html import unescape
from typing import Any
from urllib.parse import unquote

from focibase_ingestion.articles import citation
from focibase_ingestion.records import Article
from focibase_ingestion.tables.markup import Element

Fields = dict[str, list[str]]

_INLINE_TAG = re.compile(r"</?(?:i|b|em|strong|su[bp]|span|italic|bold|sc|p|h\d)(?: [^<>]*)?>")
_UNPRINTABLE = re.compile("[\x00-\x1f\ud800-\udfff]")
_BARE_DOI = re.compile(r"(?:DOI:? ?)?(?:https?://(?:dx\.)?doi\.org/)?(10\.\S+)", re.I)
_PMC_ADDRESS = re.compile(r"/(?:articles?|pmc)/(PMC\d+)", re.I)
_PARTICLES = ("van", "von", "de", "der", "den", "del", "della", "di", "da", "du", "la", "le", "ter")
_DATES = (
    *("citation_cover_date", "citation_publication_date", "citation_date", "citation_year"),
    *("prism.coverdate", "prism.publicationdate", "dc.date", "dc.issued", "dc.date.issued"),
    *("ld.datepublished", "citation_online_date"),
)


def read_fields(root: Element) -> Fields:
    """The <meta> tags by name, and the article's JSON-LD under "ld."."""
    fields: Fields = {}
    for meta in root.iter("meta"):
        name = (meta.get("name") or meta.get("property") or "").lower().replace("dcterms", "dc")
        name = name.replace(":", ".").removeprefix("bepress_")
        if name == "dc.identifier" and meta.get("scheme", "").lower() == "pmid":
            name = "citation_pmid"
        _add(fields, name, meta.get("content"))
    for link in root.iter("link"):
        if link.get("rel") in ("canonical", "license"):
            _add(fields, link.get("rel", ""), link.get("href"))
    for name, value in _linked_article(root).items():
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                item = item.get("name") or item.get("value")
            _add(fields, f"ld.{name.lower()}", item)
    return fields


def names_an_article(fields: Fields) -> bool:
    """Login and error pages have Dublin Core titles too."""
    return bool(_doi(fields) or fields.keys() & {"citation_title", "citation_pmid"})


def read_citation(fields: Fields) -> Article:
    def first(*names: str) -> str | None:
        return next(iter(_values(fields, *names)), None)

    authors = _values(fields, "citation_author", "citation_authors", "dc.creator", "ld.author")
    if len(authors) == 1:
        authors = re.split(
            ";" if authors[0].count(",") < 2 or ";" in authors[0] else ",", authors[0]
        )
    keywords = _values(fields, "citation_keywords", "citation_keyword", "dc.subject", "ld.keywords")
    addresses = _all(fields, "canonical", "citation_fulltext_html_url", "citation_pdf_url")
    in_pmc = next(filter(None, map(_PMC_ADDRESS.search, addresses)), None)
    years = map(citation.as_year, _all(fields, *_DATES))
    return Article(
        pmid=citation.as_pmid(first("citation_pmid") or ""),
        pmcid=citation.as_pmcid(first("citation_pmcid") or (in_pmc[1] if in_pmc else "")),
        doi=_doi(fields),
        title=first("citation_title", "dc.title", "ld.headline", "ld.name"),
        authors=[surname_first(name.strip()) for name in authors if name.strip()],
        journal=first("citation_journal_title", "prism.publicationname", "ld.ispartof"),
        year=next(filter(None, years), None),
        abstract=first("citation_abstract", "dc.abstract", "dc.description", "ld.abstract"),
        keywords=citation.distinct([word.strip() for one in keywords for word in one.split(";")]),
        licence=next(
            (
                terms
                for terms in _all(fields, "license", "ld.license", "dc.license", "dc.rights")
                if re.search("creative ?commons", terms, re.I)
            ),
            None,
        ),
    )


def _add(fields: Fields, name: str, value: object) -> None:
    if isinstance(value, str):
        text = " ".join(_UNPRINTABLE.sub(" ", _INLINE_TAG.sub("", unescape(value))).split())
        if text:
            fields.setdefault(name, []).append(text)


def _values(fields: Fields, *names: str) -> list[str]:
    return next((fields[name] for name in names if name in fields), [])


def _all(fields: Fields, *names: str) -> list[str]:
    return [value for name in names for value in fields.get(name, [])]


def _doi(fields: Fields) -> str | None:
    names = ("citation_doi", "prism.doi", "dc.identifier", "dc.identifier.doi")
    given = _all(fields, *names, "ld.doi", "ld.identifier", "ld.sameas")
    # Atypon's own id is a DOI with "_" for "/", and does not match.
    found = filter(
        None, (_BARE_DOI.fullmatch(unquote(one).removeprefix("info:doi/")) for one in given)
    )
    return next(filter(None, (citation.as_doi(one[1]) for one in found)), None)


def _linked_article(root: Element) -> dict[str, Any]:
    """Only the top of the JSON-LD is searched: cited papers lie deeper."""
    found = []
    for script in root.iterfind(".//script[@type='application/ld+json']"):
        try:
            data = json.loads(script.text or "", strict=False)
        except (ValueError, RecursionError):
            continue
        if isinstance(data, dict):
            data = data.get("@graph") or data.get("mainEntity") or data
        for item in data if isinstance(data, list) else [data]:
            if isinstance(item, dict) and "Article" in str(item.get("@type")):
                found.append(item)
    return found[0] if len(found) == 1 else {}


def surname_first(name: str) -> str:
    words = name.split()
    if "," in name or len(words) < 2 or re.search("Consortium|Group|Initiative|Network", name):
        return name
    if re.fullmatch("[A-Z]{1,3}", words[-1]):  # as PubMed writes names
        return citation.author_name(" ".join(words[:-1]), words[-1])
    start = len(words) - 1 - (words[-1].rstrip(".") in ("Jr", "Sr") and len(words) > 2)
    while start > 1 and words[start - 1].lower() in _PARTICLES:
        start -= 1
    return citation.author_name(" ".join(words[start:]), " ".join(words[:start]))
