"""Articles, what each source says about them, and their tables."""

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.dialects.postgresql import TSVECTOR
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Id, Json


class ArticleEntry(Base):
    __tablename__ = "article_entries"

    id: Mapped[Id]
    label: Mapped[str | None]
    pmid: Mapped[str | None] = mapped_column(unique=True)
    pmcid: Mapped[str | None] = mapped_column(unique=True)
    doi: Mapped[str | None]
    title: Mapped[str | None]
    authors: Mapped[list[str]]
    journal: Mapped[str | None]
    year: Mapped[int | None]
    licence: Mapped[str | None]
    retracted: Mapped[bool]
    release_doi: Mapped[str | None]
    variables: Mapped[Json]
    chosen_record_id: Mapped[int | None] = mapped_column(
        ForeignKey("article_records.id", deferrable=True, initially="DEFERRED", use_alter=True)
    )
    merged_into: Mapped[int | None] = mapped_column(ForeignKey("article_entries.id"))


class ArticleRecord(Base):
    __tablename__ = "article_records"
    __table_args__ = (UniqueConstraint("reading_id", "position"),)

    id: Mapped[Id]
    article_id: Mapped[int] = mapped_column(ForeignKey("article_entries.id"))
    reading_id: Mapped[int | None] = mapped_column(ForeignKey("readings.id"))
    position: Mapped[int]
    origin: Mapped[str]
    space: Mapped[str]
    title: Mapped[str | None]
    abstract: Mapped[str | None]
    keywords: Mapped[str | None]
    body: Mapped[str | None]
    mesh_terms: Mapped[list[str]]
    citation_key: Mapped[str | None] = mapped_column(index=True)
    is_supplement: Mapped[bool]
    groups: Mapped[Json]
    threshold: Mapped[Json] = mapped_column(nullable=True)
    citation: Mapped[Json] = mapped_column(nullable=True)
    text_hash: Mapped[bytes | None]
    words: Mapped[str] = mapped_column(TSVECTOR)


class ArticleEdit(Base):
    __tablename__ = "article_edits"

    change_id: Mapped[int] = mapped_column(ForeignKey("changes.id"), primary_key=True)
    article_id: Mapped[int] = mapped_column(ForeignKey("article_entries.id"), primary_key=True)
    before: Mapped[Json]
    after: Mapped[Json]


class StoredTable(Base):
    __tablename__ = "source_tables"
    __table_args__ = (UniqueConstraint("record_id", "position"),)

    id: Mapped[Id]
    record_id: Mapped[int] = mapped_column(ForeignKey("article_records.id"))
    position: Mapped[int]
    label: Mapped[str]
    caption: Mapped[str]
    footer: Mapped[str]
    cells: Mapped[Json]
    header_rows: Mapped[int]
    kind: Mapped[str]
    space: Mapped[str]
    space_evidence: Mapped[str | None]
    confidence: Mapped[float | None]
    reasons: Mapped[list[str]]
    places: Mapped[Json]


class TableReview(Base):
    __tablename__ = "table_reviews"

    table_id: Mapped[int] = mapped_column(ForeignKey("source_tables.id"), primary_key=True)
    change_id: Mapped[int] = mapped_column(ForeignKey("changes.id"), primary_key=True)
    reviewed: Mapped[bool]
