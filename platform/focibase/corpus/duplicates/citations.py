"""Compare the records of searches with the lab's articles, and queue the pairs in doubt."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection

from focibase.corpus.authors import author_and_year
from focibase.corpus.duplicates.same_records import find_duplicates
from focibase.db.connection import run
from focibase.db.readonly import Rows, read_rows
from focibase_ingestion.records import Article, Reading

SAME_NAME = "the first author agrees, and the year to within one"

_SHOWN = ("label", "title", "authors", "year", "journal", "pmid", "doi", "abstract")
_LETTERS = "regexp_replace(lower({}), '[^a-z0-9]', '', 'g')"


def load_citations(connection: Connection, condition: str, **values: Any) -> dict[int, Article]:
    """By id, oldest first, the articles `a` for which the condition holds, without their texts."""
    rows = run(
        connection,
        f"""select a.id, a.pmid, a.pmcid, case when a.doi is distinct from a.release_doi then a.doi
                   end as doi, a.title, a.authors, a.year, a.journal, a.label,
                   r.citation ->> 'volume' as volume, r.citation ->> 'issue' as issue,
                   r.citation ->> 'pages' as pages
            from article_entries a
            left join lateral (select citation from article_records where article_id = a.id
                               order by citation ? 'pages' desc nulls last, id limit 1) r on true
            where a.merged_into is null and ({condition}) order by a.id""",
        **values,
    )
    return {row.pop("id"): Article(**row) for row in map(dict, rows.mappings())}


def sure_duplicates(
    connection: Connection, reading: Reading, reading_id: int
) -> tuple[dict[int, int], dict[int, int]]:
    """By position in a search export: the lab's article that a record is beyond doubt, and the
    earlier record of the file that it is. Outside its collections, the title must be the same."""
    known = load_citations(
        connection,
        f"""a.id in (select article_id from collection_articles where collection_id in (
                         select collection_id from collection_readings where reading_id = :reading))
            or {_LETTERS.format("a.title")} in (
                select {_LETTERS.format("title")} from unnest(cast(:titles as text[])) title)""",
        reading=reading_id,
        titles=[article.title for article in reading.articles],
    )
    ids, records = list(known), [*known.values(), *reading.articles]
    earliest = list(range(len(records)))

    def first_of(index: int) -> int:
        while earliest[index] != index:
            index = earliest[index]
        return index

    for pair in find_duplicates(records, len(ids)):
        if pair.is_sure:
            first, second = sorted([first_of(pair.first), first_of(pair.second)])
            earliest[second] = first
    firsts = dict(enumerate(map(first_of, range(len(ids), len(records)))))
    return (
        {at: ids[first] for at, first in firsts.items() if first < len(ids)},
        {at: first - len(ids) for at, first in firsts.items() if 0 <= first - len(ids) < at},
    )


def queue_doubtful_pairs(connection: Connection, collection: str | None, job_id: int) -> None:
    """Between the articles that the job brought and the others of a collection with searches."""
    searched = "select exists (select from searches where collection = :name)"
    if not run(connection, searched, name=collection).scalar():
        return
    held = "a.id in (select article_id from collection_articles where collection = :name)"
    articles = load_citations(connection, held, name=collection)
    query = """select article_id from job_inputs join article_records using (reading_id)
               where job_id = :job"""
    brought = set(run(connection, query, job=job_id).scalars())
    ids = sorted(articles, key=brought.__contains__)
    pairs = find_duplicates([articles[id_] for id_ in ids], len(articles.keys() - brought))
    run(
        connection,
        """insert into doubtful_pairs
           select (select min(id) from article_records where article_id = least(a, b)),
                  (select min(id) from article_records where article_id = greatest(a, b)), reason
           from unnest(cast(:a as bigint[]), cast(:b as bigint[]), cast(:reasons as text[]))
               as pairs(a, b, reason)
           on conflict do nothing""",
        a=[ids[pair.first] for pair in pairs],
        b=[ids[pair.second] for pair in pairs],
        reasons=[pair.reason for pair in pairs],
    )


def open_pairs(connection: Connection, collection_id: int) -> Rows:
    """The doubtful pairs of a collection that nobody has merged or kept apart, side by side."""
    named = list(_namesakes(connection, collection_id))
    sides = [f"a.{name} as first_{name}, b.{name} as second_{name}" for name in _SHOWN]
    query = f"""
        with held as materialized (
            select article_id from collection_articles where collection_id = :collection
        ), pairs as (
            select a.article_id as first, b.article_id as second, reason, false as apart
            from doubtful_pairs join article_records a on a.id = first_record_id
            join article_records b on b.id = second_record_id
            union all
            select *, :same_name::text, false
            from unnest(:firsts::bigint[], :seconds::bigint[])
            union all (
                select distinct on (a.id, b.id) a.article_id, b.article_id, null,
                       nullif(apart, false)
                from pair_reviews join article_records a on a.id = first_record_id
                join article_records b on b.id = second_record_id
                order by a.id, b.id, change_id desc)
        ), open as (
            select least(first, second) as first, greatest(first, second) as second,
                   min(reason) as reason
            from pairs
            where first <> second
              and first in (select * from held) and second in (select * from held)
            group by 1, 2 having not bool_or(apart)
        )
        select first, second, reason, {", ".join(sides)}
        from open join articles a on a.id = first join articles b on b.id = second order by 1, 2"""
    values = {"firsts": [a for a, _ in named], "seconds": [b for _, b in named]}
    return read_rows(
        connection, query, values | {"collection": collection_id, "same_name": SAME_NAME}
    )


def _namesakes(connection: Connection, collection_id: int) -> Iterator[tuple[int, int]]:
    """A coordinate file knows its papers only by author and year. Each is paired with the records
    that fit, and with excluded ones only if no other does."""
    query = """select id, label, year from articles where title is null and label is not null
               and id in (select article_id from collection_articles where collection_id = :id)"""
    rows = run(connection, query, id=collection_id).mappings()
    bare = {row["id"]: cited for row in rows if (cited := author_and_year(dict(row)))}
    if not bare:
        return
    found = run(
        connection,
        """select id, label, year, id in (select article_id from excluded_articles
                                          where collection_id = :id) as is_excluded
           from articles where title is not null and year = any(:years) and id in (
               select article_id from search_records join search_entries s on s.id = search_id
               where s.collection_id = :id)""",
        id=collection_id,
        years=list({cited.year + step for cited in bare.values() for step in (-1, 0, 1)}),
    )
    by_surname = defaultdict(list)
    for row in found.mappings():
        if cited := author_and_year(dict(row)):
            by_surname[cited.surname].append((row["id"], row["is_excluded"], cited))
    for id_, own in bare.items():
        # A paper is often online a year before it is in print.
        fitting = [
            ((is_excluded, cited.year != own.year), other)
            for other, is_excluded, cited in by_surname[own.surname]
            if own.fits(cited, years_apart=0 if is_excluded else 1)
        ]
        yield from ((id_, other) for rank, other in fitting if rank == min(fitting)[0])
