"""What a walk finds, and what it hands over."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import IO

_DATA_SUFFIXES = {
    *(".xml", ".nxml", ".txt", ".csv", ".tsv", ".xlsx", ".xls", ".pdf"),
    *(".ris", ".nbib", ".ciw"),
}
_COMPRESSION_SUFFIXES = (".gz", ".bz2", ".xz")


@dataclass(slots=True)
class Input:
    """One file or data set. Exactly one of `data`, `refusal` and `skipped` is set."""

    name: str  # a path to show, such as "batch.zip/a.xml"
    data: bytes | None = field(default=None, repr=False)
    refusal: str | None = None  # why it cannot be had, and the next step
    skipped: str | None = None  # why it is of no interest
    optional: bool = False  # merely found, and its suffix does not promise data

    def __post_init__(self) -> None:
        # File systems and archives allow names that are not UTF-8.
        self.name = self.name.encode("utf-8", "replace").decode().replace("\0", "?")


@dataclass(slots=True, eq=False)
class Entry:
    """A file on disk or in an archive, not read yet."""

    name: str
    # The same for every way of naming the file, so that neighbours can be told.
    location: PurePosixPath
    size: int
    open: Callable[[], IO[bytes]]
    named: bool = False  # by the user, as opposed to found in a folder or archive
    spare: bool = False  # lies beside a named file, and counts only as part of its data set
    in_sdm_folder: bool = False  # where SDM also keeps its own notes and results

    @property
    def plain_name(self) -> str:
        """The file's own name in lower case, without a suffix of compression."""
        name = self.location.name.lower()
        return name.rpartition(".")[0] if name.endswith(_COMPRESSION_SUFFIXES) else name

    @property
    def optional(self) -> bool:
        is_data = PurePosixPath(self.plain_name).suffix in _DATA_SUFFIXES and not self.in_sdm_folder
        return not self.named and not is_data
