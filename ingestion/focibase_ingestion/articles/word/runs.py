"""The text of a Word paragraph as it prints once its tracked changes are accepted."""

import re
from collections.abc import Iterator

from lxml import etree

from focibase_ingestion.tables.markup import Element, local_name

_NOT_PRINTED = frozenset(["del", "moveFrom", "Fallback", "pPr", "sdtPr", "txbxContent"])
_CHARACTERS = {"noBreakHyphen": "-", "softHyphen": "\xad", "tab": "\t", "ptab": "\t"}
_PICTURES = ("drawing", "pict", "object")
# The Symbol font has ASCII's digits and punctuation in their usual places.
_SYMBOLS = {
    **{ord(character): character for character in " !#%&()*+,./0123456789:;<=>?[]_{|}"},
    **dict(zip(b"abcdehlmprstDS", "αβχδεηλμπρστΔΣ", strict=True)),
    **dict(zip(b"-\xa2\xa3\xac\xae\xb0\xb1\xb3\xb4\xb7\xbb\xbe", "−′≤←→°±≥×•≈—", strict=True)),
}
_PRIVATE = re.compile("[\uf020-\uf0ff]")
_DEEPEST_STYLE = 10


def value_of(parent: Element | None, path: str, attribute: str = "val") -> str | None:
    """None if there is no such element. Strict and transitional files differ in namespace."""
    found = None if parent is None else parent.find("{*}" + path.replace("/", "/{*}"))
    return None if found is None else attribute_of(found, attribute)


def attribute_of(element: Element, name: str) -> str:
    return element.get(element.tag.removesuffix(local_name(element)) + name, "")


def is_on(value: str | None) -> bool:
    return value not in (None, "0", "false", "off")


def children(parent: Element, *names: str) -> Iterator[Element]:
    """Those of these names, also where content controls, links or insertions wrap them."""
    for child in parent:
        name = local_name(child)
        if name in names:
            yield child
        elif name not in _NOT_PRINTED:
            yield from children(child, *names)


class Styles:
    def __init__(self, root: Element | None) -> None:
        styles = [] if root is None else root.findall("{*}style")
        self._styles = {attribute_of(style, "styleId"): style for style in styles}

    def name(self, paragraph: Element) -> str:
        """In English, whatever the language of its id."""
        style = value_of(paragraph, "pPr/pStyle") or ""
        return (value_of(self._styles.get(style), "name") or style).lower()

    def look(self, run: Element) -> dict[str, str]:
        """A run's own properties, over those of its character style."""
        look: dict[str, str] = {}
        holder: Element | None = run
        style = value_of(run, "rPr/rStyle")
        for _ in range(_DEEPEST_STYLE):
            if holder is None:
                break
            for setting in holder.iterfind("{*}rPr/*"):
                name = local_name(setting)
                look.setdefault(name, attribute_of(setting, "ascii" if name == "rFonts" else "val"))
            holder = self._styles.get(style) if style else None
            style = value_of(holder, "basedOn")
        return look


def read_lines(paragraphs: list[Element], styles: Styles) -> list[Element]:
    """A <p> for each line. Paragraphs are read together where the mark between them is deleted."""
    lines = [etree.Element("p")]
    for paragraph in paragraphs:
        for run in children(paragraph, "r"):
            look = styles.look(run)
            if not is_on(look.get("vanish")):
                _add_run(run, look, lines)
    return lines


def is_joined_to_next(paragraph: Element) -> bool:
    return any(value_of(paragraph, f"pPr/rPr/{name}") is not None for name in ("del", "moveFrom"))


def _add_run(run: Element, look: dict[str, str], lines: list[Element]) -> None:
    tag = {"superscript": "sup", "subscript": "sub"}.get(look.get("vertAlign", ""))
    tag = tag or next((name for name in ("b", "i") if is_on(look.get(name))), None)
    for child in run:
        name = local_name(child)
        if name in ("br", "cr"):
            lines.append(etree.Element("p"))
        elif name in _PICTURES and child.find(".//{*}txbxContent") is None:
            etree.SubElement(lines[-1], "img")
        elif name == "t":
            _append(lines[-1], _in_unicode(child.text or "", look.get("rFonts", "")), tag)
        elif name == "sym":
            _append(lines[-1], _symbol(child), tag)
        elif name in _CHARACTERS:
            _append(lines[-1], _CHARACTERS[name], tag)


def _append(line: Element, text: str, tag: str | None) -> None:
    """Word cuts runs anywhere, even within a raised "-3", so like ones are joined."""
    last = next(line.iterchildren(reversed=True), None)
    if tag and last is not None and last.tag == tag and not last.tail:
        last.text = (last.text or "") + text
    elif tag:
        etree.SubElement(line, tag).text = text
    elif last is None:
        line.text = (line.text or "") + text
    else:
        last.tail = (last.tail or "") + text


def _in_unicode(text: str, font: str) -> str:
    if font.lower() == "symbol":
        return "".join(
            _SYMBOLS.get(ord(one) & 0xFF, one) if one <= "\xff" or _PRIVATE.match(one) else one
            for one in text
        )
    return text


def _symbol(element: Element) -> str:
    """One that is not known stays visible, so that the number beside it is doubted."""
    code = attribute_of(element, "char")
    if not re.fullmatch("[0-9A-Fa-f]{2,4}", code):
        return "\ufffd"
    number = int(code, 16)
    if 0x2010 <= number < 0x2300 and chr(number).isprintable():
        return chr(number)
    is_symbol = attribute_of(element, "font").lower().startswith("symbol")
    return _SYMBOLS.get(number & 0xFF, "\ufffd") if is_symbol else "\ufffd"
