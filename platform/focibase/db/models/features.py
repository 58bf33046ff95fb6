"""Term features of articles."""

from sqlalchemy import REAL, ForeignKey, Integer
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Id


class StoredFeatureSet(Base):
    __tablename__ = "feature_sets"

    id: Mapped[Id]
    reading_id: Mapped[int | None] = mapped_column(ForeignKey("readings.id"))
    vocabulary: Mapped[str]
    field: Mapped[str]
    value_kind: Mapped[str]
    terms: Mapped[list[str]]


class FeatureRow(Base):
    __tablename__ = "feature_rows"

    feature_set_id: Mapped[int] = mapped_column(ForeignKey("feature_sets.id"), primary_key=True)
    record_id: Mapped[int] = mapped_column(ForeignKey("article_records.id"), primary_key=True)
    term_numbers: Mapped[list[int]] = mapped_column(ARRAY(Integer))
    term_values: Mapped[list[float]] = mapped_column(ARRAY(REAL))
