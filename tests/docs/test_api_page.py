"""The API reference keeps up with what the package exports."""

import re
from pathlib import Path

import focibase


def test_the_api_page_lists_every_exported_name_once():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    assert sorted(re.findall(r"^::: focibase\.(\w+)$", page, re.M)) == dir(focibase)
