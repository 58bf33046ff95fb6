"""The parameters of a search from a map or foci to terms and articles, kept as a job."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator
from sqlalchemy import Connection

from focibase.analyses.neuroquery.neuroquery_prediction_spec import ModelQuery
from focibase.db.connection import run
from focibase.errors import UsageError
from focibase.jobs.spec import ImageParameter

_MOST_FOCI = 100_000
ONLY_FORWARDS = (
    'Job {} maps texts, but cannot read maps. Fit a neuroquery job with variant="retrieval", or a '
    "gclda job."
)


def checked_foci(foci: Any) -> list[list[float]]:
    import numpy as np

    try:
        named = hasattr(foci, "columns") and {"x", "y", "z"} <= set(foci.columns)
        points = np.atleast_2d(np.array(foci[["x", "y", "z"]] if named else foci, dtype=float))
    except (TypeError, ValueError):
        points = np.empty(0)
    if (
        points.shape[1:] != (3,)
        or not 0 < len(points) <= _MOST_FOCI
        or not np.isfinite(points).all()
    ):
        raise UsageError(
            f"Give 1 to {_MOST_FOCI:,} foci, each as three numbers in MNI mm: [(42, -50, -20)]."
        )
    return list(points.tolist())


class MapToText(ModelQuery):
    """The terms and articles nearest to a map or to foci, by a retrieval or GCLDA model.

    >>> lab.submit(focibase.MapToText(model=job, foci=[(42, -50, -20)]), snapshot)
    """

    method: ClassVar[str] = "map-to-text"

    image: ImageParameter | None = Field(None, description="A map, whose positive values count.")
    foci: Annotated[list[tuple[float, float, float]], BeforeValidator(checked_foci)] | None = Field(
        None, description="MNI coordinates, in place of a map."
    )

    @model_validator(mode="after")
    def _one_query(self) -> Self:
        if (self.image is None) == (self.foci is None):
            raise ValueError("Give either image or foci.")
        return self

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        super().prepared(connection, snapshot_id)
        query = "select spec ->> 'variant' from jobs where id = :id"
        if run(connection, query, id=self.model).scalar() not in (None, "retrieval"):
            raise UsageError(ONLY_FORWARDS.format(self.model))
        return self
