"""The articles that fetch jobs are after, and the pace that workers share."""

from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big
from focibase.db.models.jobs import OfJob


class FetchItem(Base):
    __tablename__ = "fetch_items"
    __table_args__ = (UniqueConstraint("job_id", "requested"),)

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    requested: Mapped[str]
    pmid: Mapped[str | None]
    pmcid: Mapped[str | None]
    doi: Mapped[str | None]
    awaits: Mapped[str | None]
    tries: Mapped[int]
    outcome: Mapped[str | None]
    message: Mapped[str | None]
    reading_id: Mapped[Big | None] = mapped_column(ForeignKey("readings.id"))


class ServiceTurn(Base):
    __tablename__ = "service_turns"

    service: Mapped[str] = mapped_column(primary_key=True)
    next_at: Mapped[datetime]
    answered_at: Mapped[datetime | None]
    silent_since: Mapped[datetime | None]
    paused_until: Mapped[datetime | None]
    pause_cause: Mapped[str | None]
