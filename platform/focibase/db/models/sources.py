"""Ingested bytes, and what was read from them."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Id


class Source(Base):
    __tablename__ = "sources"

    id: Mapped[Id]
    sha256: Mapped[bytes] = mapped_column(unique=True)
    name: Mapped[str]
    content: Mapped[bytes]
    created_at: Mapped[datetime]


class StoredReading(Base):
    __tablename__ = "readings"

    id: Mapped[Id]
    source_id: Mapped[int] = mapped_column(ForeignKey("sources.id"))
    change_id: Mapped[int] = mapped_column(ForeignKey("changes.id"))
    format: Mapped[str]
    assumed_space: Mapped[str | None]
    engine_version: Mapped[str]
    articles: Mapped[int]
    experiments: Mapped[int]
    foci: Mapped[int]
    superseded: Mapped[bool]
    replaces: Mapped[int | None] = mapped_column(ForeignKey("readings.id"))
    lab_wide: Mapped[bool]


class ReadingProblem(Base):
    __tablename__ = "reading_problems"

    reading_id: Mapped[int] = mapped_column(ForeignKey("readings.id"), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    line: Mapped[int | None]
    severity: Mapped[str]
    message: Mapped[str]
