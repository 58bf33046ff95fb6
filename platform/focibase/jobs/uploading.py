"""Put files into the database, where a worker on any machine can read them."""

import hashlib
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection

from focibase.corpus.collections import ensure_collection
from focibase.db.bulk import copy_mappings
from focibase.db.connection import Database, driver, run
from focibase.db.models.jobs import JobInput
from focibase.errors import LabUnavailable
from focibase.jobs.ingest_options import IngestOptions
from focibase.jobs.lifecycle import create_job
from focibase_ingestion.inputs import Input


def submit_ingest(
    database: Database, inputs: Iterable[Input], options: IngestOptions, author: str
) -> int:
    """Each file is committed alone, so two clients with the same files cannot deadlock."""
    rows, digests = [], set()
    for position, item in enumerate(inputs, 1):
        row: dict[str, Any] = {"position": position, "name": item.name, "optional": item.optional}
        if item.data is None or item.refusal or item.skipped:
            outcome = "skipped" if item.skipped else "refused"
            row |= {"outcome": outcome, "message": item.skipped or item.refusal, "source_id": None}
        else:
            with database.transaction() as connection:
                # The job's own commit makes these durable.
                run(connection, "set local synchronous_commit = off")
                source_id = store_source(connection, item.name, item.data)
            digests.add((source_id, hashlib.sha256(item.data).digest()))
            row |= {"outcome": "pending", "message": None, "source_id": source_id}
        rows.append(row)
    with database.transaction() as connection:
        query = "select id, sha256 from sources where id = any(:ids)"
        if set(map(tuple, run(connection, query, ids=[id_ for id_, _ in digests]))) != digests:
            raise LabUnavailable("PostgreSQL restarted during the upload. Ingest the files again.")
        if options.collection is not None:
            ensure_collection(connection, options.collection)
        spec = options.model_dump(mode="json")
        job_id = create_job(connection, kind="ingest", spec=spec, author=author)
        assert job_id is not None  # an ingest has no fingerprint to conflict on
        copy_mappings(connection, JobInput, [row | {"job_id": job_id} for row in rows])
    return job_id


def store_source(connection: Connection, name: str, content: bytes) -> int:
    digest = hashlib.sha256(content).digest()
    find = "select id from sources where sha256 = :digest"
    if (source_id := run(connection, find, digest=digest).scalar()) is None:
        driver(connection).execute(
            """insert into sources (sha256, name, content) values (%s, %s, %b)
               on conflict do nothing""",
            (digest, name, content),
        )
        source_id = run(connection, find, digest=digest).scalar_one()
    return int(source_id)
