"""The counts of a PRISMA 2020 flow. Every record, article and experiment ends in one box."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection

from focibase.corpus.collections import collection_ids
from focibase.corpus.duplicates.citations import open_pairs
from focibase.corpus.screening.reading_list import GOES_ON, ReadingList
from focibase.corpus.screening.settings import NOT_RETRIEVED, load_settings
from focibase.corpus.selection import Selection
from focibase.corpus.snapshots.judging import judge
from focibase.corpus.snapshots.store import find_snapshot
from focibase.db.connection import Record, run
from focibase.errors import UsageError
from focibase.wording import counted

Counts = dict[str, Any]

NO_REASON = "No reason given"
_UNDECIDED = "its article is still to be screened"
_FILES = "Files added by hand"
# A screening tool's records came from the searches. They stand in for those where there are none.
_ARTICLES = """
    with found as (
        select article_id, array_agg(database) filter (where route = main.route_name) as databases,
               (array_agg(database order by route desc, search_id))[1] as method
        from search_records, (select coalesce(min(route), 'database') as route_name from searches
                              where collection = :name and route <> 'other') main
        where collection = :name group by 1
    ), decided as (
        select article_id, min(outcome) filter (where stage = 'abstract') as abstract,
               min(outcome) filter (where stage = 'full_text') as full_text,
               min(reason) filter (where stage = 'full_text') as reason
        from screening_outcomes where collection_id = :id group by 1
    )
    select article_id as id, databases, method, abstract, full_text, reason
    from collection_articles left join found using (article_id) left join decided using (article_id)
    where collection_id = :id"""


def prisma_counts(connection: Connection, collection: str, snapshot: str | None) -> Counts:
    """The screening is as it stands now; the experiments are the snapshot's, if one is given."""
    [collection_id] = collection_ids(connection, [collection])
    run(connection, "set local jit = off")
    articles = list(run(connection, _ARTICLES, name=collection, id=collection_id))
    judged = judge(connection, Selection(collection=collection))
    with_foci = {row.article_id for row in judged}
    if snapshot is None:
        analysed = {row.article_id for row in judged if row.reason is None}
    else:
        analysed, parts = _frozen(connection, snapshot, collection, articles)
    # Where nobody assessed a full text, its foci or a snapshot show that it was taken.
    passed = {a.id for a in articles if not a.databases or a.abstract == "include"}
    taken = (passed & with_foci) - {a.id for a in articles if a.full_text}
    taken |= analysed if snapshot else set()
    boxes = {article.id: _box(article, article.id in taken) for article in articles}
    query = """select database, sum(unreadable) from searches
               where collection = :name and route = 'database' group by 1 order by min(id)"""
    lost = {database: int(count) for database, count in run(connection, query, name=collection)}
    found = [article for article in articles if article.databases]
    others = [article for article in articles if not article.databases]
    records = Counter(database for article in found for database in article.databases)
    sources = {name: records[name] + lost.get(name, 0) for name in [*lost, *records]}
    methods = Counter(article.method or _FILES for article in others)
    columns = {
        "databases": _column(sources, sum(lost.values()), found, boxes),
        "other_methods": _column(dict(methods.most_common()), 0, others, boxes),
    }
    included = {id_ for id_, box in boxes.items() if box == "included"}
    if snapshot is None:
        parts = [
            (row.reason or (None if row.article_id in included else _UNDECIDED), 1, row.focus_count)
            for row in judged
        ]
    counts = {"collection": collection, "snapshot": snapshot, **_sum(*columns.values())}
    counts |= {
        "stopped_by_rule": _has_stopped(connection, collection_id),
        "included_without_decision": sum(
            a.id in included and a.full_text != "include" for a in articles
        ),
        "without_coordinates": len(included - with_foci - analysed),
        "without_chosen_experiments": len((included & with_foci) - analysed),
        "analysed": len(included & analysed),
        **_experiments(parts),
        **columns,
    }
    doubtful = len(open_pairs(connection, collection_id).values)
    return counts | {"warnings": _warnings(counts, doubtful)}


def _has_stopped(connection: Connection, collection_id: int) -> bool:
    """A later search brings records of which the rule knew nothing."""
    if not load_settings(connection, collection_id).stopped:
        return False
    return bool(ReadingList(connection, collection_id, "abstract", "").progress()["may_stop"])


