"""Hand the tables of a web page or a Word file to the table rules, and report absent ones."""

import re

from lxml import etree

from focibase_ingestion.articles.findings import add_findings
from focibase_ingestion.articles.passages import LONGEST_SUBTITLE, Exhibit, Passage
from focibase_ingestion.articles.printed import PrintedTable, read_printed_table
from focibase_ingestion.articles.table_labels import opening_label
from focibase_ingestion.records import Article, Problem
from focibase_ingestion.tables.markup import Element, plain_text

_LONGEST_CELL = 3_000  # characters; a longer one holds a page's text
_MOST_LABELS_NAMED = 12


def rows_of(table: Element) -> list[Element]:
    sections = [table, *table.iterchildren("thead", "tbody", "tfoot")]
    return [row for section in sections for row in section.iterchildren("tr")]


def is_layout(table: Element) -> bool:
    """Whether a table only places text or other tables on the page."""
    rows = [list(row.iterchildren("td", "th")) for row in rows_of(table)]
    if sum(map(len, rows)) <= 1 or next(table.iter("h1"), None) is not None:
        return True
    is_gridded = sum(sum(bool(text_of(cell)) for cell in row) >= 3 for row in rows) >= 2
    if next(table.iterdescendants("table"), None) is None and (is_gridded or len(rows) > 5):
        return False
    cells = [cell for row in rows for cell in row]
    if any(len(text_of(cell)) > _LONGEST_CELL for cell in cells):
        return True
    return not is_gridded and next(table.iterdescendants("table"), None) is not None


def lift_legends(table: Element) -> tuple[Element | None, list[Element]]:
    """Take out the rows that hold a caption at the top, and notes at the foot."""
    rows = rows_of(table)
    caption = None
    first = _only_cell(rows[0]) if len(rows) > 1 else None
    if first is not None and (label := opening_label(plain_text(first))):
        caption = etree.Element("caption")
        _move_out(rows.pop(0), first, caption)
        title = _only_cell(rows[0]) if len(rows) > 1 and not label.rest else None
        if title is not None:
            _move_out(rows.pop(0), title, caption)
    notes: list[Element] = []
    while len(rows) > 1 and (last := _only_cell(rows[-1])) is not None:
        text = plain_text(last)
        is_note = len(text) > LONGEST_SUBTITLE or re.match(r"(?i:notes?|abbrev\w+)\b|[*†‡]", text)
        # Rows of peaks that were typed into one cell stay where the rules can see them.
        if not is_note or len(re.findall(r"\d+", text)) > len(text) / 12 + 3:
            break
        notes.insert(0, etree.Element("p"))
        _move_out(rows.pop(), last, notes[0])
    return caption, notes


def text_of(element: Element) -> str:
    text = etree.tostring(element, method="text", encoding="unicode", with_tail=False)
    return " ".join(text.split())


def _only_cell(row: Element) -> Element | None:
    filled = [cell for cell in row if text_of(cell)]
    return filled[0] if len(filled) == 1 and filled[0].get("rowspan", "1") == "1" else None


def _move_out(row: Element, cell: Element, target: Element) -> None:
    cell.tag = "div"
    target.append(cell)
    if (parent := row.getparent()) is not None:
        parent.remove(row)


def join_continued(exhibits: list[Exhibit]) -> list[Exhibit]:
    """A table that goes on under its label again, with "continued" or the same title, is one."""
    joined: list[Exhibit] = []
    for exhibit in exhibits:
        last = joined[-1] if joined else Exhibit()
        label, earlier = exhibit.label, last.label
        if (
            label
            and earlier
            and label.key == earlier.key
            and (label.is_continuation or _title(exhibit) in ("", _title(last)))
        ):
            last.content += exhibit.content
            last.notes += exhibit.notes
        else:
            joined.append(exhibit)
    return joined


def _title(exhibit: Exhibit) -> str:
    rest = exhibit.label.rest if exhibit.label else ""
    return " ".join([rest, *(passage.text for passage in exhibit.caption[1:])]).strip()


def add_exhibits(
    article: Article, exhibits: list[Exhibit], absence: str, next_step: str
) -> list[Problem]:
    """As `add_findings`. A table without parts is doubted like a picture, as being `absence`."""
    problems: list[Problem] = []
    held = {exhibit.label.key for exhibit in exhibits if exhibit.label and exhibit.parts}
    tables, absent = [], []
    # Of several captions for one absent table, the fullest speaks.
    fullest = {
        exhibit.label.key: exhibit
        for exhibit in sorted(exhibits, key=lambda exhibit: len(_title(exhibit)))
        if exhibit.label and exhibit.label.key not in held
    }
    for exhibit in exhibits:
        if exhibit.parts or (exhibit.label and fullest.get(exhibit.label.key) is exhibit):
            tables.append(_printed(exhibit, problems))
            if not exhibit.parts or tables[-1].is_picture:
                tables[-1].is_picture = True
                absent.append(tables[-1].record)
    add_findings(article, tables)
    for record in absent:
        if record.kind == "image":
            record.reasons = [f"the table is {absence}; enter any foci by hand"]
    if absent:
        labels = [record.label or "a table" for record in absent]
        named = ", ".join(labels[:_MOST_LABELS_NAMED]) + " and more" * bool(
            labels[_MOST_LABELS_NAMED:]
        )
        verb = "is" if len(absent) == 1 else "are"
        message = f"{named} {verb} {absence}, so foci may be missing. {next_step}"
        problems.append(Problem("warning", message))
    return problems


def _printed(exhibit: Exhibit, problems: list[Problem]) -> PrintedTable:
    holder = etree.Element("div")
    subtitles: list[Passage] = []
    for passage in exhibit.content:
        if not passage.is_table:
            subtitles.append(passage)
            continue
        for subtitle in reversed(subtitles):
            _head_with(passage.element, subtitle.text)
        subtitles = []
        holder.append(passage.element)
    for picture in holder.iter("img"):
        picture.tag = "inline-graphic"
    label = exhibit.label.printed if exhibit.label else ""
    table = read_printed_table(
        holder, label, _distinct(exhibit.caption), _distinct(exhibit.notes), problems
    )
    caption = table.record.caption.replace("\ufffc", "").strip()
    if label and (opening := opening_label(caption, is_caption=True)):
        caption = opening.rest
    table.record.caption = caption
    return table


def _distinct(passages: list[Passage]) -> list[Element]:
    return list({passage.text: passage.element for passage in passages}.values())


def _head_with(table: Element, subtitle: str) -> None:
    """The subtitle of a part becomes a section row, below the part's header if that is marked."""
    rows = rows_of(table)
    body = next((row for row in rows if not _is_header(row)), None)
    if body is not None:
        row = etree.Element("tr")
        width = max(len(row) for row in rows)
        etree.SubElement(row, "td", colspan=str(width)).text = subtitle
        body.addprevious(row)


def _is_header(row: Element) -> bool:
    parent = row.getparent()
    return (parent is not None and parent.tag == "thead") or row.find("td") is None
