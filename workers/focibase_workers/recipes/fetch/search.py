"""Turn a query's hits into the items of its job."""

from datetime import UTC, date, datetime

from focibase.errors import FocibaseError
from focibase.jobs.fetch_items import add_items
from focibase.jobs.fetch_options import MAX_ARTICLES, FetchOptions
from focibase.wording import counted, listed
from focibase_ingestion.sources.identifiers import Identifier
from focibase_ingestion.sources.searching import ALL_TIME, Hits, Period, halves, search
from focibase_workers.engine.context import Context
from focibase_workers.recipes.fetch.pace import NCBI, vital_channel

Periods = list[list[str]]  # as a step's arguments hold them


def search_whole(context: Context, options: FetchOptions) -> Periods:
    """Returns the periods that are left to search."""
    hits = _search(context, options, None)
    if hits.unknown:
        raise FocibaseError(
            f"NCBI does not know {listed(hits.unknown)}, and would search without it. "
            "Correct the query, or take that out. Nothing was fetched."
        )
    if hits.count > MAX_ARTICLES and options.limit is None:
        raise FocibaseError(
            f"The query has {hits.count:,} hits, over the limit of {MAX_ARTICLES:,}. "
            "Narrow it, or set a limit. Nothing was fetched."
        )
    if hits.unmatched:
        context.warn(f"No article has {listed(hits.unmatched)}; see how the query was searched.")
    if hits.ignored:
        context.warn(f"NCBI ignored {listed(hits.ignored)}; see how the query was searched.")
    for remark in hits.remarks:
        context.warn(f"NCBI says of the query: {remark}")
    today = datetime.now(UTC).date().isoformat()
    context.summarise(hits=hits.count, searched_as=hits.translation, searched_on=today)
    if len(hits.ids) < min(hits.count, options.limit or hits.count):
        return _as_arguments(halves(ALL_TIME))
    _add(context, options, hits)
    return []


def search_period(context: Context, options: FetchOptions, periods: Periods) -> Periods:
    """Take the hits of the first period, or halve it."""
    first, last = map(date.fromisoformat, periods[0])
    hits = _search(context, options, (first, last))
    if len(hits.ids) < hits.count and first < last:
        return _as_arguments(halves((first, last))) + periods[1:]
    return periods[1:] if _add(context, options, hits) < (options.limit or MAX_ARTICLES) else []


def warn_of_missing_hits(context: Context, options: FetchOptions, taken: int) -> None:
    hits = context.job.summary["hits"]
    if not hits:
        context.warn("The query has no hits.")
    elif taken == options.limit and taken < hits:
        context.warn(f"The limit left out {hits - taken:,} of the query's {hits:,} hits.")
    elif taken < hits:
        context.warn(
            f"NCBI counts {counted(hits, 'hit')} but listed only {taken:,}, even day by day. "
            "Split the query, as by year of publication, and fetch each part."
        )


def _search(context: Context, options: FetchOptions, period: Period | None) -> Hits:
    most = MAX_ARTICLES if period or options.limit is None else options.limit
    with vital_channel(context, NCBI) as channel:
        return search(channel, options.database, str(options.query), most, period)


def _add(context: Context, options: FetchOptions, hits: Hits) -> int:
    kind = "pmcid" if options.database == "pmc" else "pmid"
    wanted = [Identifier(one, kind) for one in hits.ids]
    return add_items(context.connection, context.job.id, wanted, options.limit or MAX_ARTICLES)


def _as_arguments(periods: list[Period]) -> Periods:
    return [[day.isoformat() for day in period] for period in periods]
