"""The review page in Chromium, by keys alone."""

import pytest

from support import papers
from support.samples import ingest, scalar, sleuth

ROWS = [*papers.MAIN, *papers.EXTRA]
POINTS = [row[1:] for row in ROWS]


def held(lab):
    query = """select name, reported_x, reported_y, reported_z from foci
               join experiments on id = experiment_id order by id, position"""
    found = {}
    for name, *point in lab.rows(query).values:
        found.setdefault(name, []).append(tuple(point))
    return found


@pytest.fixture
def reviewing(lab, user):
    ingest(lab, {"elm.pdf": papers.pdf(ROWS)}, "wm")
    lab.edit(lab.experiments(), name="Words", reason="Shorter")
    user.page.goto(f"/collections/{scalar(lab, 'select id from collections')}/review")
    return user


def test_pointing_at_a_focus_shows_its_printed_row(lab, reviewing):
    page = reviewing.page
    reviewing.press("j", "j")
    assert reviewing.text("tr.cursor").startswith("2 −36 −52 46 Parietal")
    # The test's PDF has this row's baseline at 507 points from the foot of an A4 page.
    top, height = (float(page.get_attribute("rect.shown", name)) for name in ("y", "height"))
    assert top < 842 - 507 < top + height < top + 16
    dots = page.locator("circle.shown").all()
    places = [tuple(float(dot.get_attribute(name)) for name in ("cx", "cy")) for dot in dots]
    assert places == [(-52, -46), (-36, -46), (-36, 52)]
    assert page.request.get(page.get_attribute("image", "href")).body().startswith(b"\x89PNG")
    page.locator("circle[data-focus$=':4']").first.hover()
    assert "Fusiform" in reviewing.text("#taken tr.hovered")
    page.wait_for_url("**focus=2")
    page.reload()
    assert "Parietal" in reviewing.text("tr.cursor")


def test_every_edit_by_keys(lab, reviewing):
    user = reviewing
    user.press("j", "x", "j", "c", "Tab")
    user.enter("−50,5")
    assert held(lab)["Words"][:2] == [(44, 20, 30), (-36, -50.5, 46)]
    user.press("u", "u")
    assert held(lab) == {"Words": POINTS}

    user.press("j", "j", "j", "s")
    user.enter("Faces")
    assert held(lab) == {"Words": POINTS[:3], "Faces": POINTS[3:]}
    user.press("n")
    user.enter("21")
    user.press("t", "t", "Enter", "p", "Tab")
    user.enter("patients")
    faces = lab.experiments(named="Faces").iloc[0]
    assert faces.sample_size == 21 and lab.experiments().subject_group_id.nunique() == 2
    assert set(lab.foci(named="Faces").reported_space) == {"TAL"}
    user.press("u", "u", "j", "Shift+ArrowDown", "d", "m", "Enter")
    assert "They differ in sample_size" in user.text("#merge .problem")
    assert "400" in user.errors.pop()
    user.press("Tab")
    user.enter("18")
    assert held(lab) == {"Words": [*POINTS[:3], POINTS[5]]}

    user.press("ArrowLeft", "o", "r")
    user.enter("Seeds")
    assert lab.experiments().kind.tolist() == ["roi"]
    user.paste("Cuneus 18 −8 −80 12 4.1\nCaudate 12 10 6 3.9")
    user.page.wait_for_selector(".pasted [data-count='2']")
    user.enter("Pasted")
    assert held(lab)["Pasted"] == [(-8, -80, 12), (12, 10, 6)]
    user.press("v")
    user.page.keyboard.type("1 2 3")
    user.press("Control+Enter", "ArrowRight", "j", "s")
    user.enter("Amygdala")
    assert held(lab)["Pasted"][-1] == (1, 2, 3) and held(lab)["Amygdala"] == [(-22, -4, -18)]
    everything = lab.experiments(collection="wm")
    assert len(everything) == 3 and everything.subject_group_id.nunique() == 1

    user.press("e")
    user.enter("Small volume")
    user.leave_by("A", to="/articles$")
    assert lab.experiments().status.tolist() == ["accepted", "accepted", "excluded"]
    assert lab.review_queue().empty and set(lab.history().author) == {"tester"}


