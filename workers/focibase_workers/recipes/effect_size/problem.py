"""What every step of an effect-size job starts from."""

import json
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np

from focibase.analyses.effect_size.checking import Coded, code
from focibase.analyses.effect_size.effect_size_spec import EffectSize
from focibase.db.connection import Database
from focibase.images import grey_mask, tissue_map
from focibase.methods.arrays import Floats, Ints
from focibase.methods.effect_size import bounds, imputation, lattice
from focibase_workers.engine.context import Context

MEAN = -1  # in place of a term's number


@dataclass(frozen=True)
class Problem:
    spec: EffectSize
    coded: Coded

    @cached_property
    def kernel(self) -> bounds.Kernel:
        return bounds.Kernel(self.spec.fwhm, _stretch())

    def model(self, term: int) -> tuple[Floats, Floats]:
        """The design whose last column is the mean or the term, and the imputations' quantiles."""
        samples = self.coded.studies.samples
        design = np.ones((samples, 1)) if term == MEAN else self.coded.regression.design(term)
        return design, imputation.quantiles(self.spec.seed, self.spec.imputations, len(design))

    def bounds_on(self, nodes: lattice.Lattice, term: int) -> bounds.Bounds:
        everyone = bounds.bounds_on(nodes, self.coded.studies, self.kernel)
        return everyone if term == MEAN else everyone.of_samples(self.coded.regression.samples)

    def bounds_at(self, voxels: Ints, term: int) -> bounds.Bounds:
        nodes = lattice.around(voxels)
        near = self.bounds_on(nodes, term)
        lower, upper = (nodes.interpolate(side, voxels) for side in (near.lower, near.upper))
        return bounds.Bounds(lower, upper, near.base_variance, near.variance_growth)


def problem_of(context: Context) -> Problem:

    return _cached(context.database, context.job.snapshot_id, json.dumps(context.job.spec))


@lru_cache(maxsize=2)
def _cached(database: Database, snapshot_id: int, stored_spec: str) -> Problem:
    spec = EffectSize(**json.loads(stored_spec))
    with database.transaction() as connection:
        return Problem(spec, code(connection, snapshot_id, spec))


@cache
def _stretch() -> Floats:
    return bounds.stretch_by_tissue(tissue_map("gm"), grey_mask())
