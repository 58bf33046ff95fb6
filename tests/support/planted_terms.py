"""Articles whose topic shows both in their words and in where their foci lie."""

from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import sparse

from support.samples import jats

PLACES = {"pain": (38, 4, 2), "face": (40, -52, -18), "theory of mind": (-50, -58, 22)}
WORDINGS = {
    "pain": ["Painful heat was applied.", "We measured pain."],
    "face": ["People saw faces.", "A face was shown.", "Faces were rated."],
    "theory of mind": ["A Theory-of-Mind task was used.", "It needs theory of mind."],
}


def planted_articles(each=20, first_pmid=1):
    """Rows of pmid, topic, foci and XML."""
    random = np.random.default_rng(first_pmid)
    rows = []
    for number in range(each * len(PLACES)):
        topic = list(PLACES)[number % len(PLACES)]
        foci = [PLACES[topic] + random.normal(0, 3, 3), *random.uniform(-35, 35, (3, 3))]
        foci = np.round(foci).astype(int)
        wordings = WORDINGS[topic]
        abstract = wordings[number // len(PLACES) % len(wordings)] + " Older adults." * (number < 4)
        pmid = str(first_pmid + number)
        xml = jats(foci.tolist(), pmid=pmid, title="A study", extra="<p>Cocoa.</p>" * (number % 2))
        rows.append(
            (pmid, topic, foci, xml.replace("We studied working memory with fMRI.", abstract))
        )
    return rows


def write_release(folder, foci_by_pmid, terms, values, name="mine", kind="count"):
    """In Neurosynth's layout, with features of the abstract."""
    folder.mkdir()
    prefix = f"{folder}/data-neurosynth_version-7"
    points = [(pmid, *focus) for pmid, foci in foci_by_pmid.items() for focus in foci]
    for ending, rows in {
        "metadata.tsv": [("id", "title", "space"), *((p, "A study", "MNI") for p in foci_by_pmid)],
        "coordinates.tsv": [("id", "x", "y", "z"), *points],
        f"vocab-{name}_vocabulary.txt": [(term,) for term in terms],
    }.items():
        Path(f"{prefix}_{ending}").write_text("".join("\t".join(map(str, r)) + "\n" for r in rows))
    matrix = sparse.csr_matrix(np.array(values, dtype=float))
    sparse.save_npz(f"{prefix}_vocab-{name}_source-abstract_type-{kind}_features.npz", matrix)
    return folder


def blobs(heights, voxel_mm=2.0):
    """An image with a Gaussian of the given height at each topic's place."""
    axes = [np.arange(low, high, voxel_mm) for low, high in ((-80, 80), (-112, 80), (-60, 84))]
    centres = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    data = sum(
        height * np.exp(-((centres - PLACES[topic]) ** 2).sum(axis=-1) / 72)
        for topic, height in heights.items()
    )
    affine = nib.affines.from_matvec(np.eye(3) * voxel_mm, centres[0, 0, 0])
    return nib.Nifti1Image(data.astype(np.float32), affine)
