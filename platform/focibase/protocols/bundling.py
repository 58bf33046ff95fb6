"""Write a bundle: what others need to check a protocol's results, in open formats."""

import hashlib
import importlib.metadata
import json
import platform
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from sqlalchemy import Connection

from focibase.analyses.catalogue import reads_texts
from focibase.atlases.default import harvard_oxford
from focibase.atlases.store import load_atlas
from focibase.client.lab import Lab
from focibase.client.result import Result
from focibase.client.snapshot import Snapshot
from focibase.corpus.snapshots.portable import portable_experiments
from focibase.db.arrays import unpack_arrays
from focibase.db.connection import run
from focibase.files import whole_file, write_text
from focibase.images import Volume
from focibase.jobs.spec import StoredImage
from focibase.protocols.reading import Planned, Protocol
from focibase.version import ENGINE_VERSION

FORMAT = 1
MANIFEST = "bundle.json"

_LIBRARIES = ("numpy", "scipy", "numba", "nibabel", "nilearn", "scikit-learn")
_README = """{title}

The data and results of a coordinate-based meta-analysis, made with focibase {version}.
To run it again and compare the results: focibase reproduce bundle.zip

protocol.toml    The selections and analyses as they were planned
selections/      Each selection's foci as reported, with sample sizes and variables, as CSV and JSON
results/         Each analysis's maps (NIfTI, MNI space), tables (TSV) and summary
images/          Masks, seeds and atlases that an analysis was given
bundle.json      The parameters as they ran, software versions, and each file's SHA-256
"""


def write_bundle(
    lab: Lab,
    path: Path,
    protocol: Protocol,
    snapshots: dict[str, Snapshot],
    results: dict[str, Result],
) -> list[str]:
    """Returns a warning for each analysis that cannot be run again from it."""
    with tempfile.TemporaryDirectory() as name, lab.database.transaction() as connection:
        folder = Path(name)
        write_text(
            folder / "README.txt", _README.format(title=protocol.title, version=ENGINE_VERSION)
        )
        write_text(folder / "protocol.toml", protocol.text)
        for selection, snapshot in snapshots.items():
            experiments = json.dumps(portable_experiments(connection, snapshot.id), indent=1)
            write_text(folder / "selections" / f"{selection}.json", experiments)
            snapshot.export(folder / "selections" / f"{selection}.csv")
        analyses = {}
        for analysis, result in results.items():
            result.save_numbers(folder / "results" / analysis)
            analyses[analysis] = _described(connection, protocol.analyses[analysis], result, folder)
        files = {
            each.relative_to(folder).as_posix(): each
            for each in sorted(folder.rglob("*.*"))
            if each.is_file()
        }
        versions = {library: importlib.metadata.version(library) for library in _LIBRARIES}
        manifest = {
            "format": FORMAT,
            "versions": {
                "focibase": ENGINE_VERSION,
                "python": platform.python_version(),
                **versions,
            },
            "selections": list(snapshots),
            "analyses": analyses,
            "files": {
                name: hashlib.sha256(each.read_bytes()).hexdigest() for name, each in files.items()
            },
        }
        with whole_file(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as bundle:
            bundle.writestr(MANIFEST, json.dumps(manifest, indent=1))
            for name, each in files.items():
                bundle.write(each, name)
    return [
        f"{name}: it reads the articles' texts, which a bundle may not hold, so others cannot "
        "reproduce it from the bundle."
        for name, result in results.items()
        if reads_texts(result.kind)
    ]


def _described(
    connection: Connection, planned: Planned, result: Result, folder: Path
) -> dict[str, Any]:
    """Further snapshots go by their selections' names, and images by their files'."""
    parameters = dict(result.parameters)
    parameters |= {key: getattr(planned.analysis, key) for key in result.spec.snapshot_fields}
    for key, value in () if reads_texts(result.kind) else result.spec:
        if isinstance(value, StoredImage):
            query = "select arrays from images where sha256 = :digest"
            arrays = unpack_arrays(run(connection, query, digest=value.sha256).scalar_one())
            _save_image(Volume(**arrays), folder / "images" / f"{value.sha256}.nii.gz")
        elif key == "atlas" and value and value.sha256 == harvard_oxford().content_hash:
            parameters[key] = None  # every focibase has it, and its terms are not ours to pass on
        elif key == "atlas" and value:
            atlas = load_atlas(connection, value.name, value.sha256)
            _save_image(atlas.volume, folder / "images" / f"{value.sha256}.nii.gz")
            write_text(folder / "images" / f"{value.sha256}.json", json.dumps(atlas.regions))
    return {"method": result.kind, "selection": planned.selection, "parameters": parameters}


def _save_image(volume: Volume, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    nib.Nifti1Image(volume.data.astype(np.float32), volume.affine).to_filename(path)
