"""The stages that find each article's other identifiers and its PubMed record."""

from focibase_ingestion.sources import ncbi
from focibase_ingestion.sources.documents import Document
from focibase_ingestion.sources.searching import records_of_dois
from focibase_ingestion.sources.transport import Channel
from focibase_workers.engine.context import Context
from focibase_workers.recipes.fetch.items import Item, store_document
from focibase_workers.recipes.fetch.pace import CONVERTER, NCBI
from focibase_workers.recipes.fetch.stages import Stage

NO_RECORD = "Its PubMed record is missing."


def _convert(context: Context, channel: Channel, items: list[Item]) -> None:
    # The converter takes one kind at a time, and parts a DOI at its commas.
    pmcids = [item.requested for item in items if item.requested == item.pmcid]
    dois = [item.doi for item in items if item.doi == item.requested and "," not in item.doi]
    known = ncbi.convert_identifiers(channel, "pmcid", pmcids) if pmcids else {}
    known |= ncbi.convert_identifiers(channel, "doi", dois) if dois else {}
    for item in items:
        item.learn(known.get(item.requested, Document(b"")))
        _after_conversion(item, None)


def _after_conversion(item: Item, cause: str | None) -> None:
    if item.pmid:
        item.send_to("pubmed")
    elif item.pmcid and cause is None:
        item.send_to("routing")
    else:
        item.send_to("lookup")


def _look_up(context: Context, channel: Channel, items: list[Item]) -> None:
    """What the converter did not tell: PubMed knows DOIs, and an article in PMC names its PMID."""
    if in_pmc := [item for item in items if item.pmcid]:
        articles = ncbi.fetch_documents(channel, "pmc", [str(item.pmcid) for item in in_pmc])
        for item in in_pmc:
            if article := articles.get(str(item.pmcid)):
                item.learn(article)
                _after_conversion(item, None)
    if others := [item for item in items if not item.pmcid]:
        found = records_of_dois(channel, [item.requested for item in others])
        _store_records(context, [(item, found.get(item.requested)) for item in others])


def _get_records(context: Context, channel: Channel, items: list[Item]) -> None:
    found = ncbi.fetch_documents(channel, "pubmed", sorted({str(item.pmid) for item in items}))
    _store_records(context, [(item, found.get(str(item.pmid))) for item in items])


def _store_records(context: Context, pairs: list[tuple[Item, Document | None]]) -> None:
    for item, record in pairs:
        if record and store_document(context, item, "pubmed", record):
            item.send_to("routing")


def _without_record(item: Item, cause: str | None) -> None:
    if item.pmcid:
        item.send_to("routing", cause and f"{NO_RECORD} {cause}")
    elif cause:
        item.end("failed", cause)
    elif item.doi:
        item.send_to("routing")  # Elsevier has journals that PubMed does not index
    else:
        item.end("failed", "PubMed has no such record. If it is a PMCID, write PMC before it.")


RECORD_STAGES = [
    Stage("conversion", CONVERTER, 0.2, (100,), _convert, _after_conversion),
    Stage("lookup", NCBI, 0.5, (20, 1), _look_up, _without_record),
    Stage("pubmed", NCBI, 3, (100, 10, 1), _get_records, _without_record),
]
