"""NiMARE's side of gclda_speed.py, run in NiMARE's environment: INPUT.npz OUTPUT.npz."""

import resource
import sys
import time

import numpy as np
import pandas as pd
from nimare.annotate.gclda import GCLDAModel

given = np.load(sys.argv[1])
ids = np.array([f"{number:06}" for number in range(len(given["counts"]))])
counts = pd.DataFrame(given["counts"], ids, [f"term{n}" for n in range(given["counts"].shape[1])])
foci = pd.DataFrame(given["points"], columns=list("xyz")).assign(id=ids[given["article"]])

found = {}
for seed in range(int(given["chains"])):
    model = GCLDAModel(counts, foci, n_topics=int(given["topics"]), seed_init=seed + 1)
    model.seed = 10**6 * seed  # otherwise all chains draw the same numbers
    model._update_regions()
    seconds = []
    for _ in range(int(given["sweeps"])):
        started = time.process_time()
        model._update(loglikely_freq=10**9)  # its log-likelihood would take longer than the sweep
        seconds.append(time.process_time() - started)
    kept = {
        "word_topics": model.topics["wtoken_topic_idx"],
        "focus_topics": model.topics["peak_topic_idx"],
        "focus_regions": model.topics["peak_region_idx"],
        "means": model.topics["regions_mu"][:, :, 0].swapaxes(0, 1),
        "covariances": model.topics["regions_sigma"].swapaxes(0, 1),
        "seconds": seconds,
    }
    for name, values in kept.items():
        found.setdefault(name, []).append(values)

unit = 1e6 if sys.platform == "darwin" else 1e3
np.savez(sys.argv[2], peak_mb=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit, **found)
