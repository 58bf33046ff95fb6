"""The plain text of Web of Science. Its tab-delimited form is read as a sheet."""

from focibase_ingestion.citations import fields
from focibase_ingestion.citations.collecting import Collector
from focibase_ingestion.citations.names import standard_names
from focibase_ingestion.citations.tagged import split_records
from focibase_ingestion.records import Article, Reading


def read_web_of_science(text: str) -> Reading:
    collector = Collector("wos")
    for record in split_records(text, "wos"):
        value, line = record.text, record.line
        if not record.is_closed:
            collector.warn(
                "the record has no closing line 'ER'; check that the file is whole", line
            )
        pmid = value("PM") or (value("UT") if value("UT").startswith("MEDLINE:") else "")
        article = Article(
            pmid=collector.identifier("pmid", pmid, line),
            doi=collector.identifier("doi", value("DI"), line),
            title=fields.prose(value("TI")),
            authors=standard_names(record.lines("AF") or record.lines("AU")),
            journal=fields.prose(value("SO", "JI")),
            year=fields.year_in(value("PY", "EA", "PD")),
            volume=fields.numbering(value("VL")),
            issue=fields.numbering(value("IS")),
            pages=fields.page_range(value("BP"), value("EP")) or fields.numbering(value("AR")),
            abstract=fields.prose("\n".join(record.lines("AB"))),
            keywords=fields.split_items(f"{value('DE')};{value('ID')}"),
            retracted="Retracted Publication" in value("DT"),
        )
        collector.add(article, line, "Web of Science")
    return collector.finish()
