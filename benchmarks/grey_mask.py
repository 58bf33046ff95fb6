"""Which threshold of nilearn's grey-matter map makes the best default mask.

    uv run python benchmarks/grey_mask.py

The score is the error rate of cluster-level FWE on 300 experiments of noise, where a mask that does
not fit does most harm. The default is the lowest threshold, and so the widest mask, at which ALE
and MKDA both stay under 7%. To compare many masks quickly, each null serves several data sets that
differ only in where their foci lie. ale_validation.py gives every data set a null of its own, and
other seeds.
"""

import numpy as np
import pandas as pd
from scipy import stats

from focibase.images import brain_mask, grey_mask, tissue_map
from focibase.methods import clusters, grid
from focibase.methods.arrays import Mask
from focibase.methods.convergence import ale, mkda
from focibase.methods.convergence.ale.kernel import gaussian_kernels, lowest_level
from focibase.methods.convergence.summation import KernelSum
from null_data import grey10, grey10_voxels, realistic
from peers import data_folder

DESIGNS, ITERATIONS, DATA_SETS = 20, 300, 200
THRESHOLDS = (0.2, 0.25, 0.3, 0.35)


def error_rates(mask: Mask, design: int) -> list[float]:
    """Of ALE and of MKDA."""
    random = np.random.default_rng(design)
    sample = realistic(random, 300)
    draws = random.choice(grey10_voxels(), (DATA_SETS, len(sample.voxels)))
    gaussians, spheres = gaussian_kernels(sample.sample_sizes), mkda.sphere_kernels(sample, 10)
    forming = ale.estimate(sample, mask).ale_at(0.001)
    level = mkda.estimate(sample, mask, spheres).level_at(0.001)
    rates = []
    for kernels, floor, null in (
        (
            gaussians,
            lowest_level(forming, gaussians.unit),
            ale.null_block(sample, mask, forming, design, 0, ITERATIONS),
        ),
        (spheres, level, mkda.null_block(sample, mask, spheres, level, design, 0, ITERATIONS)),
    ):
        threshold = clusters.size_threshold(null.max_cluster_size, 0.05)
        summed = KernelSum(kernels, sample.experiment, mask)
        sizes = [clusters.largest_size(summed.at_least(foci, floor)[0]) for foci in draws]
        rates.append(float(np.mean(np.array(sizes) >= threshold)))
    return rates


def main() -> None:
    [path] = (data_folder() / "neurosynth").glob("*coordinates.tsv.gz")
    real = grid.nearest_voxels(pd.read_csv(path, sep="\t", usecols=[*"xyz"])[[*"xyz"]])
    masks = {f"above {threshold:g}": grey_mask(threshold) for threshold in THRESHOLDS}
    masks |= {"unblurred, above 0.3": tissue_map("gm") > 0.3}
    masks |= {"brain": brain_mask(), "grey10": grey10()}
    print(
        "| Mask | Voxels | Neurosynth's foci inside | ALE ± SE | MKDA ± SE |\n" + "|---" * 5 + "|"
    )
    for name, mask in masks.items():
        rates = np.array([error_rates(mask, design) for design in range(DESIGNS)])
        inside = grid.in_mask(real, mask).mean()
        score = " | ".join(f"{r.mean():.1%} ± {100 * stats.sem(r):.1f}" for r in rates.T)
        print(f"| {name} | {mask.sum():,} | {inside:.1%} | {score} |", flush=True)


if __name__ == "__main__":
    main()
