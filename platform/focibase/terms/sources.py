"""Choose where a snapshot's features come from: its text, or one vocabulary of a release."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection

from focibase.db.connection import run
from focibase.errors import FocibaseError, NotFound
from focibase.wording import choices, listed

TEXT = "text"
SHORT_FIELDS = ("title", "abstract", "keywords")
ALL_FIELDS = (*SHORT_FIELDS, "body")


class Scope(NamedTuple):
    """A snapshot; or with none the corpus as it is now, or some of its collections."""

    snapshot_id: int | None
    collection_ids: list[int] | None = None


@dataclass(frozen=True)
class FeatureSource:
    name: str
    value_kind: str  # "count", "tfidf", or "weight" for topics
    fields: tuple[str, ...]
    articles: int
    signature: str | None  # of an imported vocabulary's terms and fields

    @property
    def is_text(self) -> bool:
        return self.signature is None

    def fields_among(self, wanted: Sequence[str]) -> tuple[str, ...]:
        """A release that does not keep the fields apart serves with what it has."""
        shared = [field for field in ALL_FIELDS if field in wanted and field in self.fields]
        fields = shared or [field for field in self.fields if field not in ALL_FIELDS]
        if not fields:
            raise FocibaseError(
                f'The features "{self.name}" have no {" or ".join(wanted)}. '
                f"Choose fields among: {listed(self.fields)}."
            )
        return tuple(fields)


def feature_sources(
    connection: Connection, snapshot_id: int | None, collection_ids: list[int] | None = None
) -> list[FeatureSource]:
    """The one that serves by default comes first."""
    query = "select * from held_sources(:id, :collections) order by rank"
    return [
        FeatureSource(row.name, row.value_kind, tuple(row.fields), row.articles, row.signature)
        for row in run(connection, query, id=snapshot_id, collections=collection_ids)
    ]


def choose_source(sources: Sequence[FeatureSource], name: str | None) -> FeatureSource:
    if not sources:
        raise FocibaseError(
            "No article of the snapshot has text or term features. Ingest the articles' XML or "
            "PubMed records, or a Neurosynth or NeuroQuery release, and take a new snapshot."
        )
    for source in sources:
        if name in (None, source.name):
            return source
    names = {source.name for source in sources}
    raise NotFound(f'The snapshot has no features "{name}". {choices(str(name), names)}')
