"""Read a Word file: a manuscript, or a supplement with its tables."""

import re
import zipfile

from lxml import etree

from focibase_ingestion import compression, limits
from focibase_ingestion.articles import citation
from focibase_ingestion.articles.exhibits import add_exhibits, join_continued
from focibase_ingestion.articles.passages import Passage, check_table_count, gather
from focibase_ingestion.articles.running_text import (
    ABSTRACT,
    MAIN_SECTION,
    SHORTEST_BODY,
    prose_of,
    without_back_matter,
)
from focibase_ingestion.articles.word.body import read_body
from focibase_ingestion.articles.word.runs import Styles
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Article, Problem, Reading
from focibase_ingestion.tables.markup import Element, normalise

MAX_TAGS = 5_000_000  # in one part; a cell takes about 30

_MAIN_PART = re.compile(r"word/document\d*\.xml")
_AGAIN = "Open it in Word, and save it again as .docx."
_OWN_DOI = re.compile(r"(?:(?:article )?DOI:? ?)?(?:https?://(?:dx\.)?doi\.org/)?(10\.\S+)", re.I)
_SUPPLEMENT = re.compile(
    r"(?:online |electronic )?(?:supplementa\w+|supporting|appendix)"
    r"(?: (?:online|materials?|information|data|tables?|figures?|methods|results|files?|and)\b)*"
    r"(?: (?:for|to)\b)?[ :.–—-]*",
    re.I,
)
_THREE_NUMBERS = re.compile(r"(?<!\S)(?:-?\d{1,3}(?:\.\d+)?,? ){2}-?\d{1,3}(?:\.\d+)?(?!\S)")
_LONGEST_ROW = 150  # characters
_OPENING_PARAGRAPHS = 12


def read_docx(data: bytes, package: zipfile.ZipFile) -> Reading:
    """Raises UnknownFormat for another kind of package, and UnreadableInput for a damaged one."""
    limits.check_zipped_document(package, len(data))
    names = package.namelist()
    main = min(filter(_MAIN_PART.fullmatch, names), default=None)
    if main is None:
        raise UnknownFormat(f"it is a package without word/document.xml. {_AGAIN}")
    body = _parse(package, main).find("{*}body")
    if body is None:
        raise UnreadableInput(f"{main}: the document has no body. {_AGAIN}")
    styles = Styles(_parse(package, "word/styles.xml") if "word/styles.xml" in names else None)
    passages = read_body(body, styles)
    if not passages:
        raise UnknownFormat("it is a Word file without text or tables. Give the one that has them.")
    check_table_count(passages)
    exhibits = [exhibit for _, exhibit in sorted(gather(passages), key=lambda pair: pair[0])]
    typed = _typed_rows(passages)
    article = _read_front(passages)
    article.abstract, article.body = _abstract_and_body(passages)
    problems = add_exhibits(
        article,
        join_continued(exhibits),
        "not in the file as a Word table",
        "Make a Word table of any that is a picture or typed text, or give the file that holds it.",
    )
    return Reading("docx", "extracted", [article], problems + typed)


def _typed_rows(passages: list[Passage]) -> list[Problem]:
    """Tabs and spaces line up columns only by eye, so such rows are reported and not read."""
    rows = [passage.text for passage in passages if _is_typed_row(passage.text)]
    if len(rows) < 2:
        return []
    message = (
        f'{len(rows)} lines of numbers, such as "{rows[0]}", are in no Word table and were not '
        "read. If they hold foci, use Convert Text to Table in Word, and save it again."
    )
    return [Problem("warning", message)]


def _is_typed_row(text: str) -> bool:
    return len(text) < _LONGEST_ROW and bool(_THREE_NUMBERS.search(normalise(text)))


def _parse(package: zipfile.ZipFile, name: str) -> Element:
    try:
        content = package.read(name)
    except compression.DAMAGE as error:
        raise UnreadableInput(f"{name}: {compression.describe_damage(error)}") from error
    if content.count(b"<") > MAX_TAGS:
        raise limits.OverLimit(
            f"{name}: it has more than the limit of {MAX_TAGS:,} tags. Split the document."
        )
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(content, parser)
    except etree.XMLSyntaxError as error:
        raise UnreadableInput(
            f"{name}, line {error.lineno or 1}: the XML is broken or nested too deep. {_AGAIN}"
        ) from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise UnreadableInput(
            f"{name}: it declares a DTD or entities, as Word never does. {_AGAIN}"
        )
    return root


def _read_front(passages: list[Passage]) -> Article:
    """The file's properties are not asked: they often name the template, or an earlier paper."""
    article, dois = Article(), set()
    for passage in passages[:_OPENING_PARAGRAPHS]:
        is_section = MAIN_SECTION.fullmatch(passage.text) or ABSTRACT.fullmatch(passage.text)
        if passage.is_table or passage.label or is_section or passage.text.lower() == "references":
            break
        named = re.match(r"(?:(?:article|manuscript|full) )?title: ?", passage.text, re.I)
        if found := _OWN_DOI.fullmatch(passage.text):
            dois.add(citation.as_doi(found[1].rstrip(".")))
        elif not article.title and (named or passage.element.get("class") == "title"):
            lead = named or _SUPPLEMENT.match(passage.text)
            title = passage.text[lead.end() if lead else 0 :].strip('“”" ')
            article.title = title if len(title.split()) > 2 else None
    article.doi = dois.pop() if len(dois) == 1 else None
    return article


def _abstract_and_body(passages: list[Passage]) -> tuple[str | None, str | None]:
    text = [passage for passage in passages if not (passage.is_table or passage.is_taken)]
    start = next((at for at, one in enumerate(text) if ABSTRACT.fullmatch(one.text)), len(text))
    if any(MAIN_SECTION.fullmatch(passage.text) for passage in text[:start]):
        start = len(text)
    end = next((at for at in range(start + 2, len(text)) if text[at].heading_level), start + 2)
    abstract = text[start + 1 : end]
    body = prose_of(without_back_matter(text[end:] if abstract else text)) or ""
    # A cover sheet is no full text: without a word on brains, it would count against the tables.
    is_text = abstract or len(body) >= SHORTEST_BODY or re.search("MNI|Talairach|MRI", body)
    return prose_of(abstract), body if body and is_text else None
