"""Parse a document, or the members of a set one at a time, with errors a user can act on."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.tables.markup import Element

# Prefixes that publishers' DTDs declare on the document's behalf.
_DTD_PREFIXES = b"xlink mml ali oasis xsi ce sb tb sa ja xocs cals dc prism".split()
_MOST_PREFIXES = 50  # that the root of a set may declare for its members
_WRAPPER = b"focibase-wrapper"
_ROOT = re.compile(rb"""\s*<(?:[\w.-]+:)?([\w.-]+)((?:[^>"']++|"[^"]*+"|'[^']*+')*+)>""")
_PREFIX = re.compile(rb"""xmlns:([\w.-]{1,40})\s*=\s*("[^"]{1,200}"|'[^']{1,200}')""")


class BrokenXml(UnreadableInput):
    """XML that is not well formed."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line
        self.cause = cause


def _declare(prefixes: dict[bytes, bytes]) -> bytes:
    defaults = {prefix: b'"urn:prefix:%s"' % prefix for prefix in _DTD_PREFIXES}
    return b"".join(b" xmlns:%s=%s" % pair for pair in (defaults | prefixes).items())


@dataclass(slots=True)
class Fragment:
    """A stretch of a document, with what it needs to be parsed alone."""

    content: bytes
    line: int = 1
    declarations: bytes = _declare({})

    def elements(self) -> list[Element]:
        parser = etree.XMLParser(
            resolve_entities=False,
            no_network=True,
            load_dtd=False,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
        )
        wrapped = b"<%s%s>%s</%s>" % (_WRAPPER, self.declarations, self.content, _WRAPPER)
        try:
            return list(etree.fromstring(wrapped, parser))
        except etree.XMLSyntaxError as error:
            raise BrokenXml(self.line + (error.lineno or 1) - 1, _explain(error.msg)) from None


def root_name(document: bytes) -> str:
    root = _ROOT.match(document)
    return root[1].decode() if root else ""


def split_set(document: bytes, member: bytes) -> Iterator[Fragment]:
    """Cut a set before and after each member, so that a fault stays within its own fragment.

    `member` is a pattern for the members' tag. Raises BrokenXml last if the set is cut short.
    """
    root = _ROOT.match(document)
    if root is None or (root[2].endswith(b"/") and root.end() == len(document)):
        return
    marks = re.compile(
        rb"<(?:!--.*?(?:-->|\Z)|!\[CDATA\[.*?(?:\]\]>|\Z)|(?P<close>/)?(?:\w+:)?"
        rb"(?:(?P<member>%s)|(?P<set>%s))(?=[\s>/])[^<>]*+>?)" % (member, re.escape(root[1])),
        re.S,
    )
    declarations = _declare(dict(_PREFIX.findall(root[2])[:_MOST_PREFIXES]))
    start, is_open = root.end(), True
    line = document.count(b"\n", 0, start) + 1
    for mark in marks.finditer(document, start):
        if not mark["member"] and not mark["set"]:
            continue
        end = mark.end() if mark["member"] and mark["close"] else mark.start()
        content = document[start:end]
        if not is_open:
            content = _blank_prolog(content)
        if content.strip():
            yield Fragment(content, line, declarations)
        if mark["set"]:
            end, is_open = mark.end(), not mark["close"]
        line += document.count(b"\n", start, end)
        start = end
    if document[start:].strip():
        yield Fragment(document[start:], line, declarations)
    if is_open:
        raise BrokenXml(
            line + document.count(b"\n", start),
            "the set is cut short, so later articles may be missing. Download it again.",
        )


def _blank_prolog(content: bytes) -> bytes:
    """Downloads appended to one file leave a prolog between their sets."""
    return re.sub(
        rb"<(?:\?xml|!DOCTYPE)[^<>]*>", lambda found: b"\n" * found[0].count(b"\n"), content
    )


def _explain(message: str) -> str:
    cause = re.sub(r",? line \d+(, column \d+)?", "", message).strip().rstrip(".")
    if _WRAPPER.decode() in cause or "Premature end" in cause:
        return "the XML ends before its elements are closed. Download the article again."
    if "depth" in cause:
        return "elements are nested past the limit of 256 levels. Check where the file came from."
    if re.search("encoding|UTF-8", cause):
        return "the bytes are not valid UTF-8. Save the file as UTF-8, or declare its encoding."
    return f"the XML is broken ({' '.join(cause.split())[:200]}). Mend it, or download it again."
