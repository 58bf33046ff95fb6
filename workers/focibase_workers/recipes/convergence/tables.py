"""Store clusters, peaks, their anatomy, and the experiments behind them."""

import math
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np

from focibase.analyses.regions import AtlasAnalysis
from focibase.atlases.reading import Atlas
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.db.models import convergence as models
from focibase.methods import anatomy, grid
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.convergence.ale import Contribution
from focibase_workers.engine.context import Context, Row


class Found(Protocol):
    @property
    def labels(self) -> Labels: ...
    @property
    def clusters(self) -> list[Cluster]: ...
    @property
    def peaks(self) -> list[Peak]: ...


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def save_corrected_maps(context: Context, large: Floats, high: Floats, by_voxel: bool) -> None:
    """The map of the chosen correction is the answer, and so goes first."""
    maps = [
        ("z_cluster_fwe", large, "z in the clusters that survive by size"),
        ("z_voxel_fwe", high, "z in the voxels that survive alone"),
    ]
    for each in reversed(maps) if by_voxel else maps:
        context.save_map(*each)


def cluster_rows(
    context: Context, spec: AtlasAnalysis, found: Found, statistic: str | None
) -> tuple[list[Row], list[Row], list[Row]]:
    """Of clusters, of their peaks, and of the atlas's regions in them."""
    peaks = [
        vars(peak) | {statistic or "peak_z": peak.value, "peak_z": peak.z_value}
        for peak in found.peaks
    ]
    regions = _add_regions(context.atlas(spec.atlas), found, peaks) if spec.atlas else []
    highest = [peak for peak in peaks if peak["rank"] == 1]
    clusters = [
        vars(cluster) | peak | {"p_fwe": finite(cluster.p_fwe)}
        for cluster, peak in zip(found.clusters, highest, strict=True)
    ]
    return clusters, peaks, regions


def save_clusters(
    context: Context,
    spec: AtlasAnalysis,
    found: Found,
    statistic: str | None,
    robustness: list[float] | None = None,
) -> None:
    """`statistic` is the column for the peaks' values, if they are not z itself."""
    at_peak = ["x", "y", "z", *([statistic] if statistic else []), "peak_z"]
    at_peak += ["region"] if spec.atlas else []
    clusters, peaks, regions = cluster_rows(context, spec, found, statistic)
    columns = ["cluster", "voxels", "volume_mm3", "p_fwe", *at_peak]
    columns += ["centre_x", "centre_y", "centre_z"]
    if robustness is not None:
        columns.append("robustness")
        clusters = [c | {"robustness": r} for c, r in zip(clusters, robustness, strict=True)]
    _save(context, models.Cluster, clusters, columns)
    _save(context, models.Peak, peaks, ["cluster", "rank", *at_peak])
    if spec.atlas:
        context.save_table("cluster_regions", models.ClusterRegion, regions)
    context.save_map("cluster_labels", found.labels, "The number of each cluster in the table")
    context.summarise(clusters=len(clusters))


def save_contributions(
    context: Context, *parts: tuple[FrozenExperiments, Iterable[Contribution]], weight: float = 1
) -> None:
    """An experiment that is in two parts gets one row, with the sum of its shares."""
    rows: dict[tuple[int, int], Row] = {}
    for experiments, contributions in parts:
        for each in contributions:
            at = each.experiment
            new = experiments.identity(at) | {"cluster": each.cluster, "share": 0.0}
            row = rows.setdefault((each.cluster, experiments.ids[at]), new)
            row["share"] = min(row["share"] + each.share * weight, 1.0)
            row.setdefault("foci_inside", each.foci_inside)
    context.save_table("contributions", models.Contribution, rows.values())


def peak_positions(found: Found, voxels: Mask) -> Ints:
    """Where each cluster's peak lies in `volume[voxels]`."""
    peaks = np.reshape([(c.peak_x, c.peak_y, c.peak_z) for c in found.clusters], (-1, 3))
    flat = np.ravel_multi_index(tuple(grid.nearest_voxels(peaks).T), grid.SHAPE)
    return np.searchsorted(np.flatnonzero(voxels), flat)


def lead_with(context: Context, name: str, model: Any) -> None:
    """Put a table first in result.tables, although its rows must wait for those of clusters."""
    context.save_table(name, model, [])


def _add_regions(atlas: Atlas, found: Found, peaks: list[Row]) -> list[Row]:
    """Name each peak's region in place, and return the rows of cluster_regions."""
    volume = atlas.volume.on_grid()
    points = np.array([(peak.x, peak.y, peak.z) for peak in found.peaks])
    for peak, label in zip(peaks, anatomy.regions_at(points, volume).tolist(), strict=True):
        peak["region"] = atlas.regions.get(label)
    rows: list[Row] = []
    for part in anatomy.overlaps(found.labels, volume):
        rank = rows[-1]["rank"] + 1 if rows and rows[-1]["cluster"] == part.cluster else 1
        named = {"rank": rank, "label": part.region, "region": atlas.regions.get(part.region)}
        rows.append(vars(part) | named)
    return rows


def _save(context: Context, model: Any, rows: list[Row], columns: list[str]) -> None:
    chosen = [{name: row[name] for name in columns} for row in rows]
    context.save_table(model.__tablename__, model, chosen, columns)
