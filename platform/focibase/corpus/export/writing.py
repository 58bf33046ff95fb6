"""Choose the format of an export, and write it."""

from pathlib import Path

from sqlalchemy import Connection

from focibase.corpus.export import nimads, sdm, sheets, sleuth
from focibase.corpus.export.studies import load_studies
from focibase.db.connection import Record
from focibase.errors import UsageError
from focibase.files import PathLike, write_text
from focibase.wording import choices, counted

_FORMAT_OF_SUFFIX = {
    ".txt": "sleuth",
    ".json": "nimads",
    ".csv": "csv",
    ".tsv": "tsv",
    ".xlsx": "xlsx",
}
_FORMATS = (*_FORMAT_OF_SUFFIX.values(), "sdm")


def export_snapshot(
    connection: Connection,
    snapshot: Record,
    path: PathLike,
    file_format: str | None,
    default_sample_size: int | None,
) -> list[str]:
    """Returns warnings about what the format could not hold."""
    wanted = file_format or _FORMAT_OF_SUFFIX.get(Path(path).suffix.lower())
    if wanted not in _FORMATS:
        raise UsageError(
            f"Cannot tell which format to write to {path}. " + choices(wanted or "", _FORMATS)
        )
    studies = load_studies(connection, snapshot.id)
    for study in studies:
        for draft in study.experiments:
            draft.sample_size = draft.sample_size or default_sample_size
    if wanted == "sdm":
        return sdm.write_folder(path, studies)
    if wanted == "sleuth":
        write_text(path, sleuth.text_of(studies))
        coded = sum(bool(draft.all_variables) for study in studies for draft in study.experiments)
        lost = f"The variables of {counted(coded, 'experiment')} left out: Sleuth holds none."
        return sleuth.losses(studies) + ([lost] if coded else [])
    if wanted == "nimads":
        write_text(path, nimads.text_of(snapshot, studies))
    elif wanted in ("csv", "tsv"):
        sheets.write_csv(path, studies, "," if wanted == "csv" else "\t")
    else:
        sheets.write_xlsx(path, studies)
    return []
