import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import focibase
from focibase.analyses.pamini import region_figures
from focibase.client.example import simulated_sleuth
from focibase.methods.pamini.mixture import Mixture
from support.samples import ingest
from support.system import program

HOSTILE = "</script><img src=x onerror=\"document.title='ran'\"><b>bold</b>"
# The columns of a section that hold a colour, as shares of its width.
COLUMNS_OF = """(canvas, colour) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const wanted = [1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16));
    const columns = new Set();
    for (let at = 0; at < data.length; at += 4) {
        const matches = wanted.every((value, i) => data[at + i] === value);
        if (matches) columns.add((at / 4) % canvas.width);
    }
    return [...columns].map((column) => column / canvas.width);
}"""


@pytest.fixture(scope="module")
def result(module_lab):
    ingest(module_lab, simulated_sleuth().replace("Simulated experiment", HOSTILE))
    spec = focibase.PaMiNI(max_regions=8, restarts=10, min_support=4, permutations=100)
    return module_lab.submit(spec, module_lab.snapshot("s")).result()


@pytest.fixture(scope="module")
def explorer(result, tmp_path_factory):
    """The frame in a report opened offline. No test may cause a request or a script error."""
    path = result.report(tmp_path_factory.mktemp("report") / "report.html")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page = browser.new_context(offline=True).new_page()
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(path.as_uri())
        yield page.frame_locator("iframe")
        browser.close()
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == errors == []


def drawn(explorer):
    return ",".join(sorted(set(explorer.locator("#outlines text").all_text_contents())))


def press_only(explorer, numbers):
    for number, chip in enumerate(explorer.locator("#chips button").all(), 1):
        if (chip.get_attribute("aria-pressed") == "true") != (number in numbers):
            chip.click()


def test_it_opens_on_the_leading_pattern_with_names_as_text(explorer, result):
    assert drawn(explorer) == result.tables["patterns"].query("size > 1").regions.iloc[0]
    assert explorer.locator("#experiments li").first.inner_text().startswith(HOSTILE)
    assert explorer.locator("b, img[src=x]").count() == 0


def test_every_pattern_is_under_a_dot_and_shows_its_regions_and_experiments(explorer, result):
    patterns, seen = result.tables["patterns"].set_index("regions"), []
    for dot in explorer.locator(".dot").all():
        dot.click()
        keys = [text.rstrip(" *") for text in explorer.locator("option").all_text_contents()]
        explorer.locator("select").select_option(keys[-1])
        assert drawn(explorer) == keys[-1]
        assert (
            f"by {patterns.support[keys[-1]]} experiments"
            in explorer.locator("#facts").inner_text()
        )
        names = explorer.locator("#experiments li").all_text_contents()
        assert names == list(result.model.experiments(keys[-1]).experiment)
        seen += keys
    assert sorted(seen) == sorted(patterns.index)


def test_regions_can_be_combined_into_a_pattern_that_is_not_frequent(explorer, result):
    press_only(explorer, [])
    assert drawn(explorer) == ""
    press_only(explorer, [1, 2, 3, 4, 5])
    facts = explorer.locator("#facts").inner_text()
    assert f"by {len(result.model.experiments('1,2,3,4,5'))} " in facts and "below the" in facts


def test_the_sections_show_a_left_region_on_the_left_and_follow_a_click(explorer, result):
    region = result.tables["regions"].nsmallest(1, "x").iloc[0]
    press_only(explorer, [])
    press_only(explorer, [region.region])
    assert (
        explorer.locator("#place")
        .inner_text()
        .endswith(f"Region {region.region:.0f}, left middle frontal gyrus")
    )
    axial, colour = (
        explorer.locator("canvas").last,
        region_figures.colours(5)[int(region.region) - 1],
    )
    assert np.mean(axial.evaluate(COLUMNS_OF, colour)) * 182 - 91 == pytest.approx(region.x, abs=2)
    box = axial.bounding_box()
    axial.click(position={"x": box["width"] * 65.5 / 91, "y": box["height"] * 10.5 / 109})
    assert explorer.locator("#place").inner_text().startswith("x = 40, y = 70,")


def test_an_outline_leans_as_its_gaussian_does_and_keeps_to_its_hemisphere():
    forward_and_up = np.array([[[16.0, 0, 0], [0, 100, 80], [0, 80, 100]]])
    for x, lean in [(-40, 135), (40, 45)]:  # seen from the left, forward is to the left
        found = region_figures.outlines(Mixture(np.ones(1), np.array([[x, 0, 0]]), forward_and_up))
        assert len(found) == 3
        assert found[0].degrees % 180 == pytest.approx(lean)
        assert found[0].long_radius == pytest.approx(1.1774 * np.sqrt(180), rel=1e-4)
        assert (found[0].x < region_figures.SHEET[0] / 4) == (x < 0)
