"""List the articles of a review, and write them for other tools."""

from pathlib import Path

from sqlalchemy import Connection

from focibase.corpus.duplicates.citations import load_citations
from focibase.db.connection import run
from focibase.db.readonly import Rows, read_rows
from focibase.errors import UsageError
from focibase.files import PathLike, write_text
from focibase_ingestion.records import Decision

# A PDF counts as a full text even if it is a scan.
_LISTED = """
    with decided as (
        select article_id, min(outcome) filter (where stage = 'abstract') as abstract_decision,
               min(outcome) filter (where stage = 'full_text') as full_text_decision,
               (array_agg(reason order by stage) filter (where outcome = 'exclude'))[1] as reason
        from screening_outcomes where collection_id = :collection group by 1
    ), texts as (
        select article_id from current_records r join article_records own using (id, article_id)
        where not own.is_supplement and (r.body is not null or r.format = 'pdf')
          and (:collection::bigint is null or r.reading_id in (
              select reading_id from collection_readings where collection_id = :collection))
    ), counted as (
        select article_id, count(*) as experiments from experiments
        where :collection::bigint is null and preferred or id in (
            select experiment_id from collection_members where collection_id = :collection)
        group by 1
    )
    select id, label, pmid, pmcid, doi, title, authors, year, journal, abstract, abstract_decision,
           full_text_decision, reason, id in (select * from texts) as has_full_text,
           coalesce(experiments, 0) as experiments, variables
    from articles a left join decided on decided.article_id = id
    left join counted on counted.article_id = id
    where :collection::bigint is null or id in (
        select article_id from collection_articles where collection_id = :collection)"""


def list_articles(connection: Connection, collection_id: int | None) -> Rows:
    return read_rows(connection, f"{_LISTED} order by id", {"collection": collection_id})


def lacking_full_texts(connection: Connection, collection_id: int) -> Rows:
    """Those that passed the first stage, and that the second has not excluded."""
    query = f"""
        select id, label, title, pmid, pmcid, doi, experiments,
               coalesce('https://pmc.ncbi.nlm.nih.gov/articles/' || pmcid,
                        'https://doi.org/' || doi,
                        'https://pubmed.ncbi.nlm.nih.gov/' || pmid) as link
        from ({_LISTED}) listed
        where not has_full_text and 'exclude' is distinct from abstract_decision
          and 'exclude' is distinct from full_text_decision
          and (abstract_decision in ('include', 'maybe') or full_text_decision is not null)
        order by id"""
    return read_rows(connection, query, {"collection": collection_id})


def export_articles(connection: Connection, collection_id: int | None, path: PathLike) -> Path:
    """With the decisions that are settled, so that the file tells a blind reviewer nothing."""
    from focibase.corpus.export.citations import as_csv, as_ris

    writer = {".ris": as_ris, ".csv": as_csv}.get(Path(path).suffix.lower())
    if writer is None:
        raise UsageError(f"Cannot tell which format to write to {path}. End it in .ris or .csv.")
    held = """cast(:id as bigint) is null
              or a.id in (select article_id from collection_articles where collection_id = :id)"""
    articles = load_citations(connection, held, id=collection_id)
    query = "select id, abstract, keywords from articles where id = any(:ids)"
    for id_, abstract, keywords in run(connection, query, ids=list(articles)):
        articles[id_].abstract = abstract
        articles[id_].keywords = keywords.split("; ") if keywords else []
    settled = """select article_id, outcome, stage, reason from screening_outcomes
                 where collection_id = :id and outcome not in ('waiting', 'conflict')
                 order by stage"""
    for id_, outcome, stage, reason in run(connection, settled, id=collection_id):
        if id_ in articles:
            articles[id_].decisions.append(Decision(outcome, stage, None, reason))
    mark = "\ufeff" if writer is as_csv else ""  # by which Excel knows UTF-8
    return write_text(path, mark + writer(articles.values()))
