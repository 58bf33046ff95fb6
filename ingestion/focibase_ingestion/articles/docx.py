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
    prose_of,
    without_back_matter,
)
from focibase_ingestion.articles.word.body import read_body
from focibase_ingestion.articles.word.runs import Styles
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Article, Reading
from focibase_ingestion.tables.markup import Element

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
    article = _read_front(passages)
    article.abstract, article.body = _abstract_and_body(passages)
    problems = add_exhibits(
        article,
        join_continued(exhibits),
        "not in the file as a Word table",
        "Make a Word table of any that is a picture or typed text, or give the file that holds it.",
    )
    return Reading("docx", "extracted", [article], problems)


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
    body = prose_of(without_back_matter(text[end:] if abstract else text))
    # A cover sheet is no full text, and must not make the rules doubt that this is about brains.
    return prose_of(abstract), body if len(body or "") > 0 else None
