"""Read gzip, bzip2 and xz streams without ever unpacking more than the limits allow."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, Any

from focibase_ingestion import limits
from focibase_ingestion.errors import UnreadableInput

# What the standard library raises for packed data that is cut short or corrupt.
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    OverflowError,
    IndexError,
    MemoryError,
    NotImplementedError,
    RecursionError,
    struct.error,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
CHUNK_BYTES = 1 << 20

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


class _Metered(io.RawIOBase):
    """A stream that reports the length of each read, to a function that may stop it."""

    def __init__(self, stream: IO[bytes], count: Callable[[int], None]) -> None:
        self._stream, self._count = stream, count

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        # `read` would drop the sound bytes that come just before a cut.
        chunk = getattr(self._stream, "read1", self._stream.read)(min(len(buffer), CHUNK_BYTES))
        self._count(len(chunk))
        buffer[: len(chunk)] = chunk
        return len(chunk)


def is_compressed(head: bytes) -> bool:
    return any(re.match(magic, head) for magic in _OPENERS)


def decompressing(
    head: bytes, stream: IO[bytes], packed: int, spend: Callable[[int], None] | None = None
) -> IO[bytes]:
    """The content of `stream`, which starts with `head` and is `packed` bytes long."""
    unpacked = 0

    def count(size: int) -> None:
        nonlocal unpacked
        unpacked += size
        limits.check_expansion(unpacked, packed)
        if spend:
            spend(size)

    opener = next(opener for magic, opener in _OPENERS.items() if re.match(magic, head))
    return io.BufferedReader(_Metered(opener(stream), count))


def read_whole(stream: IO[bytes]) -> bytes:
    buffer = io.BytesIO()
    while chunk := stream.read(CHUNK_BYTES):
        limits.check_file_size(buffer.tell() + len(chunk))
        buffer.write(chunk)
    return buffer.getvalue()


def decompress(data: bytes) -> bytes:
    """The content of one compressed file; any other file as it is."""
    if not is_compressed(data):
        return data
    try:
        return read_whole(decompressing(data, io.BytesIO(data), len(data)))
    except DAMAGE as error:
        raise UnreadableInput(describe_damage(error)) from error


def describe_damage(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"it cannot be read ({error.strerror.lower()}); check the path and its permissions"
    cause = ascii(str(error))[1:-1][:120]
    return f"it is damaged or cut short ({cause}); download or pack it again"
