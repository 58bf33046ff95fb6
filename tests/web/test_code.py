"""The grid in Chromium."""

import pytest

from support.samples import ingest, scalar, sleuth

NAMES = ["Ito, 2001: words", "Ito, 2001: faces", "Berg, 2004: <b>tones</b>", "Lund, 2007: =1+1"]


@pytest.fixture
def coding(lab, user):
    ingest(lab, sleuth(*((name, 10 + n, [(n, 2, 3)]) for n, name in enumerate(NAMES))), "wm")
    lab.define_variable("age", "number", collection="wm", lowest=0)
    user.page.goto(f"/collections/{scalar(lab, 'select id from collections')}/code")
    return user


def values(lab, name):
    return [variables.get(name) for variables in lab.experiments().variables]


def test_cells_are_typed_filled_filtered_and_undone(lab, coding):
    user, page = coding, coding.page
    assert "<b>tones</b>" in user.text("#grid")
    user.press("v")
    user.enter("group", "c", "patients, controls")
    user.press("Enter", *["ArrowRight"] * 4)
    page.keyboard.type("24.5\n31\n")  # without waiting
    user.settle()
    assert values(lab, "age") == [24.5, 31, None, None]

    user.press("ArrowUp", "ArrowUp", "ArrowUp", "ArrowRight", "Shift+ArrowDown")
    user.enter("Patients")
    assert values(lab, "group") == ["patients", "patients", None, None]
    assert user.text("[data-column='variable.group']") == "patients"
    user.press("Control+z")
    assert values(lab, "group") == [None] * 4
    user.press("ArrowUp", "ArrowUp", "ArrowLeft")
    user.paste("20\tcontrols\r\n40\tpatients\r\n50\tpatients\r\n")
    user.settle()
    assert values(lab, "age") == [20, 40, 50, None]

    page.reload()
    page.fill("[name='from.age']", "30")
    with page.expect_response("**from.age=30"):
        page.keyboard.press("Enter")
    page.wait_for_selector("main[data-total='2']")
    user.press("Escape", "b", "End", "Tab")
    user.enter("excluded", "Too old")
    assert lab.experiments().exclusion_reason.fillna("").tolist() == ["", "Too old", "Too old", ""]

    user.leave_by("g", "y", to="/changes$")
    page.click("tbody a")
    page.wait_for_url("**/changes/*")
    assert "Too old" in user.text("main table")
    user.press("r")
    page.keyboard.type("They are not")
    page.keyboard.press("Enter")
    page.get_by_text("is reverted").wait_for()
    assert set(lab.experiments().status) == {"accepted"}


def test_refused_and_stale_cells_keep_their_typing(lab, coding):
    user = coding
    user.press("Enter", *["ArrowRight"] * 4)
    user.enter("old")
    assert "Give a number" in user.text("#problem") and user.text(".refused") == "old"
    user.press("ArrowUp", "Enter", "Escape")
    lab.edit(lab.experiments().head(1), sample_size=99, variables={"age": 70}, reason="Table 1")
    user.enter("25")
    assert "Table 1" in user.text("#problem") and "70" in user.text("#problem")
    assert (user.text(".refused"), user.text("[data-column=sample_size]")) == ("25", "99")
    assert values(lab, "age")[0] == 70
    user.press("ArrowUp", "Enter", "Enter")
    assert values(lab, "age")[0] == 25
    assert "409" in user.errors.pop() and "400" in user.errors.pop()


def test_an_articles_value_is_inherited_and_can_be_stale_too(lab, guest):
    ingest(lab, sleuth(*((name, 12, [(n, 2, 3)]) for n, name in enumerate(NAMES))), "wm")
    lab.edit(lab.experiments().tail(1), variables={"tesla": 3}, reason="As a sheet gives it")
    path = f"/collections/{scalar(lab, 'select id from collections')}/code"
    first = guest.values(path, rows="articles")["rows"][0]
    cell = {"rows": "articles", "articles": f"{first['id']}:{first['revision']}"}
    guest.act(path, **cell, column="variable.tesla", value="1.5")
    assert values(lab, "tesla") == [1.5, 1.5, None, 3]
    stale = guest.send_form(path, **cell, column="variable.tesla", value="7")
    assert stale.status_code == 409 and "tesla is now 1.5" in stale.text
    assert guest.values(path, **{"is.tesla": "(missing)"})["total"] == 1
    assert guest.send_form(path, total=3, column="add_tags", value="x").status_code == 409
    assert values(lab, "tesla") == [1.5, 1.5, None, 3]
