"""Label images that users registered."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base


class AtlasRow(Base):
    __tablename__ = "atlases"

    name: Mapped[str] = mapped_column(primary_key=True)
    content_hash: Mapped[str]
    source: Mapped[str]
    author: Mapped[str]
    login: Mapped[str | None]
    created_at: Mapped[datetime]


class AtlasImage(Base):
    __tablename__ = "atlas_images"

    atlas: Mapped[str] = mapped_column(
        ForeignKey("atlases.name", ondelete="CASCADE"), primary_key=True
    )
    arrays: Mapped[bytes]


class AtlasRegion(Base):
    __tablename__ = "atlas_regions"

    atlas: Mapped[str] = mapped_column(
        ForeignKey("atlases.name", ondelete="CASCADE"), primary_key=True
    )
    label: Mapped[int] = mapped_column(primary_key=True)
    region: Mapped[str]
