"""Word lists and stemmed texts."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base


class VocabularyRow(Base):
    __tablename__ = "vocabularies"

    name: Mapped[str] = mapped_column(primary_key=True)
    content_hash: Mapped[str]
    terms: Mapped[int]
    source: Mapped[str]
    author: Mapped[str]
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
