"""Which threshold of nilearn's grey-matter map makes the best default mask.

    uv run python benchmarks/grey_mask.py

The score is the error rate of cluster-level FWE on 300 experiments of noise, where a mask that does
not fit does most harm. The default is the lowest threshold, and so the widest mask, that stays
under 7%. To compare many masks quickly, each null serves several data sets that differ only in
where their foci lie. ale_validation.py gives every data set a null of its own, and other seeds.
"""

import numpy as np
import pandas as pd

from focibase.images import brain_mask, grey_mask, tissue_map
from focibase.methods import clusters, grid
from focibase.methods.arrays import Mask
from focibase.methods.convergence import ale
from focibase.methods.convergence.ale.kernel import gaussian_kernels, lowest_level
from focibase.methods.convergence.summation import KernelSum
from null_data import grey10, grey10_voxels, realistic
from peers import data_folder

DESIGNS, ITERATIONS, DATA_SETS = 20, 300, 200
THRESHOLDS = (0.15, 0.2, 0.25, 0.3)


def error_rates(mask: Mask) -> list[float]:
    """One for each design."""
    rates = []
    for design in range(DESIGNS):
        random = np.random.default_rng(design)
        sample = realistic(random, 300)
        forming = ale.estimate(sample, mask).ale_at(0.001)
        null = ale.null_block(sample, mask, forming, design, 0, ITERATIONS)
        threshold = clusters.size_threshold(null.max_cluster_size, 0.05)
        kernels = gaussian_kernels(sample.sample_sizes)
        summed = KernelSum(kernels, sample.experiment, mask)
        floor = lowest_level(forming, kernels.unit)
        draws = random.choice(grey10_voxels(), (DATA_SETS, len(sample.voxels)))
        sizes = [clusters.largest_size(summed.at_least(foci, floor)[0]) for foci in draws]
        rates.append(float(np.mean(np.array(sizes) >= threshold)))
    return rates


def main() -> None:
    [path] = (data_folder() / "neurosynth").glob("*coordinates.tsv.gz")
    real = grid.nearest_voxels(pd.read_csv(path, sep="\t", usecols=[*"xyz"])[[*"xyz"]])
    masks = {"brain": brain_mask(), "grey10": grey10()}
    masks |= {f"unblurred, above {t:g}": tissue_map("gm") > t for t in (0.1, 0.3)}
    masks |= {f"above {threshold:g}": grey_mask(threshold) for threshold in THRESHOLDS}
    print("| Mask | Voxels | Neurosynth's foci inside | False positives ± SE |\n|---|---|---|---|")
    for name, mask in masks.items():
        rates, inside = error_rates(mask), grid.in_mask(real, mask).mean()
        score = f"{np.mean(rates):.1%} ± {100 * np.std(rates, ddof=1) / np.sqrt(DESIGNS):.1f}"
        print(f"| {name} | {mask.sum():,} | {inside:.1%} | {score} |", flush=True)


if __name__ == "__main__":
    main()
