"""List the files under the paths that a user gave."""

import os
import stat
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from focibase_ingestion.compression import describe_damage
from focibase_ingestion.datasets.file_names import SDM_TABLE
from focibase_ingestion.inputs.entries import Entry, Input
from focibase_ingestion.inputs.litter import why_skip_folder


def list_paths(
    paths: Iterable[Path], may_have_companions: Callable[[Entry], bool]
) -> Iterator[Entry | Input]:
    """Files in the order given, folders by name. An `Input` is already refused or skipped."""
    listed_beside: set[PurePosixPath] = set()
    for path in map(Path, paths):
        is_empty = True
        for found in _list_tree(path):
            is_empty = False
            yield found
            if isinstance(found, Input) or not found.named or not may_have_companions(found):
                continue
            if found.location.parent not in listed_beside:
                listed_beside.add(found.location.parent)
                yield from filter(may_have_companions, _spares(path.parent))
        if is_empty:
            yield Input(str(path), refusal="the folder is empty; check the path")


def _list_tree(top: Path) -> Iterator[Entry | Input]:
    visited: set[str] = set()
    pending = [top]  # a stack rather than recursion, since folders may nest to any depth
    while pending:
        path = pending.pop()
        named = path is top
        try:
            status = path.stat()
            if stat.S_ISREG(status.st_mode):
                yield _entry(path, status.st_size, named=named)
            elif not stat.S_ISDIR(status.st_mode):
                yield _special_file(path, named)
            elif not named and (reason := why_skip_folder(path.name)):
                yield Input(str(path), skipped=reason)
            elif (real := os.path.realpath(path)) in visited or _is_above(real, top):
                yield Input(str(path), skipped="a folder that links make part of this walk twice")
            else:
                visited.add(real)
                pending += sorted(path.iterdir(), reverse=True)
        except (OSError, ValueError) as error:
            yield _unavailable(path, error, named)


def _is_above(real: str, top: Path) -> bool:
    return Path(real) in Path(os.path.realpath(top)).parents


def _special_file(path: Path, named: bool) -> Input:
    kind = "a pipe, socket or device"
    if named:
        return Input(str(path), refusal=f"it is {kind}; save its content to a file and give that")
    return Input(str(path), skipped=kind)


def _unavailable(path: Path, error: Exception, named: bool) -> Input:
    if not named and path.name.startswith("."):  # editors lock files with dangling links
        return Input(str(path), skipped="a hidden file")
    if not isinstance(error, FileNotFoundError | ValueError):
        return Input(str(path), refusal=describe_damage(error))
    if os.path.lexists(path):
        return Input(str(path), refusal="it links to a missing file; fetch that file or relink")
    return Input(str(path), refusal="there is no such file or folder; check the path")


def _spares(folder: Path) -> Iterator[Entry]:
    try:
        for path in sorted(folder.iterdir()):
            if not path.name.startswith(".") and path.is_file():
                yield _entry(path, path.stat().st_size, spare=True)
    except OSError:
        return  # the named file is still read, and its reader says if a companion is missing


def _entry(path: Path, size: int, named: bool = False, spare: bool = False) -> Entry:
    location = PurePosixPath(Path(os.path.realpath(path.parent), path.name).as_posix())
    in_sdm_folder = os.path.lexists(path.with_name(SDM_TABLE))
    return Entry(str(path), location, size, partial(_open, path), named, spare, in_sdm_folder)


def _open(path: Path) -> IO[bytes]:
    # Non-blocking, in case a pipe has taken the file's place since it was listed.
    return os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb")
