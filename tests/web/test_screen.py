"""Screening in Chromium."""

import html
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase.web.highlighting import differing, highlighted
from support.samples import ingest, jats, scalar

WORDS = ["amber", "birch", "cedar", "daisy", "elder", "fern", "gorse", "hazel", "iris", "kale"]


def ris(titles, extra=""):
    return "".join(
        f"TY  - JOUR\nTI  - {title}\nAU  - {title.split()[0].title()}, A\nPY  - {2001 + n}\n"
        f"AB  - We scanned patients and controls with fMRI.\n{extra}ER  - \n\n"
        for n, title in enumerate(titles)
    )


@pytest.fixture
def own(lab):
    ingest(lab, {"a.ris": ris(f"{word} and memory" for word in WORDS)}, "wm")
    return f"/collections/{scalar(lab, 'select id from collections')}"


def standing(lab):
    query = "select article_id, verdict, reason from screening_decisions where stands order by id"
    return lab.rows(query).values


def shown(user):
    return int(user.page.get_attribute("#records > .record", "data-id"))


def test_each_key_decides_the_record_that_was_on_the_screen(lab, user, own):
    page = user.page
    page.goto(f"{own}/screen/settings")
    page.fill("[name=highlights]", "fmri\n-patient")
    page.fill("[name=reasons]", "No fMRI\nAnimals")
    user.leave_by("Control+Enter", to="/screen$")
    assert (user.text("mark.for"), user.text("mark.against")) == ("fMRI", "patients")

    held_up, seen = [], []
    page.route("**/decisions", lambda route: held_up.append(route), times=1)
    for key in "iem2":  # while the first is still on its way
        seen.append(shown(user))
        user.press(key)
    while not held_up:
        page.wait_for_timeout(10)
    assert standing(lab) == [] and len(set(seen)) == 4
    held_up[0].continue_()
    user.press("u")
    verdicts = ["include", "exclude", "maybe"]
    assert standing(lab) == list(zip(seen[:3], verdicts, [None] * 3, strict=True))
    assert shown(user) == seen[3] and "3 of 10 read" in user.text("#side h2")

    user.press("r")
    user.enter("Rats")
    assert (
        "not among this review's reasons" in user.text("#problem:visible")
        and shown(user) == seen[3]
    )
    assert "400" in user.errors.pop()
    user.press("r")
    assert page.input_value("#why [name=reason]") == "Rats"
    user.press("Escape", "2")
    page.get_by_text("4 of 10 read").wait_for()
    assert standing(lab)[-1] == (seen[3], "exclude", "Animals")


def test_reviewers_are_blind_until_they_conflict(lab, user, guest, own):
    other = lab.screening("wm", "bo")
    other.configure(reviewers=2)
    first, second = map(int, other.next(2).id)
    other.decide([first, second], "exclude", reason="Too old", note="a private note")
    for path in (f"/screen?article={first}", "/records", "/conflicts"):
        values = guest.values(own + path)
        told = str({name: value for name, value in values.items() if name != "reasons"})
        assert not re.search("private|Too old|'exclude'", told), path

    guest.act(f"{own}/screen/decisions", article=first, verdict="include")
    user.page.goto(f"{own}/conflicts")
    assert user.text(".verdicts") == "bo exclude Too old a private note tester include"
    user.press("i")
    assert "differ on no abstract" in user.text(".empty") and other.progress()["included"] == 1
    user.press("u")
    assert len(other.conflicts()) == 1 and user.text(".verdicts")


def test_doubtful_duplicates_are_merged_or_kept_apart(lab, user):
    ingest(lab, {"a.ris": ris(["Ito reads words in the scanner"])}, "wm")
    ingest(lab, "// Reference=MNI\n// Ito, 2001: words\n// Subjects=12\n1 2 3\n", "wm")
    user.page.goto(f"/collections/{scalar(lab, 'select id from collections')}")
    user.leave_by("Enter", to="/duplicates$")
    user.press("k")
    assert lab.screening("wm").duplicates().empty and len(lab.articles("wm")) == 2
    user.press("u", "m")
    assert len(lab.articles("wm")) == 1 and "No pair" in user.text(".empty")


def test_an_article_that_is_screened_out_needs_no_review(lab, guest):
    ingest(lab, {"a.xml": jats([(-44, 20, 30), (2, 4, 6)], pmid=1)}, "wm")
    own = f"/collections/{scalar(lab, 'select id from collections')}"
    assert guest.values(own)["next"] == "review"
    lab.screening("wm").decide(lab.articles("wm"), "exclude")
    assert guest.get(f"{own}/review").headers["location"] == f"{own}/articles"


@given(st.text("ab <>&\"'.*(İ"), st.lists(st.text("ab<&-*(. İ")))
def test_marking_changes_no_text_and_lets_in_no_markup(text, words):
    for marked in (highlighted(text, words), differing(text, " ".join(words))):
        bare = re.sub(r'<mark class="\w+">|</mark>', "", str(marked))
        assert "<" not in bare and html.unescape(bare) == text
