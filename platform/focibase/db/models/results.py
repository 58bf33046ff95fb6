"""What any analysis can be given or store: images, a model, maps and named tables."""

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.dialects.postgresql import BIT
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Id
from focibase.db.models.jobs import OfJob


class Image(Base):
    __tablename__ = "images"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    arrays: Mapped[bytes]


class Model(Base):
    __tablename__ = "models"

    id: Mapped[Id]
    job_id: Mapped[OfJob] = mapped_column(unique=True)
    kind: Mapped[str]
    arrays: Mapped[bytes]


class Map(Base):
    __tablename__ = "maps"
    __table_args__ = (UniqueConstraint("job_id", "name"),)

    id: Mapped[Id]
    job_id: Mapped[OfJob]
    name: Mapped[str]
    description: Mapped[str]
    dtype: Mapped[str]
    background: Mapped[float]


class MapPlane(Base):
    __tablename__ = "map_planes"

    map_id: Mapped[int] = mapped_column(ForeignKey("maps.id", ondelete="CASCADE"), primary_key=True)
    i: Mapped[int] = mapped_column(primary_key=True)
    held: Mapped[str] = mapped_column(BIT(109 * 91))
    voxels: Mapped[bytes]


class JobTable(Base):
    __tablename__ = "job_tables"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    position: Mapped[int]
    relation: Mapped[str]
    columns: Mapped[list[str]]
    order_by: Mapped[list[str]]
