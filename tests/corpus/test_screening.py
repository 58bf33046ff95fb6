"""Deciding on records, alone and in a team."""

import random

import pytest
from sklearn.metrics import cohen_kappa_score

import focibase
from support.reviews import paper, searched
from support.samples import ingest, jats

FOCI = [(-44, 20, 30), (40, 22, 28), (0, 14, 48)]


def outcomes(lab, stage="abstract"):
    return list(lab.articles("wm")[f"{stage}_decision"].fillna(""))


def test_two_reviewers_are_blind_until_both_have_decided(lab):
    ids = searched(lab, [paper(n, relevant=n % 3 == 0) for n in range(12)])
    ann, bo = lab.screening("wm", "ann"), lab.screening("wm", "bo")
    ann.configure(reviewers=2)
    untouched = list(bo.next(None).id)
    ann.decide([ids[3], ids[6], ids[9]], "include")
    ann.decide(ids[1], "exclude")
    assert list(bo.next(None).id) == untouched
    assert bo.decisions().empty and bo.conflicts().empty and bo.progress()["included"] == 0
    assert ann.next(1).id[0] == ids[0]
    bo.decide([ids[1], ids[3]], "exclude")
    bo.decide(ids[6], "maybe")
    assert outcomes(lab)[1:10] == ["exclude", "", "conflict", "", "", "include", "", "", "waiting"]
    [conflict] = bo.conflicts().itertuples()
    assert (conflict.reviewers, conflict.verdicts) == (["ann", "bo"], ["include", "exclude"])
    assert list(bo.next(stage="full_text").id) == [ids[6]]
    lab.screening("wm", "cy").resolve(ids[3], "include")
    assert outcomes(lab)[3] == "include" and bo.conflicts().empty
    ann.decide(ids[3], "exclude")
    assert outcomes(lab)[3] == "exclude"


def test_kappa_is_that_of_the_first_decisions(lab):
    ids, rng = searched(lab, [paper(n) for n in range(40)]), random.Random(1)
    first = [rng.random() < 0.4 for _ in ids]
    second = [said != (rng.random() < 0.2) for said in first]
    for name, said in {"ann": first, "bo": second}.items():
        for verdict, wanted in {"include": True, "exclude": False}.items():
            chosen = [id_ for id_, one in zip(ids, said, strict=True) if one == wanted]
            lab.screening("wm", name).decide(chosen, verdict)
    lab.screening("wm", "bo").decide(ids, "include")
    [pair] = lab.screening("wm").agreement().itertuples()
    assert pair.records == 40
    assert pair.kappa == pytest.approx(cohen_kappa_score(first, second))


def test_undo_goes_back_decision_by_decision_and_history_keeps_all(lab):
    [article] = searched(lab, [paper(1)])
    screening = lab.screening("wm")
    screening.decide(article, "include", note="Looks right")
    screening.decide(article, "exclude")
    assert list(screening.decisions().stands) == [False, True]
    assert screening.undo() == article and outcomes(lab) == ["include"]
    assert screening.undo() == article and outcomes(lab) == [""]
    assert screening.undo() is None
    assert list(screening.decisions().is_undone) == [True, True]


def test_merged_articles_with_opposite_decisions_are_a_conflict(lab):
    ids = searched(lab, [paper(1), paper(2)])
    screening = lab.screening("wm")
    screening.decide(ids[0], "include")
    screening.decide(ids[1], "exclude")
    merge = screening.merge(*ids)
    assert outcomes(lab) == ["conflict"]
    screening.decide(ids[0], "include")
    assert outcomes(lab) == ["include"]
    screening.undo()
    lab.revert(merge, reason="Two papers")
    assert outcomes(lab) == ["include", "exclude"]


def test_spellings_of_a_reason_are_one_row(lab):
    ids = searched(lab, [paper(n) for n in range(6)])
    screening = lab.screening("wm")
    given = ["Not fMRI", "not-fmri.", "EEG", "Age < 18", "Age > 18"]
    for id_, reason in zip(ids, given, strict=False):
        screening.decide(id_, "exclude", reason, "full text")
    screening.configure(renamed={"eeg": "not fmri"}, reasons=["NOT fMRI", "Age < 18"])
    assert lab.prisma("wm").counts["reasons"] == {"NOT fMRI": 3, "Age < 18": 1, "Age > 18": 1}
    with pytest.raises(focibase.UsageError, match='Did you mean "NOT fMRI"'):
        screening.decide(ids[5], "exclude", "NOT MRI", "full_text")
    with pytest.raises(focibase.UsageError, match="needs a reason"):
        screening.decide(ids[5], "exclude", stage="full_text")
    assert screening.reasons == ["NOT fMRI", "Age < 18", "Not retrieved"]


