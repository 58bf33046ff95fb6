"""A page as one sequence of paragraphs and tables, each with the elements that hold it."""

import re
from dataclasses import dataclass, field, replace

from lxml import etree

from focibase_ingestion.articles.exhibits import is_layout, lift_legends, text_of
from focibase_ingestion.articles.html.tidying import is_hidden
from focibase_ingestion.articles.passages import Passage
from focibase_ingestion.articles.table_labels import opening_label
from focibase_ingestion.tables.markup import Element, plain_text

_BLOCKS = (
    *("p", "div", "section", "article", "main", "body", "aside", "nav", "header", "footer"),
    *("h1", "h2", "h3", "h4", "h5", "h6", "ul", "ol", "li", "dl", "dt", "dd", "blockquote"),
    *("figure", "figcaption", "table", "caption", "tr", "td", "th", "details", "summary"),
    *("form", "pre", "center", "hr", "template", "noscript", "dialog"),
)
_FURNITURE = re.compile(
    r"\b(?:nav\w*|menu|breadcrumbs?|toolbar|sidebar|banner|cookies?|share|social|metrics?|artmet"
    r"|related|recommend\w*|advert\w*|comments?|toc|contentinfo|complementary|cited by|citing"
    r"|(?:site|page|global) (?:footer|header)|references?|ref list|bibliography|ack|acknowledg\w+"
    r"|affiliations?|copyright|permissions|kwd group|keywords?)\b"
)
_REFERENCES = re.compile(r"\b(?:references?|ref list|bibliography)\b")
_NOTES = re.compile(r"\b(?:foot|footnotes?|fn|notes?|legend)\b")
_CAPTION = re.compile(r"\b(?:(?:fig)?captions?|label|cap)\b")
_HEADING = re.compile(r"(?:^|\s)h([1-6])(?!\S)")
_CONTROL = re.compile(
    r"(?=.*(?:view|open|download|show|hide|expand|collapse|display|go to|full|enlarge|export|click"
    r"|share|options|csv|powerpoint|ppt))(?:[ ()\[\]|:.-]*+(?:view|opens?|download|show|hide|expand"
    r"|collapse|display|go|full|size|enlarge|export|click|here|share|options|csv|powerpoint|ppt"
    r"|slide|table|figure|this|in|to|as|an?|for|new|separate|tab|window|viewer|larger?|image|inline"
    r"|popup|more|all|article|asset|original|version|modal)\b)++\W*",
    re.I,
)
_MAIN_SHARE = 0.4  # of a page's text: whatever its class says, so much is no menu


@dataclass(frozen=True, slots=True)
class Place:
    """What the elements around a passage say of it."""

    holder: Element
    is_furniture: bool = False  # menus, references and all else that is not the article's text
    is_hidden: bool = False
    is_note: bool = False
    is_caption: bool = False
    heading_level: int = 0


@dataclass(slots=True)
class Outline:
    passages: list[Passage] = field(default_factory=list)
    places: dict[Passage, Place] = field(default_factory=dict)
    spans: dict[Element, range] = field(default_factory=dict)  # of passages, for each holder

    def holders(self, passage: Passage) -> list[Element]:
        """Innermost first."""
        holder = self.places[passage].holder
        return [holder, *holder.iterancestors()]

    def within(self, holder: Element) -> list[Passage]:
        span = self.spans[holder]
        return self.passages[span.start : span.stop]


def words_of(element: Element) -> str:
    """The words of an element's tag, class, id and role, however they are joined."""
    names = " ".join([element.tag, *(element.get(name, "") for name in ("class", "id", "role"))])
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", names[:500])).lower()


def outline_of(root: Element) -> Outline:
    return _Walker(root).outline


class _Walker:
    def __init__(self, root: Element) -> None:
        self.outline = Outline()
        self._main_length = _MAIN_SHARE * len(text_of(root))
        self._holders: set[Element] = set()
        for block in root.iter(*_BLOCKS):
            for element in (block, *block.iterancestors()):
                if element in self._holders:
                    break
                self._holders.add(element)
        self._walk(root, Place(root))

    def _walk(self, element: Element, outer: Place) -> None:
        place, start = self._place(element, outer), len(self.outline.passages)
        if element.tag == "table" and not is_layout(element):
            self._add_table(element, place)
        else:
            run = etree.Element("p")
            run.text = element.text
            for child in list(element):
                if child in self._holders:
                    self._add_paragraph(run, place)
                    self._walk(child, place)
                    run = etree.Element("p")
                    run.text = child.tail
                else:
                    run.append(child)
            self._add_paragraph(run, place)
        self.outline.spans[element] = range(start, len(self.outline.passages))

    def _place(self, element: Element, outer: Place) -> Place:
        words = words_of(element)
        styled = _HEADING.search(f"{element.tag} {element.get('class', '')}")
        level = int(styled[1]) if styled else 2 * (element.get("role") == "heading")
        is_note = bool(_NOTES.search(words))
        return Place(
            element,
            outer.is_furniture or self._is_furniture(element, words),
            outer.is_hidden or is_hidden(element),
            is_note or (outer.is_note and element.tag != "table"),
            bool(_CAPTION.search(words)) or (outer.is_caption and not is_note),
            level or outer.heading_level,
        )

    def _is_furniture(self, element: Element, words: str) -> bool:
        if element.tag in ("html", "body", "main") or not _FURNITURE.search(words):
            return False
        if _REFERENCES.search(words) and len(element.findall(".//h2")) < 3:
            return True
        return len(text_of(element)) < self._main_length

    def _add_table(self, table: Element, place: Place) -> None:
        caption, notes = lift_legends(table)
        for legend in [*table.findall("caption"), *([] if caption is None else [caption])]:
            own = etree.Element("caption")
            legend.tag, legend.tail = "div", None
            own.append(legend)
            self._add_paragraph(own, replace(place, is_caption=True))
        self._add(Passage(table, is_hidden=place.is_hidden), place)
        for note in notes:
            self._add_paragraph(note, replace(place, is_note=True))

    def _add_paragraph(self, run: Element, place: Place) -> None:
        if not text_of(run):
            return
        _part_label_from_title(run)
        text = plain_text(run)
        links = [text_of(link) for link in run.iter("a", "xref", "button")]
        is_linked = place.holder.tag in ("a", "button") or len(" ".join(links)) >= len(text)
        label = opening_label(text, place.is_caption and not place.is_note)
        if label and label.rest and links and text.startswith(links[0]) and not is_linked:
            label = label if place.is_caption or not links[0].startswith("Tab") else None
        is_control = not label and _CONTROL.fullmatch(text)
        is_menu = is_linked and not (label or place.heading_level or place.is_caption)
        if text and not is_control and not (is_menu and "doi" not in text):
            level = place.heading_level if len(text) < 300 else 0
            self._add(Passage(run, text, label, level, place.is_note, place.is_hidden), place)

    def _add(self, passage: Passage, place: Place) -> None:
        self.outline.passages.append(passage)
        self.outline.places[passage] = place


def _part_label_from_title(run: Element) -> None:
    """Only a style sheet parts the two in <b>Table 1</b>A comparison."""
    element = run
    while len(element) and not (element.text or "").strip():
        element = element[0]
        label = opening_label(text_of(element)[:60])
        if label and not label.rest:
            if not (element.tail or "").startswith((".", ":", ",", ")")):
                element.tail = " " + (element.tail or "")
            return
