"""The parameters of an ALE analysis."""

from typing import ClassVar, Literal

from pydantic import Field

from focibase.analyses.convergence.parameters import ClusterAnalysis, DefaultSampleSize


class ALE(ClusterAnalysis):
    """Activation likelihood estimation, corrected for family-wise error by Monte Carlo.

    >>> job = lab.submit(focibase.ALE(iterations=10_000), snapshot)
    """

    method: ClassVar[str] = "ale"

    default_sample_size: DefaultSampleSize = None
    correction: Literal["cluster_size", "cluster_mass", "voxel", "tfce", "fdr"] = Field(
        "cluster_size",
        description="What the cluster table holds: cluster_size, cluster_mass, voxel, tfce or fdr.",
    )
    tfce: bool = Field(False, description="Also correct by threshold-free cluster enhancement.")
    leave_one_out: bool = Field(
        True, description="Test each cluster without each subject group, under cluster_size."
    )

    @property
    def needs_tfce(self) -> bool:
        return self.tfce or self.correction == "tfce"
