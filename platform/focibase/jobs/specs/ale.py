"""The parameters of an ALE analysis."""

from typing import ClassVar, Self

from pydantic import Field
from sqlalchemy import Connection

from focibase.db.connection import run
from focibase.errors import FocibaseError
from focibase.jobs.spec import Analysis
from focibase.wording import counted, listed


class ALE(Analysis):
    """Activation likelihood estimation, corrected for family-wise error by Monte Carlo.

    >>> job = lab.submit(focibase.ALE(iterations=10_000), snapshot)
    """

    method: ClassVar[str] = "ale"

    iterations: int = Field(10_000, ge=1, le=10_000_000, description="Monte Carlo iterations.")
    cluster_forming_p: float = Field(
        0.001, gt=0, lt=0.5, description="Voxel p that forms clusters."
    )
    alpha: float = Field(0.05, gt=0, lt=1, description="The family-wise error rate.")
    default_sample_size: int | None = Field(
        None, ge=1, le=10_000_000, description="Used for experiments that have none."
    )

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        if self.default_sample_size is None:
            require_sample_sizes(connection, snapshot_id)
        return self


def require_sample_sizes(connection: Connection, snapshot_id: int) -> None:
    missing = run(
        connection,
        """select experiment_id, name from snapshot_experiments
           where snapshot_id = :id and sample_size is null and focus_count > 0 order by 1""",
        id=snapshot_id,
    ).all()
    if missing:
        names = listed((f'"{name}" (id {id_})' for id_, name in missing), most=20)
        raise FocibaseError(
            f"There is no sample size for {counted(len(missing), 'experiment')}: {names}. "
            "Enter the sizes and take a new snapshot, or set default_sample_size."
        )
