"""The parameters of an ALE of subsamples."""

from typing import ClassVar

from pydantic import Field
from sqlalchemy import Connection

from focibase.analyses.convergence.ale_spec import ALE
from focibase.analyses.convergence.parameters import BySize, count_with_foci
from focibase.errors import UsageError
from focibase.wording import counted


class ALESubsample(ALE):
    """How often each voxel is significant in the ALEs of random subsamples of one size.

    >>> lab.submit(focibase.ALESubsample(size=20), snapshot).result().maps["probability"]
    """

    method: ClassVar[str] = "ale-subsample"

    correction: BySize = "cluster_size"
    size: int | None = Field(
        None, ge=1, description="Subject groups in each subsample; by default 80% of them."
    )
    subsamples: int = Field(2500, ge=1, le=20_000, description="No two of them are the same.")

    def check_snapshot(self, connection: Connection, snapshot_id: int) -> None:
        super().check_snapshot(connection, snapshot_id)
        _, groups = count_with_foci(connection, snapshot_id)
        if self.size and self.size > groups:
            raise UsageError(
                f"size is {self.size:,}, but the snapshot has {counted(groups, 'subject group')} "
                "with foci. Choose a smaller size."
            )
