"""The usual sections of an article, where only their headings tell them apart."""

import re
from collections.abc import Iterable, Iterator

from focibase_ingestion.articles.passages import Passage
from focibase_ingestion.articles.prose import take_prose

SHORTEST_BODY = 1_500  # characters, of a text without the usual headings

_NUMBERING = r"(?:(?:\d{1,2}|[IVX]{1,4})[. |]{1,3})?"
ABSTRACT = re.compile(r"(?:abstract|summary)[.:]?", re.I)
MAIN_SECTION = re.compile(
    _NUMBERING + r"(?:introduction|background|main|comment|conclusions?|(?:general )?discussion"
    r"|results(?: and discussion)?|experimental procedures?|(?:star\W?|online |supplementa\w+ )?"
    r"(?:(?:materials?|subjects|patients|participants) (?:and|&) )?methods?"
    r"(?: (?:and|&) materials?)?)[.:]?",
    re.I,
)
BACK_MATTER = re.compile(
    _NUMBERING + r"(?:(?:supplementa\w+ |SI )?references?(?: and notes| cited| list| \(\d+\))?"
    r"|bibliography|(?:literature|works) cited|acknowledge?ments?|funding(?: \w+)?|footnotes"
    r"|key ?words|(?:authors?'?s?’? |article |contributor )(?:information|contributions|notes|info)"
    r"|(?:declaration of )?(?:conflicts? of|competing) interests?(?: statement)?|disclosures?"
    r"|(?:cited by|citing (?:articles|literature)|(?:related|similar|recommended) (?:art|cont))"
    r".{0,40}|rights and permissions|about this article|share and cite|(?:article )?metrics)[.:]?",
    re.I,
)


def without_back_matter(passages: Iterable[Passage]) -> Iterator[Passage]:
    """Leave out references and the like, each up to the next heading of its rank."""
    skipped_level = 0
    for passage in passages:
        level = passage.heading_level
        if level and (not skipped_level or level <= skipped_level):
            skipped_level = level if BACK_MATTER.fullmatch(passage.text) else 0
        elif level and MAIN_SECTION.fullmatch(passage.text):
            skipped_level = 0
        if not skipped_level:
            yield passage


def prose_of(passages: Iterable[Passage]) -> str | None:
    return take_prose(passage.element for passage in passages)
