"""The studies, peaks and moderators of effect-size analyses."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, part_of
from focibase.db.models.jobs import OfJob


class EffectSizeStudy(Base):
    __tablename__ = "effect_size_studies"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    sample: Mapped[int]
    n1: Mapped[int]
    n2: Mapped[int | None]
    threshold_g: Mapped[float]
    foci: Mapped[int]
    unknown_heights: Mapped[int]


class PeakEstimate(Base):
    __tablename__ = "peak_estimates"
    __table_args__ = (part_of("peaks", "cluster", "rank"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    g: Mapped[float]
    g_low: Mapped[float]
    g_high: Mapped[float]
    p_fwe: Mapped[float]
    tau2: Mapped[float]
    i2: Mapped[float]
    bias_slope: Mapped[float | None]
    bias_z: Mapped[float | None]
    bias_p: Mapped[float | None]
    robustness: Mapped[float]


class PeakEffect(Base):
    __tablename__ = "peak_effects"
    __table_args__ = (part_of("peaks", "cluster", "rank"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    rank: Mapped[int] = mapped_column(primary_key=True)
    sample: Mapped[int] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(ForeignKey("experiment_entries.id"))
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    lower: Mapped[float]
    upper: Mapped[float]
    g: Mapped[float]
    se: Mapped[float]
    null_se: Mapped[float]
    weight: Mapped[float]
    g_without: Mapped[float]
    z_without: Mapped[float]
    survives_without: Mapped[bool]


class ModeratorTerm(Base):
    __tablename__ = "moderator_terms"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    moderator: Mapped[str]
    category: Mapped[str | None]
    reference: Mapped[str | None]
    samples: Mapped[int]
    clusters: Mapped[int]
    p_fwe: Mapped[float]


class ModeratorPeak(Base):
    __tablename__ = "moderator_peaks"
    __table_args__ = (part_of("moderator_terms", "number"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    voxels: Mapped[int]
    volume_mm3: Mapped[float]
    p_fwe: Mapped[float]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    slope: Mapped[float]
    peak_z: Mapped[float]
    region: Mapped[str | None]


class ModeratorEffect(Base):
    __tablename__ = "moderator_effects"
    __table_args__ = (part_of("moderator_peaks", "number", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    sample: Mapped[int] = mapped_column(primary_key=True)
    term: Mapped[str]
    value: Mapped[float]
    lower: Mapped[float]
    upper: Mapped[float]
    g: Mapped[float]
    weight: Mapped[float]
