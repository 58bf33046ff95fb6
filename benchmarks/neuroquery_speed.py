"""A NeuroQuery fit and its predictions beside the authors' package, on a part of the release.

    uv run python benchmarks/neuroquery_speed.py [ARTICLES]

Times are CPU seconds on one thread. Ours run from submitting to the stored model, in a fresh
worker, and include PostgreSQL. The package's start from foci and features in memory. It takes
about eight minutes for the default 2,000 articles.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

import focibase
from focibase.analyses.neuroquery.model import NeuroQueryModel
from focibase.methods import grid
from focibase.methods.neuroquery.encoder import Encoder
from focibase.methods.neuroquery.regression import fit_plain, fit_selected
from labs import metered, scratch_lab
from peers import ONE_CORE, data_folder, peer_python

WORDS = ["face", "pain", "reward", "speech", "motor", "aphasia", "arithmetic", "fear"]
SENTENCE = "Participants listened to sentences and judged the emotion of the speaker's voice."
PADDING = 4  # voxels, so that the package's smoothing reflects nothing at the image's edge


def texts() -> list[str]:
    from focibase.analyses.neuroquery.queries import read_text

    longest = max((data_folder() / "articles").rglob("*.xml"), key=lambda p: p.stat().st_size)
    return [*WORDS, SENTENCE, "\n".join(read_text(longest).values())]


def prediction_seconds(model: NeuroQueryModel, text: str) -> float:
    model.predict(text)
    started = time.process_time()
    for _ in range(5):
        model.predict(text)
    return (time.process_time() - started) / 5


def run_package(model: NeuroQueryModel, idf: np.ndarray, queries: list[str]) -> dict:
    """It rounds foci down to a voxel, so it gets each just past the centre of ours."""
    encoder = model.encoder
    lattice, foci = encoder.densities.lattice, encoder.densities.foci.tocoo()
    affine = grid.AFFINE @ np.diag([2, 2, 2, 1])
    affine[:3, 3] = grid.voxel_centres(2 * (lattice.corner - PADDING))
    cells = np.column_stack(np.unravel_index(foci.col, lattice.shape)) + PADDING + 0.01
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sparse.save_npz(folder / "features.npz", sparse.csr_matrix(encoder.features))
        np.savez(
            folder / "given.npz",
            points=np.repeat(cells @ affine[:3, :3] + affine[:3, 3], foci.data, axis=0),
            article=np.repeat(foci.row, foci.data),
            mask=np.pad(lattice.inside, PADDING),
            affine=affine,
            terms=model.vocabulary,
            idf=idf,
            embeddings=encoder.smoothing.embeddings,
            texts=queries,
        )
        script = Path(__file__).with_name("neuroquery_package_side.py")
        command = [peer_python("neuroquery", "neuroquery==1.1.0"), script, folder]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"neuroquery failed:\n{done.stderr[-2000:]}")
        return dict(np.load(folder / "returned.npz"))


def compare(name: str, ours: np.ndarray, theirs: np.ndarray) -> None:
    gap = np.abs(ours - theirs).max() / np.abs(theirs).max()
    r = np.corrcoef(ours.ravel(), theirs.ravel())[0, 1]
    print(f"{name}: r {r:.6f}, largest difference {gap:.1g} of the largest value")


def print_agreement(model: NeuroQueryModel, theirs: dict, queries: list[str]) -> None:
    encoder, selected = model.encoder, theirs["selected"]
    given = (encoder.features, encoder.densities)
    first = np.eye(len(encoder.densities), len(theirs["densities"]))
    compare("densities", encoder.densities.combine(first).T, theirs["densities"])
    terms = np.eye(encoder.features.shape[1])[:, selected]
    plain = replace(encoder, regression=fit_plain(*given, [float(theirs["plain_penalty"])]))
    compare("plain ridge at its penalty", plain.maps(terms), theirs["plain_coefficients"])
    fit = fit_selected(*given, [float(theirs["penalty"])], selected, theirs["penalty_weights"])
    same_terms: Encoder = replace(encoder, regression=fit)
    compare("reweighted ridge on its terms", same_terms.maps(terms), theirs["coefficients"])
    compare("z maps of its terms", same_terms.z_maps(terms), theirs["term_z"])

    ours = encoder.regression.selected
    shared = len(np.intersect1d(ours, selected))
    print(f"selected terms: ours {len(ours)}, its {len(selected)}, both {shared}")
    voxels = tuple(grid.nearest_voxels(encoder.densities.lattice.centres(slice(None))).T)
    for text, z in zip(queries, theirs["z"], strict=True):
        own = model.predict(text).z.get_fdata()[voxels]
        r = np.corrcoef(own, z)[0, 1] if own.any() and z.any() else np.nan
        print(f"  each with its own selection, {text[:20]!r}: r {r:.3f}")


def main() -> None:
    os.environ.update(ONE_CORE)
    articles, queries = int(sys.argv[1]) if sys.argv[1:] else 2000, texts()
    with scratch_lab(processes=1) as lab:
        lab.ingest(data_folder() / "neuroquery").wait()
        chosen = f"select id from articles order by md5(pmid::text) limit {articles}"
        snapshot = lab.snapshot("part", where=f"article_id in ({chosen})")
        with metered() as usage:
            job = lab.submit(focibase.NeuroQuery(), snapshot).wait()
        result = job.result()
        model, idf = result.model, result.tables["vocabulary"].set_index("term").idf
    print(result.summary)
    predicting = [prediction_seconds(model, text) for text in queries]
    theirs = run_package(model, idf[model.vocabulary].to_numpy(), queries)

    total = theirs["density_seconds"] + theirs["fit_seconds"]
    print(f"fit: {usage.cpu_seconds:.1f} s; the package {total:.0f} s, ", end="")
    print(f"{total / usage.cpu_seconds:.0f}x, of which densities {theirs['density_seconds']:.0f} s")
    print(f"the package took {theirs['peak_mb']:.0f} MB and kept {theirs['live_factors']} factors")
    for name, at in (("a word", slice(-2)), ("a sentence", -2), ("a paper", -1)):
        ours, slow = np.mean(predicting[at]), np.mean(theirs["predict_seconds"][at])
        print(f"{name}: {ours * 1e3:.0f} ms, the package {slow * 1e3:.0f} ms, {slow / ours:.1f}x")
    print(
        f"penalties: ours {result.summary['ridge_penalty']:.3g} and "
        f"{result.summary['reweighted_penalty']:.3g}, its {theirs['plain_penalty']:.3g} and "
        f"{theirs['penalty']:.3g}"
    )
    print_agreement(model, theirs, queries)


if __name__ == "__main__":
    main()
