"""Clusters, their peaks, the experiments behind them, and the checks of an ALE."""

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


class FailSafe(Base):
    __tablename__ = "fail_safe"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    fail_safe_n: Mapped[int]
    mean: Mapped[float]
    sd: Mapped[float | None]
    lowest: Mapped[int]
    highest: Mapped[int]
    sets_at_limit: Mapped[int]


class FailSafeSet(Base):
    __tablename__ = "fail_safe_sets"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    noise_set: Mapped[int] = mapped_column(primary_key=True)
    survived: Mapped[int]
    peak_survived: Mapped[int]


class ClusterStability(Base):
    __tablename__ = "cluster_stability"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    probability: Mapped[float]
    peak_probability: Mapped[float]
    mean_probability: Mapped[float]


class ModeratorValue(Base):
    __tablename__ = "moderator_values"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    value: Mapped[float | None]
    category: Mapped[str | None]
    stratum: Mapped[int]


class ModeratorActivation(Base):
    __tablename__ = "moderator_activations"
    __table_args__ = (part_of("clusters", "cluster"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    experiment: Mapped[str]
    activation: Mapped[float]


class GroupSelection(Base):
    __tablename__ = "group_selection"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    chosen: Mapped[bool]
    silhouette: Mapped[float]
    null_mean: Mapped[float]
    null_sd: Mapped[float]
    p_fwe: Mapped[float | None]
    calinski_harabasz: Mapped[float | None]
    stability: Mapped[float]
    smallest_group: Mapped[int]


class Grouping(Base):
    __tablename__ = "groupings"
    __table_args__ = (part_of("group_selection", "k"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    group: Mapped[int]
    silhouette: Mapped[float]
    stability: Mapped[float | None]


class GroupCluster(Base):
    __tablename__ = "group_clusters"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    group: Mapped[int] = mapped_column(primary_key=True)
    cluster: Mapped[int] = mapped_column(primary_key=True)
    voxels: Mapped[int]
    volume_mm3: Mapped[float]
    p_fwe: Mapped[float]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    peak_ale: Mapped[float]
    peak_z: Mapped[float]
    region: Mapped[str | None]
    centre_x: Mapped[float]
    centre_y: Mapped[float]
    centre_z: Mapped[float]
