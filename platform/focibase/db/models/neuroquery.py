"""The terms and scores of NeuroQuery fits, and the predictions that are kept."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, Json
from focibase.db.models.jobs import OfJob


class NeuroQueryTerm(Base):
    __tablename__ = "neuroquery_vocabulary"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    articles: Mapped[int]
    idf: Mapped[float]
    energy: Mapped[float]
    selected: Mapped[bool]
    penalty_weight: Mapped[float | None]
    peak_z: Mapped[float | None]
    x: Mapped[float | None]
    y: Mapped[float | None]
    z: Mapped[float | None]


class NeuroQueryHeldOut(Base):
    __tablename__ = "neuroquery_held_out"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    model: Mapped[str] = mapped_column(primary_key=True)
    article_id: Mapped[Big] = mapped_column(ForeignKey("article_entries.id"), primary_key=True)
    fold: Mapped[int]
    matching: Mapped[float]
    matching_with_intercept: Mapped[float]
    log_likelihood_gain: Mapped[float]


class KeptPrediction(Base):
    __tablename__ = "predictions"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    model_job_id: Mapped[Big]
    text: Mapped[str]
    support: Mapped[float]
    fit: Mapped[Json]


class PredictionTerm(Base):
    __tablename__ = "prediction_terms"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    occurrences: Mapped[int]
    weight_in_query: Mapped[float]
    smoothed_weight: Mapped[float]
    weight_in_map: Mapped[float]
    closeness: Mapped[float]
    articles: Mapped[int]


class PredictionArticle(Base):
    __tablename__ = "prediction_article_entries"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    article_id: Mapped[Big] = mapped_column(ForeignKey("article_entries.id"))
    similarity: Mapped[float]
