"""The settings of a review, and its list of reasons for exclusion."""

import re
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, insert

from focibase.corpus.lookup import article_ids
from focibase.db.connection import run
from focibase.db.models.reviews import StoredSettings
from focibase.errors import UsageError
from focibase.parameters import OneOrMore, Parameters, check_name
from focibase.wording import choices

NOT_RETRIEVED = "Not retrieved"  # has a box of its own in a PRISMA flow


class Settings(Parameters):
    question: str | None = None  # orders the records until there are decisions to learn from
    known: OneOrMore[int] = Field(default_factory=list)  # articles that are known to belong
    reviewers: int = Field(1, ge=1, le=10)  # who must decide each record
    reasons: OneOrMore[str] = Field(default_factory=list)  # if there are any, no other is taken
    renamed: dict[str, str] = Field(default_factory=dict)  # reasons that count as another
    highlights: OneOrMore[str] = Field(default_factory=list)  # words to mark in an abstract
    stopped: bool = False  # the stopping rule ended the screening of abstracts


def load_settings(connection: Connection, collection_id: int) -> Settings:
    query = "select settings from current_screening_settings where collection_id = :id"
    return Settings(**run(connection, query, id=collection_id).scalar_one())


def hold_review(connection: Connection, collection_id: int) -> None:
    """Its writers take turns from here to their commit, and wait for no ingest."""
    run(connection, "select pg_advisory_xact_lock(-1, cast(:id as integer))", id=collection_id)


def change_settings(
    connection: Connection, collection_id: int, changes: dict[str, Any], author: str
) -> None:
    hold_review(connection, collection_id)
    before = load_settings(connection, collection_id)
    if "known" in changes:
        changes["known"] = article_ids(connection, changes["known"])
    after = Settings(**before.model_dump() | changes)
    listed = [" ".join(reason.split()) for reason in after.reasons]
    for reason in listed:
        check_name(reason, "reason")
    if len(set(map(reason_key, listed))) < len(listed):
        raise UsageError("Two of the reasons are spellings of one. List each once.")
    after = after.model_copy(update={"reasons": listed, "renamed": before.renamed})
    renamed = _renamed(connection, collection_id, after, changes.get("renamed", {}))
    settings = after.model_copy(update={"renamed": renamed}).model_dump(exclude_defaults=True)
    row = {"collection_id": collection_id, "author": author, "settings": settings}
    connection.execute(insert(StoredSettings).values(row))


def reason_key(reason: str) -> str:
    """Equal for "Not fMRI", "not-fmri" and "not fMRI."; but "age < 18" is not "age > 18"."""
    return re.sub(r"[\s_,;:'’-]|\.(?!\d)", "", reason.casefold())


def reasons_in_use(
    connection: Connection, collection_id: int, settings: Settings
) -> dict[str, str]:
    """By key, the one spelling of each reason that is listed or has been given."""
    given = _given_reasons(connection, collection_id)
    spellings = {reason_key(text): settings.renamed.get(text, text) for text in given}
    listed = [*settings.renamed.values(), *settings.reasons, NOT_RETRIEVED]
    return spellings | {reason_key(text): text for text in listed}


def listed_reason(connection: Connection, collection_id: int, reason: str) -> str:
    """As the list spells it. Until a review sets its list, a new reason joins it."""
    reason, settings = " ".join(str(reason).split()), load_settings(connection, collection_id)
    check_name(reason, "reason")
    spelt = reasons_in_use(connection, collection_id, settings).get(reason_key(reason), reason)
    if settings.reasons and spelt not in (*settings.reasons, NOT_RETRIEVED):
        raise UsageError(
            f'"{reason}" is not among this review\'s reasons. {choices(reason, settings.reasons)} '
            "`focibase set-screening` changes the list."
        )
    return spelt


def _given_reasons(connection: Connection, collection_id: int) -> list[str]:
    query = """select reason from decision_entries where collection_id = :id and reason is not null
               group by 1 order by min(id) desc"""
    return list(run(connection, query, id=collection_id).scalars())


def _renamed(
    connection: Connection, collection_id: int, settings: Settings, asked: dict[str, str]
) -> dict[str, str]:
    """For each reason as decisions spell it, the reason that it counts as, where that differs."""
    given = _given_reasons(connection, collection_id)
    now = {text: settings.renamed.get(text, text) for text in given}
    for old, new in asked.items():
        check_name(new, "reason")
        meant = [t for t in given if reason_key(old) in (reason_key(t), reason_key(now[t]))]
        if not meant:
            raise UsageError(f'No decision has the reason "{old}". {choices(old, now.values())}')
        now |= dict.fromkeys(meant, " ".join(new.split()))
    preferred = [*now.values(), *asked.values(), *settings.reasons, NOT_RETRIEVED]
    spelling = {reason_key(text): " ".join(text.split()) for text in preferred}
    return {old: new for old, text in now.items() if (new := spelling[reason_key(text)]) != old}
