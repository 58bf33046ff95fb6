"""Tell the kinds of article XML apart, and read each."""

from collections.abc import Callable

from focibase_ingestion.articles import elsevier, jats, pubmed
from focibase_ingestion.articles.decoding import standalone_xml
from focibase_ingestion.articles.parsing import BrokenXml, Fragment, root_name, split_set
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Article, Problem, Reading
from focibase_ingestion.tables.markup import Element, line_of, local_name, plain_text

MAX_PROBLEMS = 10_000  # in one set; NCBI serves at most that many articles a request

# Root of a set: its format, and a pattern for the tags of its members.
_SETS = {
    "pmc-articleset": ("jats", b"article"),
    "PubmedArticleSet": ("pubmed", b"PubmedArticle|PubmedBookArticle"),
    "PubmedBookArticleSet": ("pubmed", b"PubmedBookArticle"),
}
_READERS: dict[str, Callable[[Element, list[Problem]], Article]] = {
    "jats": jats.read_article,
    "elsevier": elsevier.read_article,
    "pubmed": lambda element, _: pubmed.read_article(element),
}
_ERROR_ROOTS = ("service-error", "error-response", "eFetchResult", "ERROR", "error")
_EXPECTED = "Give a JATS, Elsevier or PubMed XML file."


def read_articles(data: bytes) -> Reading:
    """Read JATS, Elsevier or PubMed XML that holds one article or a set of them.

    Raises UnknownFormat for XML of another kind, and UnreadableInput for broken XML or a
    service's error reply. A broken member of a set is a refused Problem.
    """
    document, unknown_entities = standalone_xml(data)
    root = root_name(document)
    if root.lower() == "html":
        raise UnknownFormat(f"the file is a web page, perhaps a service's error page. {_EXPECTED}")
    reading = _read_set(document, *_SETS[root]) if root in _SETS else _read_document(document)
    if unknown_entities:
        names = ", ".join(f"&{name};" for name in sorted(unknown_entities)[:10])
        message = f"unknown entities were read as \ufffd: {names}. Replace them with characters."
        reading.problems.append(Problem("warning", message))
    return reading


def _read_document(document: bytes) -> Reading:
    roots = Fragment(document).elements()
    if len(roots) != 1:
        raise UnreadableInput(
            f"line {roots[1].sourceline if roots else 1}: an XML file has one root element, and "
            f"this has {len(roots)}. Give each article a file of its own."
        )
    root = roots[0]
    _refuse_error_reply(root)
    members = root.findall(".//{*}metadata/{*}article") if local_name(root) == "OAI-PMH" else roots
    kind = _format_of(members[0]) if members else None
    if kind is None:
        raise UnknownFormat(f"XML with the root <{local_name(root)}> holds no article. {_EXPECTED}")
    reading = Reading(kind, "extracted")
    reading.articles = [_READERS[kind](member, reading.problems) for member in members]
    return reading


def _format_of(element: Element) -> str | None:
    name = local_name(element)
    if name in ("PubmedArticle", "PubmedBookArticle"):
        return "pubmed"
    if name == "article" and any(local_name(part) == "front" for part in element):
        return "jats"
    if elsevier.is_article(element):
        return "elsevier"
    # An XHTML or DocBook <article> has neither of these.
    if name == "article" and element.find("{*}body") is not None:
        return "jats"
    return None


def _refuse_error_reply(root: Element) -> None:
    name = local_name(root)
    if name in _ERROR_ROOTS or (name == "OAI-PMH" and root.find("{*}error") is not None):
        raise UnreadableInput(
            f"line {root.sourceline}: this is a service's error reply, not an article "
            f"({_reply_text(root)}). Check the identifier and your access, and fetch it again."
        )


def _reply_text(element: Element) -> str:
    parts = [*element.attrib.values(), *element.itertext()]
    return " ".join(" ".join(map(str, parts)).split())[:300]


def _read_set(document: bytes, kind: str, member: bytes) -> Reading:
    reading = Reading(kind, "extracted")
    try:
        for fragment in split_set(document, member):
            if len(reading.problems) >= MAX_PROBLEMS:
                cause = f"reading stopped at the limit of {MAX_PROBLEMS:,} faults. Split the set."
                raise BrokenXml(fragment.line, cause)
            _read_fragment(fragment, reading)
    except BrokenXml as error:
        reading.problems.append(Problem("refused", error.cause, error.line))
    if reading.articles:
        return reading
    for problem in reading.problems:
        if problem.severity == "refused":
            raise UnreadableInput(f"line {problem.line}: {problem.message}")
    message = "the set holds no article. Check the query that made it."
    reading.problems.append(Problem("warning", message))
    return reading


def _read_fragment(fragment: Fragment, reading: Reading) -> None:
    try:
        elements = fragment.elements()
    except BrokenXml as error:
        message = f"an article of the set was left out: {error.cause}"
        reading.problems.append(Problem("refused", message, error.line))
        return
    for element in elements:
        problems: list[Problem] = []
        if _format_of(element) == reading.format:
            reading.articles.append(_READERS[reading.format](element, problems))
        else:
            problems.append(_stray_element(element))
        for problem in problems:
            problem.line = fragment.line + (problem.line or 1) - 1
        reading.problems += problems


def _stray_element(element: Element) -> Problem:
    line = line_of(element)
    if local_name(element) == "DeleteCitation":
        pmids = ", ".join(plain_text(pmid) for pmid in list(element)[:20])
        message = f"PubMed lists deleted citations ({pmids}). Exclude any that you hold."
        return Problem("warning", message, line)
    message = (
        f"the set holds <{local_name(element)}> in place of an article ({_reply_text(element)}). "
        "Check the identifier, and fetch it again."
    )
    return Problem("refused", message, line)
