"""focibase beside published ALE analyses, and why its thresholds differ from Eickhoff's program's.

uv run python benchmarks/ale_published.py [thresholds] [outside] [enge]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import io, ndimage

import focibase
from focibase.images import read_volume
from focibase.methods import grid
from focibase.methods.convergence import ale
from focibase.methods.convergence.ale.kernel import gaussian_kernels, lowest_level
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.summation import KernelSum
from focibase_ingestion.reading import read
from labs import scratch_lab
from null_data import Random, grey10, grey10_voxels, rate, realistic
from peers import data_folder

PUBLISHED = data_folder() / "published"
ITERATIONS = 5000
MATLAB_BIN = 1e-4


def sample_from(path: Path) -> Sample:
    experiments = [e for a in read(path.read_bytes()).articles for e in a.experiments if e.foci]
    points = np.array([(f.x, f.y, f.z) for e in experiments for f in e.foci])
    if experiments[0].foci[0].space == "TAL":
        points = grid.talairach_to_mni(points)
    numbers = np.arange(len(experiments))
    owners = np.repeat(numbers, [len(e.foci) for e in experiments])
    return Sample(
        grid.nearest_voxels(points), owners, [e.sample_size for e in experiments], numbers
    )


def all_inside(random: Random, sample: Sample) -> Sample:
    """Eickhoff's null puts every focus in the mask, also those that the data have outside it."""
    return replace(sample, voxels=random.choice(grey10_voxels(), len(sample.voxels)))


def size_threshold(sample: Sample, forming_ale: float) -> float:
    null = ale.null_block(sample, grey10(), forming_ale, 0, 0, ITERATIONS)
    return float(np.percentile(null.max_cluster_size, 95))


def gain_from_edges(sample: Sample, forming_ale: float) -> float:
    """How much larger a null map's largest cluster is with 18 neighbours than with 6."""
    kernels, random = gaussian_kernels(sample.sample_sizes), np.random.default_rng(0)
    summed, sizes = KernelSum(kernels, sample.experiment, grey10()), []
    for _ in range(200):
        above = summed.volume(all_inside(random, sample).voxels) >= lowest_level(
            forming_ale, kernels.unit
        )
        neighbours = (ndimage.generate_binary_structure(3, rank) for rank in (1, 2))
        sizes.append([np.bincount(ndimage.label(above, n)[0][above]).max() for n in neighbours])
    faces, edges = np.mean(sizes, axis=0)
    return float(edges / faces - 1)


def thresholds() -> None:
    """Take on the program's choices one at a time."""
    folder = PUBLISHED / "matlab-ale"
    for name, stem in (("nat", "nat"), ("one", "networkone"), ("three", "networkthree")):
        sample, theirs = (
            sample_from(folder / f"{name}.txt"),
            io.loadmat(folder / f"{stem}_clustP.mat"),
        )
        estimate, inside = (
            ale.estimate(sample, grey10()),
            all_inside(np.random.default_rng(0), sample),
        )
        forming = estimate.ale_at(0.001)
        null = ale.null_block(sample, grey10(), forming, 0, 0, ITERATIONS)
        print(
            f"{name}: {1 - grid.in_mask(sample.voxels, grey10()).mean():.0%} of foci outside; "
            f"voxel threshold {np.percentile(null.max_ale, 95):.4f}, published "
            f"{theirs['vFweThresh'].item():.4f}; cluster size "
            f"{np.percentile(null.max_cluster_size, 95):.0f}, published "
            f"{theirs['cFweThresh'].item()}; with all null foci inside "
            f"{size_threshold(inside, forming):.0f}; 18 neighbours add "
            f"{gain_from_edges(sample, forming):.1%}"
        )
        if name == "nat":
            tail = io.loadmat(folder / "nat_nullDist.mat")["nullDist"].ravel()
            their_forming = np.argmax(tail < 0.001) * MATLAB_BIN
            p = estimate.p[estimate.ale >= their_forming].max()
            print(
                f"  their clusters form at {their_forming:.4f} (p = {p:.4f}), ours at "
                f"{forming:.4f}; with theirs and all foci inside, "
                f"{size_threshold(inside, their_forming):.0f}"
            )


def outside(data_sets: int = 500) -> None:
    """Which null keeps its level, when foci stray from grey matter as real ones do?"""
    false, shares = np.zeros(2, dtype=int), []
    for run in range(data_sets):
        random = np.random.default_rng(run)
        sample = realistic(random, 60)
        sample = replace(sample, voxels=np.rint(random.normal(sample.voxels, 2)))  # an SD of 4 mm
        shares.append(1 - grid.in_mask(sample.voxels, grey10()).mean())
        estimate = ale.estimate(sample, grey10())
        for at, drawn_like in enumerate((sample, all_inside(random, sample))):
            null = ale.null_block(drawn_like, grey10(), estimate.ale_at(0.001), run, 0, 100)
            false[at] += bool(ale.correct(estimate, null, 0.001, 0.05).clusters)
    ours, theirs = (rate(int(count), data_sets) for count in false)
    print(f"With {np.mean(shares):.0%} of foci outside: our null {ours}, all inside {theirs}")


def enge() -> None:
    """Enge, Abdel Rahman and Skeide (2021), with their thresholds and otherwise the defaults."""
    folder = PUBLISHED / "enge-2021"
    with scratch_lab(2) as lab:
        for name in ("all", "adults"):
            lab.ingest(folder / f"{name}.txt", collection=name).wait(progress=False)
            lab.snapshot(name, collection=name)
        options = {"iterations": ITERATIONS, "alpha": 0.01}
        gingerale = {"correction": "uncorrected", "uncorrected_p": 0.001, "min_cluster_mm3": 200}
        for published, snapshot, analysis in [
            ("all_z_thresh", "all", focibase.ALE(**options)),
            ("adults_z_thresh", "adults", focibase.ALE(**options)),
            ("children_conj_adults_z", "all", focibase.ALEConjunction(other="adults", **options)),
            (
                "children_minus_adults_z_thresh",
                "all",
                focibase.ALEContrast(other="adults", iterations=ITERATIONS),
            ),
            (
                "children_minus_adults_z_thresh",
                "all",
                focibase.ALEContrast(
                    other="adults", iterations=ITERATIONS, within="mask", **gingerale
                ),
            ),
        ]:
            result = lab.submit(analysis, snapshot).result(progress=False)
            ours = np.sign(next(iter(result.maps.values())).get_fdata())
            theirs = np.sign(read_volume(folder / f"{published}.nii.gz").on_grid())
            dice = 2 * (ours * theirs > 0).sum() / (abs(ours).sum() + abs(theirs).sum())
            print(
                f"{published}, {analysis.correction}: Dice {dice:.2f}; {abs(ours).sum():.0f} "
                f"voxels against {abs(theirs).sum():.0f}; clusters "
                f"{result.tables['clusters'].voxels.tolist()}"
            )


if __name__ == "__main__":
    for part in (thresholds, outside, enge):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
