"""Open each file that a walk finds, and descend into those that are archives."""

import io
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

from focibase_ingestion import bundles, compression, limits
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.inputs import archives, data_sets
from focibase_ingestion.inputs.archives import Budget, BudgetSpent
from focibase_ingestion.inputs.disk import list_paths
from focibase_ingestion.inputs.entries import Entry, Input
from focibase_ingestion.inputs.litter import why_skip_file

_HEAD_BYTES = 512  # one tar header
_FAILURES = (UnreadableInput, *compression.DAMAGE)


def walk(paths: Iterable[Path]) -> Iterator[Input]:
    """Every file under `paths`, lazily and in a stable order. Bad input never raises.

    Files that may belong to a data set come last, since their companions can turn up anywhere.
    """
    return _gather(list_paths(paths, data_sets.may_belong), depth=0, budget=None)


def _gather(
    found: Iterable[Entry | Input],
    depth: int,
    budget: Budget | None,
    spool: IO[bytes] | None = None,
) -> Iterator[Input]:
    held = []
    for entry in found:
        if isinstance(entry, Input):
            yield entry
        elif reason := why_skip_file(entry):
            if not entry.spare:
                yield Input(entry.name, skipped=reason)
        elif data_sets.may_belong(entry):
            held.append(_set_aside(entry, spool) if spool else entry)
        else:
            yield from _open(entry, depth, budget)
    groups, loose = data_sets.group(held)
    for data_set in groups:
        try:
            yield Input(data_set.name, data_set.pack())
        except _FAILURES as error:
            yield Input(data_set.name, refusal=_cause(error))
    for entry in loose:
        yield from _open(entry, depth, budget)


def _open(entry: Entry, depth: int, budget: Budget | None) -> Iterator[Input]:
    try:
        with entry.open() as stream:
            yield from _expand(entry, stream, depth, budget or Budget(entry.size), entry.size)
    except BudgetSpent as error:
        if budget:
            raise
        yield Input(entry.name, refusal=str(error))
    except _FAILURES as error:
        yield Input(entry.name, refusal=_cause(error), optional=entry.optional)


def _expand(
    entry: Entry, stream: IO[bytes], depth: int, budget: Budget, size: int | None
) -> Iterator[Input]:
    """`size` is None inside a compressed stream, where it is not known in advance."""
    on_disk = depth == 0
    head = stream.read(_HEAD_BYTES)
    if on_disk:
        stream.seek(0)
    else:
        stream = io.BufferedReader(_Rewound(head, stream))
    if compression.is_compressed(head):
        _check_nesting(depth)
        if on_disk and entry.size <= limits.MAX_FILE_BYTES:
            _verify_checksum(head, stream, entry.size)
        content = compression.decompressing(head, stream, entry.size, budget.spend)
        yield from _expand(entry, content, depth + 1, budget, None)
    elif bundles.is_tar(head):
        _check_nesting(depth)
        with tempfile.SpooledTemporaryFile(32 * limits.MB) as spool:
            members = archives.list_tar(stream, entry.name, budget)
            yield from _or_empty(entry, _gather(members, depth + 1, budget, spool))
    elif archives.is_zip(head):
        with ExitStack() as stack:
            if not on_disk:  # the directory of a zip is at its end
                copy = stack.enter_context(tempfile.SpooledTemporaryFile(32 * limits.MB))
                shutil.copyfileobj(stream, copy)
                stream = copy
            yield from _expand_zip(entry, stream, depth, budget)
    else:
        limits.check_file_size(size or 0)
        yield Input(entry.name, compression.read_whole(stream), optional=entry.optional)


def _verify_checksum(head: bytes, stream: IO[bytes], size: int) -> None:
    """The checksum of a .tar.gz comes last, too late to take back a member with a wrong digit."""
    content = compression.decompressing(head, stream, size)
    # What comes before a cut or a limit is sound, and is still read.
    with suppress(EOFError, limits.OverLimit):
        if bundles.is_tar(content.read(_HEAD_BYTES)):
            while content.read(compression.CHUNK_BYTES):
                pass
    stream.seek(0)


def _expand_zip(entry: Entry, stream: IO[bytes], depth: int, budget: Budget) -> Iterator[Input]:
    with zipfile.ZipFile(stream) as archive:
        if archives.is_document(archive):
            limits.check_file_size(stream.seek(0, io.SEEK_END))
            stream.seek(0)
            yield Input(entry.name, compression.read_whole(stream), optional=entry.optional)
        else:
            _check_nesting(depth)
            members = archives.list_zip(archive, entry.name, budget)
            yield from _or_empty(entry, _gather(members, depth + 1, budget))


def _or_empty(archive: Entry, inputs: Iterator[Input]) -> Iterator[Input]:
    yield next(inputs, Input(archive.name, refusal="the archive is empty; pack it again"))
    yield from inputs


def _check_nesting(depth: int) -> None:
    if depth >= limits.MAX_NESTING:
        raise limits.OverLimit(
            f"archives are nested deeper than the limit of {limits.MAX_NESTING}; "
            "unpack the outer ones and give the folder"
        )


def _cause(error: Exception) -> str:
    return str(error) if isinstance(error, UnreadableInput) else compression.describe_damage(error)


def _set_aside(entry: Entry, spool: IO[bytes]) -> Entry:
    """A tar stream cannot go back, so a member that must wait is copied to a nameless file."""
    start = spool.seek(0, io.SEEK_END)
    if entry.size <= limits.MAX_FILE_BYTES:
        shutil.copyfileobj(entry.open(), spool)
    return replace(entry, open=partial(_reopen, spool, start, entry.size))


def _reopen(spool: IO[bytes], start: int, size: int) -> IO[bytes]:
    limits.check_file_size(size)
    spool.seek(start)
    return io.BytesIO(spool.read(size))


class _Rewound(io.RawIOBase):
    """A stream with the bytes that were taken from its start put back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        read_rest = getattr(self._rest, "read1", self._rest.read)
        chunk = self._head.read(len(buffer)) or read_rest(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)
