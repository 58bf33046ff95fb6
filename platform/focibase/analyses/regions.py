"""The parameters that name regions, in any family: an atlas, and a seed."""

from typing import ClassVar, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection

from focibase.atlases.store import ATLASES, DEFAULT_ATLAS, ensure_default_atlas, region_names
from focibase.errors import NotFound
from focibase.jobs.spec import Analysis, ImageParameter, NamedParameter, Pinned
from focibase.parameters import OneOrMore
from focibase.wording import choices


def pinned_atlas(connection: Connection, chosen: Pinned | None) -> Pinned:
    chosen = chosen or Pinned(name=DEFAULT_ATLAS)
    ensure_default_atlas(connection, chosen.name)
    return chosen.pinned(connection, ATLASES)


class AtlasAnalysis(Analysis):
    has_clusters: ClassVar[bool] = True

    atlas: NamedParameter | None = Field(
        None, description="The atlas that names the clusters; else Harvard-Oxford."
    )

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        atlas = pinned_atlas(connection, self.atlas) if self.atlas or self.has_clusters else None
        named = self.model_copy(update={"atlas": atlas})
        named.check_snapshot(connection, snapshot_id)
        return named

    def check_snapshot(self, connection: Connection, snapshot_id: int) -> None:
        """Refuse at submit what cannot run."""


class SeededAnalysis(AtlasAnalysis):
    """It takes the experiments that have a focus in the seed."""

    needs_seed: ClassVar[bool] = True

    region: ImageParameter | None = Field(None, description="Seed: an image's non-zero voxels.")
    point: tuple[float, float, float] | None = Field(
        None, description="Seed: a sphere around this MNI point."
    )
    radius: float = Field(6, gt=0, le=100, description="Of the sphere around point, in mm.")
    label: OneOrMore[str] | None = Field(None, description="Seed: regions of the atlas, by name.")

    @property
    def has_seed(self) -> bool:
        return bool(self.region or self.point or self.label)

    @model_validator(mode="after")
    def _one_seed(self) -> Self:
        seeds = sum(bool(seed) for seed in (self.region, self.point, self.label))
        if seeds > 1 or (self.needs_seed and not seeds):
            raise ValueError("Give one seed: region (an image), point, or label with atlas.")
        if self.label and self.atlas is None:
            raise ValueError("label names a region of an atlas. Set atlas too.")
        if self.point is None and self.radius != type(self).model_fields["radius"].default:
            raise ValueError("radius applies only to a seed given as a point.")
        return self

    def check_snapshot(self, connection: Connection, snapshot_id: int) -> None:
        """What experiments need is checked by the job, as only those in the seed need it."""
        if self.label and self.atlas:
            known = set(region_names(connection, self.atlas.name).values())
            for name in set(self.label) - known:
                raise NotFound(f'{self.atlas.name} has no region "{name}". {choices(name, known)}')
