"""The parameters of meta-analytic co-activation modelling."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from focibase.analyses.convergence.ale_spec import ALE
from focibase.analyses.convergence.parameters import GreyByDefault
from focibase.analyses.regions import SeededAnalysis


class MACM(SeededAnalysis, ALE):
    """Co-activation: the ALE of the experiments that report a focus in a seed.

    >>> lab.submit(focibase.MACM(region="amygdala.nii.gz"), snapshot)
    >>> lab.submit(focibase.MACM(point=(-22, -4, -18), radius=6, specific=True), snapshot)
    >>> lab.submit(focibase.MACM(atlas="AAL3", label="Amygdala_L"), snapshot)
    """

    method: ClassVar[str] = "macm"

    mask: GreyByDefault = "grey"
    specific: bool = Field(
        False, description="Test against the snapshot's own base rate, not a uniform one."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.specific:
            if self.tfce or self.correction != "cluster_size":
                raise ValueError("The specific form is corrected by cluster size only.")
            self.check_ranked_test()
        return self
