"""The records that a reviewer reads, with their full texts, and those already decided."""

import pandas as pd

from focibase.client.reviewing.scopes import HOLDS_RECORD, Row, Scope, read
from focibase.client.screening import Screening
from focibase.client.session import Session

_LONGEST_TEXT = 120_000  # characters


def as_dicts(frame: pd.DataFrame) -> list[Row]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def to_read(
    lab: Session, scope: Scope, screening: Screening, stage: str, first: int | None, count: int
) -> list[Row]:
    """The likeliest, after the article `first` if one is asked for, decided or not."""
    records = [each for each in as_dicts(screening.next(count, stage)) if each["id"] != first]
    if first is not None:
        query = """select id, pmid, doi, title, abstract, authors, year, journal, label
                   from articles where id = :id"""
        for record in read(lab, query, id=first):
            record["decisions"] = [
                each
                for each in as_dicts(screening.decisions(first))
                if each["stands"] and each["stage"] == stage
            ]
            records.insert(0, record)
    if stage == "full_text":
        add_full_texts(lab, scope, records)
    return records


def add_full_texts(lab: Session, scope: Scope, records: list[Row]) -> None:
    texts = read(
        lab,
        f"""select r.article_id, d.source_id, d.format, s.name, left(r.body, :longest) as body
            from article_records r join readings d on d.id = r.reading_id and not d.superseded
            join sources s on s.id = d.source_id
            where r.article_id = any(:ids::bigint[]) and (r.body is not null or d.format = 'pdf')
              and {HOLDS_RECORD}
            order by r.is_supplement, d.format = 'pdf', r.id""",
        ids=[record["id"] for record in records],
        longest=_LONGEST_TEXT,
        scope=scope.id,
    )
    for record in records:
        record["files"] = [text for text in texts if text["article_id"] == record["id"]]


def keyed_reasons(lab: Session, scope: Scope, screening: Screening) -> list[str]:
    """As listed, or else in the order of first use, so that a new reason moves no other's key."""
    *reasons, not_retrieved = screening.reasons
    if not screening.settings.reasons:
        query = """select reason, min(id) from decision_entries
                   where collection_id = :scope and reason is not null group by 1"""
        first = {row["reason"]: row["min"] for row in read(lab, query, scope=scope.id)}
        reasons.sort(key=lambda reason: first.get(reason, 0))
    return [*reasons, not_retrieved]


def recent_decisions(lab: Session, scope: Scope, reviewer: str, stage: str) -> list[Row]:
    return read(
        lab,
        """select a.id, coalesce(a.title, a.label) as title, verdict, reason from (
               select * from decision_entries d
               where collection_id = :scope and reviewer = :reviewer and stage = :stage
                 and verdict is not null and search_id is null
                 and not exists (select from decision_entries where undoes = d.id)
               order by id desc limit 6
           ) d join article_records r on r.id = d.record_ids[1]
           join article_entries a on a.id = r.article_id order by d.id desc""",
        scope=scope.id,
        reviewer=reviewer,
        stage=stage,
    )


def list_records(
    lab: Session, scope: Scope, reviewer: str, words: str, outcome: str, offset: int, limit: int
) -> list[Row]:
    """Of a record that still waits for a reviewer, only this reviewer's own verdict is told."""
    return read(
        lab,
        """with decided as (
               select article_id as id, min(outcome) filter (where stage = 'abstract') as abstract,
                      min(outcome) filter (where stage = 'full_text') as full_text,
                      min(reason) filter (where outcome = 'exclude') as reason,
                      min(verdicts[array_position(reviewers, :reviewer::text)])
                          filter (where outcome = 'waiting') as own
               from screening_outcomes where collection_id = :scope group by 1
           )
           select id, label, title, abstract, full_text, reason, own, count(*) over () as total
           from article_entries left join decided using (id)
           where id in (select article_id from collection_articles where collection_id = :scope)
             and :outcome::text in ('', coalesce(full_text, abstract, 'unread'))
             and (:words::text = ''
                  or strpos(lower(concat_ws(' ', label, title, pmid, doi)), lower(:words)) > 0)
           order by id offset :offset limit :limit""",
        scope=scope.id,
        reviewer=reviewer,
        words=words,
        outcome=outcome,
        offset=offset,
        limit=limit,
    )


def is_screened(lab: Session, scope: Scope) -> bool:
    """Whether it has searches or decisions. A collection of coordinate files has neither."""
    query = """select exists (select from search_entries where collection_id = :scope)
                   or exists (select from decision_entries where collection_id = :scope) as is"""
    return bool(read(lab, query, scope=scope.id)[0]["is"])
