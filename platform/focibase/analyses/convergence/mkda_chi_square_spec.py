"""The parameters of an MKDA chi-square analysis."""

from typing import ClassVar

from focibase.analyses.convergence.parameters import PermutedAnalysis
from focibase.jobs.spec import Radius


class MKDAChiSquare(PermutedAnalysis):
    """Where two snapshots differ in the proportion of subject groups that report a focus nearby.

    >>> job = lab.submit(focibase.MKDAChiSquare(other="verbal"), "spatial")
    """

    method: ClassVar[str] = "mkda-chi-square"

    radius: Radius = 10

    @property
    def uses_sample_sizes(self) -> bool:
        return False
