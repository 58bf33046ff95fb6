"""The text of inline markup: line breaks, footnote marks, formulas, dashes and spaces."""

import re
from typing import TypeAlias

from lxml import etree

Element: TypeAlias = etree._Element

PICTURE = "\ufffc"  # stands for an image within text
# XML cannot hold these characters, so they can delimit safely.
_BREAK, _MARK_START, _MARK_END = "\x01", "\x02", "\x03"
_MARK = re.compile(f" ?{_MARK_START}([^{_MARK_END}]*){_MARK_END}")

# U+F02D is the minus of the Symbol font, and U+0096 a Windows dash read as Latin-1.
_MINUS = re.compile("[−–—‐‑‒―﹣﹘－˗⁻₋⁃➖─━ー¯ˉ⎯\uf02d\x96\x97]|(?<![^\\W\\d])\xad(?= ?\\d)")
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u202a-\u202e\u2060-\u2064\ufeff]")
_WIDE = re.compile("[！-～]")
_POWER_BASE = re.compile(r"(?:[mc]m|\b[Rrχη]|ηp) ?$")

_LINES = frozenset(
    ["p", "para", "simple-para", "list-item", "title", "tr", "row", "fn", "div", "note-para"]
)
_SPACED = frozenset(["hsp", "mspace", "td", "th", "entry", "label"])
_CITATIONS = frozenset(["xref", "cross-ref", "cross-refs"])
_SILENT = frozenset(
    ["annotation", "annotation-xml", "alt-text", "object-id", "mphantom", "footnote"]
)
_PICTURES = frozenset(["inline-graphic", "graphic", "inline-figure", "private-char", "img"])
_GLYPHS = {"sbnd": "-", "dbnd": "=", "tbnd": "≡"}
_TEX_SPACING = re.compile(r"\\[,;:! ]|~")
_TEX_MARKUP = re.compile(r"\\(?:text\w*|math\w+|hbox|mbox|rm|bf|it|left|right)|[${}]")


def local_name(element: Element | None) -> str:
    return "" if element is None else element.tag.rpartition("}")[2]


def line_of(element: Element) -> int:
    return int(str(element.sourceline or 1))


def plain_text(element: Element) -> str:
    """The text on one line, as a title or a name needs it: without footnote marks."""
    if not len(element):
        return " ".join((element.text or "").split())
    text = _flatten(element, prose=True)
    return " ".join(text.replace(_BREAK, " ").replace(PICTURE, "").split())


def text_at(element: Element, path: str) -> str:
    found = element.find(path)
    return "" if found is None else plain_text(found)


def cell_text(element: Element) -> tuple[str, str]:
    """A cell's text without its footnote marks, and with them as `^a`. Every minus is "-"."""
    if not len(element):
        text = " ".join(normalise(element.text or "").split())
        return text, text
    raw = normalise(_flatten(element, prose=False))
    if _MARK_START not in raw:
        text = _tidy_lines(raw)
        return text, text
    # The space keeps the numbers on either side of a mark apart.
    bare = re.sub(r" ([,;)\]])", r"\1", _tidy_lines(_MARK.sub(" ", raw)))
    return bare, _tidy_lines(_MARK.sub(r"^\1 ", raw))


def normalise(text: str) -> str:
    if text.isascii():
        return text
    text = _INVISIBLE.sub("", _MINUS.sub("-", text))
    return _WIDE.sub(lambda wide: chr(ord(wide[0]) - 0xFEE0), text)


def _tidy_lines(raw: str) -> str:
    return "\n".join(filter(None, (" ".join(line.split()) for line in raw.split(_BREAK))))


def _flatten(element: Element, prose: bool) -> str:
    parts = [element.text or ""]
    for child in element:
        parts.append(_render(child, parts, prose))
        parts.append(child.tail or "")
    return "".join(parts)


def _render(element: Element, before: list[str], prose: bool) -> str:
    name = local_name(element)
    if name in ("break", "br", "vsp"):
        return _BREAK
    if name in _SILENT:
        return ""
    if name in _PICTURES:
        return PICTURE
    if name == "glyph":
        return _GLYPHS.get(element.get("name", ""), "\ufffd")
    if name == "tex-math":
        return _from_tex(element.text or "")
    if name == "alternatives" and len(element):
        ranks = {"math": 0, "tex-math": 2, **dict.fromkeys(_PICTURES, 3)}
        best = min(element, key=lambda choice: ranks.get(local_name(choice), 1))
        return _render(best, before, prose)
    if name in ("msup", "mfenced"):
        return _from_mathml(element, prose)
    text = _flatten(element, prose) if len(element) else element.text or ""
    if name in _LINES:
        return f"{_BREAK}{text}{_BREAK}"
    if name in _SPACED:
        return f" {text} "
    if name in ("mn", "mo", "mi"):
        return text.strip()
    if name == "sup":
        return text if prose else _raised(text, "".join(before[-4:]))
    if name in ("sub", "inf") and not prose and "".join(before[-4:]).rstrip()[-1:].isdigit():
        return _as_mark(text)
    if name in _CITATIONS and _is_mark(element, text):
        return "" if prose else _as_mark(text)
    return text


def _is_mark(link: Element, text: str) -> bool:
    """Links to footnotes and numbered references are marks; "Fig. 2" and "Owen, 2005" are not."""
    if link.get("ref-type") in ("table-fn", "fn"):
        return True
    return not re.search(r"[^\W\d_]{3}|(?:19|20)\d\d", text) and link.get("ref-type") not in (
        "fig",
        "table",
    )


def _raised(text: str, before: str) -> str:
    content = normalise(text).strip()
    if content in ("2", "3") and _POWER_BASE.search(before):
        return "²" if content == "2" else "³"
    if content == "-":
        return content  # some typesetters raise the minus sign
    if re.fullmatch(r"-\d+", content) and before.rstrip().endswith("10"):
        return f"^{content}"
    return _as_mark(text)


def _as_mark(text: str) -> str:
    content = re.sub(f"[{_BREAK}{_MARK_START}{_MARK_END}]", "", text).strip()
    return f"{_MARK_START}{content}{_MARK_END}" if content else " "


def _from_mathml(element: Element, prose: bool) -> str:
    parts = [_render(part, [], prose) for part in element]
    if local_name(element) == "mfenced":
        return element.get("open", "(") + ", ".join(parts) + element.get("close", ")")
    base, power = "".join(parts[:1]), "".join(parts[1:])
    return base + (power if prose else _raised(power, base))


def _from_tex(source: str) -> str:
    formula = source.rpartition(r"\begin{document}")[2].partition(r"\end{document}")[0]
    formula = re.sub(r"\^(?:\{[^{}]*\}|\w)", "", formula.replace(r"\pm", "±"))
    return _TEX_MARKUP.sub("", _TEX_SPACING.sub(" ", formula)).strip()
