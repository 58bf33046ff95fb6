"""Experiments that share their foci, though these were regrouped, rounded or converted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from sqlalchemy import Connection

from focibase.db.connection import Record, driver, run
from focibase.methods.arrays import Floats, Ints
from focibase.methods.grid import MNI_TO_TALAIRACH

_ROUNDING_MM = 0.99
# A long table holds three or four given foci by chance, when hundreds of tables are compared.
_FEWEST_IN_A_LONG_TABLE, _FEWEST_IN_A_SHORT_ONE = 5, 3

# From MNI to Talairach space. Lancaster et al. (2007): pooled, for SPM, and for FSL.
_LANCASTER = (
    MNI_TO_TALAIRACH[:3],
    [
        [0.9254, 0.0024, -0.0118, -1.0207],
        [-0.0048, 0.9316, -0.0871, -1.7667],
        [0.0152, 0.0883, 0.8924, 4.0926],
    ],
    [
        [0.9464, 0.0034, -0.0026, -1.0680],
        [-0.0083, 0.9479, -0.0580, -1.0239],
        [0.0053, 0.0617, 0.9010, 3.1883],
    ],
)
# Brett et al. (2002): above and below the anterior commissure.
_BRETT = np.array(
    [
        [[0.99, 0, 0], [0, 0.9688, 0.0460], [0, -0.0485, 0.9189]],
        [[0.99, 0, 0], [0, 0.9688, 0.0420], [0, -0.0485, 0.8390]],
    ]
)


class Sharing(NamedTuple):
    first: Record
    second: Record
    foci: int
    converted: bool


def shared_foci(connection: Connection, revision_ids: list[int]) -> list[Sharing]:
    """Pairs from different files or articles, at least one of them from a coordinate file.

    Where two articles share their foci as a whole, their experiments of one or two foci count too.
    """
    experiments = run(
        connection,
        """select v.id, v.experiment_id, v.article_id, v.record_id, r.reading_id, v.name,
                  v.subject_group_id, v.foci_hash, r.origin in ('curated', 'curator') as is_typed
           from revisions v join unnest(cast(:ids as bigint[])) as listed(id) using (id)
           join article_records r on r.id = v.record_id order by v.id""",
        ids=list(set(revision_ids)),
    ).all()
    is_typed = np.array([each.is_typed for each in experiments], dtype=bool)
    if not is_typed.any():
        return []
    owner, points = _points(connection, [each.id for each in experiments])
    if not is_typed[owner].any():
        return []
    record = np.unique([each.record_id for each in experiments], return_inverse=True)[1]
    sizes, tree = np.bincount(owner), KDTree(points)
    asking = np.flatnonzero(is_typed[owner])
    found: dict[tuple[int, int], Sharing] = {}
    for number, moved in enumerate(_in_every_space(points[asking])):
        near = KDTree(moved).sparse_distance_matrix(tree, _ROUNDING_MM, np.inf, "ndarray")
        ours, theirs = asking[near["i"]], near["j"]
        apart = record[owner[ours]] != record[owner[theirs]]
        ours, theirs = ours[apart], theirs[apart]
        papers = {(a, b) for a, b, _, enough in _sharing(record[owner], ours, theirs) if enough}
        pairs = [
            (a, b, count)
            for a, b, count, enough in _sharing(owner, ours, theirs)
            if enough or (count == min(sizes[a], sizes[b]) and (record[a], record[b]) in papers)
        ]
        for a, b, count in pairs:
            first, second = sorted((a, b), key=lambda at: experiments[at].experiment_id)
            if (first, second) not in found or count > found[first, second].foci:
                found[first, second] = Sharing(
                    experiments[first], experiments[second], count, converted=number > 0
                )
    return sorted(found.values(), key=lambda s: (s.first.experiment_id, s.second.experiment_id))


def _points(connection: Connection, ids: list[int]) -> tuple[Ints, Floats]:
    """The foci as reported, and for each the index of its revision among `ids`, when sorted."""
    query = """select (select string_agg(
                   float8send(reported_x) || float8send(reported_y) || float8send(reported_z), '')
                   from revision_foci where revision_id = listed.id and not repeated)
               from unnest(%b::bigint[]) as listed(id) order by id"""
    packed = [each or b"" for (each,) in driver(connection).execute(query, [ids], binary=True)]
    points = np.frombuffer(b"".join(packed), dtype=">f8").astype(np.float64).reshape(-1, 3)
    return np.repeat(np.arange(len(packed)), [len(each) // 24 for each in packed]), points


def _in_every_space(points: Floats) -> Iterator[Floats]:
    """As they are, and converted in each direction by each transform that people use."""
    yield points
    for rows in _LANCASTER:
        forward = np.vstack([rows, [0, 0, 0, 1]])
        for matrix in (forward, np.linalg.inv(forward)):
            yield points @ matrix[:3, :3].T + matrix[:3, 3]
    for above, below in (_BRETT, np.linalg.inv(_BRETT)):
        yield np.where(points[:, 2:] >= 0, points @ above.T, points @ below.T)


def _sharing(owner: Ints, ours: Ints, theirs: Ints) -> Iterator[tuple[int, int, int, bool]]:
    """The pairs of owners that share half of the smaller one's foci, with how many those are, and
    whether that is beyond chance. Each focus counts once on each side."""
    sizes = np.bincount(owner)
    pairs, pair = np.unique(owner[ours] * len(sizes) + owner[theirs], return_inverse=True)
    counts = np.minimum(
        *(np.bincount(np.unique(pair * len(owner) + foci) // len(owner)) for foci in (ours, theirs))
    )
    first, second = np.divmod(pairs, len(sizes))
    smaller, larger = np.sort([sizes[first], sizes[second]], axis=0)
    needed = np.where(2 * counts >= larger, _FEWEST_IN_A_SHORT_ONE, _FEWEST_IN_A_LONG_TABLE)
    columns = (first, second, counts, counts >= needed)
    return zip(*(column[2 * counts >= smaller].tolist() for column in columns), strict=True)
