"""PaMiNI's mixtures, regions and co-activation patterns."""

from typing import Annotated

from sqlalchemy import Double, ForeignKey, UniqueConstraint
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, part_of
from focibase.db.models.jobs import OfJob

Numbers = Annotated[list[float], mapped_column(ARRAY(Double))]


class MixtureRow(Base):
    __tablename__ = "mixtures"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    bic: Mapped[float]
    log_likelihood: Mapped[float]
    regions: Mapped[int]
    times_found: Mapped[int]
    converged: Mapped[bool]
    fit_key: Mapped[str]
    weights: Mapped[Numbers]
    means: Mapped[Numbers]
    covariances: Mapped[Numbers]


class Gaussian(Base):
    __tablename__ = "gaussians"
    __table_args__ = (UniqueConstraint("job_id", "region"),)

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    gaussian: Mapped[int] = mapped_column(primary_key=True)
    role: Mapped[str]
    region: Mapped[int | None]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    sd_x: Mapped[float]
    sd_y: Mapped[float]
    sd_z: Mapped[float]
    weight: Mapped[float]
    foci: Mapped[int]
    experiments: Mapped[int]
    name: Mapped[str | None]


class ExperimentRegions(Base):
    __tablename__ = "experiment_regions"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    region_numbers: Mapped[list[int]]


class AssignedFocus(Base):
    __tablename__ = "assigned_foci"
    __table_args__ = (part_of("experiment_regions", "experiment_id"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    gaussian: Mapped[int]
    posterior: Mapped[float]
    region: Mapped[int | None]


class PatternRow(Base):
    __tablename__ = "patterns"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    pattern: Mapped[int] = mapped_column(primary_key=True)
    regions: Mapped[str]
    size: Mapped[int]
    support: Mapped[int]
    closedness: Mapped[int]
    expected_support: Mapped[float]
    null_support: Mapped[float | None]
    p: Mapped[float | None]
    p_fwe: Mapped[float | None]
    region_numbers: Mapped[list[int]]
