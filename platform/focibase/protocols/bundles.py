"""Open a bundle from anyone. Nothing in it is run, unpacked to disk, or taken for a path."""

import hashlib
import io
import json
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any

import nibabel as nib
from nibabel.spatialimages import HeaderDataError
from nibabel.wrapstruct import WrapStructError

from focibase.errors import FocibaseError, UsageError
from focibase.parameters import Parameters
from focibase.protocols.bundling import FORMAT, MANIFEST
from focibase.protocols.reading import NAME
from focibase.wording import listed

_MOST_BYTES = 2**31  # unpacked, of all files together
_MOST_IMAGE_BYTES = 2**29


class BundledAnalysis(Parameters):
    method: str
    selection: str
    parameters: dict[str, Any]


class Manifest(Parameters):
    format: int
    versions: dict[str, str]
    selections: list[str]
    analyses: dict[str, BundledAnalysis]
    files: dict[str, str]


class Bundle:
    def __init__(self, path: Path) -> None:
        try:
            with zipfile.ZipFile(path) as archive:
                entries = [entry for entry in archive.infolist() if not entry.is_dir()]
                if sum(entry.file_size for entry in entries) > _MOST_BYTES:
                    raise UsageError("It unpacks to over 2 GB, which no bundle does.")
                self.files = {entry.filename: archive.read(entry) for entry in entries}
        except (
            OSError,
            EOFError,
            RuntimeError,
            ValueError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            cause = getattr(error, "strerror", None) or error
            raise UsageError(f"It cannot be read ({cause}). Give a bundle.zip.") from None
        described = self.json(MANIFEST, dict)
        if described.get("format") != FORMAT:
            raise UsageError("It was made by a later focibase. Upgrade, and try again.")
        self.manifest = Manifest(**described)
        self.digest = hashlib.sha256(self.files[MANIFEST]).hexdigest()[:12]
        names = [*self.manifest.selections, *self.manifest.analyses]
        if not self.manifest.analyses or not all(map(NAME.fullmatch, names)):
            raise UsageError(f"{MANIFEST} has no analyses, or names that no protocol can have.")
        if altered := [
            name
            for name, digest in self.manifest.files.items()
            if hashlib.sha256(self.read(name)).hexdigest() != digest
        ]:
            raise FocibaseError(
                f"{listed(altered)} changed after the bundle was made. Download it again."
            )

    def read(self, name: str) -> bytes:
        if name not in self.files:
            raise UsageError(f"It has no file {name}. Give a whole bundle.zip.")
        return self.files[name]

    def json(self, name: str, kind: type) -> Any:
        try:
            document = json.loads(self.read(name))
        except (ValueError, RecursionError):
            document = None
        if not isinstance(document, kind):
            raise UsageError(f"{name} is not the JSON that a bundle holds.")
        return document

    def image(self, name: str) -> nib.Nifti1Image:
        try:
            data = zlib.decompressobj(wbits=31).decompress(self.read(name), _MOST_IMAGE_BYTES)
            header = nib.Nifti1Header.from_fileobj(io.BytesIO(data))
            size = math.prod(header.get_data_shape()) * header.get_data_dtype().itemsize
            if header.get_data_dtype().kind in "iuf" and size + header.get_data_offset() <= len(
                data
            ):
                return nib.Nifti1Image.from_bytes(data)
        except (zlib.error, ValueError, KeyError, HeaderDataError, WrapStructError):
            pass
        raise UsageError(f"{name} is not a whole NIfTI image.")
