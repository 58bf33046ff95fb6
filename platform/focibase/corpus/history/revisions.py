"""Write drafts as immutable revisions, with MNI coordinates, flags and content hashes."""

import hashlib
import json
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from focibase.corpus.history.drafts import (
    ENTRY_COLUMNS,
    REVISION_COLUMNS,
    Draft,
    Point,
    load_revisions,
)
from focibase.corpus.history.plain_foci import PlainBatch
from focibase.db.bulk import copy_columns, copy_mappings, copy_rows, reserve_ids
from focibase.db.connection import run
from focibase.db.models.experiments import ExperimentEntry, Revision, RevisionFocus
from focibase.images import brain_mask
from focibase.methods import grid

# In MNI mm: the brain with a margin of about a centimetre.
_PLAUSIBLE_FROM, _PLAUSIBLE_TO = (-80, -115, -75), (80, 82, 92)
DRAFTS_AT_ONCE = 4000  # bounds the memory that a data release takes
_FOCUS_COLUMNS = {
    "revision_id": "int8", "position": "int4", "source_id": "int8", "table_id": "int8",
    "x": "float8", "y": "float8", "z": "float8", "implausible": "bool", "outside_brain": "bool",
    "repeated": "bool", "reported_x": "float8", "reported_y": "float8", "reported_z": "float8",
    "reported_space": "text", "line": "int4", "line_text": "text", "region": "text",
    "statistic": "float8", "statistic_kind": "text", "cluster_size": "float8",
    "cluster_size_unit": "text", "sign": "int2",
}  # fmt: skip

Placed = dict[str, NDArray[Any]]  # the columns x, y, z, implausible and outside_brain


def write_revisions(
    connection: Connection,
    change_id: int,
    drafts: Sequence[Draft],
    foci_hashes: Sequence[bytes] = (),
) -> None:
    """Make each draft its experiment's current revision. New ones get their experiment_id.

    A caller that has each draft's `foci_hash` already can pass them.
    """
    foci_hashes = foci_hashes or hash_foci(drafts)
    for start in range(0, len(drafts), DRAFTS_AT_ONCE):
        batch = slice(start, start + DRAFTS_AT_ONCE)
        revision_ids = reserve_ids(connection, Revision, len(drafts[batch]))
        _point_entries(connection, drafts[batch], revision_ids)
        _inherit(connection, drafts[batch])
        for draft in drafts[batch]:
            draft.number += 1
        _write(connection, drafts[batch], revision_ids, foci_hashes[batch], change_id=change_id)


def pass_on_variables(connection: Connection, change_id: int, article_ids: Iterable[int]) -> None:
    """Revise the experiments whose article's variables have changed."""
    stale = run(
        connection,
        """select v.id from revisions v join experiment_entries e on e.revision_id = v.id
           join article_entries a on a.id = v.article_id
           where a.id = any(:ids) and not v.retired and v.variables <> a.variables
                 || (v.variables - array(select jsonb_object_keys(v.inherited)))""",
        ids=list(article_ids),
    )
    write_revisions(connection, change_id, load_revisions(connection, stale.scalars()))


def write_excerpts(connection: Connection, drafts: Sequence[Draft]) -> list[int]:
    """Store revisions that belong to no change and never become current. Returns their ids."""
    ids = reserve_ids(connection, Revision, len(drafts))
    _write(connection, drafts, ids, hash_foci(drafts), change_id=None, number=None)
    return ids


def foci_hash(draft: Draft) -> bytes:
    return points_hash(draft.points)


def hash_foci(drafts: Sequence[Draft]) -> list[bytes]:
    if plain := PlainBatch.of(drafts):
        return [hashlib.sha256(points).digest() for points in plain.distinct_points()]
    return list(map(foci_hash, drafts))


def points_hash(points: Iterable[Point]) -> bytes:
    """Equal for the same set of numbers in any order or space, which marks likely duplicates."""
    return hashlib.sha256(_packed(list(chain.from_iterable(sorted(set(points)))))).digest()


def content_hash(draft: Draft) -> bytes:
    """All that goes into a snapshot's hash for one experiment. No row id or file name does."""
    numbers = [n for f, _, _ in draft.foci for n in (f.x, f.y, f.z, f.statistic, f.cluster_size)]
    words = [
        (f.space, f.region, f.statistic_kind, f.cluster_size_unit, f.sign) for f, _, _ in draft.foci
    ]
    return _content_hash(draft, json.dumps(words), _packed(numbers))


def _content_hash(draft: Draft, words: str, numbers: bytes) -> bytes:
    labels = [sorted(set(draft.tasks)), sorted(set(draft.tags))]
    if variables := draft.all_variables:  # 18 and 18.0 are one value, as they are to PostgreSQL
        plain = {k: v if isinstance(v, str) else v + 0.0 for k, v in variables.items()}
        labels.append([json.dumps(plain, sort_keys=True)])
    fields = json.dumps([draft.name, draft.kind, draft.status, draft.sample_size, *labels])
    return hashlib.sha256(f"{fields[:-1]}, {words}]".encode() + numbers).digest()


def _packed(numbers: Sequence[float | None]) -> bytes:
    """Adding 0.0 gives 0.0 and -0.0 one spelling."""
    return struct.pack(f">{len(numbers)}d", *[math.nan if n is None else n + 0.0 for n in numbers])


