"""The fields of a citation, in one form whichever database wrote them."""

import html
import re
import unicodedata
from urllib.parse import unquote

from focibase_ingestion.datasets.values import clean, is_missing, parse_identifier, plain_signs

_DOI = re.compile(r"10\.\d{4,9}(?:\.\d+)*/[!-~]{1,280}")
_SECOND_DOI = re.compile(r"[;,|](?:https?:|doi:|10\.\d{4,9}/)", re.I)
_DOI_LINK = re.compile(r"https?://(?:dx[.-]|www\.)?doi[.-]org[^/\s]*/\S+", re.I)
_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|20)\d\d(?=\D|$|[01]\d[0-3]\d$)")
_PUBMED_LINK = re.compile(
    r"(?:pubmed\.ncbi\.nlm\.nih\.gov|ncbi\.nlm\.nih\.gov/pubmed|^/pubmed|europepmc\.org/\w+/MED)"
    r"/(\d+)/?(?![^\s?#;,])"
    r"|ovidweb\.cgi\S*&D=(?:med|prem|mes|pmnm)\w*&(?:\S*&)?AN=(\d+)\b"
)
_PMC_LINK = re.compile(r"ncbi\.nlm\.nih\.gov/(?:pmc/)?articles/(PMC\d+)")
_NOTED = re.compile(r"(?:^|[.;] )(?:PMID|PubMed ID|PMCID): ?(?:NLM)?((?:PMC)?\d+)\b", re.M)
_OF_ANOTHER_PAPER = re.compile(r"(?i)\b(comment|erratum|retract|update [io]|cites|see|duplicate)")
_MARKUP = re.compile(r"</?(?:i|b|u|em|strong|su[bp]|inf|scp?|span|p|jats:\w+)(?: \w+=[^<>]*)?>")
_ENTITY = re.compile(r"&#?\w{2,8};")
_NO_TEXT = re.compile(r"\[?no (abstract|title|authors?( name)?)( is)?( available)?\.?\]?", re.I)
# What a spreadsheet makes of pages or issues such as 3-9.
_DATE = re.compile(
    r"(?i)\d{4}-\d\d-\d\d.*|\d+[/.]\d+[/.]\d+|\d\d?[-.] ?(?P<month>jan|feb|mar|apr|may|jun|jul|aug"
    r"|sep|oct|nov|dec)|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[- ]\d\d"
)
_LONGEST_NUMBERING = 40
# Publishers put the mark before the title of the retracted paper itself.
_RETRACTED = re.compile(r"\[?(?:retracted|withdrawn)(?: article)?\s*[:\]]", re.I)


def prose(text: str) -> str | None:
    """A title or abstract without markup, with a line for each paragraph."""
    if "&" in text:
        text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    if "<" in text:
        text = _MARKUP.sub("", text)
    text = paragraphs(text)
    return None if len(text) < 40 and (is_missing(text) or _NO_TEXT.fullmatch(text)) else text


def paragraphs(text: str) -> str:
    return "\n".join(filter(None, map(_one_line, text.split("\n"))))


def split_items(text: str) -> list[str]:
    """Distinct keywords, parted by semicolons, without the star that marks a major one."""
    items = [item.strip("* ") for item in _one_line(text).split(";")]
    return [item for item in dict.fromkeys(items) if item]


def _one_line(text: str) -> str:
    """As `clean`, but many times faster on a long text that is clean already."""
    if text.isprintable() and "  " not in text and unicodedata.is_normalized("NFC", text):
        return text.strip()
    return clean(text)


def year_in(text: str) -> int | None:
    found = _YEAR.search(text)
    return int(found[0]) if found else None


def numbering(text: str) -> str | None:
    """A volume, an issue or pages. Converters fill these with affiliations and stock phrases."""
    text = plain_signs(clean(text)).strip("- ")
    if len(text) > _LONGEST_NUMBERING or is_missing(text) or _DATE.fullmatch(text):
        return None
    if not re.search(r"\d|(?i:^[ivxlc]+(-|$)|^sup)", text):
        return None
    if re.fullmatch(r"\d{1,3}([, ]\d{3})+", text):  # a spreadsheet's digit grouping
        return re.sub("[, ]", "", text)
    return re.sub(r" ?-+ ?", "-", re.sub(r"^(\d+)\.0$", r"\1", text))


def page_range(first: str, last: str) -> str | None:
    start, end = numbering(first), numbering(last)
    return f"{start}-{end}" if start and end and end != start and "-" not in start else start


def doi_in(text: str) -> str | None:
    """The first DOI in a field that is meant for one."""
    found = _DOI.search(plain_signs(unquote(text) if "%" in text else text).replace("\\_", "_"))
    if found is None:
        return None
    doi = _SECOND_DOI.split(found[0])[0].rstrip(".,;\"'")
    for opening, closing in ("()", "[]", "{}"):
        if doi.count(closing) > doi.count(opening):
            doi = doi.removesuffix(closing)
    # Cochrane's register numbers its own entries in this way.
    return None if doi.lower().startswith("10.1002/central/") else doi


def identifiers_in_links(links: str) -> dict[str, str | None]:
    """Only where the links agree: some tools also keep those of related papers."""
    found = {
        "doi": {doi_in(link) for link in _DOI_LINK.findall(links)},
        "pmid": {parse_identifier("pmid", "".join(m)) for m in _PUBMED_LINK.findall(links)},
        "pmcid": set(_PMC_LINK.findall(links)),
    }
    return {kind: values.pop() for kind, values in found.items() if len(values) == 1}


def identifiers_in_notes(notes: str) -> dict[str, str | None]:
    """As Zotero and EBSCO note them. A comment or an erratum is cited in the same words."""
    noted = set(_NOTED.findall(notes)) if "PM" in notes or "PubMed" in notes else set()
    if not noted or _OF_ANOTHER_PAPER.search(notes):
        return {}
    pmcids = {value for value in noted if value.startswith("PMC")}
    found = {"pmid": noted - pmcids, "pmcid": pmcids}
    return {k: parse_identifier(k, values.pop()) for k, values in found.items() if len(values) == 1}


def is_marked_retracted(title: str | None) -> bool:
    return bool(_RETRACTED.match(title or ""))
