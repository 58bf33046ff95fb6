"""From dropped files to a report, and back to a printed row, by keys in Chromium."""

import pytest

from support import papers
from support.samples import scalar

HOSTILE = '<img src=x onerror="alert(1)">'
TITLES = [
    "Holding digits in mind engages the left frontal cortex",
    "A parametric study of load in the n-back task for faces",
    "Maintenance and manipulation of shapes in healthy adults",
    "Prefrontal responses while listeners remember tones",
    "How the brain rehearses letters over a long delay",
    "Capacity for colours predicts sustained cortical activity",
]


def paper(number):
    rows = [
        ("Frontal", -44 + number % 2, 20, 30),
        ("Other", 12 * number - 30, -60, 10 + 6 * number),
    ]
    return TITLES[number], f"10.1000/elm.2009.{number}", [*rows, ("Other", 40, 8 * number - 30, 0)]


def search_export():
    entries = [(*paper(n)[:2], "An fMRI study of working memory.") for n in range(len(TITLES))]
    entries += [
        ("Foraging of bees in spring", "10.1000/bee.1", f"Bees forage. &lt;b&gt; {HOSTILE}"),
        ("A review of working memory", "10.1000/review.1", "We review working memory."),
    ]
    return "".join(
        f"TY  - JOUR\nTI  - {title}\nAU  - Author{'abcdefgh'[n]}, A\nPY  - {2001 + n}\n"
        f"DO  - {doi}\nAB  - {abstract}\nER  - \n\n"
        for n, (title, doi, abstract) in enumerate(entries)
    )


def test_from_dropped_files_to_an_ale_report_by_keys(lab, user):
    page = user.page
    page.wait_for_selector("input:focus")
    page.keyboard.type(f"wm {HOSTILE}")
    user.leave_by("Enter", to=r"/collections/\d+$")
    collection = scalar(lab, "select name from collections")
    assert user.text("h1") == collection == f"wm {HOSTILE}"

    def drop(files):
        user.drop(files)
        page.wait_for_selector("h1 .succeeded")
        assert page.locator("#inputs .stored").count() == len(files)
        user.leave_by("Enter", to=r"/collections/\d+$")

    drop({"search.ris": search_export().encode()})
    user.leave_by("Enter", to="/screen$")
    for _ in range(8):
        page.wait_for_selector("#records > .record")
        user.press("e" if "bees" in user.text(".record h1") else "i")
    page.wait_for_selector("#end a")
    user.leave_by("Enter", to=r"/collections/\d+$")
    assert "Get the full texts" in user.text("#next")

    files = {}
    for number in range(len(TITLES)):
        title, doi, rows = paper(number)
        files[f"{number}.pdf"] = papers.pdf(rows, title=title, doi=doi, text=papers.METHODS[:3])
    drop(files)
    user.leave_by("Enter", to="stage=full_text")
    for _ in range(7):
        page.wait_for_selector("#records > .record")
        if "review" in user.text(".record h1"):
            user.press("e")
            user.enter("No original data")
        else:
            user.press("i")
    page.wait_for_selector("#end a")
    user.leave_by("Enter", to=r"/collections/\d+$")
    flow = page.wait_for_selector("img.flow")
    assert (
        flow.get_attribute("alt")
        == "8 records identified, 0 duplicates removed, 8 screened, 6 included"
    )
    page.wait_for_function("image => image.naturalWidth > 0", arg=flow)

    user.leave_by("Enter", to=r"/articles/\d+")
    user.press(*"aaaaa")
    user.leave_by("a", to="/articles$")
    assert lab.experiments().status.tolist() == ["accepted"] * 6
    user.leave_by("Enter", to="/analyse$")
    user.leave_by("Enter", to=r"/snapshots/\d+$")
    page.get_by_text("nothing to warn of").wait_for()
    user.press("m")
    while page.evaluate("document.activeElement.id") != "set.iterations":
        user.press("Tab")
    page.keyboard.type("100")
    user.leave_by("Enter", to=r"/jobs/\d+$")
    report = page.frame_locator("iframe")
    assert "likelihood" in report.locator("h1").inner_text().lower()
    result = lab.job(int(page.url.rpartition("/")[2])).result()
    assert result.parameters["iterations"] == 100
    peak = result.tables["clusters"].loc[0, ["x", "y", "z"]].tolist()
    assert peak == pytest.approx([-43.5, 20, 30], abs=2)  # within a voxel of the planted foci

    user.leave_by("1", to="/clusters/1$")
    assert page.locator("#behind tbody tr").count() == 6
    user.leave_by("Enter", to=r"/articles/\d+")
    assert "20 30 Frontal" in user.text("tr.cursor") and page.locator("rect.shown").count() == 1
