"""What a worker does ahead of its first jobs. A job may wait for a chore, so each is short."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

_MODULES = (
    "focibase.images",
    "focibase_workers.recipes.ingest.ingest",
    "numba",
    "scipy.ndimage",
    "focibase_workers.recipes.convergence.macm",
    "focibase_workers.recipes.convergence.ale",
    "focibase_workers.recipes.terms.decode",
)


def in_order(process_number: int) -> list[Callable[[], Any]]:
    """Neighbours start at opposite ends of what is kept on disk, and so share its first making."""
    imports = [partial(importlib.import_module, name) for name in _MODULES]
    kept = [_estimate, _whole_sum, _null]
    if process_number % 2:
        kept = [_default_atlas, *reversed(kept)]
    return [*imports, _masks, *kept, _default_atlas, _exact_test, _tfce]


def _masks() -> None:
    from focibase.images import grey_mask

    grey_mask()


def _default_atlas() -> None:
    from focibase.atlases.default import harvard_oxford

    harvard_oxford()


def _example() -> tuple[Any, Any]:
    """A sample of one focus, and a mask around it."""
    import numpy as np

    from focibase.methods import grid
    from focibase.methods.convergence.sample import Sample

    mask = np.zeros(grid.SHAPE, dtype=bool)
    mask[:40, :40, :40] = True
    return Sample(*map(np.array, ([[20, 20, 20]], [0], [20], [0]))), mask


def _estimate() -> None:
    from focibase.methods.convergence import ale

    ale.estimate(*_example())


def _whole_sum() -> None:
    from focibase.methods.convergence import ale

    sample, mask = _example()
    ale.contributions(sample, mask, mask.astype("int32"))


def _null() -> None:
    from focibase.methods.convergence import ale

    ale.null_block(*_example(), forming_ale=0.005, seed=0, start=0, stop=1)


def _exact_test() -> None:
    from focibase.methods.terms.association import Table

    Table(1, 1, 1, 2).p(exact=True)


def _tfce() -> None:
    import numpy as np

    from focibase.methods.convergence import tfce

    tfce.highest(np.zeros(1, np.int32), np.zeros(1, np.int64), np.ones(1))
