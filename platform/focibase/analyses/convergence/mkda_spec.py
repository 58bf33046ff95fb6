"""The parameters of an MKDA density analysis."""

from typing import ClassVar, Literal

from pydantic import Field

from focibase.analyses.convergence.parameters import ClusterAnalysis, DefaultSampleSize, SizeOrVoxel
from focibase.jobs.spec import Radius


class MKDA(ClusterAnalysis):
    """Multilevel kernel density analysis, corrected for family-wise error by Monte Carlo.

    >>> job = lab.submit(focibase.MKDA(radius=10, weights="sample_size"), snapshot)
    """

    method: ClassVar[str] = "mkda"

    radius: Radius = 10
    weights: Literal["equal", "sample_size"] = Field(
        "equal", description="equal, or sample_size for the root of each subject group's size."
    )
    default_sample_size: DefaultSampleSize = None
    correction: SizeOrVoxel = "cluster_size"

    @property
    def uses_sample_sizes(self) -> bool:
        return self.weights == "sample_size"
