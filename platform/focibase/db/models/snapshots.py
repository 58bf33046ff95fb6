"""Snapshots. A trigger fills in the hash and the counts."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, Id, Json


class SnapshotEntry(Base):
    __tablename__ = "snapshot_entries"

    id: Mapped[Id]
    name: Mapped[str] = mapped_column(unique=True)
    content_hash: Mapped[str]
    created_at: Mapped[datetime]
    author: Mapped[str]
    login: Mapped[str | None]
    selection: Mapped[Json]
    inclusion: Mapped[Json]
    articles: Mapped[int]
    experiments: Mapped[int]
    foci: Mapped[Big]
    revision_ids: Mapped[list[int]]
    record_ids: Mapped[list[int]]
    record_article_ids: Mapped[list[int]]
    counts: Mapped[Json]
