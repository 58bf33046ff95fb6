"""NiMARE's side of ale_speed.py, run in NiMARE's environment: INPUT.npz MASK OUTPUT.npz."""

import sys
import time

import numpy as np
from nimare.dataset import Dataset
from nimare.meta.cbma import ALE, ALESubtraction, MKDAChi2, MKDADensity
from nimare.utils import get_masker

given = np.load(sys.argv[1])
masker = get_masker(sys.argv[2])


def dataset(experiments):
    studies = {}
    for number in experiments:
        x, y, z = given["points"][given["experiment"] == number].T.tolist()
        contrast = {
            "coords": {"space": "MNI", "x": x, "y": y, "z": z},
            "metadata": {"sample_sizes": [int(given["sample_sizes"][number])]},
        }
        studies[f"study{number:04}"] = {"contrasts": {"1": contrast}}
    return Dataset(studies, target="mni152_2mm", mask=masker)


def seconds_an_iteration(run, iterations):
    """The difference between a long and a short run, so that set-up and compiling cancel."""
    seconds = []
    for count in (3, 3, 3 + iterations):
        start = time.process_time()
        run(count)
        seconds.append(time.process_time() - start)
    return (seconds[2] - seconds[1]) / iterations


def fwe_seconds(estimator, iterations, *datasets):
    result = estimator.fit(*datasets)
    return seconds_an_iteration(
        lambda count: estimator.correct_fwe_montecarlo(result, n_iters=count, n_cores=1), iterations
    )


everything = np.arange(len(given["sample_sizes"]))
whole = dataset(everything)
halves = dataset(everything[given["in_first"]]), dataset(everything[~given["in_first"]])
iterations = int(given["iterations"])
out = {
    "ale": fwe_seconds(ALE(), 2 * iterations, whole),
    "mkda": fwe_seconds(MKDADensity(), 4 * iterations, whole),
    "chi-square": fwe_seconds(MKDAChi2(), iterations, *halves),
    "contrast": seconds_an_iteration(
        lambda count: ALESubtraction(n_iters=count, vfwe_only=False).fit(*halves), 2 * iterations
    ),
    "contrast without clusters": seconds_an_iteration(
        lambda count: ALESubtraction(n_iters=count).fit(*halves), 8 * iterations
    ),
}
if given["agreement_iterations"]:
    contrast = ALESubtraction(n_iters=int(given["agreement_iterations"]), random_state=0)
    contrast = contrast.fit(*halves)
    out["difference"] = contrast.get_map("stat_desc-group1MinusGroup2", return_type="array")
    out["contrast_z"] = contrast.get_map("z_desc-group1MinusGroup2", return_type="array")
    out["chi_z"] = MKDAChi2().fit(*halves).get_map("z_desc-association", return_type="array")
    numbers = masker.inverse_transform(np.arange(1.0, len(out["chi_z"]) + 1))
    at = np.argwhere(numbers.get_fdata() > 0)
    at = at[np.argsort(numbers.get_fdata()[tuple(at.T)])]
    out["points"] = at @ numbers.affine[:3, :3].T + numbers.affine[:3, 3]
np.savez(sys.argv[3], **out)
