"""The tables that pubget's extraction step writes, joined on the PMCID."""

import re
from collections.abc import Iterator, Mapping, Sequence

from focibase_ingestion.datasets.exported_tables import PointReader, read_columns
from focibase_ingestion.datasets.papers import set_identifier
from focibase_ingestion.datasets.studies import SpaceNames
from focibase_ingestion.datasets.values import clean, parse_identifier, parse_year, shown
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Reading

COORDINATES_HEADER = "pmcid,table_id,table_label,x,y,z"


def read_pubget(files: Mapping[str, bytes]) -> Reading:
    """One article for each PMCID, and one experiment for each table."""
    if "coordinates.csv" not in files:
        raise UnreadableInput("coordinates.csv is missing; give pubget's whole output folder")
    run = _Run(files)
    if re.search(rb'"is_complete"\s*:\s*false', files.get("info.json", b"")):
        message = "pubget marked this output as incomplete, so articles may be missing; rerun it"
        run.problems.append(Problem("warning", message))
    _read_descriptions(run)
    spaces = SpaceNames(run.problems)
    for _, article, (space,) in run.rows("coordinate_space.csv", ["coordinate_space"]):
        article.space = spaces(space)
    points = PointReader("coordinates.csv", run.problems)
    tables: dict[tuple[str | None, ...], Experiment] = {}
    for line, article, cells in run.rows("coordinates.csv", "xyz", ["table_id", "table_label"]):
        x, y, z, table_id, label = cells
        if point := points.read(line, x, y, z):
            key = (article.pmcid, table_id, label)
            if key not in tables:
                tables[key] = Experiment(clean(label) or clean(table_id) or "Table", line=line)
                article.experiments.append(tables[key])
            tables[key].foci.append(Focus(*point, article.space, line))
    if not run.articles:
        raise UnreadableInput("pubget's tables hold no article; check its query and rerun it")
    return Reading("pubget", "extracted", list(run.articles.values()), run.problems)


class _Run:
    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.articles: dict[str, Article] = {}
        self.problems: list[Problem] = []
        self._files = files

    def rows(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Iterator[tuple[int, Article, Sequence[str]]]:
        if name not in self._files:
            return
        columns = ["pmcid", *required]
        for line, cells in read_columns(name, self._files[name], columns, optional, self.problems):
            if cells is None:
                continue
            if pmcid := parse_identifier("pmcid", cells[0]):
                yield line, self.articles.setdefault(pmcid, Article(pmcid=pmcid)), cells[1:]
            else:
                message = f"{name}: {shown(cells[0])} is not a PMCID; correct it"
                self.problems.append(Problem("refused", message, line))


def _read_descriptions(run: _Run) -> None:
    columns = ("pmid", "doi", "title", "journal", "publication_year", "license")
    for line, article, cells in run.rows("metadata.csv", (), columns):
        pmid, doi, title, journal, year, licence = cells
        set_identifier(article, "pmid", pmid, run.problems, line)
        set_identifier(article, "doi", doi, run.problems, line)
        article.title, article.journal = clean(title) or None, clean(journal) or None
        article.year, article.licence = parse_year(year), clean(licence) or None
    for _, article, cells in run.rows("text.csv", (), ("title", "keywords", "abstract", "body")):
        title, keywords, abstract, body = cells
        article.title = article.title or clean(title) or None
        article.keywords = list(filter(None, map(clean, keywords.splitlines())))
        article.abstract, article.body = abstract.strip() or None, body.strip() or None
    for _, article, names in run.rows("authors.csv", (), ("surname", "given-names")):
        if name := ", ".join(filter(None, map(clean, names))):
            article.authors.append(name)
