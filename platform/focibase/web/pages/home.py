"""The list of collections, each one's home, and the files that are dropped on it."""

from starlette.responses import Response

from focibase.client.reviewing import overview, results, scopes, uploads
from focibase.errors import NotFound, UsageError
from focibase.parameters import check_name
from focibase.reports.prisma import Prisma
from focibase.web.drawing import drawn
from focibase.web.guards import POLICY
from focibase.web.visits import COLLECTION, Page, Visit, download, get, local_path, post

_CHECKED_UNASKED = 5000  # experiments; on a whole release the checks take seconds
_FIGURES = {"svg": "image/svg+xml", "pdf": "application/pdf", "png": "image/png"}


@get("/")
def collections(visit: Visit) -> Page:
    return Page("collections.html", {"collections": scopes.list_collections(visit.lab)})


@post("/collections")
def new_collection(visit: Visit) -> Response:
    return visit.done(f"/collections/{scopes.open_collection(visit.lab, visit.text('name')).id}")


@get(COLLECTION)
def home(visit: Visit) -> Page:
    standing = overview.standing(visit.lab, visit.scope)
    jobs = results.list_jobs(visit.lab, visit.scope, analyses=False, limit=3)
    values = {"standing": standing, "next": overview.next_step(standing), "uploads": jobs}
    return Page("home.html", values | {"is_large": standing["experiments"] > _CHECKED_UNASKED})


@get(f"{COLLECTION}/flow")
def flow(visit: Visit) -> Page:
    prisma = _prisma(visit)
    return Page("parts/flow.html", {"counts": prisma.counts, "snapshot": visit.text("snapshot")})


@get(COLLECTION + "/prisma.{suffix}")
def flow_figure(visit: Visit, suffix: str) -> Response:
    if suffix not in _FIGURES:
        raise NotFound("There is no such format.")
    prisma = _prisma(visit)
    figure = drawn(prisma.save, f"prisma.{suffix}", prisma.counts)
    response = download(figure, f"{visit.scope.title} PRISMA.{suffix}", _FIGURES[suffix])
    response.headers[POLICY] = "sandbox; default-src 'none'; style-src 'unsafe-inline'"
    return response


def _prisma(visit: Visit) -> Prisma:
    if visit.scope.collection is None:
        raise NotFound("A PRISMA flow belongs to a collection. Open one first.")
    return visit.lab.prisma(visit.scope.collection, visit.text("snapshot") or None)


@get(f"{COLLECTION}/checks")
def checks(visit: Visit) -> Page:
    """Apart from the home, which need not wait while a large collection is checked."""
    return Page("parts/checks.html", {"checks": overview.failed_checks(visit.lab, visit.scope)})


@post(f"{COLLECTION}/checks")
def mend_duplicates(visit: Visit) -> Response:
    change = visit.lab.merge_duplicates(reason="Found by the checks", **visit.scope.filters)
    return visit.changed(change, "Joined what was in the lab twice.")


@post(f"{COLLECTION}/files", takes_files=True)
def add_files(visit: Visit) -> Response:
    if not (files := visit.files("files")):
        raise UsageError("Choose one or more files.")
    job = visit.lab.ingest_inputs(
        uploads.walk_uploads((each.filename or "", each.file) for each in files),
        visit.scope.collection,
        visit.text("space") or None,
        supplement_of=visit.text("supplement_of") or None,
        search=visit.text("search") or None,
        searched_on=visit.text("searched_on") or None,
    )
    return visit.done(visit.url(f"/jobs/{job.id}"))


@post("/author", curates=False)
def set_author(visit: Visit) -> Response:
    if visit.request.app.state.door.takes_logins:
        raise UsageError("Edits here are recorded under your login. Sign out to use another.")
    check_name(name := visit.text("name"), "person")
    visit.visitor.author = name
    visit.visitor.undoable.clear()
    return visit.done(local_path(visit.text("back"), "/"), f"You are working as {name}.")


@post("/logout", curates=False)
def logout(visit: Visit) -> Response:
    visit.request.app.state.door.leave(visit.visitor)
    return visit.done("/login")
