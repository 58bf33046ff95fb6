from contextlib import closing

import pytest

from support.services import FakeServices


@pytest.fixture(scope="module")
def _server():
    with closing(FakeServices()) as server:
        yield server


@pytest.fixture
def services(_server):
    _server.reset()
    return _server
