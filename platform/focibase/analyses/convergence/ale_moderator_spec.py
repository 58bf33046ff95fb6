"""The parameters of an ALE moderator analysis."""

from typing import TYPE_CHECKING, ClassVar

from pydantic import Field
from sqlalchemy import Connection

from focibase.analyses.convergence.parameters import ClusterAnalysis, DefaultSampleSize, SizeOrVoxel

if TYPE_CHECKING:
    from focibase.analyses.convergence.moderator_coding import Coding
    from focibase.corpus.snapshots.frozen import FrozenExperiments


class ALEModerator(ClusterAnalysis):
    """Where convergence varies with a variable of the experiments, such as age or dose.

    >>> lab.submit(focibase.ALEModerator(moderator="mean_age"), snapshot)
    >>> lab.submit(focibase.ALEModerator(moderator="diagnosis", category="autism"), snapshot)
    """

    method: ClassVar[str] = "ale-moderator"

    iterations: int = Field(10_000, ge=1, le=1_000_000, description="Permutations.")
    cluster_forming_p: float = Field(
        0.001, ge=1e-10, le=0.05, description="Two-sided voxel p that forms clusters."
    )
    default_sample_size: DefaultSampleSize = None
    correction: SizeOrVoxel = "cluster_size"
    moderator: str = Field(description="A variable that every experiment has: numbers or texts.")
    categorical: bool = Field(False, description="Take its numbers as codes of categories.")
    category: str | None = Field(None, description="Compare this category with all the others.")

    def coding(self, experiments: "FrozenExperiments") -> "Coding":
        from focibase.analyses.convergence.moderator_coding import code

        return code(experiments, self.moderator, self.categorical, self.category)

    def check_snapshot(self, connection: Connection, snapshot_id: int) -> None:
        from focibase.corpus.snapshots.frozen import load_experiments

        super().check_snapshot(connection, snapshot_id)
        self.coding(load_experiments(connection, snapshot_id))
