"""The methods that exist, found by the names of their files.

A method `my-method` is `my_method_spec.py` and `my_method_page.py` in the folder of its family.
"""

import importlib
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from focibase.errors import UsageError
from focibase.jobs.spec import Analysis
from focibase.wording import choices

if TYPE_CHECKING:
    from focibase.db.results import StoredResult
    from focibase.reports.blocks import Page


@cache
def families() -> dict[str, str]:
    """Each method's family."""
    specs = Path(__file__).parent.glob("*/*_spec.py")
    return {path.stem.removesuffix("_spec").replace("_", "-"): path.parent.name for path in specs}


def method_names() -> list[str]:
    return sorted(families())


def reads_texts(method: str) -> bool:
    """Whether its results depend on what the articles say, besides their foci."""
    return families().get(method) in ("terms", "neuroquery")


def spec_class(method: str) -> type[Analysis]:
    return next(
        member
        for member in vars(_module(method, "spec")).values()
        if isinstance(member, type) and vars(member).get("method") == method
    )


def page_of(result: "StoredResult") -> "Page":
    page: Page = _module(result.kind, "page").page(result)
    return page


def _module(method: str, part: str) -> ModuleType:
    if method not in families():
        raise UsageError(f'There is no method "{method}". {choices(method, families())}')
    name = f"{families()[method]}.{method.replace('-', '_')}_{part}"
    return importlib.import_module(f"{__package__}.{name}")
