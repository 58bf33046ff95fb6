"""The parameters of a fail-safe N analysis."""

from typing import ClassVar

from pydantic import Field

from focibase.analyses.convergence.ale_spec import ALE
from focibase.analyses.convergence.parameters import BySize


class ALEFailSafe(ALE):
    """Fail-safe N: how many unpublished experiments of noise each ALE cluster would survive.

    >>> lab.submit(focibase.ALEFailSafe(), snapshot).result().tables["fail_safe"]
    """

    method: ClassVar[str] = "ale-fail-safe"

    correction: BySize = "cluster_size"
    noise_sets: int = Field(20, ge=1, le=1000, description="How often the search is repeated.")
    max_noise: int | None = Field(
        None,
        ge=1,
        le=5000,
        description="The most noise experiments to add; by default 10 for each subject group.",
    )
