"""The cost of one null iteration beside NiMARE and JALE, and agreement with NiMARE's maps.

    uv run python benchmarks/ale_speed.py [30 100 281]

Times are CPU seconds on one core and include cluster labelling. Ours are whole runs divided by
their iterations; the peers' set-up is left out. Contrasts compare the two halves of a set.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from focibase.images import read_volume
from focibase.methods import grid
from focibase.methods.arrays import Mask
from focibase.methods.convergence import ale, comparison, mkda, ranking
from focibase.methods.convergence.ale.kernel import gaussian_kernels
from focibase.methods.convergence.sample import Sample
from focibase_ingestion.reading import read
from peers import ONE_CORE, data_folder, peer_python

MASK = "reference/MNI152_2x2x2_brainmask.nii.gz"
SETS = {
    30: "reference/calculation.txt",
    100: "reference/calculation.txt",
    281: "sleuth/11. Problem Solving - Bartley/"
    "Global_CalculationAndVisuospatialAndWord_MNI_final.txt",
}
AGREEMENT_SET = 100
PERMUTATIONS = 10_000
SLAB_VOXELS = 20_000


def load(count: int) -> Sample:
    reading = read((data_folder() / SETS[count]).read_bytes())
    experiments = [e for article in reading.articles for e in article.experiments if e.foci][:count]
    return Sample(
        grid.nearest_voxels([(f.x, f.y, f.z) for e in experiments for f in e.foci]),
        np.repeat(np.arange(len(experiments)), [len(e.foci) for e in experiments]),
        np.array([e.sample_size for e in experiments]),
        np.arange(len(experiments)),
    )


def seconds_an_iteration(run: Callable[[int], object], iterations: int) -> float:
    run(1)  # loads the compiled code
    start = time.process_time()
    run(iterations)
    return (time.process_time() - start) / iterations


def time_ours(sample: Sample, mask: Mask) -> tuple[dict[str, float], dict]:
    estimate, spheres = ale.estimate(sample, mask), mkda.sphere_kernels(sample, 10)
    forming, floor = estimate.ale_at(0.001), mkda.estimate(sample, mask, spheres).level_at(0.001)
    compared = {}

    def compare(statistic: comparison.Statistic, iterations: int) -> None:
        kernels = gaussian_kernels(sample.sample_sizes) if statistic == "ale" else spheres
        design = comparison.Comparison(sample, sample.groups // 2, kernels, statistic)
        parts = (
            ranking.slab(mask, at, at + SLAB_VOXELS) for at in range(0, mask.sum(), SLAB_VOXELS)
        )
        slabs = [comparison.permute(design, part, 0.001, 0, iterations) for part in parts]
        compared[statistic] = comparison.conclude(statistic, slabs, mask, 0.05)

    runs = {
        "ale": (lambda n: ale.null_block(sample, mask, forming, 0, 0, n), 1000),
        "tfce": (lambda n: ale.null_block(sample, mask, forming, 0, 0, n, estimate.voxel_null), 50),
        "mkda": (lambda n: mkda.null_block(sample, mask, spheres, floor, 0, 0, n), 1000),
        "contrast": (lambda n: compare("ale", n), PERMUTATIONS),
        "chi-square": (lambda n: compare("chi_square", n), PERMUTATIONS),
    }
    return {name: seconds_an_iteration(*run) for name, run in runs.items()}, compared


def run_peer(name: str, requirement: str, sample: Sample) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        given, returned = Path(folder, "given.npz"), Path(folder, "returned.npz")
        np.savez(
            given,
            **vars(sample),
            points=grid.voxel_centres(sample.voxels),
            in_first=np.arange(sample.experiments) < sample.experiments // 2,
            iterations=max(2000 // sample.experiments, 12),
            agreement_iterations=1000 * (sample.experiments == AGREEMENT_SET),
        )
        script = Path(__file__).with_name(f"ale_{name}_side.py")
        command = [peer_python(name, requirement), script, given, data_folder() / MASK, returned]
        done = subprocess.run(command, env=os.environ | ONE_CORE, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{name} failed:\n{done.stderr[-2000:]}")
        return dict(np.load(returned))


def print_agreement(ours: dict, theirs: dict[str, np.ndarray], sample: Sample, mask: Mask) -> None:
    at = tuple(grid.nearest_voxels(theirs["points"]).T)
    singles = (ale.estimate(sample.select([n]), mask).ale[at] for n in range(sample.experiments))
    reaching = sum(single > 0 for single in singles)
    for name, key, volume, where in (
        ("ALE difference", "difference", ours["ale"].difference, reaching >= 0),
        ("contrast z", "contrast_z", ours["ale"].z, reaching >= 0),
        ("contrast z, 10 or more in reach", "contrast_z", ours["ale"].z, reaching >= 10),
        ("chi-square z", "chi_z", ours["chi_square"].z, reaching >= 0),
    ):
        mine, peer = volume[at][where], np.nan_to_num(theirs[key])[where]
        r, gap = np.corrcoef(mine, peer)[0, 1], np.abs(mine - peer)
        print(f"{name}: r {r:.5f}, median difference {np.median(gap):.2g}, largest {gap.max():.2g}")
    # Three experiments can fall to two sides in only eight ways, so p is about 0.25 at best.
    few = reaching <= 3
    mine, peer = ((np.abs(z[few]) > 2.58).sum() for z in (ours["ale"].z[at], theirs["contrast_z"]))
    print(f"p < 0.01 in {few.sum()} voxels with 3 or fewer in reach: ours {mine}, NiMARE {peer}")


def main() -> None:
    mask = read_volume(data_folder() / MASK).on_grid() > 0
    for count in map(int, sys.argv[1:] or SETS):
        sample = load(count)
        ours, compared = time_ours(sample, mask)
        theirs = run_peer("nimare", "nimare==0.22.1", sample)
        theirs |= run_peer("jale", "jale==0.2.10", sample)
        ours["contrast without clusters"] = ours["contrast"]
        print(f"\n{sample.experiments} experiments, {len(sample.voxels)} foci")
        for name, seconds in ours.items():
            peer, slow = "JALE" if name == "tfce" else "NiMARE", theirs[name]
            print(
                f"{name}: {seconds * 1e3:.2f} ms, {peer} {slow * 1e3:.0f} ms, {slow / seconds:.0f}x"
            )
        if count == AGREEMENT_SET:
            print_agreement(compared, theirs, sample, mask)
        sys.stdout.flush()


if __name__ == "__main__":
    main()
