import pytest
from playwright.sync_api import sync_playwright

from focibase.web.visitors import Door
from support.system import program
from support.workbench import Guest, Keyboard, serving


@pytest.fixture(scope="module")
def _served(_running_lab):
    with serving(door := Door(_running_lab)) as address:
        yield address, f"{address}/login?token={door.secret}"


@pytest.fixture
def stranger(_served):
    with Guest(_served[0]) as guest:
        yield guest


@pytest.fixture
def guest(_served):
    """Signed in by the link."""
    with Guest(_served[0]) as guest:
        assert guest.get(_served[1]).status_code == 303
        yield guest


@pytest.fixture(scope="module")
def _chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"))


@pytest.fixture
def user(_chromium, _served):
    """Signed in, at the list of collections. Any error in the console fails the test."""
    with _chromium.new_context(base_url=_served[0], viewport={"width": 1366, "height": 720}) as tab:
        keyboard = Keyboard(tab.new_page())
        keyboard.page.goto(_served[1])
        yield keyboard
    assert keyboard.errors == []
