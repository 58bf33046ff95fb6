"""A data set of several files as one value: a plain tar that depends on nothing but the files."""

import io
import tarfile
from collections.abc import Mapping
from typing import Literal, cast, get_args

from focibase_ingestion.errors import UnknownFormat, UnreadableInput

# Every member lies in one folder, which is named after the kind.
BundleKind = Literal["release", "neurostore", "pubget", "nimads", "sdm"]


def pack(kind: BundleKind, files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.PAX_FORMAT) as tar:
        for name, data in sorted(files.items()):
            member = tarfile.TarInfo(f"{kind}/{name}")  # times and owners default to zero
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def unpack(data: bytes) -> tuple[BundleKind, dict[str, bytes]]:
    files: dict[str, bytes] = {}
    kinds = set()
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            for member in tar:
                kind, _, name = member.name.partition("/")
                kinds.add(kind)
                stream = tar.extractfile(member) if member.type == tarfile.REGTYPE else None
                if stream is None or member.issparse() or kind not in get_args(BundleKind):
                    kinds.clear()
                    break
                files[name] = stream.read()
    except (tarfile.TarError, ValueError, OverflowError) as error:
        raise UnreadableInput(f"the tar archive is damaged ({error}); get a new copy") from error
    if len(kinds) != 1:
        raise UnknownFormat("it is an archive of separate files; ingest it to read each of them")
    return cast(BundleKind, kinds.pop()), files


def is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ")
