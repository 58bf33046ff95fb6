import pytest

from focibase_ingestion.articles.sample_size import size_in_label, size_in_text
from support.articles import read_table


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Twenty‐three right-handed students (12 women, aged 19–31) took part.", 23),
        ("One hundred and four healthy adults were recruited.", 104),
        ("We scanned 1,206 participants.", 1206),
        ("Nine women and seven men participated.", 16),
        ("Eight female and eight male healthy volunteers participated.", 16),
        ("Twenty volunteers, 12 women, participated.", 20),
        ("Twenty patients and 12 healthy men participated.", 12),
        ("Fifteen violent offenders and 19 control subjects were recruited.", 15),
        ("The sample consisted of 21 patients with epilepsy and 17 HC.", 17),
        ("We recruited 30 subjects. Four were excluded, leaving 26 subjects.", 26),
        ("We recruited 30 subjects. The final sample (n = 27) was analysed.", 27),
        ("Eighteen volunteers took part. Two additional subjects were excluded.", 18),
        ("Ten subjects took part in a pilot study. Sixteen volunteers were scanned.", 16),
        ("We recruited 30 subjects. Four subjects were excluded for motion.", None),
        ("We recruited 30 subjects. Data from one of them had to be discarded.", None),
        ("Twelve subjects took part in Experiment 1, and others in Experiment 2.", None),
        ("Ten and twelve students took part in the two sessions, respectively.", None),
        ("Twelve participants per group were scanned.", None),
        ("Twenty subjects were recruited. Fourteen patients underwent MRI.", None),
        ("After 20 trials participants were tested again.", None),
        ("Healthy 8-year-old children participated.", None),
        ("Participants were 20 to 35 years old.", None),
    ],
)
def test_size_from_the_methods(text, count):
    size = size_in_text("", f"Participants\n{text}")
    assert (size and size.count) == count
    assert size is None or size.evidence in text


def test_an_abstract_settles_how_many_remained():
    body = "Subjects\nWe recruited 30 subjects. Four subjects were excluded."
    assert size_in_text("We scanned 26 subjects.", body).count == 26
    assert size_in_text("We scanned 30 subjects.", body) is None


@pytest.mark.parametrize(
    ("label", "count"),
    [("Men (n = 12) > women (N=11)", 11), ("Clusters of n = 20 voxels", None), ("Mean = 4", None)],
)
def test_size_from_a_caption(label, count):
    size = size_in_label(label)
    assert (size and size.count) == count


def test_an_experiment_keeps_the_sentence():
    text = "Sixteen volunteers took part. They lay in the fMRI scanner."
    (experiment,) = read_table("Area | x y z\n=\nIFG | -42 18 24", text=text).experiments
    assert (experiment.sample_size, experiment.sample_size_origin) == (16, "extracted")
    assert experiment.sample_size_evidence == "Sixteen volunteers took part."


def test_single_subjects_do_not_get_the_size_of_the_group():
    text = "Sixteen volunteers took part. They lay in the fMRI scanner."
    (experiment,) = read_table("Subject | x y z\n=\nS1 | -42 18 24", text=text).experiments
    assert experiment.sample_size is None
