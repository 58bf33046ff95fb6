"""What an author-topic job stores."""

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from focibase.db.base import Base, Big, part_of
from focibase.db.models.jobs import OfJob


class ModelSelection(Base):
    __tablename__ = "model_selection"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    bic: Mapped[float]
    best: Mapped[bool]
    support: Mapped[float]
    log_likelihood: Mapped[float]
    resels: Mapped[float]
    bound: Mapped[float]
    solutions: Mapped[int]
    perplexity_cvb: Mapped[float | None]
    perplexity_em: Mapped[float | None]


class Component(Base):
    __tablename__ = "components"
    __table_args__ = (part_of("model_selection", "k"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    component: Mapped[int] = mapped_column(primary_key=True)
    map: Mapped[str]
    share: Mapped[float]
    x: Mapped[float]
    y: Mapped[float]
    z: Mapped[float]
    reproducibility: Mapped[float | None]


class TaskLoading(Base):
    __tablename__ = "task_loadings"
    __table_args__ = (
        UniqueConstraint("job_id", "k", "component", "task"),
        part_of("components", "k", "component"),
    )

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    component: Mapped[int] = mapped_column(primary_key=True)
    task: Mapped[str]
    probability: Mapped[float]
    lowest: Mapped[float]
    highest: Mapped[float]
    fragile: Mapped[bool | None]
    experiments: Mapped[int]
    rank: Mapped[int] = mapped_column(primary_key=True)


class ExperimentLoading(Base):
    __tablename__ = "experiment_loadings"
    __table_args__ = (part_of("components", "k", "component"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    component: Mapped[int] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(ForeignKey("experiment_entries.id"))
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    probability: Mapped[float]
    lowest: Mapped[float]
    highest: Mapped[float]
    fragile: Mapped[bool | None]
    rank: Mapped[int] = mapped_column(primary_key=True)


class Solution(Base):
    __tablename__ = "topic_solutions"
    __table_args__ = (part_of("model_selection", "k"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    solution: Mapped[int] = mapped_column(primary_key=True)
    reported: Mapped[bool]
    restarts: Mapped[int]
    bound: Mapped[float]
    bic: Mapped[float]
    correlation: Mapped[float]


class SolutionLoading(Base):
    __tablename__ = "topic_solution_loadings"
    __table_args__ = (part_of("topic_solutions", "k", "solution"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    solution: Mapped[int] = mapped_column(primary_key=True)
    component: Mapped[int] = mapped_column(primary_key=True)
    task: Mapped[str] = mapped_column(primary_key=True)
    probability: Mapped[float]


class Restart(Base):
    __tablename__ = "topic_restarts"
    __table_args__ = (part_of("topic_solutions", "k", "solution"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    restart: Mapped[int] = mapped_column(primary_key=True)
    solution: Mapped[int]
    reported: Mapped[bool]
    bound: Mapped[float]
    bic: Mapped[float]
    sweeps: Mapped[int]
    converged: Mapped[bool]


class Perplexity(Base):
    __tablename__ = "topic_perplexity"
    __table_args__ = (part_of("model_selection", "k"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    algorithm: Mapped[str] = mapped_column(primary_key=True)
    fold: Mapped[int] = mapped_column(primary_key=True)
    activations: Mapped[Big]
    perplexity: Mapped[float | None]
    converged: Mapped[bool]


class FittedExperiment(Base):
    __tablename__ = "topic_experiments"

    job_id: Mapped[OfJob] = mapped_column(primary_key=True)
    experiment_id: Mapped[Big] = mapped_column(
        ForeignKey("experiment_entries.id"), primary_key=True
    )
    revision_id: Mapped[Big] = mapped_column(ForeignKey("revisions.id"))
    experiment: Mapped[str]
    activations: Mapped[int]


class SeedFoci(Base):
    __tablename__ = "topic_seed_foci"
    __table_args__ = (part_of("components", "k", "component"),)

    job_id: Mapped[Big] = mapped_column(primary_key=True)
    k: Mapped[int] = mapped_column(primary_key=True)
    component: Mapped[int] = mapped_column(primary_key=True)
    basis: Mapped[str] = mapped_column(primary_key=True)
    experiments: Mapped[int]
    foci: Mapped[int]
    x: Mapped[float | None]
    y: Mapped[float | None]
    z: Mapped[float | None]
    sd_x: Mapped[float | None]
    sd_y: Mapped[float | None]
    sd_z: Mapped[float | None]
