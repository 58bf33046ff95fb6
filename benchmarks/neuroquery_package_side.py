"""The neuroquery package's side of neuroquery_speed.py, run in its environment: FOLDER.

Nothing here downloads: the package is given our mask, foci, features and vocabulary.
"""

import resource
import sys
import time
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from neuroquery.encoding import NeuroQueryModel
from neuroquery.img_utils import coordinates_to_maps
from neuroquery.ridge import RidgeGCV
from neuroquery.smoothed_regression import SmoothedRegression
from neuroquery.tokenization import TextVectorizer
from scipy import sparse

folder = Path(sys.argv[1])
given, features = np.load(folder / "given.npz"), sparse.load_npz(folder / "features.npz")
foci = pd.DataFrame(given["points"], columns=list("xyz")).assign(pmid=given["article"])
mask = nib.Nifti1Image(given["mask"].astype(np.uint8), given["affine"])
out = {}

started = time.process_time()
maps, masker = coordinates_to_maps(foci, mask_img=mask, target_affine=None)
densities = maps.to_numpy() / maps.to_numpy().sum(axis=1, keepdims=True)
out["density_seconds"] = time.process_time() - started
del maps

started = time.process_time()
fitted = SmoothedRegression().fit(features, densities)
vectorizer = TextVectorizer.from_vocabulary(
    given["terms"].tolist(), frequencies=np.exp(1 - given["idf"]), add_unigrams=False
)
corpus = {"tfidf": features, "metadata": pd.DataFrame({"pmid": np.arange(len(densities))})}
model = NeuroQueryModel(vectorizer, fitted, masker.mask_img_, corpus)
model.to_data_dir(folder / "model")
out["fit_seconds"] = time.process_time() - started
out["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
    1e6 if sys.platform == "darwin" else 1e3
)
out["live_factors"] = fitted.smoothing_.V_.any(axis=0).sum()

# Its factorisation may be empty, so both sides relate terms by ours from here on.
np.save(folder / "model" / "smoothing" / "V.npy", given["embeddings"].astype(float))
fitted.smoothing_ = type(fitted.smoothing_).from_data_dir(folder / "model" / "smoothing")
out["z"], out["predict_seconds"] = [], []
for text in given["texts"].tolist():
    out["z"].append(masker.transform(model(text)["brain_map"]).ravel())
    started = time.process_time()
    for _ in range(5):
        model(text)
    out["predict_seconds"].append((time.process_time() - started) / 5)

reweighted, plain = fitted.regression_, RidgeGCV().fit(features.toarray(), densities)
np.savez(
    folder / "returned.npz",
    densities=densities[:50],
    plain_penalty=plain.alpha_,
    plain_coefficients=plain.coef_[:, reweighted.selected_features_],
    selected=reweighted.selected_features_,
    penalty_weights=reweighted.feat_penalty_,
    penalty=reweighted.alpha_,
    coefficients=reweighted.coef_,
    term_z=reweighted.z_maps(full=False).T,
    **out,
)
