import pytest

from focibase_ingestion.articles.thresholds import stated_threshold
from focibase_ingestion.records import Threshold
from support.articles import read_table


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (
            "Maps were thresholded at p < .001 uncorrected, with an extent of ten voxels.",
            {"voxel_p": 0.001, "cluster_voxels": 10, "correction": "none"},
        ),
        (
            "Contrasts were thresholded at P ≤ 0.05, FWE-corrected (k > 20).",
            {"voxel_p": 0.05, "cluster_voxels": 20, "correction": "FWE"},
        ),
        (
            "We used a cluster-forming threshold of p<0.001 and a cluster-level FDR of q<0.05.",
            {"voxel_p": 0.001, "cluster_p": 0.05, "correction": "FDR"},
        ),
        (
            "Images were thresholded at Z > 3.1 with a corrected cluster threshold of p = 0.05.",
            {"voxel_z": 3.1, "cluster_p": 0.05, "correction": "other"},
        ),
        ("The maps were thresholded at t(19) > 3.58.", {"voxel_t": 3.58}),
        ("Maps were thresholded at p < 0.05, FWE-corrected with TFCE.", {"correction": "FWE"}),
        ("Maps were corrected with AlphaSim at p < 0.05.", {"correction": "other"}),
        ("The initial voxel threshold was p < 0.005, uncorrected.", {"voxel_p": 0.005}),
    ],
)
def test_a_stated_threshold(text, fields):
    assert stated_threshold(f"We fitted a model. {text}") == Threshold(text, **fields)


@pytest.mark.parametrize(
    "text",
    [
        "For display, maps were thresholded at p < 0.01.",
        "Small-volume correction used a voxel threshold of p < 0.05.",
        "Reaction times were corrected by Bonferroni's method, with a threshold of p < 0.01.",
        "Maps were thresholded at p < 0.001. Other maps were thresholded at p < 0.01.",
        "Maps were thresholded at p < 5 × 10-4.",
        "Pain thresholds were higher in men (p < 0.01).",
    ],
)
def test_no_threshold_is_taken_from(text):
    assert stated_threshold(text) is None


def test_an_article_keeps_its_threshold():
    text = "The fMRI maps were thresholded at p < 0.001."
    article = read_table("Area | x y z\n=\nIFG | -42 18 24", text=text.replace("<", "&lt;"))
    assert article.threshold == Threshold(text, voxel_p=0.001)
