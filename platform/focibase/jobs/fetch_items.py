"""Enter the articles that a fetch is after."""

from collections.abc import Iterable

from sqlalchemy import Connection

from focibase.db.bulk import copy_mappings
from focibase.db.connection import run
from focibase.db.models.fetching import FetchItem
from focibase_ingestion.sources.identifiers import Identifier

_FIRST_STAGE = {"pmid": "pubmed", "pmcid": "conversion", "doi": "conversion", None: None}


def add_items(connection: Connection, job_id: int, wanted: Iterable[Identifier], most: int) -> int:
    """Add those that the job lacks, until it has `most`. Returns how many it has."""
    query = "select lower(requested) from fetch_items where job_id = :job"
    known = set(run(connection, query, job=job_id).scalars())
    rows = []
    for one in wanted:
        if one.text.lower() in known or len(known) >= most:
            continue
        known.add(one.text.lower())
        rows.append(
            {"job_id": job_id, "position": len(known), "requested": one.text}
            | {kind: one.text if one.kind == kind else None for kind in ("pmid", "pmcid", "doi")}
            | {"awaits": _FIRST_STAGE[one.kind], "outcome": None if one.kind else "failed"}
            | {"message": one.problem}
        )
    copy_mappings(connection, FetchItem, rows)
    return len(known)
