"""The citation as a page prints it above its text, for pages whose tags leave it out."""

import re

from focibase_ingestion.articles import citation
from focibase_ingestion.articles.exhibits import text_of
from focibase_ingestion.articles.html.metadata import surname_first
from focibase_ingestion.articles.html.outline import Outline, words_of
from focibase_ingestion.articles.running_text import ABSTRACT, BACK_MATTER, MAIN_SECTION
from focibase_ingestion.records import Article
from focibase_ingestion.tables.markup import Element

_LEADING_DOI = re.compile(r"(?:DOI:? ?)?(?:https?://(?:dx\.)?doi\.org/)?(10\.\S*[^\s,.;])", re.I)
_ISSUE = re.compile(r"Volume \d.{0,60}?\b((?:19|20)\d\d), Pages?\b")
_OWN_DOI_ID = re.compile(r"(?:dd|article)?[_-]?doi", re.I)
_LONGEST_LINE = 600  # characters; a longer paragraph is the abstract or the text


def printed_authors(root: Element) -> list[str]:
    """The names in the page's first group of authors."""
    for group in root.iter("div", "ul"):
        if "author group" in words_of(group):
            return citation.distinct([_name(element) for element in group.iter("a", "span")])
    return []


def _name(element: Element) -> str:
    words, before = words_of(element), element.getprevious()
    if "surname" in words:
        is_given = before is not None and "given" in words_of(before)
        given_names = text_of(before) if before is not None and is_given else ""
        return citation.author_name(text_of(element), given_names)
    return surname_first(text_of(element)) if "author name" in words and not len(element) else ""


def marked_doi(root: Element) -> str | None:
    """An id is unique in a page, so one that says "DOI" is not that of a reference."""
    own = [one for one in root.iterfind(".//*[@id]") if _OWN_DOI_ID.fullmatch(one.get("id", ""))]
    dois = {_leading_doi(text_of(element)) for element in own[:10]}
    return dois.pop() if len(dois) == 1 else None


def add_from_masthead(article: Article, outline: Outline) -> None:
    """A title is an <h1>, and a DOI opens a line of its own, before any section starts."""
    dois = set()
    for passage in outline.passages:
        place, text = outline.places[passage], passage.text
        if place.is_furniture or passage.is_table:
            continue
        is_section = any(name.fullmatch(text) for name in (ABSTRACT, MAIN_SECTION, BACK_MATTER))
        if len(text) > _LONGEST_LINE or (is_section and passage.heading_level):
            break
        if passage.heading_level == 1 and not article.title and not passage.label:
            if "title" in words_of(place.holder) or len(text.split()) > 4:
                article.title = text
        elif issue := _ISSUE.match(text):
            article.year = article.year or int(issue[1])
        elif doi := _leading_doi(text):
            dois.add(doi)
    if len(dois) == 1 and article.title:
        article.doi = article.doi or dois.pop()


def _leading_doi(text: str) -> str | None:
    found = _LEADING_DOI.match(text)
    return citation.as_doi(found[1]) if found else None
