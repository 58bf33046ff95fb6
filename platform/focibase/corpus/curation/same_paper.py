"""Settle doubtful duplicates, and undo a match that an ingest made."""

from collections import Counter

from sqlalchemy import insert

from focibase.corpus.authors import label_of
from focibase.corpus.curation.articles import merge_by_hand
from focibase.corpus.curation.transaction import Curation
from focibase.corpus.duplicates.citations import SAME_NAME, open_pairs
from focibase.corpus.history.articles import (
    IDENTIFIERS,
    ArticleFields,
    change_articles,
    require_articles,
)
from focibase.corpus.history.drafts import load_revisions
from focibase.corpus.history.revisions import write_revisions
from focibase.db.connection import Record, run
from focibase.db.models.articles import ArticleEntry
from focibase.errors import NotFound, UsageError

_DESCRIBED = (*IDENTIFIERS, "title", "authors", "journal", "year")


def keep_apart(curation: Curation, first: int, second: int) -> None:
    if first == second:
        raise UsageError("Give two different articles.")
    articles = require_articles(curation.connection, [first, second])
    _mark_apart(curation, *(articles[id_]["record_ids"][0] for id_ in (first, second)))


def link_coordinate_files(curation: Curation, collection_id: int) -> None:
    """Merge each paper of a coordinate file into the one record with its first author and year.

    Never into an excluded record: if that were only a namesake, the foci would be lost.
    """
    rows = open_pairs(curation.connection, collection_id)
    pairs = [dict(zip(rows.columns, row, strict=True)) for row in rows.values]
    uses = Counter(pair[side] for pair in pairs for side in ("first", "second"))
    query = "select article_id from excluded_articles where collection_id = :id"
    excluded = set(run(curation.connection, query, id=collection_id).scalars())
    for pair in pairs:
        record, bare = ("first", "second") if pair["first_title"] else ("second", "first")
        is_alone = uses[pair[record]] == uses[pair[bare]] == 1
        fits = pair["reason"] == SAME_NAME and pair["first_year"] == pair["second_year"]
        if is_alone and fits and pair[record] not in excluded:
            merge_by_hand(curation, [pair[record], pair[bare]])


def separate_records(curation: Curation, record_ids: list[int]) -> None:
    """They leave their article, and become one of their own with what they themselves say."""
    connection, change_id = curation.connection, curation.change_id
    query = """select id, article_id, title, citation from article_records
               where article_id in (select article_id from article_records where id = any(:ids))
               order by id"""
    records = run(connection, query, ids=record_ids).all()
    if missing := set(record_ids) - {record.id for record in records}:
        raise NotFound(f"There is no record {min(missing)}. `focibase records` lists an article's.")
    leaving = [record for record in records if record.id in record_ids]
    staying = [record for record in records if record.id not in record_ids]
    if len({record.article_id for record in records}) > 1 or not staying:
        raise UsageError("Give some of the records of one article, and not all of them.")
    old_id = records[0].article_id
    old, theirs, ours = (
        require_articles(connection, [old_id])[old_id],
        *map(_said, (leaving, staying)),
    )
    # The article gives up what it had from them alone. Records of the first release do not tell.
    is_known = all(record.citation is not None for record in staying)
    kept = {name: ours[name] for name in _DESCRIBED if is_known and old[name] == theirs[name]}
    if old["label"] == label_of(old["authors"], old["year"]):
        kept["label"] = label_of((old | kept)["authors"], (old | kept)["year"])
    if old["chosen_record_id"] in record_ids:
        kept["chosen_record_id"] = None
    theirs |= {name: None for name in IDENTIFIERS if theirs[name] == (old | kept)[name]}
    theirs["label"] = label_of(theirs["authors"], theirs["year"])
    # Born as merged into the other, so that reverting this change merges it again.
    new = insert(ArticleEntry).values(merged_into=old_id).returning(ArticleEntry.id)
    new_id = connection.execute(new).scalar_one()
    kept["record_ids"], theirs["record_ids"] = ([r.id for r in part] for part in (staying, leaving))
    change_articles(connection, change_id, {old_id: kept, new_id: theirs | {"merged_into": None}})
    query = "select revision_id from experiments where record_id = any(:ids)"
    moved = load_revisions(connection, run(connection, query, ids=record_ids).scalars())
    write_revisions(connection, change_id, moved)
    _mark_apart(curation, staying[0].id, leaving[0].id)


def _said(records: list[Record]) -> ArticleFields:
    said: ArticleFields = dict.fromkeys(_DESCRIBED) | {"authors": []}
    for record in reversed(records):
        stated = (record.citation or {}) | {"title": record.title}
        said |= {name: stated[name] for name in _DESCRIBED if stated.get(name)}
    return said


def _mark_apart(curation: Curation, *record_ids: int) -> None:
    first, second = sorted(record_ids)
    new = "insert into pair_reviews values (:change, :first, :second, true)"
    run(curation.connection, new, change=curation.change_id, first=first, second=second)
