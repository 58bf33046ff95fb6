"""Experiments, their revisions and foci, and the groups they fall into."""

from datetime import datetime

from sqlalchemy import ForeignKey, ForeignKeyConstraint, SmallInteger, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, Id, Json


class SubjectGroup(Base):
    __tablename__ = "subject_groups"

    id: Mapped[Id]
    name: Mapped[str | None] = mapped_column(unique=True)
    label_in_file: Mapped[str | None]


class ExperimentEntry(Base):
    __tablename__ = "experiment_entries"
    __table_args__ = (
        ForeignKeyConstraint(
            ["id", "revision_id"],
            ["revisions.experiment_id", "revisions.id"],
            deferrable=True,
            initially="DEFERRED",
            use_alter=True,
        ),
    )

    id: Mapped[Id]
    reading_id: Mapped[int | None] = mapped_column(ForeignKey("readings.id"))
    table_id: Mapped[int | None] = mapped_column(ForeignKey("source_tables.id"))
    line: Mapped[int | None]
    revision_id: Mapped[Big] = mapped_column(unique=True)


class Revision(Base):
    __tablename__ = "revisions"
    __table_args__ = (
        UniqueConstraint("experiment_id", "number"),
        UniqueConstraint("id", "experiment_id"),
    )

    id: Mapped[Id]
    experiment_id: Mapped[Big] = mapped_column(ForeignKey("experiment_entries.id"))
    number: Mapped[int | None]
    change_id: Mapped[int | None] = mapped_column(ForeignKey("changes.id"))
    article_id: Mapped[int] = mapped_column(ForeignKey("article_entries.id"))
    record_id: Mapped[int] = mapped_column(ForeignKey("article_records.id"))
    subject_group_id: Mapped[int] = mapped_column(ForeignKey("subject_groups.id"))
    name: Mapped[str]
    kind: Mapped[str]
    status: Mapped[str]
    exclusion_reason: Mapped[str | None]
    sample_size: Mapped[int | None]
    sample_size_origin: Mapped[str | None]
    sample_size_evidence: Mapped[str | None]
    tasks: Mapped[list[str]]
    tags: Mapped[list[str]]
    variables: Mapped[Json]
    inherited: Mapped[Json]
    confidence: Mapped[float | None]
    reasons: Mapped[list[str]]
    repeated: Mapped[bool]
    curated: Mapped[bool]
    retired: Mapped[bool]
    focus_count: Mapped[int]
    unknown_space_count: Mapped[int]
    outside_brain_count: Mapped[int]
    foci_hash: Mapped[bytes]
    content_hash: Mapped[bytes]


class RevisionFocus(Base):
    __tablename__ = "revision_foci"

    revision_id: Mapped[Big] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    line: Mapped[int | None]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    reported_x: Mapped[float]
    reported_y: Mapped[float]
    reported_z: Mapped[float]
    source_id: Mapped[Big | None]
    table_id: Mapped[Big | None]
    statistic: Mapped[float | None]
    cluster_size: Mapped[float | None]
    sign: Mapped[int | None] = mapped_column(SmallInteger)
    implausible: Mapped[bool]
    outside_brain: Mapped[bool]
    repeated: Mapped[bool]
    reported_space: Mapped[str]
    region: Mapped[str | None]
    statistic_kind: Mapped[str | None]
    cluster_size_unit: Mapped[str | None]
    line_text: Mapped[str | None]


class Collection(Base):
    __tablename__ = "collections"

    id: Mapped[Id]
    name: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime]


class CollectionReading(Base):
    __tablename__ = "collection_readings"

    collection_id: Mapped[int] = mapped_column(ForeignKey("collections.id"), primary_key=True)
    reading_id: Mapped[int] = mapped_column(ForeignKey("readings.id"), primary_key=True)


class CollectionMember(Base):
    __tablename__ = "collection_members"

    collection_id: Mapped[int] = mapped_column(ForeignKey("collections.id"), primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )


class RevisionExcerpt(Base):
    __tablename__ = "revision_excerpts"

    excerpt_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"), primary_key=True)
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"), index=True)
    sign: Mapped[str]


class ExperimentReading(Base):
    __tablename__ = "experiment_readings"

    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    reading_id: Mapped[int] = mapped_column(ForeignKey("readings.id"), primary_key=True)
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    line: Mapped[int | None]
