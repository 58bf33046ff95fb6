"""The filters of a page's form, as the client takes them."""

from typing import Any

from focibase.corpus.selection import Filters
from focibase.web.visits import Visit

MISSING = "(missing)"
_TEXTS = ("named", "status", "task", "tag", "term", "sign")
_RANGES = ("year", "sample_size")


def chosen_filters(visit: Visit) -> Filters:
    """A variable is given as is.NAME, or as from.NAME and to.NAME."""
    filters: Any = {name: text for name in _TEXTS if (text := visit.text(name))}
    for name in _RANGES:
        if (ends := (visit.number(f"{name}_from"), visit.number(f"{name}_to"))) != (None, None):
            filters[name] = ends
    variables: dict[str, Any] = {}
    for key in filter(visit.text, visit.given):
        kind, _, name = key.partition(".")
        if kind == "is":
            variables[name] = None if visit.text(key) == MISSING else visit.text(key)
        elif kind in ("from", "to"):
            variables[name] = visit.decimal(f"from.{name}"), visit.decimal(f"to.{name}")
    return visit.scope.filters | filters | ({"variables": variables} if variables else {})
