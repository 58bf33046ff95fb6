"""GCLDA beside NiMARE's, on one core: the time of a sweep, and whether the two find the same.

    uv run python benchmarks/gclda_speed.py [--speed-only]

Two chains never agree exactly, so ours are held to NiMARE's as NiMARE's are to each other.
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from threadpoolctl import threadpool_limits

from focibase.methods.neuroquery.chain import Chain, Settings
from focibase.methods.neuroquery.topics import Topics
from peers import ONE_CORE, peer_python
from text_release import Release, load_release

ASSIGNED = ("word_topics", "focus_topics", "focus_regions")


def corpus(release: Release, chosen: np.ndarray) -> tuple:
    """What a chain is given: counts, points, and each article's number of foci."""
    foci = np.bincount(release.article)[chosen]
    return release.counts(chosen)[1][chosen], release.points[chosen[release.article]], foci


def nimare(given: tuple, **settings: int) -> dict[str, np.ndarray]:
    counts, points, foci = given
    side = Path(__file__).with_name("gclda_nimare_side.py")
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "given.npz"), Path(folder, "found.npz")
        article = np.repeat(np.arange(len(foci)), foci)
        dense = counts.astype(np.int16).toarray()
        np.savez(files[0], counts=dense, points=points, article=article, **settings)
        python = peer_python("nimare", "nimare==0.22.1")
        subprocess.run([python, side, *files], check=True, env=os.environ | ONE_CORE)
        return dict(np.load(files[1]))


def sweep_seconds(chain: Chain, sweeps: int) -> list[float]:
    seconds = []
    for number in range(sweeps):
        started = time.process_time()
        chain.sweep(number)
        seconds.append(time.process_time() - started)
    return seconds


def speed(release: Release) -> None:
    """The first sweep of each side compiles, and is not counted."""
    given = corpus(release, np.ones(len(release.pmids), dtype=bool))
    print(f"{len(given[2]):,} articles, {given[0].sum():,.0f} words, {len(given[1]):,} foci")
    for topics in (200, 100):
        theirs = nimare(given, topics=topics, sweeps=4, chains=1)
        ours = np.median(sweep_seconds(Chain(*given, Settings(topics)), 4)[1:])
        other = np.median(theirs["seconds"][0, 1:])
        print(
            f"{topics} topics: a sweep takes {ours:.3f} CPU s, and NiMARE's {other:.2f} s, "
            f"{other / ours:.1f} times as long, in {theirs['peak_mb']:.0f} MB",
            flush=True,
        )


def matched(first: Topics, second: Topics, points: np.ndarray) -> list[float]:
    """The mean correlation of maps and of terms, over the best pairing of topics."""
    count = len(first)
    maps = [np.exp(each.log_densities(points, slice(None))).T for each in (first, second)]
    of_maps = np.corrcoef(*maps)[:count, count:]
    of_terms = np.corrcoef(first.terms_given_topic.T, second.terms_given_topic.T)[:count, count:]
    pairs = linear_sum_assignment(of_maps + of_terms, maximize=True)
    return [of_maps[pairs].mean(), of_terms[pairs].mean()]


def agreement(release: Release, topics: int = 20, sweeps: int = 200, chains: int = 3) -> None:
    chosen = release.pmids % 15 == 0
    given, densities = corpus(release, chosen), release.densities.subset(chosen)
    found = nimare(given, topics=topics, sweeps=sweeps, chains=chains)
    theirs = [
        Chain(*given, Settings(topics), {name: found[name][n] for name in ASSIGNED})
        for n in range(chains)
    ]
    ours = [Chain(*given, Settings(topics, seed=seed)) for seed in range(chains)]
    for chain in ours:
        sweep_seconds(chain, sweeps)
    print(f"\n{chosen.sum():,} articles, {topics} topics, {sweeps} sweeps, {chains} chains a side")
    for name in ("means", "covariances"):
        apart = np.abs(getattr(theirs[0].regions(), name) - found[name][0]).max()
        print(f"{name} from NiMARE's assignments: within {apart:.1g}")
    for name, side in (("ours", ours), ("NiMARE's", theirs)):
        of_foci, of_words = np.round([chain.log_likelihoods() for chain in side], 3).T
        print(f"log-likelihood, {name}: {of_foci} a focus, {of_words} a word")
    ours, theirs = ([Topics.of_chain(c, given[0], densities) for c in s] for s in (ours, theirs))
    points = densities.lattice.centres(np.arange(len(densities.lattice.voxels)))
    for name, pairs in (("ours", product(ours, theirs)), ("NiMARE's", combinations(theirs, 2))):
        maps, terms = np.mean([matched(*pair, points) for pair in pairs], axis=0)
        print(f"{name} with NiMARE's: r {maps:.2f} for maps, {terms:.2f} for terms")


if __name__ == "__main__":
    with threadpool_limits(1):
        loaded = load_release()
        speed(loaded)
        if "--speed-only" not in sys.argv:
            agreement(loaded)
