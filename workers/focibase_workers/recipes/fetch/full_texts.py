"""Decide where each article's full text may be, and the stages that get it."""

from sqlalchemy import Connection

from focibase.corpus.collections import collect_reading
from focibase.db.connection import Lock, hold_lock, run
from focibase.jobs.fetch_options import FetchOptions
from focibase.wording import counted
from focibase_ingestion.sources import elsevier, ncbi
from focibase_ingestion.sources.documents import Document
from focibase_ingestion.sources.transport import Channel
from focibase_workers.engine.context import Context
from focibase_workers.recipes.fetch.items import Item, save_items, store_document, waiting_items
from focibase_workers.recipes.fetch.pace import ELSEVIER, NCBI, worker_settings
from focibase_workers.recipes.fetch.stages import Stage

_NO_KEY = "Set FOCIBASE_ELSEVIER_API_KEY to ask Elsevier for it."


def mark_repeats(connection: Connection, job_id: int) -> None:
    """A list may name one paper by its PMID and again by its DOI."""
    for name in ("pmid", "pmcid", "lower(doi)"):
        # Papers with different PMIDs are never the same.
        run(
            connection,
            f"""update fetch_items i
                set awaits = null, outcome = 'repeated', reading_id = null,
                    message = 'The same article as ' || f.first || '.'
                from (select position, first_value(requested) over same as first,
                             first_value(pmid) over same as first_pmid
                      from fetch_items where job_id = :job and awaits = 'routing'
                                         and {name} is not null
                      window same as (partition by {name} order by pmid is null, position)) f
                where i.job_id = :job and i.position = f.position and i.requested <> f.first
                  and (i.pmid is null or i.pmid = f.first_pmid)""",
            job=job_id,
        )


def route(context: Context, first: int, last: int) -> None:
    options, connection = context.spec(FetchOptions), context.connection
    items = waiting_items(connection, context.job.id, "routing", first, last)
    for item in items:
        if not options.full_text:
            cause = item.message or "PubMed has no record of it."
            item.end(*(("metadata only", None) if item.reading_id else ("failed", cause)))
        elif not options.again and (held := _held_reading(connection, item)):
            hold_lock(connection, Lock.CORPUS)
            collect_reading(connection, held, options.collection)
            item.reading_id = held
            item.send_to("pmc", "The lab had its full text.")
            _judge(connection, item)
        elif item.pmcid:
            item.send_to("pmc")
        else:
            _past_pmc(item, "It is not in PMC.")
    save_items(connection, items)


def _held_reading(connection: Connection, item: Item) -> int | None:
    """Only a whole file of this one article: a set would bring its others into the collection."""
    return run(
        connection,
        """select d.id from article_records r join readings d on d.id = r.reading_id
           where r.article_id in (
                   select article_id from article_records where reading_id = :reading
                   union select id from article_entries where pmcid = :pmcid
                   union select id from article_entries
                         where lower(doi) = lower(:doi) and cast(:pmid as text) is null)
             and r.body is not null and d.format in ('jats', 'elsevier') and d.articles = 1
             and not d.superseded
             and not exists (select from reading_problems where reading_id = d.id
                                                            and message ~ 'scanned text')
           order by d.foci desc, d.id desc limit 1""",
        reading=item.reading_id,
        pmid=item.pmid,
        pmcid=item.pmcid,
        doi=item.doi,
    ).scalar()


def _judge(connection: Connection, item: Item) -> None:
    found = run(
        connection,
        """select d.foci, count(*) filter (where t.kind = 'results') as results,
                  count(*) filter (where t.kind = 'image') as pictures
           from readings d join article_records r on r.reading_id = d.id
           left join source_tables t on t.record_id = r.id
           where d.id = :reading group by 1""",
        reading=item.reading_id,
    ).one()
    notes = [item.message]
    if found.foci and not found.results:
        notes.append("All are regions chosen in advance, which snapshots leave out.")
    if found.pictures:
        notes.append(
            f"It has {counted(found.pictures, 'picture')} of a table: see `focibase review`."
        )
    outcome = "with coordinates" if found.foci else "no coordinates"
    item.end(outcome, " ".join(filter(None, notes)) or None)


def _take(context: Context, item: Item, origin: str, document: Document) -> bool:
    """Store it. False if it is withheld, and the item goes on."""
    if document.withheld:
        # Its title and abstract are still worth having, if PubMed gave none.
        if document.content and item.reading_id is None:
            return not store_document(context, item, origin, document)
        return False
    if store_document(context, item, origin, document):
        with context.database.transaction() as connection:
            _judge(connection, item)
    return True


def _from_pmc(context: Context, channel: Channel, items: list[Item]) -> None:
    found = ncbi.fetch_documents(channel, "pmc", [str(item.pmcid) for item in items])
    for item in items:
        document = found.get(str(item.pmcid))
        if document and not _take(context, item, "pmc", document):
            _past_pmc(item, str(document.withheld))


def _not_from_pmc(item: Item, cause: str | None) -> None:
    if cause:
        item.end("failed", cause)
    elif item.reading_id:
        _past_pmc(item, "PMC does not give it out, perhaps for an embargo.")
    else:
        item.end("failed", "PMC has no such article. If the number is a PMID, leave out the PMC.")


def _past_pmc(item: Item, why: str) -> None:
    if item.doi and not elsevier.is_elsevier_doi(item.doi):
        if item.reading_id:
            item.end("withheld", f"{why} Elsevier does not publish it.")
        else:
            item.end("failed", "Neither PubMed nor PMC knows this DOI, and it is not Elsevier's.")
    elif not (item.doi or item.pmid):
        item.end("withheld", why)
    elif worker_settings().elsevier_key:
        item.send_to("elsevier")
    elif item.reading_id:
        item.end("withheld", f"{why} {_NO_KEY}" if item.doi else f"{why} It has no DOI.")
    else:
        item.end("failed", f"Neither PubMed nor PMC knows this DOI. {_NO_KEY}")


def _from_elsevier(context: Context, channel: Channel, items: list[Item]) -> None:
    (item,) = items
    document = elsevier.fetch_article(channel, item.doi, item.pmid)
    if document is None:
        _not_from_elsevier(item, None)
    elif not _take(context, item, "elsevier", document):
        item.end("withheld", document.withheld)


def _not_from_elsevier(item: Item, cause: str | None) -> None:
    if cause is None and item.reading_id:
        item.end("withheld", "Neither PMC nor Elsevier gives out its full text.")
    else:
        item.end("failed", cause or "None of PubMed, PMC and Elsevier knows this DOI.")


TEXT_STAGES = [
    Stage("pmc", NCBI, 4, (20, 4, 1), _from_pmc, _not_from_pmc),
    Stage("elsevier", ELSEVIER, 4, (1, 1), _from_elsevier, _not_from_elsevier),
]
