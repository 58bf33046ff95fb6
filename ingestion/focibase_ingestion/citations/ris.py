"""RIS, whose tags each database and reference manager uses in its own way."""

import re

from focibase_ingestion.citations import decisions, fields, own_export
from focibase_ingestion.citations.collecting import Collector, complete_identifiers, database_in
from focibase_ingestion.citations.names import split_names, standard_names
from focibase_ingestion.citations.tagged import Record, split_records
from focibase_ingestion.datasets.values import clean, parse_identifier
from focibase_ingestion.records import Article, Reading

_COPYRIGHT = re.compile(r"Copyright of .* is the property of")
_COCHRANE_PMID = re.compile(r"\bPUBMED (\d+)")


def read_ris(text: str) -> Reading:
    collector = Collector("ris")
    for record in split_records(text, "ris"):
        if len(set(record.texts("TI"))) > 1 and len(record.texts("PY")) > 1:
            message = "two records run together; end each with a line 'ER  - '"
            collector.refuse(message, record.line)
            continue
        if not record.is_closed:
            message = "the record has no closing line 'ER  - '; check that the file is whole"
            collector.warn(message, record.line)
        if record.text("DP") == own_export.PROVIDER:
            article, database = own_export.from_ris(record), None
        else:
            database = _database(record)
            article = _article(record, database, collector)
        lines = record.lines("N1", "RN")
        notes = "\n".join(line for line in lines if not line.startswith(own_export.MESH_NOTE))
        article.decisions += decisions.in_notes(notes, record.line, collector)
        collector.add(article, record.line, database)
    return collector.finish()


def _article(record: Record, database: str | None, collector: Collector) -> Article:
    text, line = record.text, record.line
    abstract = (part for part in record.texts("AB", "N2") if not _COPYRIGHT.match(part))
    authors = record.lines("AU") or record.lines("A1")
    if len(authors) == 1 and re.search(";|,.* and .*,", authors[0]):
        authors = split_names(authors[0])
    dois = [*record.texts("DO", "DI"), *filter(fields.doi_in, record.lines("L3", "M3"))]
    article = Article(
        pmid=_pmid(record, database, collector),
        pmcid=next(iter(re.findall(r"\bPMC\d+", " ".join(record.lines("C2")))), None),
        doi=collector.identifier("doi", next(iter(dois), ""), line),
        title=fields.prose(text("TI", "T1", "CT", "BT", "TT", "ST")),
        authors=standard_names(authors),
        journal=fields.prose(text("JF", "T2", "JO", "JA", "J2", "J1", "BT")),
        year=fields.year_in(" ".join(record.lines("PY", "Y1", "DA", "YR"))),
        volume=fields.numbering(text("VL")),
        issue=fields.numbering(text("IS")),
        pages=fields.page_range(text("SP"), text("EP")) or fields.numbering(text("C7")),
        abstract=fields.prose("\n".join(dict.fromkeys(abstract))),
        keywords=fields.split_items(";".join(record.lines("KW"))),
        retracted=bool(re.search(r"(?i)\bretracted\b", " ".join(record.lines("M3", "PT")))),
    )
    complete_identifiers(article, " ".join(record.lines("UR", "L2")), "\n".join(record.lines("N1")))
    return article


def _database(record: Record) -> str | None:
    hosts = " ".join(re.findall(r"//([^/\s]+)", record.text("UR")))
    named = " ".join(record.lines("DB"))
    if "embase" in hosts or re.fullmatch(r"L\d{6,}", record.text("U2")):
        return "Embase"
    return database_in(named, record.text("AN"), record.text("DP"), record.text("L2")[:150], hosts)


def _pmid(record: Record, database: str | None, collector: Collector) -> str | None:
    """No tag is meant for it, and the same tags hold the numbers of other databases."""
    if stated := record.text("PM"):
        return collector.identifier("pmid", stated, record.line)
    number, provider = clean(record.text("AN")), record.text("DP").lower()
    named = record.text("DB").lower()
    if labelled := re.fullmatch(r"(?i)(?:pmid|medline|pubmed): ?(\d+)", number):
        candidate = labelled[1]
    elif cochrane := _COCHRANE_PMID.search(record.text("C3")):
        candidate = cochrane[1]
    elif database == "Scopus":
        candidate = record.text("C2")
    elif database == "Embase":
        candidate = record.text("C5")
    elif database == "PubMed" and (named == "pubmed" or provider == "nlm"):
        candidate = number
    elif database == "MEDLINE" and re.search("ovid|ebsco|nlm", f"{provider} {named}"):
        # EndNote puts its own short record number in the place of Ovid's.
        candidate = number or (record.text("ID") if len(record.text("ID")) > 6 else "")
    else:
        return None
    return parse_identifier("pmid", candidate) if candidate.isdigit() else None
