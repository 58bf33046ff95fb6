"""Store and undo the decisions of reviewers."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator
from sqlalchemy import Connection, insert

from focibase.corpus.history.articles import require_articles
from focibase.corpus.screening.settings import hold_review, listed_reason
from focibase.db.connection import run
from focibase.db.models.reviews import DecisionEntry
from focibase.errors import NotFound, UsageError
from focibase.parameters import Parameters
from focibase_ingestion.records import Stage, Verdict


def stage_named(name: Any) -> Stage:
    letters = "".join(filter(str.isalpha, str(name).lower()))
    if letters in ("abstract", "title", "titleabstract", "titleandabstract"):
        return "abstract"
    if letters == "fulltext":
        return "full_text"
    raise UsageError(f'There is no stage "{name}". The stages are abstract and full_text.')


class Decision(Parameters):
    verdict: Verdict
    stage: Annotated[Stage, BeforeValidator(stage_named)]
    reason: str | None = None
    note: str | None = None
    is_final: bool = False

    @model_validator(mode="after")
    def _has_its_reason(self) -> Self:
        if (self.verdict, self.stage) == ("exclude", "full_text") and not self.reason:
            raise ValueError("Excluding a full text needs a reason: PRISMA lists each.")
        return self

    @property
    def is_reasoned_exclusion(self) -> bool:
        return self.verdict == "exclude" and bool(self.reason)


def store_decisions(
    connection: Connection,
    collection_id: int,
    article_ids: list[int],
    decision: Decision,
    reviewer: str,
) -> None:
    """Each replaces what this reviewer said before of any of the article's records."""
    hold_review(connection, collection_id)
    require_articles(connection, article_ids)
    _require_in_stage(connection, collection_id, article_ids, decision.stage)
    row = decision.model_dump() | {"collection_id": collection_id, "reviewer": reviewer}
    if decision.is_reasoned_exclusion:
        row["reason"] = listed_reason(connection, collection_id, str(decision.reason))
    else:  # only exclusions are counted by their reasons
        row |= {
            "reason": None,
            "note": ". ".join(filter(None, [decision.reason, decision.note])) or None,
        }
    for article_id in dict.fromkeys(article_ids):
        records = run(
            connection,
            """select min(id) from article_records where article_id = :article
               union
               select r.id from article_records r
               join decision_entries d on r.id = any(d.record_ids)
               where r.article_id = :article and d.collection_id = :collection_id
                 and d.stage = :stage and d.is_final = :is_final
                 and (d.is_final or d.reviewer = :reviewer)""",
            article=article_id,
            **row,
        )
        connection.execute(
            insert(DecisionEntry).values(row | {"record_ids": list(records.scalars())})
        )


def undo_decision(
    connection: Connection, collection_id: int, stage: Stage | None, reviewer: str
) -> int | None:
    """The reviewer's last that is not undone yet, nor from a file. Returns its article."""
    hold_review(connection, collection_id)
    last = run(
        connection,
        """select id, stage, is_final,
                  (select article_id from article_records where id = record_ids[1]) as article_id
           from decision_entries d
           where collection_id = :collection and reviewer = :reviewer and verdict is not null
             and stage = coalesce(:stage, stage) and search_id is null
             and not exists (select from decision_entries where undoes = d.id)
           order by id desc limit 1""",
        collection=collection_id,
        reviewer=reviewer,
        stage=stage,
    ).first()
    if last is None:
        return None
    row = {"collection_id": collection_id, "reviewer": reviewer, "undoes": last.id}
    undoing = insert(DecisionEntry).values(stage=last.stage, is_final=last.is_final, record_ids=[])
    connection.execute(undoing.values(row))
    return int(last.article_id)


def _require_in_stage(
    connection: Connection, collection_id: int, article_ids: list[int], stage: Stage
) -> None:
    values = {"collection": collection_id, "ids": article_ids}
    held = """select article_id from collection_articles
              where collection_id = :collection and article_id = any(:ids)"""
    if strangers := set(article_ids) - set(run(connection, held, **values).scalars()):
        raise NotFound(
            f"Article {min(strangers)} is not in this collection. `focibase articles` lists them."
        )
    early = """select article_id from excluded_articles
               where collection_id = :collection and article_id = any(:ids)
                 and stage = 'abstract'"""
    if stage == "full_text" and (excluded := run(connection, early, **values).scalar()):
        raise UsageError(
            f"Article {excluded} is excluded by its title and abstract. Change that decision first."
        )
