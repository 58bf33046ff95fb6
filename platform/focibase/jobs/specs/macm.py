"""The parameters of meta-analytic co-activation modelling."""

from typing import ClassVar, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection

from focibase.atlases.store import atlas_hash, region_names
from focibase.errors import NotFound
from focibase.jobs.spec import ImageParameter
from focibase.jobs.specs.ale import ALE
from focibase.parameters import OneOrMore
from focibase.wording import choices


class MACM(ALE):
    """Co-activation: the ALE of the experiments that report a focus in a seed.

    >>> lab.submit(focibase.MACM(region="amygdala.nii.gz"), snapshot)
    >>> lab.submit(focibase.MACM(point=(-22, -4, -18), radius=6, specific=True), snapshot)
    >>> lab.submit(focibase.MACM(atlas="AAL3", label="Amygdala_L"), snapshot)
    """

    method: ClassVar[str] = "macm"

    region: ImageParameter | None = Field(None, description="Seed: an image's non-zero voxels.")
    point: tuple[float, float, float] | None = Field(
        None, description="Seed: a sphere around this MNI point."
    )
    radius: float = Field(6, gt=0, le=100, description="Of the sphere around point, in mm.")
    label: OneOrMore[str] | None = Field(None, description="Seed: regions of the atlas, by name.")
    specific: bool = Field(
        False, description="Test against the snapshot's own base rate, not a uniform one."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(bool(seed) for seed in (self.region, self.point, self.label)) != 1:
            raise ValueError("Give one seed: region (an image), point, or label with atlas.")
        if self.label and self.atlas is None:
            raise ValueError("label names a region of an atlas. Set atlas too.")
        if self.point is None and self.radius != type(self).model_fields["radius"].default:
            raise ValueError("radius applies only to a seed given as a point.")
        if self.specific:
            if self.tfce or self.correction != "cluster_size":
                raise ValueError("The specific form is corrected by cluster size only.")
            self.check_ranked_test()
        return self

    def check_snapshot(self, connection: Connection, snapshot_id: int) -> None:
        """Sample sizes are checked by the job, as only the seed's experiments need one."""
        if self.label and self.atlas:
            atlas_hash(connection, self.atlas.name)
            known = set(region_names(connection, self.atlas.name).values())
            for name in set(self.label) - known:
                raise NotFound(f'{self.atlas.name} has no region "{name}". {choices(name, known)}')
