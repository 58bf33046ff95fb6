"""Word lists, stemmed texts, and the results of the analyses of terms."""

from datetime import datetime

from sqlalchemy import REAL, ForeignKey, Integer
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, part_of
from focibase.db.models.jobs import OfJob


class VocabularyRow(Base):
    __tablename__ = "vocabularies"

    name: Mapped[str] = mapped_column(primary_key=True)
    content_hash: Mapped[str]
    terms: Mapped[int]
    source: Mapped[str]
    author: Mapped[str]
    login: Mapped[str | None]
    created_at: Mapped[datetime]


class VocabularyTerm(Base):
    __tablename__ = "vocabulary_terms"

    vocabulary: Mapped[str] = mapped_column(
        ForeignKey("vocabularies.name", ondelete="CASCADE"), primary_key=True
    )
    term: Mapped[str] = mapped_column(primary_key=True)
    synonyms: Mapped[list[str]]


class TextStems(Base):
    __tablename__ = "text_stems"

    record_id: Mapped[int] = mapped_column(ForeignKey("article_records.id"), primary_key=True)
    field: Mapped[str] = mapped_column(primary_key=True)
    words: Mapped[str]
    stems: Mapped[str]


class SnapshotArrays(Base):
    __tablename__ = "snapshot_arrays"

    snapshot_id: Mapped[int] = mapped_column(
        ForeignKey("snapshot_entries.id", ondelete="CASCADE"), primary_key=True
    )
    name: Mapped[str] = mapped_column(primary_key=True)
    arrays: Mapped[bytes]


class CountedTerm(Base):
    __tablename__ = "counted_terms"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    articles: Mapped[int]
    idf: Mapped[float]


class CountedRow(Base):
    __tablename__ = "counted_rows"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    article_id: Mapped[Big] = mapped_column(primary_key=True)
    field: Mapped[str] = mapped_column(primary_key=True)
    term_numbers: Mapped[list[int]] = mapped_column(ARRAY(Integer))
    term_values: Mapped[list[float]] = mapped_column(ARRAY(REAL))
    tfidf: Mapped[list[float]] = mapped_column(ARRAY(REAL))


class InferredTerm(Base):
    __tablename__ = "inferred_terms"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    with_term: Mapped[int]
    without_term: Mapped[int]
    left_out: Mapped[int]
    prior: Mapped[float]
    voxels: Mapped[int]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    peak_z: Mapped[float]
    posterior: Mapped[float]
    read_as: Mapped[str]
    article_ids: Mapped[list[int]]


class InferredCluster(Base):
    __tablename__ = "inferred_clusters"
    __table_args__ = (part_of("inferred_terms", "position"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    voxels: Mapped[int]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    peak_z: Mapped[float]
    posterior: Mapped[float]
    active_with_term: Mapped[int]
    active_without_term: Mapped[int]
    region: Mapped[str | None]


class DecodedPeak(Base):
    __tablename__ = "decoded_peaks"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    peak: Mapped[int] = mapped_column(primary_key=True)
    cluster: Mapped[int]
    cluster_mm3: Mapped[float]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    peak_z: Mapped[float]
    terms: Mapped[list[str]]
    region: Mapped[str | None]


class DecodedTerm(Base):
    __tablename__ = "decoded_terms"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    score: Mapped[float]
    posterior: Mapped[float | None]
    z: Mapped[float | None]
    q: Mapped[float | None]
    with_term: Mapped[int]
    active_with_term: Mapped[int | None]
    peak: Mapped[int | None]
