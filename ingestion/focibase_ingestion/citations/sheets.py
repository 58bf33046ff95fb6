"""Lists of citations with a row for each record, as delimited text or in a workbook."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from focibase_ingestion.citations import decisions, fields, own_export
from focibase_ingestion.citations.collecting import Collector, complete_identifiers, database_in
from focibase_ingestion.citations.columns import Columns, is_title_header, may_hold_foci
from focibase_ingestion.citations.names import split_names, standard_names
from focibase_ingestion.citations.rows import split_rows
from focibase_ingestion.datasets.excel_files import Sheet
from focibase_ingestion.datasets.sheet_columns import SUMMARY, Row
from focibase_ingestion.datasets.sheet_groups import cell
from focibase_ingestion.datasets.values import clean, shown
from focibase_ingestion.decoding import split_lines
from focibase_ingestion.records import Article, Reading

_HEADER_SEARCH_ROWS = 20
_SAMPLE_CHARACTERS = 200_000
_LONGEST_TITLE = 400
# "2020 Feb;63(2):103640." in PubMed's column of citations
_PUBMED_CITATION = re.compile(r"\d{4}[^;.]*;([^(:.]*)(?:\(([^)]*)\))?(?::([^.]+))?")


def read_citation_text(text: str) -> Reading | None:
    """None unless it has a column of titles and no coordinates."""
    sample = "\n".join(split_lines(text[:_SAMPLE_CHARACTERS]))
    fits = {}
    for delimiter in ",\t;|":
        rows = list(islice(split_rows(sample, delimiter), _HEADER_SEARCH_ROWS))
        if (at := _header_at(rows)) is not None:
            fits[delimiter] = len(Columns(rows[at].cells).single), len(rows[at].cells)
    if not fits:
        return None
    whole = text.replace("\r\n", "\n").replace("\r", "\n")
    rows = list(split_rows(whole, max(fits, key=fits.__getitem__)))
    return _read_tables({"": rows}, is_text=True)


def read_citation_workbook(sheets: list[Sheet]) -> Reading | None:
    """None if any sheet may hold foci: then the list of papers only describes them."""
    tables = {}
    for sheet in (sheet for sheet in sheets if sheet.rows):
        if _header_at(sheet.rows) is None:
            if may_hold_foci(sheet.rows, 0, Columns(sheet.rows[0].cells)):
                return None
        elif not sheet.hidden:
            tables[sheet.name] = sheet.rows
    return _read_tables(tables, is_text=False) if tables else None


def _header_at(rows: Sequence[Row]) -> int | None:
    for at, row in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        if not any(map(is_title_header, row.cells)):
            continue
        if len(Columns(row.cells).single) > 1 or _is_by_field(rows[at:]):
            return at
        # "Title" alone may as well start a paper's text, or a note above a table.
        below = rows[1:_HEADER_SEARCH_ROWS]
        if at == 0 and below and all(_is_plain_entry(each, len(row.cells)) for each in below):
            return at
    return None


def _is_plain_entry(row: Row, width: int) -> bool:
    text = clean(" ".join(row.cells))
    is_heading = text.lower() in ("abstract", "authors", "introduction", "methods")
    has_foci = re.search(r"(?:[-−]?\d+(?:\.\d+)?[ ,;|]+){2}[-−]?\d", row.cells[0])
    return len(row.cells) <= width and len(text) < _LONGEST_TITLE and not (is_heading or has_foci)


def _is_by_field(rows: Sequence[Row]) -> bool:
    """Embase can also give each field a row, which starts with its name."""
    names = [row.cells[0] for row in rows[:8]]
    return names[0] == "TITLE" and not {"AUTHOR NAMES", "SOURCE", "ABSTRACT"}.isdisjoint(names)


def _as_table(rows: Sequence[Row]) -> list[Row]:
    records: list[tuple[int, dict[str, str]]] = []
    for row in rows:
        if row.cells[0] == "TITLE":
            records.append((row.line, {}))
        records[-1][1][row.cells[0]] = "; ".join(filter(None, row.cells[1:]))
    header = list(dict.fromkeys(name for _, values in records for name in values))
    below = (Row(line, [values.get(name, "") for name in header]) for line, values in records)
    return [Row(rows[0].line, header), *below]


def _read_tables(tables: dict[str, list[Row]], is_text: bool) -> Reading | None:
    found = {}
    for name, rows in tables.items():
        if (at := _header_at(rows)) is None:
            return None
        if _is_by_field(rows[at:]):
            rows, at = _as_table(rows[at:]), 0
        columns = Columns(rows[at].cells)
        if not own_export.is_untouched(rows[at].cells) and may_hold_foci(rows, at, columns):
            return None
        found[name] = rows[at:], columns
    is_wos = is_text and columns.has_tags and columns.database == "Web of Science"
    collector = Collector("wos" if is_wos else "citations")
    if len(found) > 1:
        message = f"{len(found)} sheets list records and all were read; hide any that is a copy"
        collector.warn(message, None)
    for name, (rows, columns) in found.items():
        collector.place = f"sheet {shown(name)}: " if len(found) > 1 else ""
        _read_rows(rows, columns, collector, is_text)
    return collector.finish()


def _read_rows(rows: list[Row], columns: Columns, collector: Collector, is_text: bool) -> None:
    header = [clean(text) for text in rows[0].cells]
    width = len(header)
    usual = Counter(len(row.cells) for row in rows[1:] or rows).most_common(1)[0][0]
    decided = decisions.find_columns(header, rows[0].line, collector)
    is_own = set(own_export.COLUMNS) <= set(header)
    title = columns.single["title"]
    for row in rows[1:]:
        count = len(row.cells)
        cells = [cell(row, at) for at in range(width)]
        if cells[title] == rows[0].cells[title] and [*map(clean, cells)] == header:
            continue  # of a second export, pasted below the first
        sizes = f"the row has {count} cells but the header has {width}"
        if row.fault:
            collector.refuse(row.fault, row.line)
            continue
        if is_text and any(map(str.strip, row.cells[width:])):
            advice = "quote a cell that holds the delimiter, and give every column a header"
            collector.refuse(f"{sizes}; {advice}", row.line)
            continue
        is_note = is_text and count == 1 and usual == width > 3
        if not is_own and (is_note or SUMMARY.fullmatch(cells[title])):
            collector.refuse("the row is a note or a total, and no record; remove it", row.line)
            continue
        if is_text and count < width == usual and not columns.has_tags:
            collector.warn(f"{sizes}; check that it is whole, and in its columns", row.line)
        if is_own:
            article, database = own_export.from_cells(dict(zip(header, cells, strict=True))), None
        else:
            article, database = _article(cells, row.line, columns, collector)
        stated = (each.read(cells, row.line, collector) for each in decided)
        article.decisions += filter(None, stated)
        collector.add(article, row.line, database)


def _article(
    cells: list[str], line: int, columns: Columns, collector: Collector
) -> tuple[Article, str | None]:
    def text(role: str) -> str:
        return cells[columns.single[role]].strip() if role in columns.single else ""

    def texts(role: str, separator: str) -> str:
        return separator.join(cells[at] for at in columns.several[role])

    pmid = text("pmid") or (text("accession") if text("accession").startswith("MEDLINE:") else "")
    is_link = text("doi").startswith("http") and "10." not in text("doi")
    article = Article(
        pmid=collector.identifier("pmid", pmid, line),
        pmcid=collector.identifier("pmcid", text("pmcid"), line),
        doi=None if is_link else collector.identifier("doi", text("doi"), line),
        title=fields.prose(clean(text("title"))),
        authors=standard_names(split_names(text("authors"))),
        journal=fields.prose(clean(text("journal"))),
        year=fields.year_in(re.sub(r"^(\d)[,. \xa0](\d{3})$", r"\1\2", text("year"))),
        volume=fields.numbering(text("volume")),
        issue=fields.numbering(text("issue")),
        pages=fields.numbering(text("pages"))
        or fields.page_range(text("first_page"), text("last_page"))
        or fields.numbering(text("number")),
        abstract=fields.prose(text("abstract")),
        keywords=fields.split_items(texts("keywords", ";")),
        mesh_terms=fields.split_items(texts("mesh_terms", ";")),
        retracted=bool(re.search(r"(?i)\bretracted\b", text("type"))),
    )
    if columns.database == "PubMed" and (cited := _PUBMED_CITATION.search(text("citation"))):
        article.volume, article.issue, article.pages = map(fields.numbering, cited.groups(""))
    links, notes = f"{texts('links', ' ')} {text('doi') if is_link else ''}", texts("notes", "\n")
    complete_identifiers(article, links, notes)
    article.decisions = decisions.in_notes(notes, line, collector)
    return article, columns.database or database_in(text("database"))
