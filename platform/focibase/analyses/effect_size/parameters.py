"""The parameters that say how a snapshot's experiments are read as effect sizes."""

from typing import Literal, Self

from pydantic import Field, model_validator

from focibase.analyses.convergence.parameters import GreyByDefault
from focibase.analyses.regions import AtlasAnalysis
from focibase.parameters import OneOrMore


class EffectParameters(AtlasAnalysis):
    mask: GreyByDefault = Field("grey", description="What is analysed: grey, brain or an image.")
    iterations: int = Field(5000, ge=1, le=100_000, description="Permutations of each test.")
    alpha: float = Field(0.05, gt=0, lt=1, description="The corrected error rate of each test.")
    null: Literal["signs_and_places", "signs"] = Field(
        "signs_and_places",
        description="What the mean is tested against. Use signs only if every study reported "
        "both directions.",
    )
    moderators: OneOrMore[str] = Field(
        [], max_length=10, description="Variables that may explain the effect, in one regression."
    )
    categorical: OneOrMore[str] = Field(
        [], description="The moderators whose numbers stand for categories."
    )
    skip_missing: bool = Field(
        False, description="Leave samples that lack a moderator out of the regression."
    )
    default_threshold_p: float | None = Field(
        None, ge=1e-12, le=0.1, description="One-sided voxel p, for experiments with no threshold."
    )
    default_sample_size: int | None = Field(
        None, ge=4, le=10_000_000, description="Of one group, for experiments that have none."
    )
    default_statistic: Literal["t", "z"] | None = Field(
        None, description="What statistics are whose kind is not stated: t or z."
    )
    fwhm: float = Field(20, ge=8, le=30, description="Of the kernel around a peak, in mm.")
    imputations: int = Field(50, ge=10, le=500, description="Draws of each unknown effect.")

    @model_validator(mode="after")
    def _moderators_agree(self) -> Self:
        if len(set(self.moderators)) < len(self.moderators):
            raise ValueError("moderators names a variable twice. Give each once.")
        for name in self.categorical:
            if name not in self.moderators:
                raise ValueError(f'categorical names "{name}". Add it to moderators too.')
        return self
