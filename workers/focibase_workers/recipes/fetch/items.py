"""The state of each article of a fetch, which is saved as it changes so that work can resume."""

from dataclasses import asdict, dataclass

from sqlalchemy import Connection, text

from focibase.db.connection import run
from focibase.jobs.fetch_options import FetchOptions
from focibase.jobs.uploading import store_source
from focibase_ingestion.sources.documents import Document
from focibase_workers.engine.context import Context
from focibase_workers.recipes.ingest.intake import take_in

_ORIGINS = ("pubmed", "pmc", "elsevier")  # an article may get a file from each


@dataclass
class Item:
    job_id: int
    position: int
    requested: str
    pmid: str | None
    pmcid: str | None
    doi: str | None
    awaits: str | None
    tries: int
    outcome: str | None
    message: str | None
    reading_id: int | None

    def send_to(self, stage: str, note: str | None = None) -> None:
        self.awaits, self.tries = stage, 0
        self.message = " ".join(filter(None, [self.message, note])) or None

    def end(self, outcome: str, message: str | None = None) -> None:
        self.awaits, self.outcome, self.message = None, outcome, message

    def learn(self, document: Document) -> None:
        self.pmid = self.pmid or document.pmid
        self.pmcid = self.pmcid or document.pmcid
        self.doi = self.doi or document.doi


def waiting_items(
    connection: Connection, job_id: int, stage: str, first: int = 1, last: int = 2**31 - 1
) -> list[Item]:
    """Those tried least come first, so that one that fails holds up no other."""
    rows = run(
        connection,
        """select * from fetch_items
           where job_id = :job and position between :first and :last and awaits = :stage
           order by tries, position""",
        job=job_id,
        stage=stage,
        first=first,
        last=last,
    )
    return [Item(**row) for row in rows.mappings()]


def save_items(connection: Connection, items: list[Item], only_if_at: str | None = None) -> None:
    """`only_if_at` is for items of other steps, which may have moved them on meanwhile."""
    if items:
        update = """update fetch_items
                    set pmid = :pmid, pmcid = :pmcid, doi = :doi, awaits = :awaits, tries = :tries,
                        outcome = :outcome, message = :message, reading_id = :reading_id
                    where job_id = :job_id and position = :position"""
        update += " and awaits = :stage" if only_if_at else ""
        # In one order for all, so that two steps cannot deadlock.
        ordered = sorted(items, key=lambda item: item.position)
        connection.execute(text(update), [asdict(i) | {"stage": only_if_at} for i in ordered])


def store_document(context: Context, item: Item, origin: str, document: Document) -> bool:
    """Make it the item's reading. If it is refused, the item has failed."""
    item.learn(document)
    position = (item.position - 1) * len(_ORIGINS) + _ORIGINS.index(origin) + 1
    identifier = {"pubmed": item.pmid, "pmc": item.pmcid, "elsevier": item.doi or item.pmid}[origin]
    reading_id, cause = store_input(context, position, f"{origin}:{identifier}", document.content)
    if reading_id is None:
        item.end("failed", f"What was sent cannot be read: {cause}")
    else:
        item.reading_id = reading_id
    return reading_id is not None


def store_input(
    context: Context, position: int, name: str, content: bytes
) -> tuple[int | None, str | None]:
    """Ingest it as an input of the job. Returns its reading, and its message. Safe to repeat."""
    context.stop_if_cancelled()
    place = {"job": context.job.id, "position": position}
    with context.database.transaction() as connection:
        run(connection, "set local synchronous_commit = off")  # the reading's commit follows
        run(
            connection,
            """insert into job_inputs (job_id, position, name, source_id, outcome)
               values (:job, :position, :name, :source, 'pending') on conflict do nothing""",
            name=name,
            source=store_source(connection, name, content),
            **place,
        )
    take_in(context, position, context.spec(FetchOptions))
    with context.database.transaction() as connection:
        query = """select reading_id, message from job_inputs
                   where job_id = :job and position = :position"""
        stored = run(connection, query, **place).one()
    return stored.reading_id, stored.message
