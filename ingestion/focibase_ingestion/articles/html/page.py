"""Read a saved web page as one article."""

import re

from lxml import etree

from focibase_ingestion.articles import citation, jats
from focibase_ingestion.articles.exhibits import add_exhibits
from focibase_ingestion.articles.html import masthead, metadata
from focibase_ingestion.articles.html.floats import find_exhibits, only_mentioned
from focibase_ingestion.articles.html.outline import outline_of
from focibase_ingestion.articles.html.source import page_text, parse
from focibase_ingestion.articles.html.text import abstract_and_body
from focibase_ingestion.articles.html.tidying import tidy
from focibase_ingestion.articles.running_text import MAIN_SECTION
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Article, Problem, Reading
from focibase_ingestion.tables.markup import Element

_ABSENCE = "not in the saved page, or only a picture there"
_OTHER_SOURCES = "give the article's PDF or XML"
_JATS = re.compile(r"<front[\s>].{0,20000}?<article-meta[\s>]", re.S)
_TAG = re.compile(r"<(/?)(?:[\w.-]+:)?(?=[a-z])(?!(?:br|col|hr|img)[\s/>])")
_PREFIX = "jats-"
_END_TAGS = ("</table", "</body", "</html", "</script")


def read_web_page(data: bytes) -> Reading:
    """Raises UnknownFormat for a page that is no article, and UnreadableInput for a damaged one."""
    text = page_text(data)
    reading = Reading("html", "extracted")
    embedded = _embedded_jats(text)
    if embedded is None:
        reading.articles.append(_read_article(parse(text), reading.problems))
    else:
        reading.articles.append(jats.read_article(embedded, reading.problems))
    if _ends_within_table(text):
        line = text.count("\n") + 1
        raise UnreadableInput(f"line {line}: the web page is cut short in a table. Save it again.")
    return reading


def _ends_within_table(text: str) -> bool:
    """Its last number may have lost a digit."""
    lower = text.lower()
    return lower.rfind("<table") > max(map(lower.rfind, _END_TAGS))


def _read_article(root: Element, problems: list[Problem]) -> Article:
    fields = metadata.read_fields(root)
    window_title = " ".join((root.findtext(".//title") or "").split())[:100]
    article = metadata.read_citation(fields)
    tidy(root)
    article.authors = article.authors or masthead.printed_authors(root)
    article.doi = article.doi or masthead.marked_doi(root)
    outline = outline_of(root)
    masthead.add_from_masthead(article, outline)
    article.retracted = citation.is_marked_retracted(article.title)
    exhibits = find_exhibits(outline)
    abstract, article.body = abstract_and_body(outline)
    article.abstract = abstract or article.abstract
    exhibits += only_mentioned(article.body or "", exhibits)
    next_step = f"Save the page again with its tables open, or {_OTHER_SOURCES}."
    problems += add_exhibits(article, exhibits, _ABSENCE, next_step)
    has_tables = bool(article.experiments) or any(exhibit.label for exhibit in exhibits)
    sections = sum(bool(MAIN_SECTION.fullmatch(line)) for line in (article.body or "").split("\n"))
    if not (metadata.names_an_article(fields) or has_tables or sections > 1 or abstract):
        titled = f' ("{window_title}")' if window_title else ""
        raise UnknownFormat(
            f"the file is a web page{titled} that holds no article, such as an error, a login, a "
            f"robot check or a frame. Save the page that shows the full text, or {_OTHER_SOURCES}."
        )
    if not has_tables and sections < 2:
        message = (
            "the web page shows no tables and not the full text, so foci may be missing. "
            f"Log in and save the page of the full text, or {_OTHER_SOURCES}."
        )
        problems.append(Problem("warning", message))
    return article


def _embedded_jats(text: str) -> Element | None:
    """A browser that is shown a publisher's XML may save it within <html>."""
    if "<article-meta" not in text or not _JATS.match(text, max(text.find("<front"), 0)):
        return None
    # Under other names, <title>, <body> and <caption> escape HTML's rules for them.
    root = parse(_TAG.sub(rf"<\1{_PREFIX}", text))
    for element in root.iter():
        element.tag = element.tag.removeprefix(_PREFIX) if element.tag != _PREFIX else "span"
    article = root.find(".//article[front]")
    if article is not None and article.find("body") is None:
        loose = [child for child in article if child.tag in ("p", "sec", "fig", "table-wrap")]
        etree.SubElement(article, "body").extend(loose)
    return article
