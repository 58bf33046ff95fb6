import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's data, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FOCIBASE_TEST_DATA", default))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("FOCIBASE_REQUIRE_TEST_DATA") else pytest.skip
        stop(f"no real data at {folder}; set FOCIBASE_TEST_DATA to its folder")
    return folder.resolve()
