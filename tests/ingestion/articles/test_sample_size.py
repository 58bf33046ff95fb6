import pytest

from focibase_ingestion.articles.sample_size import analysed_groups, size_in_label, size_of_groups
from support.articles import read_table

FILLER = "The task had several parts, which are described in turn below. " * 90


def sizes_in(abstract, body):
    return sorted(group.size for group in analysed_groups(abstract, body))


def size_in_text(abstract, body):
    return size_of_groups(analysed_groups(abstract, body))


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
        ("We recruited 30 subjects. Four subjects were excluded for motion.", 26),
        ("We recruited 30 subjects. Data from one of them had to be discarded.", 29),
        ("We recruited 30 subjects. We had to exclude three subjects for motion.", 27),
        ("Thirty adults took part; two were excluded for motion.", 28),
        ("Thirty adults took part. Two adults were excluded. Three more adults withdrew.", 25),
        ("Thirty adults took part. Two adults were excluded for motion and one for sleep.", 27),
        ("Thirty adults took part. Three adults were excluded: one slept, two were ill.", 27),
        ("Thirty adults took part. Two adults were excluded from the ROI analysis.", 30),
        ("Thirty adults took part. Two volumes were discarded for all subjects.", 30),
        ("Thirty adults took part. Two adults were excluded. We mapped all 30 adults.", None),
        ("Eighteen adults took part. Of 21 subjects scanned, three were removed.", 18),
        ("Forty adults took part. Thus, data from 33 subjects were analysed.", 33),
        ("We recruited 20 patients and 22 controls. Three subjects were excluded.", None),
        ("Twenty age-matched controls were recruited.", None),
        ("Forty students rated the pictures. Twenty adults were scanned.", 20),
        ("Smith et al. scanned 12 patients, who were recruited in Ohio.", None),
        ("Thirty adults took part. Three were excluded for head motion.", 27),
        ("Thirty adults took part (three were later excluded for motion).", 27),
        ("Thirty adults took part. Those who moved (n = 3) were excluded.", None),
        ("Thirty adults took part. The final sample size was 27 (14 female).", 27),
        ("Of the 30 adults recruited, 27 were included in the analysis.", 27),
        ("After excluding those who moved, 27 adults were included in the analysis.", 27),
        ("Twenty-seven 8- to 12-year-old children participated.", 27),
        ("Thirty adults took part. The final sample of 26 adults was young.", 26),
        ("Thirty adults took part. We analysed data from 26 adults.", 26),
        ("Thirty adults took part. Of the 26 remaining adults, 12 were women.", 26),
        ("Thirty adults took part. The final sample had 12 adults in each group.", None),
        ("Thirty adults took part. Ten adults completed a follow-up.", 30),
        ("In 2014 patients were recruited.", None),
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
    assert size_in_text("We scanned 30 subjects.", body).count == 26
    assert size_in_text("We scanned 45 subjects.", body) is None


@pytest.mark.parametrize(
    ("text", "groups"),
    [
        (
            "We scanned 19 patients with autism (age 30 (4); 8 females) and 21 healthy controls.",
            {"patients with autism": 19, "healthy controls": 21},
        ),
        (
            "Fifty volunteers (24 patients, 26 controls) took part.",
            {"patients": 24, "controls": 26},
        ),
        (
            "Forty subjects took part, including 10 patients, 12 siblings and 18 controls.",
            {"patients": 10, "siblings": 12, "controls": 18},
        ),
        (
            "Sixty children were recruited (ADHD n = 28; controls n = 32).",
            {"ADHD": 28, "controls": 32},
        ),
        (
            "Smokers (n = 17) and healthy controls (n = 15) were scanned.",
            {"Smokers": 17, "healthy controls": 15},
        ),
        (
            "Twenty patients were recruited. Sixteen healthy controls also took part.",
            {"patients": 20, "healthy controls": 16},
        ),
        (
            "We recruited 20 patients and 22 controls. One patient and 5 controls were excluded.",
            {"patients": 19, "controls": 17},
        ),
        (
            "We recruited 25 patients and 22 controls. The final sample had 21 patients.",
            {"patients": 21, "controls": 22},
        ),
        (
            "We recruited 32 adults, who were divided into two groups of 16 subjects.",
            {"subjects, group 1": 16, "subjects, group 2": 16},
        ),
        ("Thirty adults (18 from Oslo, 12 from Bergen) took part.", {"adults": 30}),
    ],
)
def test_every_group_is_kept(text, groups):
    assert {group.name: group.size for group in analysed_groups("", text)} == groups


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("Twenty- four partici- pants took part.", [24]),
        ("Twentyfour adults took part.", [24]),
        ("Twenty adults took part, after two adults had been excluded.", [20]),
        ("We assessed 85 adults (aged 20 to 40) for eligibility. We enrolled 20 adults.", [20]),
        ("A hundred and twenty adults took part.", [120]),
        ("One-hundred-and-six adults took part.", [106]),
        ("Twenty professional dancers participated.", [20]),
        ("Twenty hospitals participated.", []),
        ("Twenty adults attended two sessions.", [20]),
        ("Participants (12 female, mean age 22, N = 24) were recruited.", [24]),
        ("Based on a power analysis, we recruited 20 adults.", [20]),
        ("Twenty adults, none of whom had joined the pilot study, were scanned.", [20]),
        ("Twenty adults were recruited as part of a larger study.", [20]),
        ("We tested the words in an online survey of 200 adults (mean age 22).", []),
        (
            "Forty adults took part in the EEG study. Twenty adults took part in the PET study.",
            [20],
        ),
        ("We tested 40 adults in a behavioural study and 20 adults in an fMRI study.", [20]),
        ("Thirteen adults participated in experiment 1.", []),
        ("Thirty adults took part. Ten adults completed the runs in reverse order.", [30]),
        ("Of 32 adults who were scanned, four were excluded.", [28]),
        ("We recruited 32 adults, four of whom were excluded.", [28]),
        ("Thirty adults took part, of whom 26 provided usable data.", [26]),
        ("Out of the 32 adults recruited, 28 completed the study.", [28]),
        ("Thirty adults (15 per group) took part.", [15, 15]),
        ("Thirty adults (16 musicians, 14 non-musicians) took part.", [14, 16]),
        ("Fifteen women with anorexia and 18 healthy men were enrolled.", [15, 18]),
        ("Eighteen type 2 diabetes patients and 15 controls were enrolled.", [15, 18]),
        ("Eighteen young adults took part. Fifteen older adults also took part.", [15, 18]),
        ("We scanned 18 patients. They were compared with 15 healthy adults.", [15, 18]),
        ("We recruited 20 patients with AD. We also recruited 16 patients with MCI.", [16, 20]),
        ("We scanned 20 older and 18 young adults. Two young adults were excluded.", [16, 20]),
        ("We scanned 20 patients and 17 controls. Two people per site were excluded.", []),
        ("We scanned 20 patients and 17 controls. Two men from each group were removed.", [15, 18]),
    ],
)
def test_ways_to_describe_a_sample(text, sizes):
    assert sizes_in("", f"Participants\n{text}") == sizes


