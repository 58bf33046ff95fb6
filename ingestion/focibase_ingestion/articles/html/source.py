"""From the bytes of a saved page to its tree. Nothing that the page names is opened."""

import codecs
import email
import re
from email.message import Message

from lxml import etree

from focibase_ingestion.decoding import decode, opening
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.limits import OverLimit
from focibase_ingestion.tables.markup import Element

MAX_TAGS = 1_000_000  # long articles have 50,000
MAX_DEPTH = 256

_SNIFFED_BYTES = 65_536  # tools that save pages put long comments first
_PROLOG = re.compile(r"(?:[\s\ufeff]++|<\?[^>]*+>|<!--.*?-->)*+", re.S)
_PAGE_START = re.compile(
    r"<(?:!doctype\s+html|(?:\w+:)?html|head|body|meta|title|script|style|link|base|div|main"
    r"|section|table|p|h[1-6]|center)[\s>/]",
    re.I,
)
_MIME_HEADER = re.compile(r"[\w-]+:")
_MIME_PAGE = re.compile(r"^content-type:\s*multipart/related", re.I | re.M)
_CHARSET = re.compile(
    rb"""<(?:meta|\?xml)\s[^<>]{0,300}?(?:charset|encoding)\s*=\s*["']?\s*([\w:.-]{1,40})""", re.I
)
# As browsers do: pages that name one of these hold the characters of its Windows superset.
_SUPERSETS = {
    **{"iso8859-1": "cp1252", "ascii": "cp1252", "iso8859-9": "cp1254"},
    **{"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"},
}
_NO_PAGE_ENCODINGS = ("utf", "unicode", "raw", "punycode", "idna")
# lxml holds none of these. A stand-in keeps "1\x012" from reading as 12.
_FORBIDDEN = re.compile(
    "[\x00-\x08\x0b\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    r"|&#0*+(?:[1-8]|1[124-9]|2\d|3[01]|6553[45])(?!\d);?"
    r"|&#[xX]0*+(?i:[1-8bcef]|1[\da-f]|fff[ef])(?![\da-fA-F]);?"
)
_AGAIN = "Open the article's full text in a browser, and save it again."


def is_web_page(data: bytes) -> bool:
    start = opening(data)
    if start.startswith("<!--") and b"\0" not in data[:100]:
        start = data[:_SNIFFED_BYTES].decode("utf-8", "replace")
    prolog = _PROLOG.match(start)
    return bool(_PAGE_START.match(start, prolog.end() if prolog else 0)) or _is_mhtml(start)


def page_text(data: bytes) -> str:
    charset = None
    if _is_mhtml(opening(data)):
        data, charset = _main_part(data)
    text = _decode(data, charset)
    if text.count("<") > MAX_TAGS:
        raise OverLimit(
            f"the web page has more than the limit of {MAX_TAGS:,} tags. Save the article alone."
        )
    return text


def parse(text: str) -> Element:
    text = text.replace("\x0c", " ")
    # Browsers read on after these end tags, where libxml2 may stop.
    text = re.sub(r"</(?:body|html)\s*>", "", _FORBIDDEN.sub("\ufffd", text), flags=re.I)
    parser = etree.HTMLParser(
        encoding="utf-8", remove_comments=True, remove_pis=True, no_network=True, huge_tree=True
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError:
        root = None
    if root is None:
        raise UnknownFormat(f"the web page is empty. {_AGAIN}")
    _check_depth(root)
    for element in root.iter():
        if not element.tag.isalnum():
            name = element.tag.rpartition(":")[2]
            element.tag = name if re.fullmatch(r"[a-z][a-z\d_-]*", name) else "span"
    return root


def _check_depth(root: Element) -> None:
    """The parser drops all that follows a deep enough element, so such a page is refused."""
    depth = 0
    for event, element in etree.iterwalk(root, events=("start", "end")):
        depth += 1 if event == "start" else -1
        if depth > MAX_DEPTH:
            raise OverLimit(
                f"line {element.sourceline}: the web page's elements are nested past the limit "
                f"of {MAX_DEPTH} levels. {_AGAIN}"
            )


def _is_mhtml(start: str) -> bool:
    return bool(_MIME_HEADER.match(start) and _MIME_PAGE.search(start))


def _main_part(data: bytes) -> tuple[bytes, str | None]:
    try:
        archive = email.message_from_bytes(data.removeprefix(codecs.BOM_UTF8).lstrip())
        pages = [part for part in archive.walk() if "html" in part.get_content_subtype()]
        named = [part for part in pages if _is_start(part, archive)]
        for part in named or pages:
            if isinstance(content := part.get_payload(decode=True), bytes):
                return content, part.get_content_charset()
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        raise UnreadableInput(f"the headers of the MHTML file are damaged. {_AGAIN}") from error
    raise UnreadableInput(f"the MHTML file holds no web page. {_AGAIN}")


def _is_start(part: Message, archive: Message) -> bool:
    return "Content-ID" in part and part["Content-ID"] == archive.get_param("start")


def _decode(data: bytes, charset: str | None) -> str:
    """Valid UTF-8 wins, since tools save as UTF-8 and leave the old declaration."""
    if b"\0" not in data[:100]:
        try:
            return data.decode("utf-8-sig")
        except UnicodeDecodeError:
            declared = _CHARSET.search(data, 0, _SNIFFED_BYTES)
            charset = charset or (declared[1].decode() if declared else None)
        try:
            name = codecs.lookup(charset or "utf-8").name
            if not name.startswith(_NO_PAGE_ENCODINGS):
                return data.decode(_SUPERSETS.get(name, name), "replace")
        except (LookupError, ValueError):
            pass  # as if none were declared
    return decode(data)[0]
