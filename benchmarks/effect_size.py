"""The effect-size analysis beside SDM-PSI's published maps and PyMARE, and its time and memory.

python benchmarks/effect_size.py [pymare] [sdm]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil

import focibase
from effect_size_studies import kernel
from focibase.analyses.effect_size.checking import code
from focibase.images import grey_mask, read_volume
from focibase.methods.effect_size import imputation
from focibase.methods.effect_size.bounds import Bounds, Kernel, bounds_on
from focibase.methods.effect_size.hedges import Design
from focibase.methods.effect_size.lattice import Lattice
from labs import metered, scratch_lab
from peers import data_folder, peer_python


def pymare() -> None:
    """Known effects go the whole way, through the fit and the imputation."""
    python, random = peer_python("pymare", "pymare==0.0.13"), np.random.default_rng(0)
    groups = Design(random.integers(8, 60, 30) * 1.0, random.choice([0.0, 15, 30], 30))
    effects = random.normal(0.4, random.uniform(0.1, 0.8, (500, 1)), (500, 30))
    known = Bounds(effects, effects, groups.base_variance, groups.variance_growth)
    columns = np.column_stack([np.ones(30), random.normal(size=30), random.integers(2, size=30)])
    for name, design in (("mean", columns[:, :1].copy()), ("two moderators", columns)):
        ours = vars(imputation.estimate(known, design, imputation.quantiles(0, 50, 30)))
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, "in.npz"), Path(folder, "out.npz")]
            np.savez(files[0], effects=effects, variances=known.variance, design=design)
            side = Path(__file__).with_name("effect_size_pymare_side.py")
            subprocess.run([python, side, *files], check=True)
            gaps = {k: np.abs(v - ours[k]).max() for k, v in np.load(files[1]).items()}
        print(f"PyMARE, {name}:", ", ".join(f"{k} within {v:.0e}" for k, v in gaps.items()))


def sdm() -> None:
    folder = data_folder() / "sdm"

    def theirs(name: str) -> np.ndarray:
        return read_volume(folder / "reference" / f"{name}.nii.gz").on_grid()

    with scratch_lab(processes=2) as lab:
        lab.ingest([folder / "input"], collection="sdm").wait()
        snapshot = lab.snapshot("sdm", collection="sdm")
        lab.submit(focibase.EffectSize(iterations=2, imputations=10), snapshot).wait()  # compiles
        results = []
        for options in ({}, {"null": "signs", "moderators": "age_mean_c"}):
            with metered() as usage:
                analysis = focibase.EffectSize(iterations=1000, **options)
                results.append(lab.submit(analysis, snapshot).result())
            processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
            in_all = sum(process.memory_full_info().pss for process in processes) / 1e6
            print(options, usage, f"{in_all:.0f} MB in all processes at the end")
        default, signs = ({k: v.get_fdata() for k, v in r.maps.items()} for r in results)
        print(*(results[0].tables["peaks"], results[1].tables["moderator_peaks"]), sep="\n")
        with lab.database.transaction() as connection:
            studies = code(connection, results[0].snapshot_id, results[0].spec).studies

    both = (theirs("sdm_mask") > 0) & grey_mask()
    print(f"{both.sum():,} voxels\n| Map | r | Range here | In SDM-PSI |")
    for own, name, unit in (
        ("g", "mean/mod1_g", 1),
        ("z", "mean/mod1_z", 1),
        ("tau2", "mean/mod1_tau2", 1),
        ("i2", "mean/mod1_h_i2", 100),
        ("age_mean_c_slope", "age/mod3_g", 1),
        ("age_mean_c_z", "age/mod3_z", 1),
    ):
        pair = signs[own][both], theirs(name)[both] / unit
        ranges = " | ".join(f"{each.min():.2f} to {each.max():.2f}" for each in pair)
        print(f"| {own} | {np.corrcoef(*pair)[0, 1]:.3f} | {ranges} |")
    nodes = Lattice(2 * np.argwhere(both[::4, ::4, ::4]))
    for name, each in (("scaled", kernel()), ("plain", Kernel(20, np.ones(both.shape)))):
        model = np.ones((studies.samples, 1)), imputation.quantiles(0, 50, studies.samples)
        found, at = imputation.estimate(bounds_on(nodes, studies, each), *model), 2 * nodes.nodes.T
        pairs = (found.value, theirs("mean/mod1_g")[*at]), (found.z, theirs("mean/mod1_z")[*at])
        print(f"{name} kernel, every 8 mm:", *(f"{np.corrcoef(*p)[0, 1]:.3f}" for p in pairs))
    passing = theirs("mean/corrp_voxel")[both] > 0.95
    for name, maps in (("default", default), ("signs", signs)):
        found = maps["z_voxel_fwe"][both] != 0
        print(f"{name}: {found.sum():,} voxels pass, {passing[found].mean():.1%} of them", end=" ")
        print(f"among SDM-PSI's {passing.sum():,}")
    print(f"Age: SDM-PSI's smallest corrected p is {1 - theirs('age/corrp_tfce').max():.2f}")
    top = np.unravel_index(np.abs(signs["age_mean_c_z_voxel_fwe"]).argmax(), both.shape)
    print(f"Its z at the highest voxel that passes here is {theirs('age/mod3_z')[top]:.2f}")


if __name__ == "__main__":
    for part in (pymare, sdm):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
