"""The articles of a scope in the order of review: the most doubtful first."""

from collections.abc import Iterator, Sequence

from focibase.client.reviewing.scopes import HOLDS_EXPERIMENT, HOLDS_RECORD, Row, Scope, read
from focibase.client.session import Session

_BATCH = 50  # articles; ranking the sources of a whole release at once is too slow for a page

# As in the view review_queue. They take source_tables t.
_IS_UNSURE = "(t.kind = 'image' or t.confidence < 0.8)"
IS_DOUBTFUL = f"""{_IS_UNSURE}
    and not exists (select from experiment_entries x where x.table_id = t.id)"""
IS_REVIEWED = """(select reviewed from table_reviews w where w.table_id = t.id
    order by change_id desc limit 1) is true"""


def _listed(scope: Scope) -> str:
    """An article keeps its place while it is reviewed, so that "next" never leads back."""
    return f"""items as (
        select v.article_id, v.status = 'unreviewed' as waits, 1 as experiments, v.focus_count,
               coalesce(v.confidence, case when v.reasons <> '{{}}' then 0.5 else 1 end) as trust
        from {scope.experiments}
        union all
        select r.article_id, {IS_DOUBTFUL} and not {IS_REVIEWED}, 0, 0,
               case when {_IS_UNSURE} then coalesce(t.confidence, 0.5) else 1 end
        from current_records r left join source_tables t on t.record_id = r.id
        where r.origin = 'extracted' and (t.id is not null or r.body is not null) and {HOLDS_RECORD}
    ), listed as (
        select article_id as id, min(trust) as trust, bool_or(waits) is true as waits,
               sum(experiments) as experiments, sum(focus_count) as foci
        from items group by 1
    )"""


def counting_records(lab: Session, scope: Scope, articles: Sequence[int]) -> list[int]:
    """A snapshot takes each article's foci from the best of the sources that are in its scope."""
    rows = read(
        lab,
        f"""select record_id from (
                select record_id, rank,
                       min(rank) filter (where not is_supplement) over (partition by article_id)
                from article_sources
                where article_id = any(:articles::bigint[]) and record_id in (
                    select v.record_id
                    from revisions v join experiment_entries e on e.revision_id = v.id
                    where v.article_id = any(:articles::bigint[]) and {HOLDS_EXPERIMENT})
            ) held where rank <= coalesce(min, rank)""",
        articles=list(articles),
        scope=scope.id,
    )
    return [row["record_id"] for row in rows]


def screened_out(lab: Session, scope: Scope, articles: Sequence[int]) -> set[int]:
    query = """select article_id from excluded_articles
               where collection_id = :scope::bigint and article_id = any(:articles::bigint[])"""
    return {row["article_id"] for row in read(lab, query, scope=scope.id, articles=list(articles))}


def waiting_in(lab: Session, scope: Scope, articles: Sequence[int]) -> dict[int, int]:
    """How many experiments and doubtful tables of each article wait, where any do."""
    rows = read(
        lab,
        f"""select article_id, count(*) from (
                select v.article_id
                from revisions v join experiment_entries e on e.revision_id = v.id
                where v.article_id = any(:articles::bigint[])
                  and v.record_id = any(:records::bigint[])
                  and v.status = 'unreviewed' and not v.retired and {HOLDS_EXPERIMENT}
                union all
                select r.article_id
                from source_tables t join current_records r on r.id = t.record_id
                where r.article_id = any(:articles::bigint[]) and {HOLDS_RECORD}
                  and {IS_DOUBTFUL} and not {IS_REVIEWED}
            ) items group by 1""",
        articles=list(articles),
        records=counting_records(lab, scope, articles),
        scope=scope.id,
    )
    excluded = screened_out(lab, scope, articles)
    return {row["article_id"]: row["count"] for row in rows if row["article_id"] not in excluded}


def waiting_articles(lab: Session, scope: Scope, after: int | None = None) -> Iterator[int]:
    """From the one after `after`, round to that one itself."""
    [row] = read(
        lab,
        f"""with {_listed(scope)}
            select array_agg(id order by
                (trust, id) <= (select trust, id from listed where id = :after::bigint), trust, id
            ) as ids from listed where waits""",
        scope=scope.id,
        after=after,
    )
    ids = row["ids"] or []
    for start in range(0, len(ids), _BATCH):
        waiting = waiting_in(lab, scope, batch := ids[start : start + _BATCH])
        yield from (article for article in batch if article in waiting)


def anything_waits(lab: Session, scope: Scope) -> bool:
    """Mostly without putting all articles in order."""
    query = f"select article_id from {scope.experiments} where status = 'unreviewed' limit {_BATCH}"
    some = [row["article_id"] for row in read(lab, query)]
    return bool(waiting_in(lab, scope, some) or next(waiting_articles(lab, scope), None))


def article_before(lab: Session, scope: Scope, article: int) -> int | None:
    """Whether or not it still waits."""
    rows = read(
        lab,
        f"""with {_listed(scope)} select id from listed
            where (trust, id) < (select trust, id from listed where id = :article)
            order by trust desc, id desc limit 1""",
        scope=scope.id,
        article=article,
    )
    return rows[0]["id"] if rows else None


def list_articles(lab: Session, scope: Scope, words: str, offset: int, limit: int) -> list[Row]:
    """Each row has the `total` of all pages."""
    rows = read(
        lab,
        f"""with {_listed(scope)}, page as (
                select *, count(*) over () as total from listed
                where :words::text = '' or id in (
                    select id from article_entries
                    where strpos(lower(concat_ws(' ', label, title, pmid, doi)), lower(:words)) > 0)
                order by trust, id offset :offset limit :limit
            )
            select page.*, label, title, retracted from page join article_entries using (id)
            order by trust, id""",
        scope=scope.id,
        words=words,
        offset=offset,
        limit=limit,
    )
    waiting = waiting_in(lab, scope, [row["id"] for row in rows])
    return [row | {"waiting": waiting.get(row["id"], 0)} for row in rows]