def _write(
    connection: Connection,
    drafts: Sequence[Draft],
    revision_ids: list[int],
    foci_hashes: Sequence[bytes],
    **shared: int | None,
) -> None:
    query = "select id, article_id from article_records where id = any(:ids)"
    records = run(connection, query, ids=list({draft.record_id for draft in drafts}))
    article_of = {record_id: article_id for record_id, article_id in records}  # noqa: C416
    if plain := PlainBatch.of(drafts):
        points, spaces = plain.reported, plain.spaces
        hashes = (_content_hash(d, *own) for d, own in zip(drafts, plain.stated(), strict=True))
    else:
        foci = [focus for draft in drafts for focus, _, _ in draft.foci]
        points = np.array([(f.x, f.y, f.z) for f in foci], dtype=np.float64).reshape(-1, 3)
        spaces = np.array([f.space for f in foci], dtype="S")
        hashes = (content_hash(draft) for draft in drafts)
    placed = _place(points, spaces)
    unknown = _count_by_draft(drafts, spaces == b"UNKNOWN")
    outside = _count_by_draft(drafts, placed["outside_brain"])
    for draft in drafts:
        draft.tasks, draft.tags = sorted(set(draft.tasks)), sorted(set(draft.tags))
    rows = (
        {name: getattr(draft, name) for name in REVISION_COLUMNS}
        | {
            "id": revision_ids[at],
            **shared,
            "variables": json.dumps(draft.all_variables),
            "inherited": json.dumps(draft.inherited),
            "article_id": article_of[draft.record_id],
            "focus_count": len(draft.foci),
            "unknown_space_count": unknown[at],
            "outside_brain_count": outside[at],
            "foci_hash": foci_hashes[at],
            "content_hash": digest,
        }
        for at, (draft, digest) in enumerate(zip(drafts, hashes, strict=True))
    )
    copy_mappings(connection, Revision, rows)
    if plain:
        copy_columns(connection, RevisionFocus, plain.columns(revision_ids) | placed)
    else:
        copy_rows(
            connection,
            RevisionFocus,
            list(_FOCUS_COLUMNS),
            _focus_rows(drafts, revision_ids, placed),
            binary_types=list(_FOCUS_COLUMNS.values()),
        )


def _inherit(connection: Connection, drafts: Sequence[Draft]) -> None:
    query = """select r.id, a.variables from article_records r
               join article_entries a on a.id = r.article_id
               where r.id = any(:ids) and a.variables <> '{}'"""
    rows = run(connection, query, ids=list({draft.record_id for draft in drafts}))
    of_record = {row.id: row.variables for row in rows}
    for draft in drafts:
        given = of_record.get(draft.record_id, {})
        draft.inherited = {k: v for k, v in given.items() if k not in draft.variables}


def _point_entries(connection: Connection, drafts: Sequence[Draft], ids: list[int]) -> None:
    pairs = list(zip(drafts, ids, strict=True))
    known = [(draft, revision_id) for draft, revision_id in pairs if draft.experiment_id]
    new = [(draft, revision_id) for draft, revision_id in pairs if not draft.experiment_id]
    if known:
        run(
            connection,
            """update experiment_entries e set revision_id = n.revision_id
               from unnest(cast(:ids as bigint[]), cast(:revisions as bigint[])) n(id, revision_id)
               where e.id = n.id""",
            ids=[draft.experiment_id for draft, _ in known],
            revisions=[revision_id for _, revision_id in known],
        )
    entries = []
    entry_ids = reserve_ids(connection, ExperimentEntry, len(new))
    for (draft, revision_id), entry_id in zip(new, entry_ids, strict=True):
        draft.experiment_id = entry_id
        entry = {name: getattr(draft, name) for name in ENTRY_COLUMNS}
        entries.append({"id": entry_id, "revision_id": revision_id, **entry})
    copy_mappings(connection, ExperimentEntry, entries)


def _place(reported: NDArray[np.float64], spaces: NDArray[np.bytes_]) -> Placed:
    points, talairach = reported.copy(), spaces == b"TAL"
    points[talairach] = grid.talairach_to_mni(points[talairach])
    return dict(zip("xyz", points.T, strict=True)) | {
        "implausible": np.any((points < _PLAUSIBLE_FROM) | (points > _PLAUSIBLE_TO), axis=1),
        "outside_brain": ~grid.in_mask(grid.nearest_voxels(points), brain_mask()),
    }


def _count_by_draft(drafts: Sequence[Draft], chosen: NDArray[np.bool_]) -> list[int]:
    owners = np.repeat(np.arange(len(drafts)), [len(draft.foci) for draft in drafts])
    return list(np.bincount(owners[chosen], minlength=len(drafts)).tolist())


def _focus_rows(
    drafts: Sequence[Draft], revision_ids: list[int], placed: Placed
) -> Iterator[tuple[Any, ...]]:
    places = zip(*(column.tolist() for column in placed.values()), strict=True)
    for draft, revision_id in zip(drafts, revision_ids, strict=True):
        seen = set()
        for position, (f, source_id, table_id) in enumerate(draft.foci, 1):
            reported = (f.x, f.y, f.z, f.space)
            yield (
                revision_id, position, source_id, table_id, *next(places), reported in seen,
                *reported, f.line, f.text, f.region, f.statistic, f.statistic_kind, f.cluster_size,
                f.cluster_size_unit, f.sign,
            )  # fmt: skip
            seen.add(reported)
