"""Read-only SQL, with the schema beside it."""

import csv
import io
import time
from decimal import Decimal
from typing import Any

from starlette.responses import Response

from focibase.client.reviewing import schema
from focibase.db.readonly import read_limited
from focibase.errors import QueryError
from focibase.files import inert_cell
from focibase.web.rendering import plain
from focibase.web.visits import Page, Visit, download, get

SECONDS = 20
ROWS_SHOWN = 500
ROWS_SAVED = 200_000


@get("/sql")
def query_page(visit: Visit) -> Page:
    text = visit.text("q")
    values: dict[str, Any] = {"text": text, "rows": None, "problem": ""}
    if text and _is_own_wish(visit):
        started = time.perf_counter()
        try:
            rows, is_cut = read_limited(
                visit.lab.database, text, most_rows=ROWS_SHOWN, seconds=SECONDS
            )
            values |= {"rows": rows, "is_cut": is_cut, "seconds": time.perf_counter() - started}
        except QueryError as error:
            values["problem"] = str(error)
    values |= {"relations": schema.relations(visit.lab), "examples": schema.examples(visit.lab)}
    return Page("sql.html", values | {"limits": (SECONDS, ROWS_SHOWN, ROWS_SAVED)})


@get("/sql.csv")
def query_file(visit: Visit) -> Response:
    if not _is_own_wish(visit):
        return visit.done(f"/sql?{visit.request.url.query}")
    database, text = visit.lab.database, visit.text("q")
    rows, is_cut = read_limited(database, text, most_rows=ROWS_SAVED, seconds=SECONDS)
    if is_cut:  # a part would be taken for the whole
        raise QueryError(
            f"The result is over {ROWS_SAVED:,} rows or 50 MB. Narrow the query, or save all of it "
            "with `focibase sql QUERY --format csv`."
        )
    file = io.StringIO()
    csv.writer(file).writerows(map(_cell, row) for row in [rows.columns, *rows.values])
    return download(file.getvalue().encode("utf-8-sig"), "query.csv", "text/csv")


def _is_own_wish(visit: Visit) -> bool:
    """A query in another site's link is shown, and runs only when its reader says so."""
    return visit.request.headers.get("sec-fetch-site", "none") in ("none", "same-origin")


def _cell(value: Any) -> str:
    return plain(value) if isinstance(value, int | float | Decimal) else inert_cell(plain(value))
