"""Turn the bytes of an XML file into UTF-8 that needs no DTD, keeping every line number."""

import codecs
import re
from html.entities import html5

from focibase_ingestion.errors import UnknownFormat, UnreadableInput

MAX_ENTITY_BYTES = 1_000_000  # all that a file's own entities may add to it
MAX_ENTITY_DEPTH = 8

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_SIGNATURES = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_UNMARKED_UTF16 = [
    (re.compile(rb"[<\s]\0.\0", re.S), "utf-16-le"),
    (re.compile(rb"\0[<\s]\0"), "utf-16-be"),
]
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]+)""")
_PROLOG = re.compile(
    rb"""(?:\s++|\xef\xbb\xbf|<\?.*?\?>|<!--.*?-->
        |<!DOCTYPE(?:[^>\["']++|"[^"]*+"|'[^']*+'
            |\[(?:<!--.*?(?:-->|\Z)|[^\]"'<]++|<|"[^"]*+"|'[^']*+')*+\])*+>)*+""",
    re.S | re.X | re.I,
)
_DEFINITION = re.compile(rb"""<!ENTITY\s+([\w.:-]+)\s+(?:"([^"]*)"|'([^']*)'|(SYSTEM|PUBLIC))""")
_NAMED = rb"&(?!(?:amp|lt|gt|quot|apos);)([A-Za-z_][\w.:-]{0,63});"
_REFERENCE = re.compile(_NAMED)
_REFERENCE_OR_LITERAL = re.compile(rb"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)|" + _NAMED, re.S)

# The ISO Greek set of journal DTDs (&agr;, &Dgr;), which HTML lacks.
_GREEK_NAMES = "a b g d e z ee th i k l m n x o p r sf s t u ph kh ps oh"
_CHARACTERS = {name[:-1]: text for name, text in html5.items() if name.endswith(";")}
for _offset, _name in enumerate(_GREEK_NAMES.split()):
    _CHARACTERS[f"{_name}gr"] = chr(ord("α") + _offset)
    _CHARACTERS[f"{_name.upper()}gr"] = chr(ord("α") + _offset).upper()


def standalone_xml(data: bytes) -> tuple[bytes, set[str]]:
    """The document without its prolog and named entities, and the names that were unknown."""
    data = _as_utf8(data)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    found = _PROLOG.match(data)
    prolog = found.group() if found else b""
    content = data[len(prolog) :].rstrip(b" \t\n\0\x1a")
    if not content:
        raise UnreadableInput("line 1: the file holds no XML element. Download it again.")
    if not content.startswith(b"<"):
        raise UnknownFormat("the file is not XML. Give a JATS, Elsevier or PubMed XML file.")
    content = b"\n" * prolog.count(b"\n") + content
    entities = _Entities(prolog)
    return entities.replace(content), entities.unknown


def _as_utf8(data: bytes) -> bytes:
    encoding = _encoding(data)
    if encoding == "utf-8":
        return data
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise UnreadableInput(
            f"line 1: the encoding {encoding!r} is unknown. Save the file as UTF-8."
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UnreadableInput(
            f"line {line}: the bytes are not valid {encoding}. Save the file as UTF-8."
        ) from None


def _encoding(data: bytes) -> str:
    for signature, encoding in _SIGNATURES:
        if data.startswith(signature):
            return encoding
    for pattern, encoding in _UNMARKED_UTF16:
        if pattern.match(data):
            return encoding
    declared = _DECLARED.match(data)
    name = declared[1].decode().lower() if declared else "utf-8"
    # A declaration that reads as ASCII rules out UTF-16, whatever it says.
    if name.startswith("utf") or (_is_utf8(data) and not data.isascii()):
        return "utf-8"  # editors save as UTF-8 and leave the old declaration
    # As browsers do: files that say Latin-1 hold Windows dashes.
    return "cp1252" if name in ("iso-8859-1", "latin1", "latin-1") else name


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


class _Entities:
    """Expands the standard character names and the file's own entities, within a budget."""

    def __init__(self, prolog: bytes) -> None:
        self.unknown: set[str] = set()
        self._spent = 0
        self._line = 1
        self._defined: dict[bytes, bytes | None] = {}
        for name, double, single, outside in _DEFINITION.findall(prolog):
            self._defined.setdefault(name, None if outside else double or single)

    def replace(self, content: bytes) -> bytes:
        if not _REFERENCE.search(content):
            return content
        counted = 0

        def expand(match: re.Match[bytes]) -> bytes:
            nonlocal counted
            self._line += content.count(b"\n", counted, match.start())
            counted = match.start()
            return self._expand(match[1], 0) if match[1] else match[0]

        return _REFERENCE_OR_LITERAL.sub(expand, content)

    def _expand(self, name: bytes, depth: int) -> bytes:
        if name not in self._defined:
            text = _CHARACTERS.get(name.decode())
            if text is None:
                self.unknown.add(name.decode())
            return b"".join(b"&#%d;" % ord(character) for character in text or "\ufffd")
        value = self._defined[name]
        if value is None:
            raise UnreadableInput(
                f"line {self._line}: the entity &{name.decode()}; refers to another file, and "
                "those are never opened. Put its text in the article, or remove it."
            )
        self._spent += len(value)
        if self._spent > MAX_ENTITY_BYTES or depth >= MAX_ENTITY_DEPTH:
            raise UnreadableInput(
                f"line {self._line}: entities expand past the limit of {MAX_ENTITY_BYTES:,} bytes "
                f"or {MAX_ENTITY_DEPTH} levels. Remove the entity definitions from the file."
            )
        expanded = _REFERENCE.sub(lambda inner: self._expand(inner[1], depth + 1), value)
        return expanded.replace(b"\n", b" ")
