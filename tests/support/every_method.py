"""A small simulated lab, and one job of every method. Run as a script, it saves their reports."""

import sys
from pathlib import Path

import numpy as np

import focibase
from focibase.analyses.catalogue import method_names
from focibase.images import grid_image
from support import neuroquery
from support.neuroquery import TOPICS, as_files, literature
from support.samples import ingest

PLACES = {topic: place for topic, (place, _, _) in TOPICS.items()}


def places_as_labels():
    """As a mask, it keeps jobs quick and maps small."""
    return neuroquery.places_as_labels(radius=11)


def stock(lab):
    ingest(lab, as_files(literature(64)), "simulated")
    for topic in TOPICS:
        about = f"article_id in (select id from articles where title like '{topic}%')"
        lab.edit(
            lab.experiments(where=about),
            tasks=topic,
            sample_size=18,
            variables={"topic": topic},
            reason="Coded",
        )
    lab.add_atlas("places", grid_image(places_as_labels()), dict(enumerate(PLACES, 1)))
    lab.add_vocabulary("topics", terms=list(TOPICS))
    lab.snapshot("all", collection="simulated")
    lab.snapshot("faces and pain", task=["face", "pain"])
    lab.snapshot("faces and speech", task=["face", "speech"])


def run_every_method(lab):
    labels = places_as_labels()
    small = {"mask": grid_image((labels > 0).astype(np.uint8))}
    quick = small | {"iterations": 100, "atlas": "places"}
    paired = quick | {"other": "faces and speech", "cluster_forming_p": 0.01}
    words = {"min_articles": 3}
    z_map = grid_image(np.where(labels == 1, 5, 0).astype(np.float32))
    analyses = [
        focibase.NeuroQuery(factors=4, evaluate=True, folds=1, **words, **small),
        focibase.ALE(tfce=True, **quick),
        focibase.MKDA(**quick),
        focibase.ALEModerator(moderator="topic", **quick),
        focibase.ALEFailSafe(noise_sets=2, max_noise=10, **quick),
        focibase.ALESubsample(subsamples=20, **quick),
        focibase.ALEClustering(groups=[2, 3], shuffles=20, subsamples=10, **quick),
        focibase.EffectSize(default_threshold_p=0.001, **quick),
        focibase.MACM(label="face", **quick),
        focibase.Features(vocabulary="topics"),
        focibase.ReverseInference(terms="pain", **words, **small),
        focibase.Decode(image=z_map, **words, **small),
        focibase.AuthorTopic(components=[1, 2], restarts=2, folds=2, **small),
        focibase.AuthorTopic(components=2, restarts=2, authors="experiments", **small),
        focibase.PaMiNI(max_regions=6, restarts=5, permutations=100),
        focibase.GCLDA(topics=4, iterations=20, **words, **small),
    ]
    pairs = [focibase.ALEContrast, focibase.ALEConjunction, focibase.MKDAChiSquare]
    jobs = lab.submit_all((analysis, "all") for analysis in analyses)
    jobs.append(lab.submit(focibase.MapToText(model=jobs[-1].wait(), image=z_map), "all"))
    jobs += lab.submit_all((kind(**paired), "faces and pain") for kind in pairs)
    jobs.append(lab.predict(jobs[0].wait(), "painful heat"))
    assert {job.kind for job in jobs} == set(method_names())
    return lab.results(jobs)


if __name__ == "__main__":
    with focibase.connect() as connected:
        stock(connected)
        for result in run_every_method(connected):
            print(result.save(Path(sys.argv[1]) / f"{result.job_id} {result.kind}"))