def test_reviewers_who_exclude_a_full_text_for_different_reasons_must_agree_on_one(lab):
    [article] = searched(lab, [paper(1)])
    lab.screening("wm").configure(reviewers=2)
    for name, reason in {"ann": "No fMRI", "bo": "Patients"}.items():
        lab.screening("wm", name).decide(article, "exclude", reason, "full_text")
    assert outcomes(lab, "full_text") == ["conflict"]


def test_bad_decisions_are_refused_whole(lab):
    ids = searched(lab, [paper(1), paper(2)])
    [stranger] = searched(lab, [paper(3)], collection="other")
    screening = lab.screening("wm")
    screening.decide(ids[1], "exclude")
    for arguments, message in [
        (([ids[0], stranger], "include"), "not in this collection"),
        ((ids[0], "perhaps"), "'include', 'exclude' or 'maybe'"),
        ((ids[0], "include", None, "third"), "no stage"),
        (("10.5555/paper.1", "include"), "by their id"),
        ((ids, "include", None, "full_text"), "excluded by its title"),
    ]:
        with pytest.raises(focibase.FocibaseError, match=message):
            screening.decide(*arguments)
    assert len(screening.decisions()) == 1


def test_an_excluded_article_takes_its_experiments_from_that_review_alone(lab):
    ids = searched(lab, [paper(1), paper(2)])
    texts = {f"{n}.xml": jats(FOCI[n:], doi=paper(n)["DO"], title=paper(n)["TI"]) for n in (1, 2)}
    ingest(lab, texts, "wm")
    screening = lab.screening("wm")
    screening.decide(ids[0], "exclude", "Patients", "full_text")
    taken = lab.snapshot("wm", collection="wm")
    assert list(taken.experiments().article_id) == [ids[1]]
    assert "its article is excluded by its full text: Patients" in taken.describe()
    assert list(lab.review_queue(collection="wm").article_id) == [ids[1]]
    assert lab.snapshot("all").counts["articles"] == 1
    screening.decide(searched(lab, [paper(3), paper(4)], "Embase")[0], "exclude")
    counts = lab.snapshot("searched again", collection="wm").inclusion().set_index("stage")
    assert counts.articles["without coordinates"] == 1
    screening.undo()
    ingest(lab, texts, "patients")
    assert lab.snapshot("patients", collection="patients").counts["articles"] == 2
    screening.undo()
    assert lab.snapshot("again", collection="wm").counts["articles"] == 2


def test_the_articles_that_lack_a_full_text_come_with_links(lab):
    ids = searched(lab, [paper(n) for n in range(4)])
    ingest(lab, jats(FOCI, doi=paper(0)["DO"], title=paper(0)["TI"]), "wm")
    screening = lab.screening("wm")
    screening.decide(ids[:3], "include")
    screening.decide(ids[2], "exclude", "not retrieved", "full_text")
    assert list(screening.missing_full_texts().link) == ["https://doi.org/10.5555/paper.1"]
    assert lab.prisma("wm").counts["not_retrieved"] == 1


@pytest.mark.parametrize("start", ["question", "known"])
def test_the_relevant_come_first_and_the_rule_stops_before_the_end(lab, start):
    papers = [paper(n, relevant=n % 5 == 4) for n in range(300)]
    relevant = set(searched(lab, papers)[4::5])
    screening = lab.screening("wm")
    seed = {"question": "Does load change rehearsal in memory?", "known": papers[149]["DO"]}
    screening.configure(**{start: seed[start]})
    with pytest.raises(focibase.UsageError, match="not met"):
        screening.configure(stopped=True)
    read = []
    while not screening.progress()["may_stop"]:
        batch = list(screening.next(20).id)
        read += batch
        screening.decide([id_ for id_ in batch if id_ in relevant], "include")
        screening.decide([id_ for id_ in batch if id_ not in relevant], "exclude")
    assert set(read[:60]) == relevant and len(read) < 240
    screening.configure(stopped=True)
    assert "by the stopping rule" in repr(lab.prisma("wm"))
    searched(lab, [paper(n) for n in range(300, 330)], "Embase")
    assert not screening.progress()["may_stop"]
    assert "by the stopping rule" not in repr(lab.prisma("wm"))
