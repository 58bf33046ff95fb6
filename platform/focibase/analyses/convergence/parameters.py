"""The parameters that the analyses of the ALE and MKDA family share."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from sqlalchemy import Connection

from focibase.analyses.regions import AtlasAnalysis
from focibase.corpus.snapshots.concerns import overlap
from focibase.corpus.snapshots.store import find_snapshot
from focibase.db.connection import run
from focibase.errors import FocibaseError, UsageError
from focibase.jobs.spec import BRAIN_VOXELS, MaskParameter, Need, Size, SnapshotParameter
from focibase.wording import counted, listed

# Each draw of a ranked test keeps this share of the mask's voxels, all in one worker's memory.
_MOST_ITERATIONS_TIMES_P = 100
_LOWEST_RANKED_P = 0.00002


# A null that spreads foci where real ones never lie makes the real ones seem to converge.
GreyByDefault = Annotated[
    MaskParameter,
    BeforeValidator(lambda mask: "grey" if mask is None else mask),
    Field(description="What is analysed, and where null foci fall: grey, brain or an image."),
]
SizeOrVoxel = Annotated[
    Literal["cluster_size", "voxel"],
    Field(description="What the cluster table holds: cluster_size or voxel."),
]
BySize = Annotated[Literal["cluster_size"], Field(description="Only cluster_size is offered.")]
DefaultSampleSize = Annotated[
    int | None, Field(ge=1, le=10_000_000, description="Used for experiments that have none.")
]


class ClusterAnalysis(AtlasAnalysis):
    mask: GreyByDefault = "grey"
    iterations: int = Field(10_000, ge=1, le=10_000_000, description="Monte Carlo iterations.")
    cluster_forming_p: float = Field(
        0.001, ge=1e-10, lt=0.5, description="Voxel p that forms clusters."
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="The corrected error rate.")

    @classmethod
    def as_it_ran(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return super().as_it_ran(stored) | {"mask": stored["mask"] or "brain"}

    @property
    def assumed_sample_size(self) -> int | None:
        return getattr(self, "default_sample_size", None)

    @property
    def uses_sample_sizes(self) -> bool:
        return True

    def check_snapshot(self, connection: Connection, snapshot_id: int) -> None:
        if self.uses_sample_sizes and self.assumed_sample_size is None:
            missing = run(
                connection,
                """select experiment_id, name from snapshot_experiments
                   where snapshot_id = :id and sample_size is null and focus_count > 0
                   order by 1""",
                id=snapshot_id,
            )
            refuse_missing_sample_sizes([(row.experiment_id, row.name) for row in missing])

    def check_ranked_test(self) -> None:
        p = self.cluster_forming_p
        if not _LOWEST_RANKED_P <= p <= 0.01 or self.iterations * p > _MOST_ITERATIONS_TIMES_P:
            raise ValueError(
                f"This test takes a cluster_forming_p from {_LOWEST_RANKED_P:.5f} to 0.01, and at "
                f"most {_MOST_ITERATIONS_TIMES_P} / cluster_forming_p iterations. "
                f"It was given {p:g} and {self.iterations:,}."
            )


class PairedAnalysis(ClusterAnalysis):
    snapshot_fields: ClassVar[tuple[str, ...]] = ("other",)

    other: SnapshotParameter = Field(description="The second snapshot.")
    correction: SizeOrVoxel = "cluster_size"

    def check_snapshot(self, connection: Connection, snapshot_id: int) -> None:
        other_id = find_snapshot(connection, self.other).id
        if other_id == snapshot_id:
            raise UsageError(f'"{self.other}" is on both sides. Set other to a second snapshot.')
        for each in (snapshot_id, other_id):
            super().check_snapshot(connection, each)

    def caveats(self, connection: Connection, snapshot_id: int) -> tuple[dict[str, Any], list[str]]:
        both = overlap(connection, snapshot_id, find_snapshot(connection, self.other).id)
        summary = {"shared_experiments": both.experiments, "shared_subject_groups": both.groups}
        shared = [counted(both.experiments, "experiment")] if both.experiments else []
        shared += [counted(both.groups, "subject group")] if both.groups else []
        if shared:
            return summary, [
                f"The two snapshots share {' and '.join(shared)}, so they are not independent "
                "evidence. Keep each subject group on one side."
            ]
        if both.articles:
            return summary, [
                f"The two snapshots share {counted(both.articles, 'article')}. If their "
                "experiments have the same subjects, the snapshots are not independent evidence."
            ]
        return summary, []


class PermutedAnalysis(PairedAnalysis):
    earlier_behaviour: ClassVar[dict[str, Any]] = {"within": "mask"}
    to_save_memory: ClassVar[str] = "lower iterations, or take smaller snapshots"

    correction: Literal["cluster_size", "voxel", "uncorrected"] = Field(  # type: ignore[assignment]
        "cluster_size",
        description="What the cluster table holds: cluster_size, voxel, or uncorrected.",
    )
    within: Literal["main_effect", "mask"] = Field(
        "main_effect",
        description="Report differences in the favoured snapshot's main_effect, or the whole mask.",
    )
    uncorrected_p: float = Field(
        0.01, ge=0.0001, le=0.05, description="For uncorrected: the voxel p in each direction."
    )
    min_cluster_mm3: float = Field(
        200, ge=0, description="For uncorrected: smaller clusters are left out."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_ranked_test()
        for name in ("uncorrected_p", "min_cluster_mm3"):
            is_set = getattr(self, name) != type(self).model_fields[name].default
            if is_set and self.correction != "uncorrected":
                raise ValueError(f'{name} applies only with correction="uncorrected".')
        return self

    def memory_need(self, connection: Connection, size: Size) -> Need:
        """A step permutes one slab of voxels, and the last holds what all slabs found."""
        draws = max(self.iterations, 2 / self.cluster_forming_p)
        slabs = min(max(BRAIN_VOXELS / slab_voxels(draws, size.experiments), 1), 2000)
        maps = size.foci * (50_000 if self.uses_sample_sizes else 12_000) / slabs
        permuting = maps + 2 * size.experiments * draws
        concluding = draws * (32 * slabs + 4 * BRAIN_VOXELS * self.cluster_forming_p)
        return size.need(max(permuting, concluding), 1 if concluding > 2 * permuting else None)


def slab_voxels(iterations: float, groups: int) -> int:
    """A step permutes 200 million values if there are 200 subject groups, and fewer if more."""
    return max(int(80_000_000_000 // (iterations * (200 + groups))), 1)


def count_with_foci(connection: Connection, snapshot_id: int) -> tuple[int, int]:
    """A snapshot's experiments and subject groups, as an analysis sees them."""
    query = """select count(*), count(distinct subject_group_id) from snapshot_experiments
               where snapshot_id = :id and focus_count > 0"""
    experiments, groups = run(connection, query, id=snapshot_id).one()
    return experiments, groups


def named(ids_and_names: list[tuple[int, str]]) -> str:
    """As in '2 experiments: "One" (id 1), "Two" (id 2)'."""
    names = listed((f'"{name}" (id {id_})' for id_, name in ids_and_names), most=20)
    return f"{counted(len(ids_and_names), 'experiment')}: {names}"


def refuse_missing_sample_sizes(ids_and_names: list[tuple[int, str]]) -> None:
    if ids_and_names:
        raise FocibaseError(
            f"There is no sample size for {named(ids_and_names)}. "
            "Enter the sizes and take a new snapshot, or set default_sample_size."
        )
