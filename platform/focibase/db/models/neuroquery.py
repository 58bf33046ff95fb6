"""The terms, topics and scores of NeuroQuery and GCLDA fits, and the answers that are kept."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, Json, part_of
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


class _Scored:
    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    model: Mapped[str] = mapped_column(primary_key=True)
    article_id: Mapped[Big] = mapped_column(ForeignKey("article_entries.id"), primary_key=True)
    fold: Mapped[int]
    matching: Mapped[float]
    matching_with_intercept: Mapped[float]
    log_likelihood_gain: Mapped[float]
    recall_at_10: Mapped[float | None]
    recall_at_100: Mapped[float | None]


class NeuroQueryHeldOut(_Scored, Base):
    __tablename__ = "neuroquery_held_out"


class HeldOutWithout(_Scored, Base):
    __tablename__ = "neuroquery_held_out_without"


class UnseenPair(Base):
    __tablename__ = "neuroquery_pairs"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    model: Mapped[str] = mapped_column(primary_key=True)
    pair: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    other_term: Mapped[str]
    articles: Mapped[int]
    training_articles: Mapped[int]
    correlation: Mapped[float | None]
    correlation_of_mean: Mapped[float | None]
    correlation_of_differences: Mapped[float | None]
    matching_accuracy: Mapped[float]
    log_likelihood_gain: Mapped[float]


class RareTerm(Base):
    __tablename__ = "neuroquery_rare_terms"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    model: Mapped[str] = mapped_column(primary_key=True)
    term: Mapped[str] = mapped_column(primary_key=True)
    articles: Mapped[int] = mapped_column(primary_key=True)
    all_articles: Mapped[int]
    correlation: Mapped[float | None]


class Agreement(Base):
    __tablename__ = "neuroquery_agreement"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    reference: Mapped[str] = mapped_column(primary_key=True)
    model: Mapped[str] = mapped_column(primary_key=True)
    label: Mapped[str] = mapped_column(primary_key=True)
    recognised: Mapped[list[str]]
    is_term: Mapped[bool]
    voxels: Mapped[int]
    auc: Mapped[float | None]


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


class PredictionTopic(Base):
    __tablename__ = "prediction_topics"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    topic: Mapped[int]
    weight: Mapped[float]
    terms: Mapped[list[str]]


class KeptReading(Base):
    __tablename__ = "map_to_text"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    model_job_id: Mapped[Big]
    fit: Mapped[Json]


class ReadingTerm(Base):
    __tablename__ = "map_to_text_terms"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    weight: Mapped[float]
    articles: Mapped[int]


class Topic(Base):
    __tablename__ = "gclda_topics"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    topic: Mapped[int] = mapped_column(primary_key=True)
    map: Mapped[str]
    terms: Mapped[list[str]]
    foci: Mapped[int]
    words: Mapped[int]


class TopicTerm(Base):
    __tablename__ = "topic_terms"
    __table_args__ = (part_of("gclda_topics", "topic"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    topic: Mapped[int] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    probability: Mapped[float]
    words: Mapped[int]


class TopicRegion(Base):
    __tablename__ = "gclda_regions"
    __table_args__ = (part_of("gclda_topics", "topic"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    topic: Mapped[int] = mapped_column(primary_key=True)
    region: Mapped[int] = mapped_column(primary_key=True)
    foci: Mapped[int]
    share: Mapped[float]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    sd_x: Mapped[float]
    sd_y: Mapped[float]
    sd_z: Mapped[float]


class ArticleTopic(Base):
    __tablename__ = "gclda_article_topics"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    article_id: Mapped[Big] = mapped_column(ForeignKey("article_entries.id"), primary_key=True)
    topic: Mapped[int] = mapped_column(primary_key=True)
    foci: Mapped[int]
    words: Mapped[int]


class Sweep(Base):
    __tablename__ = "gclda_sweeps"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    sweep: Mapped[int] = mapped_column(primary_key=True)
    of_foci: Mapped[float]
    of_words: Mapped[float]