def test_a_stale_edit_shows_what_changed_and_keeps_the_typing(lab, reviewing):
    reviewing.press("j", "j", "j", "c")
    # The same client and author, as in another tab. The focus moves up a place.
    lab.edit(lab.experiments(), remove_foci=[1], reason="Not a peak")
    reviewing.enter("35")
    assert "409" in reviewing.errors.pop()
    assert "tester: “Not a peak”" in reviewing.text("#correct .problem")
    assert reviewing.page.input_value("#correct [name=x]") == "35"
    assert held(lab) == {"Words": POINTS[1:]}
    reviewing.press("Enter")
    assert held(lab) == {"Words": [POINTS[1], (35, 22, -2), *POINTS[3:]]}

    reviewing.press("c")
    lab.edit(lab.experiments(), remove_foci=[2], reason="Nor is this")
    reviewing.enter("36")
    reviewing.press("Enter")  # must not reach the focus that took its place
    assert "400" in reviewing.errors.pop() and "409" in reviewing.errors.pop()
    assert held(lab) == {"Words": [POINTS[1], *POINTS[3:]]}


def test_keys_typed_during_an_edit_are_not_lost(lab, reviewing):
    waiting = []
    reviewing.page.route("**/flip", lambda route: waiting.append(route), times=1)
    with reviewing.page.expect_request("**/flip"):
        reviewing.page.keyboard.type("jx")
    reviewing.page.keyboard.type("jyn25\n")
    while not waiting:
        reviewing.page.wait_for_timeout(10)
    waiting[0].continue_()
    reviewing.page.get_by_text("N = 25").wait_for()
    assert held(lab)["Words"][:3] == [(44, 20, 30), (-36, 52, 46), POINTS[2]]


def test_the_queue_goes_round_and_holds_what_a_snapshot_would_take(lab, guest):
    others = {"title": "Faces in the fusiform gyrus of adults", "doi": "10.1000/elm.2009.2"}
    files = {"a.pdf": papers.pdf(papers.MAIN, text=papers.METHODS[:3])}
    files["b.pdf"] = papers.pdf(papers.EXTRA, **others)
    ingest(lab, files, "pdfs")
    ingest(lab, {"a.xml": papers.jats(papers.MAIN)}, "xml")
    own = f"/collections/{scalar(lab, 'select min(id) from collections')}"
    a, b = lab.sql("select id from articles order by doi").id

    def after(**query):
        return guest.get(f"{own}/review", params=query).headers["location"].rpartition("/")[2]

    assert [after(), after(after=b), after(after=a)] == [str(b), str(a), str(b)]  # b has doubts
    assert [after(before=a), after(before=b)] == [str(b), "articles"]
    for scope, filters in ((own, {"collection": "pdfs"}), ("/collections/all", {})):
        shown = guest.values(f"{scope}/articles/{a}")["desk"]["experiments"]
        frozen = lab.snapshot(scope, article=int(a), **filters).experiments()
        assert [each["id"] for each in shown] == frozen.experiment_id.tolist()


def test_a_doubt_stands_by_its_focus_and_an_article_keeps_its_place(lab, guest):
    rows = [("Left frontal", 44, 20, 30), *ROWS[1:]]
    ingest(
        lab,
        {
            "a.pdf": papers.pdf(
                papers.EXTRA, title="Faces of adults and their fusiform gyri", doi="10.1000/b"
            )
        },
    )
    ingest(lab, {"b.pdf": papers.pdf(rows)})
    first, second = (row["id"] for row in guest.values("/collections/all/articles")["articles"])
    [doubted] = lab.experiments(article=first).id
    lab.split(doubted, {"Faces": [4, 5, 6], "Words": [2, 1, 3]}, reason="Two contrasts")
    desk = guest.values(f"/collections/all/articles/{first}")["desk"]
    assert {each["name"]: each["reasons"] for each in desk["experiments"]} == {
        "Words": ["the sign of x contradicts the hemisphere in focus 2 (44, 20, 30)"],
        "Faces": [],
    }
    lab.accept_text(lab.review_queue().query(f"article_id == {second}").table_id.max(), "Amygdala")
    listed = guest.values("/collections/all/articles")["articles"]
    assert [(row["id"], row["trust"]) for row in listed] == [(first, 0.5), (second, 0.75)]


def test_pasted_foci_never_change_the_space_of_the_others(lab, guest):
    ingest(lab, sleuth(("A, 2001: x", 12, [(1, 2, 3)]), space="Talairach"))
    [row] = lab.experiments().itertuples()
    path = f"/collections/all/articles/{row.article_id}/paste"
    answer = guest.send_form(path, seen=f"{row.id}:1", text="4 5 6", space="MNI")
    assert answer.status_code == 400 and lab.foci().reported_space.tolist() == ["TAL"]
