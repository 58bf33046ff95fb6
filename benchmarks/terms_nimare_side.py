"""NiMARE's side of terms_speed.py, run in NiMARE's environment: RELEASE TOPIC OUTPUT.npz."""

import resource
import sys
import time
from pathlib import Path

import numpy as np
from nimare import io
from nimare.meta.cbma import MKDAChi2

folder, topic, output = Path(sys.argv[1]), sys.argv[2], sys.argv[3]


def file(ending):
    return str(next(folder.glob(f"*{ending}")))


started = time.process_time()
dataset = io.convert_neurosynth_to_dataset(
    file("coordinates.tsv.gz"),
    file("metadata.tsv.gz"),
    {"features": file("features.npz"), "vocabulary": file("vocabulary.txt")},
)
[label] = [name for name in dataset.get_labels() if name.endswith(f"__{topic}")]
having = dataset.get_studies_by_label(label, label_threshold=0.001)
groups = dataset.slice(having), dataset.slice(sorted(set(dataset.ids) - set(having)))
loading_seconds = time.process_time() - started

started = time.process_time()
result = MKDAChi2().fit(*groups)
seconds = time.process_time() - started

maps = {
    "association_z": "z_desc-association",
    "uniformity_z": "z_desc-uniformity",
    "posterior": "prob_desc-FgA_prior",
}
np.savez(
    output,
    seconds=seconds,
    loading_seconds=loading_seconds,
    peak_mb=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    / (1e6 if sys.platform == "darwin" else 1e3),
    articles=len(having),
    mask=dataset.masker.mask_img.get_fdata() > 0,
    affine=dataset.masker.mask_img.affine,
    **{ours: result.get_map(theirs).get_fdata() for ours, theirs in maps.items()},
)
