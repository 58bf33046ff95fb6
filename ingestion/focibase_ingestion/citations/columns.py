"""Which columns of a sheet hold the parts of a citation, and whether it holds foci instead."""

import re
from collections.abc import Sequence

from focibase_ingestion.datasets.sheet_columns import Row, find_layout, header_words, without_margin
from focibase_ingestion.datasets.values import clean, parse_typed_point, plain_signs
from focibase_ingestion.errors import UnreadableInput

# Headers in lower case, without blanks or punctuation. An earlier one takes precedence.
_HEADERS = {
    "title": "title articletitle documenttitle itemtitle primarytitle papertitle studytitle ti "
    "titles titleofarticle displayname",
    "authors": "authorfullnames authors author authornames af au contributors firstauthors "
    "authorshipsauthordisplayname firstauthor",
    "journal": "journal sourcetitle journalbook publicationtitle journalname journaltitle pubtitle "
    "secondarytitle primarylocationsourcedisplayname jn so source",
    "year": "year publicationyear publishedyear pubyear yearofpublication py yr publicationdate "
    "pubdate date dateofpublication ea",
    "volume": "volume journalvolume vol vl",
    "issue": "issue journalissue issuenumber is",
    "pages": "pages pagination pagerange",
    "first_page": "pagestart startpage firstpage bp",
    "last_page": "pageend endpage lastpage ep",
    "number": "artno articlenumber ar",
    "abstract": "abstract abstractnote notesabstract abstracttext abstracts ab",
    "doi": "doi itemdoi digitalobjectidentifier di do doilink",
    "pmid": "pmid pubmedid medlinepmid pubmed idspmid pm",
    "pmcid": "pmcid idspmcid",
    "citation": "citation",
    "type": "documenttype publicationtype dt",
    "database": "database databasename longdbname db librarycatalog",
    "accession": "utuniquewosid ut eid accessionnumber",
}
# Every column of these kinds is read.
_SEVERAL = {
    "keywords": "keywords authorkeywords indexkeywords keywordsplus manualtags automatictags de",
    "mesh_terms": "meshterms mesh",
    "links": "url link articleurl fulltextlink",
    "notes": "notes note extra",
}
# Headers that only one database writes.
_SIGNATURES = {
    "Scopus": ({"eid", "sourcetitle"}, {"authorsid"}),
    "Embase": ({"medlinepmid"}, {"embaselink"}, {"embaseaccessionid"}),
    "PubMed": ({"pmid", "journalbook"}, {"entrezuid"}),
    "Web of Science": ({"utuniquewosid"}, {"pt", "au", "ti", "so", "ut"}, {"pt", "af", "ti"}),
    "Cochrane Library": ({"centralid"},),
    "IEEE Xplore": ({"ieeeterms"},),
    "ProQuest": ({"storeid", "pubtitle"},),
    "Dimensions": ({"dimensionsurl"},),
    "Lens": ({"lensid"},),
}
_OF_AN_AXIS = re.compile(
    r"(\b|coord|mni|tal|peak|pos|loc)[xyz](\b|\d|coord|mm|pos)|coord|mni|\btal"
)
_OF_EXPERIMENTS = re.compile(r"(experiment|contrast|analysis)s?( id| name)?|(coordinate )?space")
_MILLIMETRES = re.compile(r"'?([+-]? ?\d{1,3}(?:[.,]\d+)?)(?: ?mm)?")
_SAMPLE_ROWS = 200


class Columns:
    def __init__(self, header: Sequence[str]) -> None:
        keys = [header_words(text).replace(" ", "") for text in header]
        self.single: dict[str, int] = {}
        for role, names in _HEADERS.items():
            if found := [keys.index(name) for name in names.split() if name in keys]:
                self.single[role] = found[0]
        self.several = {
            role: [at for at, key in enumerate(keys) if key in names.split()]
            for role, names in _SEVERAL.items()
        }
        fitting = (n for n, signs in _SIGNATURES.items() if any(s <= set(keys) for s in signs))
        self.database = next(fitting, None)
        self.has_tags = "ti" in keys  # the two letters of Web of Science, as headers
        if "volume" in self.single and "number" in keys and not any(k == "issue" for k in keys):
            self.single.setdefault("issue", keys.index("number"))  # as BibTeX and EndNote say
        if self.database == "Scopus" and "sourcetitle" not in keys:
            self.single.pop("journal", None)  # its "Source" is the database


def is_title_header(text: str) -> bool:
    return len(text) < 40 and header_words(text).replace(" ", "") in _HEADERS["title"].split()


def may_hold_foci(rows: Sequence[Row], header_at: int, columns: Columns) -> bool:
    """Also under headers that are misspelt: taken for citations, its foci would be lost unseen."""
    rows = [
        row._replace(cells=[*map(clean, row.cells)]) for row in rows[: header_at + _SAMPLE_ROWS]
    ]
    try:
        if find_layout(without_margin([row for row in rows if any(row.cells)])):
            return True
    except UnreadableInput:
        return True
    header, below = rows[header_at].cells, rows[header_at + 1 :]
    words = [header_words(text) for text in header]
    sizes: dict[int, list[float]] = {}
    for at in set(range(max(len(row.cells) for row in rows))) - set(columns.single.values()):
        cells = [plain_signs(row.cells[at]) for row in below if any(row.cells[at : at + 1])]
        if not columns.database and sum(map(_is_point, cells)) > len(cells) / 2:
            return True
        numbers = [match[1] for match in map(_MILLIMETRES.fullmatch, cells) if match]
        if len(numbers) > len(cells) / 2:
            sizes[at] = [float(n.replace(",", ".").replace(" ", "")) for n in numbers]
    # Marks of 0 and 1, scores and probabilities are too small for millimetres.
    wide = {at for at, values in sizes.items() if max(map(abs, values)) > 5}
    if sum(bool(_OF_AN_AXIS.search("".join(words[at : at + 1]))) for at in sizes) > 1 and wide:
        return True
    if sum(text in ("x", "y", "z") for text in words) > 1:
        return True
    if len(sizes) > 1 and any(min(sizes[at]) < -5 for at in wide):
        return True
    if columns.database or "abstract" in columns.single:
        return False
    three = any({at + 1, at + 2} <= sizes.keys() and {at, at + 1, at + 2} & wide for at in sizes)
    if three and ("journal" not in columns.single or _titles_repeat(below, columns)):
        return True
    return any(map(_OF_EXPERIMENTS.fullmatch, words)) and "decision" not in words


def _is_point(text: str) -> bool:
    """Whether a cell starts with three numbers of a size that fits a brain, and no word or date."""
    numbers = re.findall(r"-?\d+(?:\.\d+)?", text[:60])[:3]
    point = parse_typed_point(" ".join(numbers))
    is_other = re.search(r"[^\W\d_]{3}|^\d+([/.:-])\d+\1\d", text[:60])
    # A list such as "1, 2, 5" numbers the criteria that a paper failed.
    is_sized = point is not None and max(map(abs, point)) < 200 and (max(point) > 12 or "-" in text)
    return is_sized and not is_other


def _titles_repeat(rows: Sequence[Row], columns: Columns) -> bool:
    titles = {"".join(row.cells[columns.single.get("title", 0) :][:1]) for row in rows}
    return len(titles - {""}) < 0.7 * len(rows)
