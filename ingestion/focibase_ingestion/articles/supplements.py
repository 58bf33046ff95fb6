"""Tell a supplement from an article, and read one that is a workbook."""

import re
from itertools import takewhile
from pathlib import PurePosixPath

from lxml import etree

from focibase_ingestion.articles.findings import add_findings
from focibase_ingestion.articles.printed import PrintedTable, read_printed_table
from focibase_ingestion.articles.table_labels import opening_label
from focibase_ingestion.datasets.excel_files import Sheet
from focibase_ingestion.datasets.sheet_columns import SUMMARY
from focibase_ingestion.records import Article, Problem, Reading

# What authors and publishers put in the names of supplements.
_MARK = re.compile(
    r"(?i)(?<![a-z])(?:supp(?:l|s|lement[a-z]*|orting|mat|info?)?|mmc|moesm|esm|si(?=[\W_\d]*$)|sapp"
    r"|appendix|data.?sheet|additional.?file|table.?s(?=\d)|s(?=00\d)|s\d+.?(?:table|file|text))"
    r"(?![a-z])"
)
_BOTH = re.compile(r"(?i)(?:with|and|plus|incl[a-z]*|\+)[\W_]*$")
_ARCHIVE = re.compile(r"(?i)\.(zip|tar|tgz|gz|bz2|xz)$")
_LONGEST_LABEL = 25
_OF_A_SUPPLEMENT = re.compile(r"(?i)\bS ?\d|^supp|^e-?table|^online")


def is_named_as_supplement(path: str) -> bool:
    """By its own name, or by that of its folder or archive."""
    place = PurePosixPath(path.replace("\\", "/"))
    mark = _MARK.search(place.stem)
    in_folder = _MARK.match(_ARCHIVE.sub("", place.parent.name))
    return bool(in_folder or (mark and not _BOTH.search(place.stem[: mark.start()])))


def has_only_supplementary_tables(article: Article) -> bool:
    labels = [table.label for table in article.tables if table.label]
    return bool(labels) and not article.abstract and all(map(_OF_A_SUPPLEMENT.search, labels))


def article_among(supplement: str, articles: dict[str, int]) -> int | None:
    """By the paths of their files: the one that it is named after, or the only one beside it."""
    place = PurePosixPath(supplement.replace("\\", "/"))
    folder = place.parent.parent if _MARK.search(place.parent.name) else place.parent
    paths = {PurePosixPath(path.replace("\\", "/")): id_ for path, id_ in articles.items()}
    beside = {path: id_ for path, id_ in paths.items() if path.parent in (folder, place.parent)}
    names = [
        re.sub(r"[\W_]", "", _MARK.split(n)[0].lower()) for n in (place.stem, place.parent.name)
    ]
    own = names[0] or (names[1] if folder != place.parent else "")
    stems = {path: re.sub(r"[\W_]|main$", "", path.stem.lower()) for path in beside}
    named = {beside[path] for path, stem in stems.items() if own and stem == own}
    # "Elm2009_supplement" does not belong to "Fir2010", though nothing else lies beside it.
    is_foreign = re.search(r"[a-z](19|20)\d\d", own) and not any(
        stem.startswith(own) or own.startswith(stem) for stem in stems.values()
    )
    found = named or (set() if is_foreign else set(beside.values()))
    return found.pop() if len(found) == 1 else None


def read_supplement_workbook(file_format: str, sheets: list[Sheet]) -> Reading:
    """Each visible sheet is a printed table, under the same rules as an article's."""
    article, problems = Article(), list[Problem]()
    add_findings(article, [_printed(s, problems) for s in sheets if s.rows and not s.hidden])
    if not article.experiments:
        message = "no foci were found in it; if it has some, head plain numbers x, y and z"
        problems.append(Problem("warning", message))
    return Reading(file_format, "extracted", [article], problems)


def _printed(sheet: Sheet, problems: list[Problem]) -> PrintedTable:
    rows = [row.cells for row in sheet.rows if not SUMMARY.fullmatch("".join(row.cells[:1]))]
    # The caption starts at its label. A bare label goes on in the next row.
    labelled = (at for at, cells in enumerate(rows[:10]) if opening_label("".join(cells), True))
    rows = rows[next(labelled, 0) :]
    titles = ["".join(row) for row in takewhile(lambda row: sum(map(bool, row)) == 1, rows[:2])]
    titles = titles[:1] if titles and len(titles[0]) > _LONGEST_LABEL else titles
    rows = rows[len(titles) :]
    label = opening_label(" ".join(titles), is_caption=True)
    table, caption = etree.Element("table"), etree.Element("caption")
    caption.text = label.rest if label else " ".join(titles)
    width = max(map(len, rows), default=0)
    for cells in rows:
        row = etree.SubElement(table, "tr")
        for text in [*cells, *[""] * (width - len(cells))]:
            etree.SubElement(row, "td").text = text
    return read_printed_table(
        table, label.printed if label else sheet.name, [caption], [], problems
    )
