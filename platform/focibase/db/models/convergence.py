"""Clusters, their peaks, and the experiments behind them."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, part_of
from focibase.db.models.jobs import OfJob


class Cluster(Base):
    __tablename__ = "clusters"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    voxels: Mapped[int]
    volume_mm3: Mapped[float]
    p_fwe: Mapped[float | None]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    peak_ale: Mapped[float | None]
    peak_z: Mapped[float]
    centre_x: Mapped[float]
    centre_y: Mapped[float]
    centre_z: Mapped[float]
    peak_density: Mapped[float | None]
    peak_difference: Mapped[float | None]
    region: Mapped[str | None]
    robustness: Mapped[float | None]


class Peak(Base):
    __tablename__ = "peaks"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    peak_ale: Mapped[float | None]
    peak_z: Mapped[float]
    peak_density: Mapped[float | None]
    peak_difference: Mapped[float | None]
    region: Mapped[str | None]


class Contribution(Base):
    __tablename__ = "contributions"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    share: Mapped[float]
    foci_inside: Mapped[int]


class ClusterRegion(Base):
    __tablename__ = "cluster_regions"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    label: Mapped[int]
    region: Mapped[str | None]
    voxels: Mapped[int]
    share: Mapped[float]


class LeftOut(Base):
    __tablename__ = "leave_one_out"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    experiment: Mapped[str]
    voxels: Mapped[int]
    survives: Mapped[bool]


class SeedExperiment(Base):
    __tablename__ = "seed_experiments"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    foci_in_seed: Mapped[int]
