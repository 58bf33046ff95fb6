"""Store PaMiNI's regions, assignments and patterns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from focibase.analyses.pamini.pamini_spec import PaMiNI
from focibase.db.bulk import copy_mappings
from focibase.db.models import pamini as models
from focibase.methods import anatomy
from focibase.methods.pamini import regions
from focibase.methods.pamini.mixture import Mixture
from focibase.methods.pamini.patterns import Pattern
from focibase.methods.pamini.permutation import Significance
from focibase.methods.pamini.regions import Assignment
from focibase_workers.engine.context import Context
from focibase_workers.recipes.pamini.foci import Foci

_MOST_ROWS = 1_000_000  # result.tables reads every table whole
_PLACE = ["x", "y", "z", "sd_x", "sd_y", "sd_z"]
_TESTED = ("null_support", "p", "p_fwe")


def save_regions(
    context: Context, spec: PaMiNI, mixture: Mixture, roles: NDArray[np.str_], found: Assignment
) -> None:
    gaussians = mixture.take(found.region_gaussians)
    labels, _ = regions.draw(gaussians, context.mask)
    context.save_map("regions", labels, "The number of each region, cut at half its maximum")
    context.save_model(vars(gaussians) | {"mask": np.packbits(context.mask)})

    numbers = {at: number for number, at in enumerate(found.region_gaussians.tolist(), 1)}
    places, names = np.hstack([mixture.means, mixture.deviations]), _names(context, spec, mixture)
    rows = [
        {
            "gaussian": at + 1,
            "role": roles[at],
            "region": numbers.get(at),
            **dict(zip(_PLACE, places[at], strict=True)),
            "weight": mixture.weights[at],
            "foci": (found.region == numbers[at]).sum() if at in numbers else 0,
            "experiments": found.active[:, numbers[at] - 1].sum() if at in numbers else 0,
            "name": names[at],
        }
        for at in range(len(mixture))
    ]
    shown = ["region", *_PLACE, "weight", "foci", "experiments", *(["name"] if spec.atlas else [])]
    context.name_table("regions", "regions", shown, ["region"])
    context.save_table(
        "gaussians", models.Gaussian, rows, ["gaussian", "role", "region", *_PLACE, "weight"]
    )


def save_assignments(context: Context, foci: Foci, found: Assignment) -> None:
    experiments, job = foci.experiments, {"job_id": context.job.id}
    active = [
        job | experiments.identity(at) | {"region_numbers": (np.flatnonzero(row) + 1).tolist()}
        for at, row in enumerate(found.active)
    ]
    copy_mappings(context.connection, models.ExperimentRegions, active)
    owner = experiments.experiment
    positions = np.arange(len(owner)) - np.searchsorted(owner, owner) + 1
    columns = {
        "experiment_id": experiments.ids[owner[foci.used]].tolist(),
        "position": positions[foci.used].tolist(),
        "gaussian": (found.gaussian + 1).tolist(),
        "posterior": found.posterior.tolist(),
        "region": [number or None for number in found.region.tolist()],
    }
    rows = [
        job | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]
    copy_mappings(context.connection, models.AssignedFocus, rows)
    shown = ["experiment_id", "position", "x", "y", "z", "gaussian", "posterior", "region"]
    context.name_table("assignments", "assignments", shown, shown[:2])


def save_patterns(context: Context, patterns: list[Pattern], tested: Significance | None) -> None:
    """`tested` has an entry for each pattern of two or more regions."""
    rows: list[dict[str, Any]] = [
        {
            "pattern": number,
            "regions": ",".join(str(at + 1) for at in pattern.members),
            "size": len(pattern.members),
            "support": pattern.support,
            "closedness": pattern.closedness,
            "expected_support": pattern.expected_support,
            **dict.fromkeys(_TESTED),
            "region_numbers": [at + 1 for at in pattern.members],
        }
        for number, pattern in enumerate(patterns, 1)
    ]
    for at, row in enumerate(row for row in rows if row["size"] > 1):
        row.update({name: getattr(tested, name)[at] for name in _TESTED})
    shown = ["pattern", "regions", "size", "support", "closedness", "expected_support", *_TESTED]
    context.save_table("patterns", models.PatternRow, rows, shown)
    if (pairs := sum(pattern.support for pattern in patterns)) <= _MOST_ROWS:
        shown = ["pattern", "regions", "experiment_id", "experiment"]
        context.name_table(
            "pattern_experiments", "pattern_experiments", shown, ["pattern", "experiment_id"]
        )
    else:
        context.warn(f"pattern_experiments has {pairs:,} rows, so it is offered in SQL only.")


def _names(context: Context, spec: PaMiNI, mixture: Mixture) -> list[str | None]:
    if spec.atlas is None:
        return [None] * len(mixture)
    atlas = context.atlas(spec.atlas)
    labels = anatomy.regions_at(mixture.means, atlas.volume.on_grid())
    return [atlas.regions.get(label) for label in labels.tolist()]
