"""Who changed what, and taking a change back."""

from starlette.responses import Response

from focibase.client.reviewing import history
from focibase.errors import LabUnavailable, UsageError
from focibase.web.visits import COLLECTION, Page, Visit, get, post

_PAGE = 50


@get(f"{COLLECTION}/changes")
def changes(visit: Visit) -> Page:
    article, before = visit.number("article"), visit.number("before")
    rows = history.list_changes(visit.lab, visit.scope, article, before, _PAGE)
    return Page("changes.html", {"changes": rows, "article": article, "page_size": _PAGE})


@get(COLLECTION + "/changes/{change:id}")
def one_change(visit: Visit, change: int) -> Page:
    row, differences = history.open_change(visit.lab, change)
    values = {"change": row, "differences": differences, "most": history.MOST_DIFFERENCES}
    return Page("change.html", values)


@post(COLLECTION + "/changes/{change:id}/revert")
def revert(visit: Visit, change: int) -> Response:
    new = visit.lab.revert(change, reason=visit.text("reason"))
    return visit.done(visit.url(f"/changes/{new.id}"), f"Change {change} is reverted.")


@post("/undo")
def undo(visit: Visit) -> Response:
    """Reverts this visitor's last edit, and returns to the page that it was made on."""
    if not (undoable := visit.visitor.undoable):
        raise UsageError("You have no edit to undo. Earlier ones can be reverted under History.")
    last = undoable.pop()
    try:
        visit.lab.revert(last.change, reason="Undone")
    except LabUnavailable:
        undoable.append(last)
        raise
    return visit.done(last.page, f"Undid change {last.change}.")
