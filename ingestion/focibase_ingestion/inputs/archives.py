"""List the members of zip and tar archives. No member is ever written under its own name."""

import stat
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Self, cast

from focibase_ingestion import limits
from focibase_ingestion.compression import CHUNK_BYTES
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.inputs.entries import Entry, Input
from focibase_ingestion.inputs.litter import why_skip_folder

_LINK = "a link or special file in an archive"


class BudgetSpent(Exception):
    """Ends the outermost archive, however deep in it the limit was passed."""


@dataclass(slots=True)
class Budget:
    """What one file on disk has unpacked to so far, nested archives included."""

    packed: int
    unpacked: int = 0
    members: int = 0

    def spend(self, size: int) -> None:
        self.unpacked += size
        # The margin lets a single over-expanding member be refused on its own.
        expansion = limits.MAX_FILE_BYTES + limits.MAX_EXPANSION * self.packed
        if self.unpacked > min(expansion, limits.MAX_UNPACKED_BYTES):
            raise BudgetSpent(
                f"it unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES / 1e9:,g} GB or "
                f"{limits.MAX_EXPANSION} times its size, so the rest of it was not read; "
                "if it is sound, unpack it yourself and give the folder"
            )

    def count_members(self, count: int) -> None:
        self.members += count
        if self.members > limits.MAX_MEMBERS:
            raise BudgetSpent(
                f"it holds more than the limit of {limits.MAX_MEMBERS:,} files, "
                "so the rest of it was not read; split it into smaller archives"
            )


class _StrictHeader(tarfile.TarInfo):
    """`tarfile` takes a damaged header for the end of the archive, and so loses the rest."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from error


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_document(archive: zipfile.ZipFile) -> bool:
    """Office, OpenDocument and NumPy files are zips that mean something only as a whole."""
    names = archive.namelist()
    if "[Content_Types].xml" in names or names[:1] == ["mimetype"]:
        return True
    return bool(names) and all(name.endswith(".npy") for name in names)


def list_zip(archive: zipfile.ZipFile, name: str, budget: Budget) -> Iterator[Entry | Input]:
    members = [member for member in archive.infolist() if not member.filename.endswith("/")]
    budget.count_members(len(members))
    skipped_folders: set[str] = set()

    def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
        limits.check_zip_member(member)
        budget.spend(member.file_size)
        return archive.open(member)

    if members and all(member.flag_bits & 1 for member in members):
        limits.check_zip_member(members[0])
    for member in sorted(members, key=lambda member: member.filename):
        opener = None if stat.S_ISLNK(member.external_attr >> 16) else partial(open_member, member)
        yield from _member(name, member.filename, member.file_size, opener, skipped_folders)


def list_tar(stream: IO[bytes], name: str, budget: Budget) -> Iterator[Entry | Input]:
    """Each entry can be opened only until the next one is asked for."""
    skipped_folders: set[str] = set()
    with tarfile.open(fileobj=stream, mode="r|", tarinfo=_StrictHeader) as archive:
        while member := archive.next():
            budget.count_members(1)
            if member.isdir():
                continue
            if member.issparse():
                budget.spend(member.size)
            opener = partial(_open_tar_member, archive, member) if member.isfile() else None
            yield from _member(name, member.name, member.size, opener, skipped_folders)
    # Reading to the end makes gzip verify its checksum, and finds archives that were joined.
    while chunk := stream.read(CHUNK_BYTES):
        if chunk.strip(b"\0"):
            raise UnreadableInput(
                "data follows the end of the tar archive and was not read; "
                "unpack it with tar --ignore-zeros and give the folder"
            )


def _open_tar_member(archive: tarfile.TarFile, member: tarfile.TarInfo) -> IO[bytes]:
    return cast(IO[bytes], archive.extractfile(member))


def _member(
    archive: str,
    path: str,
    size: int,
    opener: Callable[[], IO[bytes]] | None,
    skipped_folders: set[str],
) -> Iterator[Entry | Input]:
    parts = [part for part in path.replace("\\", "/").split("/") if part not in ("", ".")]
    for depth, part in enumerate(parts[:-1], 1):
        if reason := why_skip_folder(part):
            folder = "/".join([archive, *parts[:depth]])
            if folder not in skipped_folders:
                skipped_folders.add(folder)
                yield Input(folder, skipped=reason)
            return
    name = "/".join([archive, *parts])
    if opener is None:
        yield Input(name, skipped=_LINK)
    else:
        yield Entry(name, PurePosixPath("/", *parts), size, opener)
