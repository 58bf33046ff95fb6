"""The parameters of an ALE contrast."""

from typing import ClassVar

from pydantic import Field

from focibase.analyses.convergence.parameters import DefaultSampleSize, PermutedAnalysis


class ALEContrast(PermutedAnalysis):
    """Where ALE differs between two snapshots, by permuting their subject groups.

    >>> job = lab.submit(focibase.ALEContrast(other="verbal"), "spatial")
    """

    method: ClassVar[str] = "ale-contrast"

    default_sample_size: DefaultSampleSize = None
    balanced: bool = Field(
        False, description="Scale the larger snapshot's ALE to the size of the smaller."
    )
