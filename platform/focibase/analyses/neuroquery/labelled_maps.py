"""A user's reference maps with their labels, packed as one image parameter."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from focibase.errors import UsageError
from focibase.jobs.spec import StoredImage
from focibase.parameters import check_name
from focibase.wording import counted

_MOST_MAPS = 500


class LabelledMaps(StoredImage):
    """Its data are x × y × z × label, true where a map is positive, on the 4 mm grid."""

    labels: list[str]


def _read(source: Any) -> Any:
    if isinstance(source, LabelledMaps) or (isinstance(source, dict) and "sha256" in source):
        return source
    import numpy as np

    from focibase.db.arrays import pack_arrays
    from focibase.methods import grid

    maps = (
        _in_folder(Path(source).expanduser()) if isinstance(source, str | os.PathLike) else source
    )
    if not isinstance(maps, Mapping) or not 0 < len(maps) <= _MOST_MAPS:
        raise UsageError(
            f"labelled_maps takes 1 to {_MOST_MAPS} maps: as a folder of NIfTI files that are "
            'named by their labels, or as {"label": image}.'
        )
    for label in maps:
        check_name(label, "map")
    labels = sorted(maps)
    data = np.stack([_region(label, maps[label]) for label in labels], axis=-1)
    return LabelledMaps(
        name=counted(len(labels), "labelled map"),
        sha256=hashlib.sha256(json.dumps(labels).encode() + data.tobytes()).hexdigest(),
        arrays=pack_arrays({"data": data, "affine": grid.AFFINE * [2, 2, 2, 1]}),
        labels=labels,
    )


def _in_folder(folder: Path) -> dict[str, Path]:
    maps: dict[str, Path] = {}
    for path in sorted([*folder.glob("[!.]*.nii"), *folder.glob("[!.]*.nii.gz")]):
        label = path.name.removesuffix(".gz").removesuffix(".nii").replace("_", " ")
        if maps.setdefault(label, path) != path:
            raise UsageError(f'{folder} has two maps with the label "{label}". Keep one.')
    if not maps:
        raise UsageError(f"{folder} is not a folder with .nii or .nii.gz files. Check the path.")
    return maps


def _region(label: str, image: Any) -> Any:
    from focibase.images import brain_mask, read_volume

    values = read_volume(image).on_grid()
    if (values[brain_mask()] != 0).mean() > 0.5:
        raise UsageError(
            f'The map "{label}" covers most of the brain. Threshold it, so that only its regions '
            "are above zero."
        )
    if not (values > 0).any():
        raise UsageError(f'The map "{label}" has no voxel above zero in MNI space. Check it.')
    return values[::2, ::2, ::2] > 0


LabelledMapsParameter = Annotated[LabelledMaps, BeforeValidator(_read)]
