"""Take, find and delete snapshots."""

from typing import TYPE_CHECKING, Unpack

from focibase.client.session import Session
from focibase.client.snapshot import Snapshot, snapshot_name
from focibase.corpus.selection import Filters, Selection
from focibase.corpus.snapshots.freezing import freeze_corpus, freezing
from focibase.corpus.snapshots.store import delete_snapshot

if TYPE_CHECKING:
    import pandas as pd


class Freezing(Session):
    def snapshot(
        self, name: str, *, include_roi: bool = False, **filters: Unpack[Filters]
    ) -> Snapshot:
        """Freeze the experiments that match, or all. Each article counts from one source.

        Excluded experiments are left out, and so are coordinates chosen in advance unless
        `include_roi` is set. The filters are those of `experiments`.

        >>> lab.snapshot("wm-v1", collection="wm", where="sample_size >= 10")
        """
        selection = Selection(**filters)
        with freezing(self.database, name) as connection:
            freeze_corpus(connection, name, self.author, selection, include_roi)
        return Snapshot(self, name)

    def get_snapshot(self, name: str) -> Snapshot:
        return Snapshot(self, name)

    def snapshots(self) -> "pd.DataFrame":
        return self.sql("select * from snapshots order by id")

    def delete_snapshot(self, snapshot: Snapshot | str) -> None:
        """Refused while a job uses it."""
        with self.database.transaction() as connection:
            delete_snapshot(connection, snapshot_name(snapshot))
