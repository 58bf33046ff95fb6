"""The filters of a page's form, as the client takes them."""

from typing import Any

from focibase.corpus.selection import Filters
from focibase.web.visits import Visit

_TEXTS = ("named", "status", "task", "tag", "sign")
_RANGES = ("year", "sample_size")


def chosen_filters(visit: Visit) -> Filters:
    filters: Any = {name: text for name in _TEXTS if (text := visit.text(name))}
    for name in _RANGES:
        if (ends := (visit.number(f"{name}_from"), visit.number(f"{name}_to"))) != (None, None):
            filters[name] = ends
    return visit.scope.filters | filters
