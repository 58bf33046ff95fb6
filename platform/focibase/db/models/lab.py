"""The lab's identity and its record of changes."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Id


class LabIdentity(Base):
    __tablename__ = "lab"

    id: Mapped[UUID] = mapped_column(primary_key=True)
    created_at: Mapped[datetime]


class Change(Base):
    __tablename__ = "changes"

    id: Mapped[Id]
    made_at: Mapped[datetime]
    author: Mapped[str]
    login: Mapped[str | None]
    action: Mapped[str]
    reason: Mapped[str]
    reverts: Mapped[int | None] = mapped_column(ForeignKey("changes.id"), unique=True)
