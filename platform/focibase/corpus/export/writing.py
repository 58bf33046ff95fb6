"""Choose the format of an export, and write it."""

from pathlib import Path

from sqlalchemy import Connection

from focibase.corpus.export import nimads, sheets, sleuth
from focibase.corpus.export.studies import load_studies
from focibase.db.connection import Record
from focibase.errors import UsageError
from focibase.files import PathLike, write_text
from focibase.wording import choices

_FORMAT_OF_SUFFIX = {".txt": "sleuth", ".json": "nimads", ".csv": "csv", ".xlsx": "xlsx"}


def export_snapshot(
    connection: Connection,
    snapshot: Record,
    path: PathLike,
    file_format: str | None,
    default_sample_size: int | None,
) -> list[str]:
    """Returns warnings about what the format could not hold."""
    wanted = file_format or _FORMAT_OF_SUFFIX.get(Path(path).suffix.lower())
    if wanted not in _FORMAT_OF_SUFFIX.values():
        raise UsageError(
            f"Cannot tell which format to write to {path}. "
            + choices(wanted or "", _FORMAT_OF_SUFFIX.values())
        )
    studies = load_studies(connection, snapshot.id)
    for study in studies:
        for draft in study.experiments:
            draft.sample_size = draft.sample_size or default_sample_size
    if wanted == "sleuth":
        write_text(path, sleuth.text_of(studies))
        return sleuth.losses(studies)
    if wanted == "nimads":
        write_text(path, nimads.text_of(snapshot, studies))
    elif wanted == "csv":
        sheets.write_csv(path, studies)
    else:
        sheets.write_xlsx(path, studies)
    return []
