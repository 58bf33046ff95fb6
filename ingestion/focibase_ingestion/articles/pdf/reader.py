"""From a PDF's pages to one article, with its text and tables."""

import time
from collections.abc import Iterable, Iterator

from focibase_ingestion import limits
from focibase_ingestion.articles.findings import add_findings
from focibase_ingestion.articles.pdf.front import is_supplement, read_front
from focibase_ingestion.articles.pdf.grids import label_and_caption, seems_to_hold_peaks, tables_of
from focibase_ingestion.articles.pdf.lines import (
    LABEL,
    Phrase,
    mark_paragraphs,
    phrases_of,
    split_off_margins,
)
from focibase_ingestion.articles.pdf.regions import Region, TableFinder
from focibase_ingestion.articles.pdf.text import (
    Item,
    abstract_and_body,
    in_reading_order,
    lines_in_order,
    paragraphs_of,
)
from focibase_ingestion.articles.printed import PrintedTable
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.pdf.opening import check_time, read_pages
from focibase_ingestion.pdf.pages import Box, Page
from focibase_ingestion.records import Problem, Reading, RowPlace, SourceTable
from focibase_ingestion.tables.grid import Grid

_FEWEST_WORDS = 15  # a scanned page may carry a stamp
_UNREAD = "the table seems to hold coordinates, but none could be read; enter any foci by hand"


def read_pdf(data: bytes) -> Reading:
    deadline = time.monotonic() + limits.MAX_PDF_SECONDS
    pages, details = read_pages(data)
    laid_out = [(page, phrases_of(page)) for page in _in_time(pages, deadline)]
    margins = split_off_margins(laid_out)
    problems = _unread_pages(laid_out)
    regions: list[Region] = []
    pictures: list[PrintedTable] = []
    for page, phrases in _in_time(laid_out, deadline):
        mark_paragraphs(phrases)
        finder = TableFinder(page, phrases, deadline)
        regions += in_reading_order(finder.regions(), _box_of)
        pictures += _pictured_tables(page, finder)
    tables = tables_of(_in_time(regions, deadline))
    taken = {
        phrase
        for _, parts in tables
        for region in parts
        for line in (*region.caption, *region.lines, *region.notes)
        for phrase in line
    }
    lines = [
        lines_in_order([p for p in phrases if p not in taken])
        for _, phrases in _in_time(laid_out, deadline)
    ]
    first_page = next(filter(None, lines), [])
    article = read_front(first_page, margins, details)
    paragraphs = paragraphs_of([line for page_lines in lines for line in page_lines])
    article.abstract, article.body = abstract_and_body(
        paragraphs, is_paper=bool(article.authors) and not is_supplement(first_page)
    )
    add_findings(article, [table for table, _ in tables] + pictures)
    problems += _doubt_unread([table for table, _ in tables])
    return Reading("pdf", "extracted", [article], problems)


def _doubt_unread(tables: list[PrintedTable]) -> list[Problem]:
    """A fault in the grid must not lose a table's foci in silence."""
    problems = []
    for table in tables:
        record = table.record
        if record.kind == "other" and not record.reasons and seems_to_hold_peaks(table):
            record.confidence, record.reasons = 0.0, [_UNREAD]
            place = f"{record.label or 'a table'}, page {record.places[0].page}"
            problems.append(Problem("warning", f"{place}: {_UNREAD}"))
    return problems


def _in_time(items: Iterable[Item], deadline: float) -> Iterator[Item]:
    for item in items:
        check_time(deadline)
        yield item


def _box_of(region: Region) -> Box:
    phrases = [phrase for line in region.lines for phrase in line]
    top = region.lines[0][0].baseline
    return min(p.left for p in phrases), top, max(p.right for p in phrases), top


def _unread_pages(laid_out: list[tuple[Page, list[Phrase]]]) -> list[Problem]:
    words = dict.fromkeys((page.number for page, _ in laid_out), 0)
    for page, phrases in laid_out:
        words[page.number] += sum(len(phrase.words) for phrase in phrases)
    overfull = [page.number for page, _ in laid_out if page.is_overfull]
    scans = sorted(
        {p.number for p, _ in laid_out if p.pictures and words[p.number] < _FEWEST_WORDS}
    )
    if not overfull and max(words.values(), default=0) < _FEWEST_WORDS:
        raise UnreadableInput(
            "the PDF has no text, so it is probably a scan; get the publisher's own PDF, or type "
            "its foci in with `focibase add`"
        )
    letters = "".join(phrase.text for _, phrases in laid_out for phrase in phrases)
    if letters.count("\ufffd") > len(letters) / 3:
        raise UnreadableInput(
            "the PDF's fonts do not say which letters they show; get another copy, or type its "
            "foci in with `focibase add`"
        )
    problems = [
        Problem("refused", f"page {n} has too many objects to read; type in any foci that it has")
        for n in overfull
    ]
    if scans:
        listed = ", ".join(map(str, scans))
        message = f"these pages are only pictures: {listed}; type in any foci that they have"
        problems.append(Problem("warning", message))
    return problems


def _pictured_tables(page: Page, finder: TableFinder) -> list[PrintedTable]:
    """Captions with a picture under them, or with no text at all, in the place of a table."""
    tables = []
    for caption in (p for p in finder.free if p in finder.captions and LABEL.match(p.text)):
        lines = [p for p in caption.paragraph or [caption] if p.baseline >= caption.baseline][:8]
        bottom, size = lines[-1].baseline, caption.size
        below = [p for p in finder.free if bottom + 3 * size < p.baseline < bottom + 9 * size]
        is_bare = bottom + 12 * size < page.height and not any(
            p.overlaps(caption.left, caption.left + 150) for p in below
        )
        shown = [
            b
            for b in page.pictures
            if -size < b[1] - bottom < 6 * size and caption.overlaps(b[0] - 60, b[2])
        ]
        is_drawn = is_bare and sum(bottom < rule[1] < bottom + 9 * size for rule in page.rules) >= 2
        if shown or is_drawn:
            box = shown[0] if shown else (0, bottom, page.width, page.height)
            record = SourceTable(*label_and_caption([[line] for line in lines]))
            record.places = [RowPlace(page.number, page.turn, *box)]
            tables.append(PrintedTable(record, Grid(), is_picture=True))
    return tables
