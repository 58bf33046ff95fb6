"""A snapshot with its foci's statistics and signs, and with the experiments that found nothing."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg.rows import namedtuple_row
from sqlalchemy import Connection

from focibase.corpus.selection import NEGATIVE
from focibase.corpus.snapshots.frozen import FrozenExperiments, sorted_by_content
from focibase.db.connection import driver


@dataclass(frozen=True)
class Findings:
    """The arrays have a row for each of the experiments' foci."""

    experiments: FrozenExperiments
    statistics: NDArray[np.float64]  # NaN where there is none
    kinds: NDArray[np.str_]  # in lower case; empty where none is stated
    signs: NDArray[np.int64]  # as stated; 0 where none is
    is_negative: NDArray[np.bool_]


def load_findings(connection: Connection, snapshot_id: int) -> Findings:
    """In an order that depends on content alone, with each subject group's experiments together."""
    cursor = driver(connection).cursor(row_factory=namedtuple_row)
    cursor.execute(
        """select v.experiment_id, v.id, v.article_id, v.subject_group_id, v.name, v.tasks, v.tags,
                  coalesce(v.sample_size, 0) as sample_size, v.content_hash, v.focus_count,
                  v.variables,
                  v.sample_size_origin is not distinct from 'extracted' as size_is_extracted
           from snapshot_entries s cross join unnest(s.revision_ids) as held(id)
           join revisions v on v.id = held.id where s.id = %s""",
        [snapshot_id],
    )
    rows = sorted_by_content(cursor.fetchall())
    foci: list[Any] = cursor.execute(
        f"""select x, y, z, statistic, lower(coalesce(statistic_kind, '')) as kind,
                   coalesce(sign, 0) as sign, {NEGATIVE} as is_negative
            from unnest(cast(%s as bigint[])) with ordinality as held(id, place)
            join revision_foci on revision_id = held.id order by place, position""",
        [[row.id for row in rows]],
        binary=True,
    ).fetchall()

    def numbers(name: str) -> NDArray[np.int64]:
        return np.array([getattr(row, name) for row in rows], dtype=np.int64)

    experiments = FrozenExperiments(
        ids=numbers("experiment_id"),
        revision_ids=numbers("id"),
        article_ids=numbers("article_id"),
        subject_group_ids=numbers("subject_group_id"),
        names=[row.name for row in rows],
        tasks=[row.tasks for row in rows],
        tags=[row.tags for row in rows],
        variables=[row.variables for row in rows],
        sample_sizes=numbers("sample_size"),
        size_is_extracted=numbers("size_is_extracted").astype(bool),
        points=np.array([focus[:3] for focus in foci], dtype=np.float64).reshape(-1, 3),
        experiment=np.repeat(np.arange(len(rows)), numbers("focus_count")),
    )
    return Findings(
        experiments,
        statistics=np.array([focus.statistic for focus in foci], dtype=np.float64),
        kinds=np.array([focus.kind for focus in foci], dtype=np.str_),
        signs=np.array([focus.sign for focus in foci], dtype=np.int64),
        is_negative=np.array([focus.is_negative for focus in foci], dtype=np.bool_),
    )
