"""Fingerprints of what a release stored, and of the migrations that it shipped."""

import hashlib
from pathlib import Path

import numpy as np

import focibase_migrations

LABS = Path(__file__).parents[1] / "upgrades" / "labs"
_NOT_STORED = ["alembic_version", "lab", "workers", "live_workers", "service_turns"]


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def migration_hashes():
    folder = Path(focibase_migrations.__file__).parent / "versions"
    return {path.name: digest(path.read_bytes()) for path in sorted(folder.glob("[0-9]*"))}


def rows_hash(lab, relation, columns):
    """Times are left to Python, as their text depends on the server's time zone."""
    rows = lab.rows(f"select {columns} from {relation}").values
    plain = [[v.timestamp() if hasattr(v, "timestamp") else v for v in row] for row in rows]
    return f"{len(rows)} rows, {digest(repr(sorted(map(repr, plain))).encode())}"


def public_relations(lab):
    """The columns and the rows' hash of each table and view."""
    relations = lab.rows(
        """select cast(table_name as text), string_agg(quote_ident(column_name), ', '
                                                       order by ordinal_position)
           from information_schema.columns
           where table_schema = current_schema and table_name <> all(:skipped)
             and data_type <> 'tsvector'
           group by 1 order by 1""",
        skipped=_NOT_STORED,
    )
    return {name: [columns, rows_hash(lab, name, columns)] for name, columns in relations.values}


def map_hashes(lab):
    maps = lab.rows("select job_id, name from maps order by id").values
    images = {f"{job} {name}": lab.job(job).result().maps[name] for job, name in maps}
    return {key: digest(np.asarray(image.dataobj).tobytes()) for key, image in images.items()}
