"""MEDLINE text, which PubMed saves as .nbib or .txt."""

import re

from focibase_ingestion.citations import fields
from focibase_ingestion.citations.collecting import Collector, database_in
from focibase_ingestion.citations.names import standard_names
from focibase_ingestion.citations.tagged import Record, split_records
from focibase_ingestion.records import Article, Reading


def read_medline(text: str) -> Reading:
    collector = Collector("medline")
    for record in split_records(text, "medline"):
        if len(record.texts("TI")) > 1:
            message = "two records run together; start each with its line 'PMID- '"
            collector.refuse(message, record.line)
            continue
        if not record.text("TI", "BTI", "TT"):
            collector.warn("the record has no title; check that the file is whole", record.line)
        database = database_in(record.text("OWN")) or ("PubMed" if record.text("PMID") else None)
        collector.add(_article(record, collector), record.line, database)
    return collector.finish()


def _article(record: Record, collector: Collector) -> Article:
    text, line = record.text, record.line
    # A long DOI is wrapped onto the next line.
    places = ["".join(value) for tag in ("AID", "LID") for value in record.fields.get(tag, ())]
    dois = [place.removesuffix("[doi]") for place in places if place.endswith("[doi]")]
    numbers = [place.removesuffix("[pii]").strip() for place in record.texts("LID")]
    return Article(
        pmid=collector.identifier("pmid", text("PMID"), line),
        pmcid=collector.identifier("pmcid", text("PMC"), line),
        doi=next(filter(None, map(fields.doi_in, dois)), None)
        or fields.identifiers_in_links(" ".join(places)).get("doi"),
        title=fields.prose(text("TI", "TT", "BTI")),
        authors=standard_names(record.texts("FAU", "AU"))
        + fields.split_items(";".join(record.texts("CN"))),
        journal=fields.prose(text("JT", "TA", "BTI")),
        year=fields.year_in(text("DP", "DEP")),
        volume=fields.numbering(text("VI")),
        issue=fields.numbering(text("IP")),
        pages=fields.numbering(text("PG"))
        or next((number for number in numbers if re.fullmatch(r"e?\d{1,8}", number)), None),
        abstract=fields.prose("\n".join(record.texts("AB", "OAB"))),
        keywords=fields.split_items(";".join(record.texts("OT"))),
        mesh_terms=fields.split_items(";".join(term.split("/")[0] for term in record.texts("MH"))),
        retracted="Retracted Publication" in record.texts("PT") or "RIN" in record.fields,
    )
