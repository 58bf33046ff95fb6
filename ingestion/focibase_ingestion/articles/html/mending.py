"""Put the rows and cells of carelessly written tables where browsers put them."""

from itertools import takewhile

from lxml import etree

from focibase_ingestion.articles.exhibits import rows_of, text_of
from focibase_ingestion.tables.grid import MAX_COLUMNS
from focibase_ingestion.tables.markup import Element

_CELLS = ("td", "th")
_SECTIONS = ("thead", "tbody", "tfoot")
_PARTS = (*_SECTIONS, "tr", *_CELLS)
_HOLDERS = ((_CELLS, ("tr", *_SECTIONS)), (("tr",), _SECTIONS), (_SECTIONS, ()))


def mend_tables(root: Element) -> None:
    _unwrap_parts(root)
    for names, holders in _HOLDERS:
        for element in reversed(list(root.iter(*names))):
            _move_up(element, ("table", *holders))
    for cell in list(root.iter(*_CELLS)):
        parent, row = cell.getparent(), cell.getprevious()
        if parent is not None and parent.tag in ("table", *_SECTIONS):
            if row is None or row.get("data-implied") is None:
                row = etree.Element("tr", {"data-implied": ""})
                cell.addprevious(row)
            row.append(cell)


def drop_placeholders(table: Element) -> None:
    """Some sites keep an empty cell for each column that a span covers, which shifts the rest."""
    rows = [list(row.iterchildren(*_CELLS)) for row in rows_of(table)]
    width = max((len(row) for row in rows if all(_span(cell) == 1 for cell in row)), default=0)
    for row in rows:
        if len(row) != width or sum(map(_span, row)) > MAX_COLUMNS:
            continue
        covered = [one for at, cell in enumerate(row) for one in row[at + 1 : at + _span(cell)]]
        if len(covered) == sum(map(_span, row)) - width and not any(map(text_of, covered)):
            for cell in covered:
                if (parent := cell.getparent()) is not None:
                    parent.remove(cell)


def _span(cell: Element) -> int:
    given = cell.get("colspan", "").strip()
    return max(int(given[:6]), 1) if given.isascii() and given.isdigit() else 1


def _unwrap_parts(root: Element) -> None:
    for element in list(root.iter(*_PARTS)):
        outer = takewhile(lambda one: one.tag not in ("table", *_PARTS), element.iterancestors())
        wrappers = list(outer)
        if wrappers and wrappers[-1] is not root:
            for wrapper in wrappers:
                wrapper.tag = "stray"
    etree.strip_tags(root, "stray")


def _move_up(element: Element, holders: tuple[str, ...]) -> None:
    """A tag left open in a cell makes the parser nest the later cells and rows within it."""
    outer = element
    while (parent := outer.getparent()) is not None:
        if parent.tag in holders:
            if outer is not element:
                outer.addnext(element)
            return
        outer = parent
