"""What a step of a recipe is given: its job's inputs, and ways to plan steps and store results."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from psycopg.types.json import Jsonb
from sqlalchemy import Connection

from focibase.atlases.reading import Atlas
from focibase.atlases.store import load_atlas
from focibase.corpus.snapshots.frozen import FrozenExperiments, load_experiments
from focibase.corpus.snapshots.store import find_snapshot
from focibase.db.arrays import Arrays, pack_arrays, unpack_arrays
from focibase.db.base import Base
from focibase.db.bulk import copy_mappings
from focibase.db.connection import Database, driver, run
from focibase.db.maps import store_map
from focibase.db.models.jobs import StepRow
from focibase.errors import FocibaseError
from focibase.images import Volume, brain_mask, grey_mask
from focibase.jobs.lifecycle import MAX_ATTEMPTS
from focibase.jobs.spec import Pinned, StoredImage
from focibase.parameters import Parameters
from focibase_workers.engine.leases import Claim, LeaseLost

Row = dict[str, Any]
Spec = TypeVar("Spec", bound=Parameters)


class Step:
    """A call of a recipe's function. Its arguments are JSON; its weight is its share of the bar."""

    def __init__(
        self,
        function: Callable[..., Mapping[str, Any] | None],
        *,
        weight: float = 1.0,
        max_attempts: int = MAX_ATTEMPTS,
        **arguments: Any,
    ) -> None:
        self.columns = {
            "name": function.__name__,
            "weight": weight,
            "max_attempts": max_attempts,
            "arguments": Jsonb(arguments),
        }


class Postpone(Exception):
    """Raised by a step that must wait, as for a quota. It frees the worker and costs no attempt."""

    def __init__(self, seconds: float, cause: str) -> None:
        super().__init__(cause)
        self.seconds = seconds
        self.cause = cause  # shown to whoever waits for the job


class Context:
    """All that goes through `connection` commits with the step's completion, or not at all."""

    def __init__(
        self, database: Database, connection: Connection, claim: Claim, lost: threading.Event
    ) -> None:
        self.database = database
        self.connection = connection
        self.job = claim.job
        self.summary: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.step = claim.step
        self._lost = lost

    def spec(self, kind: type[Spec]) -> Spec:
        return kind(**self.job.spec)

    def experiments(self, snapshot: str | None = None) -> FrozenExperiments:
        """Of the job's snapshot, or of another that its spec names. Do not alter the arrays."""
        own = snapshot is None
        snapshot_id = (
            self.job.snapshot_id if own else find_snapshot(self.connection, str(snapshot)).id
        )
        experiments = _cached_experiments(self.database, snapshot_id)
        if not len(experiments):
            raise FocibaseError("The snapshot has no foci, so there is nothing to analyse.")
        return experiments

    def image(self, image: StoredImage) -> Volume:
        query = "select arrays from images where sha256 = %s"
        row = driver(self.connection).execute(query, [image.sha256], binary=True).fetchone()
        if row is None:
            raise FocibaseError(f"This lab does not have the image {image.name}. Pass its file.")
        return Volume(**unpack_arrays(row[0]))

    def atlas(self, pinned: Pinned) -> Atlas:
        return load_atlas(self.connection, pinned.name, str(pinned.sha256))

    @cached_property
    def mask(self) -> NDArray[np.bool_]:
        chosen = self.job.spec["mask"]
        if not isinstance(chosen, dict):
            return grey_mask() if chosen == "grey" else brain_mask()
        image = StoredImage(**chosen)
        mask: NDArray[np.bool_] = self.image(image).on_grid() != 0
        if not mask.any():
            raise FocibaseError(f"The mask {image.name} covers no MNI voxel. Check its space.")
        return mask

    def outputs(self, function: Callable[..., Any]) -> Iterator[Arrays]:
        """What the steps that ran this function returned, in the order they were planned."""
        steps = run(
            self.connection,
            """select id from steps where job_id = :job and name = :name and output is not null
               order by id""",
            job=self.job.id,
            name=function.__name__,
        )
        for step_id in steps.scalars().all():
            query = "select output from steps where id = %s"
            for (output,) in driver(self.connection).execute(query, [step_id], binary=True):
                yield unpack_arrays(output)

    def then(self, *stages: Iterable[Step]) -> None:
        """Plan the stages after this step's. The steps of one stage may run at the same time."""
        rows = [
            {"job_id": self.job.id, "stage": stage, **step.columns}
            for stage, steps in enumerate(stages, self.step.stage + 1)
            for step in steps
        ]
        copy_mappings(self.connection, StepRow, rows)

    def stop_if_cancelled(self) -> None:
        if self._lost.is_set():
            raise LeaseLost

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)

    def summarise(self, **values: Any) -> None:
        self.summary |= {name: _plain(value) for name, value in values.items()}

    def save_map(self, name: str, volume: NDArray[Any], description: str) -> None:
        store_map(self.connection, self.job.id, name, volume, description)

    def save_model(self, arrays: Mapping[str, Any]) -> None:
        driver(self.connection).execute(
            "insert into models (job_id, kind, arrays) values (%s, %s, %b)",
            (self.job.id, self.job.kind, pack_arrays(arrays)),
        )

    def save_table(
        self,
        name: str,
        model: type[Base],
        rows: Iterable[Mapping[str, Any]],
        columns: Sequence[str] | None = None,
    ) -> None:
        """Users get the given columns, or all, in the order of the model's primary key."""
        plain = [{key: _plain(value) for key, value in row.items()} for row in rows]
        copy_mappings(self.connection, model, [row | {"job_id": self.job.id} for row in plain])
        self.name_table(
            name,
            model.__tablename__,
            columns or [c.name for c in model.__table__.columns if c.name != "job_id"],
            [c.name for c in model.__table__.primary_key],
        )

    def name_table(
        self, name: str, relation: str, columns: Sequence[str], order_by: Sequence[str]
    ) -> None:
        """Offer the job's rows of a table or view in result.tables."""
        run(
            self.connection,
            """insert into job_tables
               select :job, :name, count(*), :relation, :columns, :order_by
               from job_tables where job_id = :job
               on conflict do nothing""",
            job=self.job.id,
            name=name,
            relation=relation,
            columns=list(columns),
            order_by=list(order_by),
        )


@lru_cache(maxsize=2)
def _cached_experiments(database: Database, snapshot_id: int) -> FrozenExperiments:
    with database.transaction() as connection:
        return load_experiments(connection, snapshot_id)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
