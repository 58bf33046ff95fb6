"""Running text: taken from markup as one paragraph a line, and searched by sentence."""

import re
from collections.abc import Iterable

from lxml import etree

from focibase_ingestion.tables.markup import Element, local_name

_PARAGRAPH_END = "\u2029"
_BLOCKS = [
    "{*}" + name for name in ("p", "title", "para", "simple-para", "section-title", "list-item")
]
_GAPS = ["{*}" + name for name in ("break", "br", "hsp", "label", "term")]
_NOT_PROSE = [
    "{*}" + name
    for name in (
        *("ref-list", "bibliography", "further-reading", "ack", "acknowledgment", "object-id"),
        *("table-wrap", "table", "array", "tex-math", "annotation", "alt-text", "permissions"),
    )
]
_CITATIONS = ("xref", "cross-ref", "cross-refs")
_SENTENCE_END = re.compile(
    r"\.(?= [A-Z])(?<!\bal\.)(?<!\bvs\.)(?<!\be\.g\.)(?<!\bi\.e\.)(?<!\bFig\.)(?<!\bInc\.)"
    r"(?<! [A-Z]\.)"
)
_LONGEST_HALF_SENTENCE = 400  # characters either side of a position


def take_prose(parts: Iterable[Element]) -> str | None:
    """The text of the parts without references and tables, which it removes from the tree."""
    texts = []
    for part in parts:
        etree.strip_elements(part, *_NOT_PROSE, with_tail=False)
        # A raised citation number would join the word or the count beside it.
        for raised in list(part.iter("{*}sup")):
            if any(local_name(near) in _CITATIONS for near in (raised.getparent(), *raised)):
                tail = raised.tail
                raised.clear()
                raised.tail = tail
        for block in part.iter(*_BLOCKS):
            block.text = _PARAGRAPH_END + (block.text or "")
            block.tail = _PARAGRAPH_END + (block.tail or "")
        for gap in part.iter(*_GAPS):
            gap.tail = " " + (gap.tail or "")
        texts.append(etree.tostring(part, method="text", encoding="unicode", with_tail=False))
    paragraphs = _PARAGRAPH_END.join(texts).split(_PARAGRAPH_END)
    return "\n".join(filter(None, (" ".join(text.split()) for text in paragraphs))) or None


def _sentence_span(text: str, position: int) -> tuple[int, int]:
    """Where the sentence around a position starts and ends."""
    start = max(0, position - _LONGEST_HALF_SENTENCE)
    start = text.rfind("\n", start, position) + 1 or start
    for boundary in _SENTENCE_END.finditer(text, start, position + 1):
        start = boundary.end()
    limit = position + _LONGEST_HALF_SENTENCE
    if (paragraph_end := text.find("\n", position, limit)) >= 0:
        limit = paragraph_end
    after = _SENTENCE_END.search(text, position, limit)
    return start, after.end() if after else limit


def sentences_with(text: str, words: Iterable[str], limit: int = 200) -> list[str]:
    """The first sentences that hold one of the words, in order. Case counts."""
    spans: set[tuple[int, int]] = set()
    for word in words:
        position = text.find(word)
        for _ in range(limit):
            if position < 0:
                break
            span = _sentence_span(text, position)
            spans.add(span)
            position = text.find(word, max(span[1], position + 1))
    return list(dict.fromkeys(text[start:end].strip() for start, end in sorted(spans)))
