"""NeuroQuery on the whole release: time, memory, held-out scores, and some known maps.

    uv run python benchmarks/neuroquery_corpus.py [--fit-only]

One worker process on one thread. The articles whose PMID ends in 0 are held out. Two small random
samples show what a lab's own corpus can give.
"""

import os
import sys

import numpy as np

import focibase
from focibase.analyses.neuroquery.model import NeuroQueryModel
from focibase.images import brain_mask
from focibase.methods import grid
from labs import metered, scratch_lab
from neuroquery_speed import prediction_seconds, texts
from peers import ONE_CORE, data_folder

QUERIES = ["prosopagnosia", "aphasia", "calculation", "arithmetic", "ADHD"]


def fit(
    lab: "focibase.Lab", name: str, snapshot: str = "all", **parameters: object
) -> "focibase.Result":
    with metered() as usage:
        job = lab.submit(focibase.NeuroQuery(**parameters), snapshot).wait(progress=False)
    print(
        f"\n{name}: {usage.cpu_seconds:.0f} CPU s, {usage.seconds:.0f} s by the clock, "
        f"{usage.peak_mb:.0f} MB"
    )
    result = job.result()
    if "evaluation" in result.tables:
        print(result.tables["evaluation"].round(4).to_string(index=False), flush=True)
    return result


def print_maps(model: NeuroQueryModel) -> None:
    maps = {}
    for text in QUERIES:
        prediction = model.predict(text)
        z = maps[text] = prediction.z.get_fdata()
        peak = grid.voxel_centres(np.unravel_index(z.argmax(), z.shape))
        left = (grid.voxel_centres(np.argwhere(z > 3))[:, 0] < 0).mean()
        print(
            f"{text}: z {z.max():.1f} at {peak.tolist()}, {left:.0%} of z > 3 on the left, support "
            f"{prediction.support:.2f}, through {list(prediction.terms.term[:3])}, "
            f"{len(prediction.warnings)} warnings"
        )
    r = np.corrcoef(maps["calculation"][brain_mask()], maps["arithmetic"][brain_mask()])[0, 1]
    print(f"calculation and arithmetic: r {r:.2f}")
    *words, _, paper = (prediction_seconds(model, text) * 1e3 for text in texts())
    print(f"a word: {np.mean(words):.0f} ms, a paper: {paper:.0f} ms", flush=True)


def main() -> None:
    os.environ.update(ONE_CORE)
    with scratch_lab(processes=1) as lab:
        lab.ingest(data_folder() / "neuroquery").wait(progress=False)
        lab.snapshot("all")
        result = fit(lab, "fit")
        size = result.sql("select octet_length(arrays) as n from models where job_id = :job_id").n
        print(f"{result.summary}\nstored: {size[0] / 1e6:.0f} MB")
        print_maps(result.model)
        if "--fit-only" in sys.argv:
            return
        ending_in_0 = "article_id in (select id from articles where right(pmid::text, 1) = '0')"
        evaluated = {"evaluate": True, "held_out": lab.snapshot("tenth", where=ending_in_0)}
        fit(lab, "fit and evaluation", **evaluated)
        # Matching with the intercept rewards too small a penalty. This shows by how much.
        fit(lab, "plain ridge with the penalty 1", variant="ridge", penalties=1, **evaluated)
        for size in (300, 1000):
            chosen = f"select id from articles order by md5(pmid::text) limit {size}"
            part = lab.snapshot(f"{size} articles", where=f"article_id in ({chosen})")
            fit(lab, f"{part.name}, with evaluation", part.name, evaluate=True)


if __name__ == "__main__":
    main()