@pytest.mark.parametrize(
    ("sequel", "sizes"),
    [
        ("Results are based on 26 adults.", [26]),
        ("Usable fMRI data were available for 26 adults.", [26]),
        ("The resulting sample consisted of 26 adults.", [26]),
        ("Therefore, our sample size was 26.", [26]),
        ("Twenty-six of them were included in the analysis.", [26]),
        ("Data of four adults were lost.", [26]),
        ("Four adults failed to complete the scan.", [26]),
        ("We excluded four for motion.", [26]),
        ("Four adults with motion in any run were excluded.", [26]),
        ("One adult was excluded for motion and another for sleep.", [28]),
        (
            "Two adults were excluded for motion. As noted, two adults were removed for motion.",
            [28],
        ),
        ("Two adults moved. Their data were excluded.", []),
        ("Two adults were excluded and replaced.", [30]),
        ("Two adults moved, but were not excluded.", [30]),
        ("Five adults rejected all unfair offers.", [30]),
        ("Two adults did not complete the last run.", [30]),
        ("Two adults were excluded from the PPI analysis.", [30]),
        ("The ROI analysis was based on 24 adults.", [30]),
        ("Eye-tracking data from 24 adults were analysed.", [30]),
        ("Fifteen adults were tested in the morning.", [30]),
        ("Skin conductance data from three adults were excluded.", [30]),
        ("Results did not change when two adults were excluded.", [30]),
        ("They were assigned to oxytocin (n = 16) or placebo (n = 14).", [14, 16]),
        ("They were assigned to one order (n = 16) or its reverse (n = 14).", [30]),
    ],
)
def test_what_becomes_of_those_enrolled(sequel, sizes):
    assert sizes_in("", f"Participants\nThirty adults took part. {sequel}") == sizes


def test_degrees_of_freedom_settle_rival_counts():
    body = "Thirty adults were recruited. Twenty-four adults underwent MRI."
    assert sizes_in("", body) == []
    assert sizes_in("", f"{body} They were fast, t(23) = 3.1, and good, F(1, 23) = 9.") == [24]


def test_exclusions_are_read_in_results_that_precede_the_methods():
    results = f"Results\nTwo adults were excluded for motion.\n{FILLER}\n"
    assert sizes_in("Faces.", f"{results}Participants\nThirty adults took part.") == [28]


def test_an_abstract_may_count_losses_after_the_screening():
    body = (
        "We enrolled 50 adults. Ten adults were excluded. This left us with 40 adults. "
        "Eight adults were later dropped."
    )
    assert sizes_in("We scanned 32 adults.", body) == [32]


def test_one_group_is_not_proposed_where_controls_are_often_named():
    assert sizes_in("", "Fifty adults took part. " + "The controls were faster. " * 12) == []


def test_patients_are_not_proposed_without_their_controls():
    assert analysed_groups("Patients differed from controls.", "We scanned 20 patients.") == []


@pytest.mark.parametrize("heading", ["", "2.1. Participants ", "Subjects. ", "METHODS\n"])
def test_text_from_a_pdf_needs_no_abstract_or_tidy_headings(heading):
    sample = "Twenty-two adults (12 women) took part. Two adults were excluded for motion."
    body = f"We scanned 20 adults. {FILLER}\n{heading}{sample}\n{FILLER}"
    assert [group.size for group in analysed_groups("", body)] == [20]


def test_an_article_keeps_its_groups():
    text = "Twelve patients and 14 controls underwent fMRI."
    article = read_table("Area | x y z\n=\nIFG | -42 18 24", text=text)
    assert [(group.size, group.evidence) for group in article.groups] == [(12, text), (14, text)]
    assert article.experiments[0].sample_size == 12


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
