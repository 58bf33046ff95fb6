"""Add an experiment that a curator types in."""

from collections.abc import Mapping
from typing import Any

from focibase.corpus.collections import ensure_collection
from focibase.corpus.curation.articles import ArticleChange, new_article
from focibase.corpus.curation.experiment_fields import Edit
from focibase.corpus.curation.placement import record_for, subject_group_for
from focibase.corpus.curation.transaction import Curation
from focibase.corpus.history.drafts import Draft


def add_experiment(
    curation: Curation, edit: Edit, article: int | Mapping[str, Any] | None, collection: str | None
) -> None:
    connection = curation.connection
    if article is None or isinstance(article, Mapping):
        article = new_article(curation, ArticleChange(**(article or {"label": edit.name})))
    draft = Draft(
        record_id=record_for(connection, int(article)),
        subject_group_id=subject_group_for(connection, None),
        name="",
    )
    edit.apply(connection, draft, curation.reason)
    if collection is not None:
        ensure_collection(connection, collection)
    curation.save([draft], [] if collection is None else [collection])
