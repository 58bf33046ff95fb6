"""Reduce a page's markup to what the table rules know, and to what a reader of the page sees."""

import json
import re
import unicodedata
from itertools import islice

from lxml import etree

from focibase_ingestion.articles.exhibits import text_of
from focibase_ingestion.articles.html.formulas import replace_with, restore_formulas, unwrap_tex
from focibase_ingestion.articles.html.mending import drop_placeholders, mend_tables
from focibase_ingestion.articles.html.source import parse
from focibase_ingestion.articles.table_labels import opening_label
from focibase_ingestion.tables.markup import Element

_UNSEEN = ("script", "style", "head", "select", "textarea", "iframe", "input", "annotation")
_ROLES = {
    **{"table": "table", "grid": "table", "rowgroup": "tbody", "row": "tr", "cell": "td"},
    **{"gridcell": "td", "columnheader": "th", "rowheader": "td"},
}
_SYNONYMS = {"strong": "b", "em": "i", "u": "underline"}
_LOOKS = {
    "sup": re.compile(r"(?<![a-z])sup(?:er(?:script)?)?(?![a-z])"),
    "sub": re.compile(r"(?:^| |vertical-align: ?)sub(?:script)?(?![a-z_-])"),
    "b": re.compile("bold"),
    "i": re.compile("italic"),
}
_HIDDEN_STYLE = re.compile(r"display\s*:\s*none|visibility\s*:\s*hidden", re.I)
_HIDDEN_CLASS = re.compile(
    r"(?:^|\s)(?:(?:u-|is-|js-|mfp-|usa-)?(?:hidden|hide|sr-only|visually-?hidden)|d-none|phantom"
    r"|offscreen|screen-reader-\w+|element-invisible|\S*cell-label|\S*tooltip-?(?:text|content))"
    r"(?!\S)"
)
_NOTE_LINK = re.compile(r"#|^javascript:|xref|fn|note|ref|bib", re.I)
_MINUS_PICTURE = re.compile(
    r"(?<![a-z])(?<!plus.)(?<!or.)(?:minus|[nm]dash|e[nm].dash)(?!.?(?:or|plus))"
)
_CODE_POINT = re.compile(r"(?:^|/)(?:x|u\+?)([0-9a-f]{4})\.\w+$")
_MOST_PIECES = 20  # of text, in a cell that is one link
_JSON_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_TABLE_TAG = re.compile(r"(?:<|\\u003c)table", re.I)


def tidy(root: Element) -> None:
    _add_tables_from_data(root)
    restore_formulas(root)
    # An unknown tag in <head> can keep the whole page in there.
    for head in root.findall("head"):
        head.tag = "div"
    etree.strip_elements(root, "title", "meta", "link", *_UNSEEN, with_tail=False)
    for element in list(root.iter()):
        _rename(element)
    mend_tables(root)
    for cell in list(root.iter("td", "th")):
        if cell.find(".//table") is None:
            _drop_unseen(cell)
            unwrap_tex(cell)
    etree.strip_elements(root, "unseen", with_tail=False)
    for table in root.iter("table"):
        drop_placeholders(table)


def is_hidden(element: Element) -> bool:
    return bool(
        element.tag in ("template", "noscript", "dialog")
        or element.get("hidden") is not None
        or _HIDDEN_STYLE.search(element.get("style", ""))
        or _HIDDEN_CLASS.search(element.get("class", ""))
    )


def _add_tables_from_data(root: Element) -> None:
    """Some sites keep the markup of their pop-up tables in strings within a script."""
    for script in list(root.iter("script")):
        if not _TABLE_TAG.search(script.text or ""):
            continue
        for literal in _JSON_STRING.findall(script.text or ""):
            if not _TABLE_TAG.search(literal):
                continue
            try:
                markup = json.loads(literal, strict=False)
            except ValueError:
                continue
            holder = parse(f"<figure hidden>{markup}</figure>").find(".//figure")
            if holder is not None and opening_label(text_of(holder)):
                root.append(holder)


def _rename(element: Element) -> None:
    tag = element.tag
    if tag in _SYNONYMS:
        element.tag = _SYNONYMS[tag]
    elif tag in ("div", "span") and element.get("role") in _ROLES:
        element.tag = _ROLES[element.get("role", "")]
    elif tag == "span":
        looks = f"{element.get('class', '')} {element.get('style', '')}".lower()
        element.tag = next((name for name, look in _LOOKS.items() if look.search(looks)), tag)
    elif tag == "img" and (character := _pictured_character(element)):
        replace_with(element, "span", character)
    elif tag == "svg":
        replace_with(element, "img")
    elif tag in ("a", "button") and _is_note_link(element):
        element.tag = "xref"


def _is_note_link(link: Element) -> bool:
    """A link around a signed number, or around a whole cell, is a value and no footnote mark."""
    target = f"{link.get('href', '')} {link.get('class', '')} {link.get('role', '')}"
    text, parent = text_of(link), link.getparent()
    if not _NOTE_LINK.search(target) or re.search(r"(?<!\d)[-−–]\s?\d|\d\.\d", text):
        return False
    cell = next(link.iterancestors("td", "th"), None)
    if cell is None or not re.search(r"\d", text) or (parent is not None and parent.tag == "sup"):
        return True
    opening = "".join(islice(map(str, cell.itertext()), _MOST_PIECES))[:1000]
    return " ".join(opening.split()).lstrip("-−– ") != text


def _pictured_character(picture: Element) -> str | None:
    """Older pages set the minus and other signs as small images."""
    described = picture.get("alt", "").strip()
    if len(described) == 1 and not described.isalnum():
        return described
    name = picture.get("src", "")[-60:].lower()
    if code := _CODE_POINT.search(name):
        character = chr(int(code[1], 16))
        return None if unicodedata.category(character).startswith("C") else character
    words = f"{described.lower() if len(described) < 20 else ''} {name.rpartition('/')[2]}"
    return "−" if not name.startswith("data:") and _MINUS_PICTURE.search(words) else None


def _drop_unseen(cell: Element) -> None:
    """Hidden signs and digits pad or sort a column, and would change the number beside them."""
    hidden = [one for one in cell.iterdescendants() if is_hidden(one)]
    text = text_of(cell)
    is_collapsed = len(hidden) == 1 and text_of(hidden[0]) == text and re.search(r"\d", text)
    if not is_collapsed or "visibility" in hidden[0].get("style", ""):
        for element in hidden:
            element.tag = "unseen"