def _box(article: Record, is_taken: bool) -> str:
    if article.abstract == "exclude":
        return "excluded"
    if article.full_text == "exclude":
        return "not_retrieved" if article.reason == NOT_RETRIEVED else "excluded_full_text"
    if article.full_text == "include" or is_taken:
        return "included"
    is_sought = article.full_text or article.abstract in GOES_ON
    return "not_assessed" if is_sought else "not_screened"


def _column(
    sources: dict[str, int], unreadable: int, articles: list[Record], boxes: dict[int, str]
) -> Counts:
    ends = Counter(boxes[article.id] for article in articles)
    reasons = Counter(
        a.reason or NO_REASON for a in articles if boxes[a.id] == "excluded_full_text"
    )
    assessed = ends["included"] + ends["excluded_full_text"]
    sought = assessed + ends["not_retrieved"] + ends["not_assessed"]
    return {
        "sources": sources,
        "identified": sum(sources.values()),
        "unreadable": unreadable,
        "duplicates": sum(len(article.databases or [None]) - 1 for article in articles),
        "not_screened": ends["not_screened"],
        "screened": sought + ends["excluded"],
        "excluded": ends["excluded"],
        "sought": sought,
        "not_retrieved": ends["not_retrieved"],
        "not_assessed": ends["not_assessed"],
        "assessed": assessed,
        "excluded_full_text": ends["excluded_full_text"],
        "reasons": _largest_first(reasons),
        "included": ends["included"],
    }


def _sum(first: Counts, second: Counts) -> Counts:
    return {
        name: value + second[name]
        if isinstance(value, int)
        else _largest_first(Counter(value) + Counter(second[name]))
        for name, value in first.items()
    }


def _largest_first(counts: Counter[str]) -> dict[str, int]:
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def _frozen(
    connection: Connection, name: str, collection: str, articles: list[Record]
) -> tuple[set[int], list[tuple[str | None, int, int]]]:
    snapshot = find_snapshot(connection, name)
    query = "select article_id from snapshot_experiments where snapshot_id = :id"
    held = set(run(connection, query, id=snapshot.id).scalars())
    if strangers := held - {article.id for article in articles}:
        raise UsageError(
            f'The snapshot "{name}" has {counted(len(strangers), "article")} that "{collection}" '
            "does not have now, so no flow leads to it. Take a snapshot of this collection."
        )
    if gone := [a.id for a in articles if a.id in held and "exclude" in (a.abstract, a.full_text)]:
        raise UsageError(
            f'The snapshot "{name}" has {counted(len(gone), "article")} that the review now '
            f"excludes, such as article {min(gone)}. Take a new snapshot of this collection."
        )
    query = """select reason, experiments, foci from snapshot_inclusion
               where snapshot_id = :id and (stage = 'included' or stage like 'left out%')"""
    return held, [tuple(row) for row in run(connection, query, id=snapshot.id)]


def _experiments(parts: Iterable[tuple[str | None, int, int]]) -> Counts:
    left_out: Counter[str] = Counter()
    experiments = foci = 0
    for reason, count, focus_count in parts:
        if reason is None:
            experiments, foci = experiments + count, foci + focus_count
        elif count:
            left_out[reason] += count
    return {
        "experiments_found": experiments + left_out.total(),
        "experiments_left_out": _largest_first(left_out),
        "experiments": experiments,
        "foci": foci,
    }


def _warnings(counts: Counts, doubtful: int) -> list[str]:
    unread = 0 if counts["stopped_by_rule"] else counts["not_screened"]
    undecided = counts["included_without_decision"] if counts["databases"]["identified"] else 0
    open_ends = [
        (doubtful, "pair", "may be duplicates. `focibase duplicates` lists them."),
        (unread, "record", "still to screen, or in conflict. `focibase screen` lists them."),
        (
            counts["not_assessed"],
            "full text",
            "still to assess: `focibase screen --stage full_text`.",
        ),
        (undecided, "article", "counted as included for their foci, with no full-text decision."),
        (counts["reasons"].get(NO_REASON, 0), "full text", "excluded with no reason."),
    ]
    return [f"{counted(count, noun)} {rest}" for count, noun, rest in open_ends if count]
