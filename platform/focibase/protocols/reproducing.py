"""Run a bundle's analyses again, and compare the results with its own."""

import io
import json
import math
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd

from focibase.analyses.catalogue import reads_texts, spec_class
from focibase.atlases.reading import read_atlas
from focibase.client.lab import Lab
from focibase.client.result import Result
from focibase.corpus.snapshots.portable import PortableExperiment, store_snapshots
from focibase.errors import UsageError
from focibase.files import PathLike
from focibase.jobs.spec import Analysis, read_image_parameter
from focibase.protocols.bundles import Bundle, BundledAnalysis
from focibase.protocols.reading import OWN_MASKS, image_fields, part_of
from focibase.version import ENGINE_VERSION
from focibase.wording import counted, listed

# Processors differ in the last digits of single precision.
_RELATIVE, _ABSOLUTE = 1e-4, 1e-6
# These say where a result lies in its lab and how it got there, and not what it is.
_OF_THE_LAB = re.compile(r"(.+_)?ids?|pmid|doi|title|job|warnings|.+_reused")


@dataclass(frozen=True)
class Reproduction:
    results: dict[str, Result]
    differences: dict[str, list[str]]  # for each analysis; none if it matches
    made_with: str  # the version of focibase

    @property
    def matches(self) -> bool:
        return not any(self.differences.values())

    def __repr__(self) -> str:
        lines = [
            f"{name}: {' '.join(found) or 'the same maps, tables and summary.'}"
            for name, found in self.differences.items()
        ]
        if self.made_with != ENGINE_VERSION:
            lines.append(f"It was made with focibase {self.made_with}; this is {ENGINE_VERSION}.")
        return "\n".join([*lines, "The results match." if self.matches else "Not reproduced."])


def reproduce(lab: Lab, path: PathLike) -> Reproduction:
    """The lab gains the bundle's snapshots and jobs. Its own experiments stay as they are.

    >>> focibase.reproduce(lab, "bundle.zip").matches
    """
    with part_of(str(path)):
        bundle = Bundle(Path(path).expanduser())
        names = {name: f"bundle {bundle.digest} {name}" for name in bundle.manifest.selections}
        snapshots = {names[name]: _experiments(bundle, name) for name in names}
        pairs, atlases = {}, dict[str, Any]()
        for name, described in bundle.manifest.analyses.items():
            with part_of(f"analysis {name}"):
                if not reads_texts(described.method):
                    analysis = _analysis(bundle, described, names, atlases)
                    pairs[name] = analysis, _snapshot_of(described.selection, names)
        for name, (image, regions) in atlases.items():
            lab.add_atlas(name, image, regions)
        held = set(lab.snapshots().name)
        if new := {name: each for name, each in snapshots.items() if name not in held}:
            with lab.database.transaction() as connection:
                store_snapshots(connection, new, lab.author)
        results = dict(zip(pairs, lab.results(lab.submit_all(pairs.values())), strict=True))
        unchecked = ["It was not run: it reads the articles' texts, which no bundle holds."]
        differences = {
            name: list(_differences(bundle, name, results[name])) if name in results else unchecked
            for name in bundle.manifest.analyses
        }
    return Reproduction(results, differences, bundle.manifest.versions.get("focibase", "unknown"))


def _experiments(bundle: Bundle, selection: str) -> list[PortableExperiment]:
    name = f"selections/{selection}.json"
    rows = bundle.json(name, list)
    with part_of(name):
        if not rows or not all(isinstance(row, dict) for row in rows):
            raise UsageError("It is not a list of experiments.")
        return [PortableExperiment(**row) for row in rows]


def _snapshot_of(selection: Any, names: dict[str, str]) -> str:
    if not isinstance(selection, str) or selection not in names:
        raise UsageError(f'The bundle has no selection "{selection}".')
    return names[selection]


def _analysis(
    bundle: Bundle, described: BundledAnalysis, names: dict[str, str], atlases: dict[str, Any]
) -> Analysis:
    """Whatever it names is taken from the bundle, never from this machine or lab."""
    kind = spec_class(described.method)
    values = kind.as_it_ran({"mask": None} | described.parameters)
    for key in kind.snapshot_fields:
        values[key] = values.get(key) and _snapshot_of(values[key], names)
    for key in [*image_fields(kind), "atlas"]:
        if (given := values.get(key)) is None or (key == "mask" and given in OWN_MASKS):
            continue
        if not isinstance(given, dict):
            raise UsageError(f"{key} must be an image of the bundle.")
        stem, name = f"images/{given.get('sha256')}", str(given.get("name"))[:150]
        image = bundle.image(f"{stem}.nii.gz")
        if key == "atlas":
            named = bundle.json(f"{stem}.json", dict)
            regions = {int(k): str(v) for k, v in named.items() if k.isdecimal()}
            values[key] = f"{name} ({read_atlas(image, regions).content_hash[:8]})"
            atlases[values[key]] = image, regions
        else:
            values[key] = read_image_parameter(image).model_copy(update={"name": name})
    return kind(**values)


def _differences(bundle: Bundle, analysis: str, result: Result) -> Iterator[str]:
    prefix = f"results/{analysis}/"
    theirs = {name.removeprefix(prefix) for name in bundle.files if name.startswith(prefix)}
    with tempfile.TemporaryDirectory() as folder:
        ours = {each.name: each for each in result.save_numbers(folder).iterdir()}
        if lone := sorted(theirs ^ set(ours)):
            yield f"Only one of the two has {listed(lone)}."
        for name in sorted(theirs & set(ours)):
            if name.endswith(".nii.gz"):
                found = _between_maps(bundle.image(prefix + name), nib.load(ours[name]))
            elif name.endswith(".tsv"):
                found = _between_tables(bundle.read(prefix + name), ours[name].read_bytes())
            else:
                summaries = bundle.json(prefix + name, dict), json.loads(ours[name].read_bytes())
                found = _between_records(*summaries)
            if found:
                yield f"{name} differs in {found}."


def _between_maps(theirs: Any, ours: Any) -> str:
    if theirs.shape != ours.shape or not np.allclose(theirs.affine, ours.affine):
        return "its grid"
    first, second = theirs.get_fdata(), ours.get_fdata()
    scale = np.abs(second[np.isfinite(second)]).max(initial=0)
    is_same = np.isclose(first, second, _RELATIVE, _ABSOLUTE * scale, equal_nan=True)
    return "" if is_same.all() else counted(int((~is_same).sum()), "voxel")


def _between_tables(theirs: bytes, ours: bytes) -> str:
    try:
        first, second = (pd.read_csv(io.BytesIO(text), sep="\t") for text in (theirs, ours))
    except ValueError:
        return "its form"
    if len(first) != len(second):
        return f"its rows: {len(first):,} against {len(second):,} here"
    return _between_records(first.to_dict("list"), second.to_dict("list"))


def _between_records(theirs: dict[str, Any], ours: dict[str, Any]) -> str:
    keys = [key for key in theirs | ours if not _OF_THE_LAB.fullmatch(key)]
    return listed(key for key in keys if not _agree(theirs.get(key), ours.get(key)))


def _agree(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_agree, first, second))
    if isinstance(first, dict) and isinstance(second, dict):
        return not _between_records(first, second)
    if isinstance(first, float) and isinstance(second, float):
        are_blank = math.isnan(first) and math.isnan(second)
        return are_blank or math.isclose(first, second, rel_tol=_RELATIVE, abs_tol=1e-12)
    return bool(first == second)
