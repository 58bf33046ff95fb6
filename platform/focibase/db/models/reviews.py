"""Searches, doubtful duplicates, screening decisions, and the definitions of variables."""

from datetime import date, datetime
from typing import Annotated

from sqlalchemy import BigInteger, ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Id, Json

_PairedRecord = Annotated[
    int, mapped_column(BigInteger, ForeignKey("article_records.id"), primary_key=True)
]


class SearchEntry(Base):
    __tablename__ = "search_entries"
    __table_args__ = (UniqueConstraint("collection_id", "key", postgresql_nulls_not_distinct=True),)

    id: Mapped[Id]
    collection_id: Mapped[int | None] = mapped_column(ForeignKey("collections.id"))
    key: Mapped[str]
    name: Mapped[str]
    database: Mapped[str]
    query: Mapped[str | None]
    searched_on: Mapped[date]
    route: Mapped[str]


class SearchHit(Base):
    __tablename__ = "search_hits"

    search_id: Mapped[int] = mapped_column(ForeignKey("search_entries.id"), primary_key=True)
    requested: Mapped[str] = mapped_column(primary_key=True)
    source_id: Mapped[int | None] = mapped_column(ForeignKey("sources.id"))


class DoubtfulPair(Base):
    __tablename__ = "doubtful_pairs"

    first_record_id: Mapped[_PairedRecord]
    second_record_id: Mapped[_PairedRecord]
    reason: Mapped[str]


class PairReview(Base):
    __tablename__ = "pair_reviews"

    first_record_id: Mapped[_PairedRecord]
    second_record_id: Mapped[_PairedRecord]
    change_id: Mapped[int] = mapped_column(ForeignKey("changes.id"), primary_key=True)
    apart: Mapped[bool]


class StoredSettings(Base):
    __tablename__ = "screening_settings"

    id: Mapped[Id]
    collection_id: Mapped[int] = mapped_column(ForeignKey("collections.id"))
    made_at: Mapped[datetime]
    author: Mapped[str]
    login: Mapped[str | None]
    settings: Mapped[Json]


class DecisionEntry(Base):
    __tablename__ = "decision_entries"

    id: Mapped[Id]
    collection_id: Mapped[int] = mapped_column(ForeignKey("collections.id"), index=True)
    record_ids: Mapped[list[int]]
    stage: Mapped[str]
    reviewer: Mapped[str]
    is_final: Mapped[bool]
    verdict: Mapped[str | None]
    reason: Mapped[str | None]
    note: Mapped[str | None]
    undoes: Mapped[int | None] = mapped_column(ForeignKey("decision_entries.id"), unique=True)
    search_id: Mapped[int | None] = mapped_column(ForeignKey("search_entries.id"))
    made_at: Mapped[datetime]
    login: Mapped[str | None]


class VariableDefinition(Base):
    __tablename__ = "variable_definitions"

    id: Mapped[Id]
    collection_id: Mapped[int | None] = mapped_column(ForeignKey("collections.id"))
    name: Mapped[str]
    type: Mapped[str]
    unit: Mapped[str | None]
    categories: Mapped[list[str]]
    lowest: Mapped[float | None]
    highest: Mapped[float | None]
    description: Mapped[str | None]
    made_at: Mapped[datetime]
    author: Mapped[str]
