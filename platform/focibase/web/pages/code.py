"""Code: a grid of experiments, or of articles, and their variables."""

from typing import Any

from starlette.responses import Response

from focibase.client.reviewing import coding
from focibase.errors import StaleEdit
from focibase.web.filters import chosen_filters
from focibase.web.visits import COLLECTION, Page, Visit, get, post
from focibase.wording import counted

CODE = f"{COLLECTION}/code"
_PAGE = 100


def _level(visit: Visit) -> coding.Level:
    return "article" if visit.text("rows") == "articles" else "experiment"


@get(CODE)
def grid(visit: Visit) -> Page:
    """With `ids`, only those rows, as the page asks for them after an edit."""
    lab, scope, level = visit.lab, visit.scope, _level(visit)
    offset = max(0, visit.number("offset") or 0)
    values: dict[str, Any] = {"level": level, "variables": coding.variables(lab, scope)}
    if ids := visit.numbers("ids"):
        return Page("parts/grid.html", values | {"rows": coding.rows(lab, scope, level, ids)})
    ids = coding.matching(lab, scope, level, chosen_filters(visit))
    values |= {"rows": coding.rows(lab, scope, level, ids[offset:][:_PAGE]), "total": len(ids)}
    values |= {"offset": offset, "page_size": _PAGE, "labels": coding.labels(lab, scope)}
    return Page("code.html", values)


@post(CODE)
def set_cells(visit: Visit) -> Response:
    """For the rows in `seen`, or with `total` for all that match the filters."""
    level = _level(visit)
    seen: dict[int, int | None] = dict(visit.pairs("articles" if level == "article" else "seen"))
    if (total := visit.number("total")) is not None:
        ids = coding.matching(visit.lab, visit.scope, level, chosen_filters(visit))
        if len(ids) != total:
            raise StaleEdit(
                f"{len(ids):,} match now, not {total:,}. Nothing was saved; look again."
            )
        seen = {id_: seen.get(id_) for id_ in ids}
    column, value, reason = visit.text("column"), visit.text("value"), visit.text("reason")
    change = coding.set_column(visit.lab, visit.scope, level, seen, column, value, reason)
    return visit.changed(change, f"Changed {counted(len(seen), level)}." * (len(seen) > 1))


@post(f"{COLLECTION}/variables")
def define(visit: Visit) -> Response:
    kind = visit.text("type")
    limits = {name: visit.decimal(name) for name in ("lowest", "highest") if kind == "number"}
    values = visit.text("values").split(",") if kind == "category" else []
    visit.lab.define_variable(
        name := visit.text("name"),
        kind,
        collection=visit.scope.collection,
        unit=visit.text("unit") or None,
        values=[value.strip() for value in values if value.strip()],
        lowest=limits.get("lowest"),
        highest=limits.get("highest"),
        description=visit.text("description") or None,
    )
    return visit.done(visit.back(), f"Defined {name}.")
