"""Decide which of the corpus's experiments count for a selection, and why the others do not."""

from typing import Any

from sqlalchemy import Connection

from focibase.corpus.collections import collection_ids
from focibase.corpus.lookup import source_ids
from focibase.corpus.selection import Selection
from focibase.db.connection import Record, run

# An article's source is chosen among those in the collections and files, before any other filter.
# So excluding an experiment never lets in its copy from a poorer source. Of an experiment that is
# in several files, a copy that a curator has worked on speaks for all.
# A review's exclusion holds unless the experiment is also in a chosen collection that keeps it.
FROM_CORPUS = """
    excluded as materialized (
        select collection_id, article_id, reason,
               case stage when 'abstract' then 'title and abstract' else 'full text' end as stage
        from excluded_articles
    ), listed as (
        select v.id, v.experiment_id, v.article_id, v.record_id, v.focus_count, v.status, v.kind,
               v.exclusion_reason, v.retired,
               cast(:ids as bigint[]) is null
                   or e.id in (select unnest(cast(:ids as bigint[]))) as selected
        from experiment_entries e join revisions v on v.id = e.revision_id
        where (cast(:collections as bigint[]) is null or e.id in (
                   select experiment_id from collection_members
                   where collection_id = any(:collections)))
          and (cast(:sources as bigint[]) is null or e.reading_id in (
                   select id from readings where source_id = any(:sources)))
    ), in_scope as (select * from listed where not retired),
    sources as (
        select article_id, record_id, is_supplement,
               not is_supplement and rank > min(rank) filter (where not is_supplement) over paper
                   as beaten,
               first_value(origin) over (paper order by is_supplement, rank) as best
        from article_sources where record_id in (select record_id from in_scope)
        window paper as (partition by article_id)
    ), rivals as (
        select record_id,
               beaten or is_supplement and (best in ('curator', 'curated') or repeats_records(
                   record_id, array_agg(record_id) filter (where not beaten) over earlier
               ) is true) as outranked,
               case best when 'extracted' then 'the tables of the article'
                         when 'neuroquery' then 'NeuroQuery' when 'neurosynth' then 'Neurosynth'
                         else 'a coordinate file' end as winner
        from sources
        window earlier as (partition by article_id order by is_supplement, record_id
                           rows unbounded preceding exclude current row)
    ), copies as (
        select experiment_id, c.rank > min(c.rank) filter (where c.curated or l.selected)
                                           over same as spare,
               c.rank = min(c.rank) filter (where l.selected) over same as stands_in
        from experiment_copies c join listed l using (experiment_id)
        where c.record_id not in (select record_id from rivals where outranked)
        window same as (partition by c.copy_of)
    ), screened_out as (
        select m.experiment_id, min(x.stage || coalesce(': ' || x.reason, '')) as cause
        from collection_members m join in_scope s using (experiment_id)
        left join excluded x on (x.collection_id, x.article_id) = (m.collection_id, s.article_id)
        where s.article_id in (select article_id from excluded)
          and (cast(:collections as bigint[]) is null or m.collection_id = any(:collections))
        group by 1 having bool_and(x.stage is not null)
    ), judged as (
        select id, experiment_id, article_id, focus_count, outranked, spare is true as spare,
               selected,
               case when cause is not null then 'its article is excluded by its ' || cause
                    when not selected and (status <> 'excluded' or outranked or spare)
                        then 'not selected'
                    when outranked then 'the foci are taken from another source: ' || winner
                    when spare and stands_in
                        then 'its copy in another file was curated, and is not selected'
                    when spare then 'a copy of an experiment that counts from another file'
                    when status = 'excluded' then 'excluded: ' || exclusion_reason
                    when kind = 'roi' and not :include_roi then 'coordinates chosen in advance'
               end as reason
        from in_scope join rivals using (record_id) left join copies using (experiment_id)
        left join screened_out using (experiment_id)
    ), texts as (
        select record_id as id, article_id from scoped_texts(:collections)
    ), without_foci as (
        select distinct article_id from current_records r
        where (cast(:collections as bigint[]) is null or reading_id in (
                   select reading_id from collection_readings
                   where collection_id = any(:collections)))
          and article_id not in (
              select article_id from excluded
              where cast(:collections as bigint[]) is null or collection_id = any(:collections))
          and not exists (select from in_scope s where s.article_id = r.article_id)
    )"""


def scope_values(connection: Connection, scope: dict[str, Any]) -> dict[str, Any]:
    """The parameters of FROM_CORPUS, but for `ids`, from a selection as snapshots describe it."""
    collections, sources = scope.get("collection"), scope.get("source")
    return {
        "collections": None if collections is None else collection_ids(connection, collections),
        "sources": None if sources is None else source_ids(connection, sources),
        "include_roi": scope.get("include_roi", False),
    }


def corpus_values(
    connection: Connection, selection: Selection, include_roi: bool
) -> dict[str, Any]:
    values = scope_values(connection, selection.described() | {"include_roi": include_roi})
    narrowing = selection.model_copy(update={"collection": None})
    return values | {
        "ids": narrowing.matching(connection, within=values["collections"], by_sign=False)
    }


def judge(connection: Connection, selection: Selection) -> list[Record]:
    """A row for each experiment that matches. Those without a `reason` would be in a snapshot."""
    values = corpus_values(connection, selection, include_roi=False)
    if selection.sign:
        values["ids"] = selection.matching(connection)
    run(connection, "set local jit = off")
    query = f"with {FROM_CORPUS} select * from judged where selected order by experiment_id"
    return list(run(connection, query, **values))
