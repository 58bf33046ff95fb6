"""Screen: one record at a time, then conflicts, duplicates and the full texts that are missing."""

import tempfile
from pathlib import Path
from typing import Any

from starlette.responses import Response

from focibase.client.reviewing.screening import (
    add_full_texts,
    as_dicts,
    keyed_reasons,
    list_records,
    recent_decisions,
    to_read,
)
from focibase.client.screening import Screening
from focibase.corpus.screening.deciding import stage_named
from focibase.errors import NotFound, UsageError
from focibase.web.visits import COLLECTION, Page, Visit, download, get, post

SCREEN = f"{COLLECTION}/screen"
_AHEAD = {"abstract": 8, "full_text": 3}  # records that the page holds, so that a key never waits
_PAGE = 100


def _screening(visit: Visit) -> Screening:
    if visit.scope.collection is None:
        raise NotFound("Screening belongs to a collection. Open one first.")
    return visit.lab.screening(visit.scope.collection)


def _stage(visit: Visit) -> str:
    return stage_named(visit.text("stage") or "abstract")


@get(SCREEN)
def screen(visit: Visit) -> Page:
    lab, scope, screening, stage = visit.lab, visit.scope, _screening(visit), _stage(visit)
    values = {
        "stage": stage,
        "records": to_read(lab, scope, screening, stage, visit.number("article"), _AHEAD[stage]),
        "progress": screening.progress(stage),
        "settings": screening.settings.model_dump(),
        "reasons": keyed_reasons(lab, scope, screening),
        "recent": recent_decisions(lab, scope, screening.reviewer, stage),
    }
    return Page("screen.html", values)


@post(f"{SCREEN}/decisions")
def decide(visit: Visit) -> Response:
    screening, stage = _screening(visit), _stage(visit)
    store = screening.resolve if visit.text("final") else screening.decide
    verdict, reason, note = (visit.text(name) for name in ("verdict", "reason", "note"))
    if visit.text("final") and verdict != "exclude":
        reason = ""  # the form offers that of the reviewer who excluded it
    store(visit.needed("article"), verdict, reason or None, stage, note or None)
    return visit.done(visit.url("/conflicts" if visit.text("final") else "/screen", stage=stage))


@post(f"{SCREEN}/undo")
def undo(visit: Visit) -> Response:
    screening, stage = _screening(visit), _stage(visit)
    if (article := screening.undo(stage)) is None:
        raise UsageError("You have no decision to undo at this stage.")
    page = "/conflicts" if article in set(screening.conflicts(stage).id) else "/screen"
    return visit.done(
        visit.url(page, stage=stage, article=article), "Took back your last decision."
    )


@get(f"{SCREEN}/settings")
def settings(visit: Visit) -> Page:
    screening = _screening(visit)
    values = {
        "settings": screening.settings.model_dump(),
        "searches": as_dicts(screening.searches()),
    }
    return Page("screen_settings.html", values)


@post(f"{SCREEN}/settings")
def configure(visit: Visit) -> Response:
    """Only the fields that were altered, so that two people's changes both stay."""
    altered = [
        name
        for name in ("question", "known", "reviewers", "reasons", "highlights")
        if visit.text(name).split() != visit.text(f"was_{name}").split()
    ]
    changes: dict[str, Any] = {name: visit.text(name) for name in altered}
    for name in {"known", "reasons", "highlights"}.intersection(altered):
        changes[name] = [line.strip() for line in visit.text(name).splitlines() if line.strip()]
    if visit.text("stopped"):
        changes["stopped"] = visit.text("stopped") == "yes"
    if changes:
        _screening(visit).configure(**changes)
    return visit.done(visit.url("/screen"), "Saved the settings.")


@get(f"{COLLECTION}/conflicts")
def conflicts(visit: Visit) -> Page:
    screening, stage = _screening(visit), _stage(visit)
    waiting = as_dicts(screening.conflicts(stage))
    asked = visit.number("article") or 0
    at = next((n for n, each in enumerate(waiting) if each["id"] >= asked), 0)
    if stage == "full_text":
        add_full_texts(visit.lab, visit.scope, waiting[at:][:1])
    values = {
        "stage": stage,
        "record": waiting[at] if waiting else None,
        "following": waiting[(at + 1) % len(waiting)]["id"] if waiting else None,
        "count": len(waiting),
        "agreement": as_dicts(screening.agreement(stage)),
        "settings": screening.settings.model_dump(),
        "reasons": screening.reasons,
    }
    return Page("conflicts.html", values)


@get(f"{COLLECTION}/duplicates")
def duplicates(visit: Visit) -> Page:
    pairs = _screening(visit).duplicates()
    at = (visit.number("offset") or 0) % max(1, len(pairs))
    pair = next(iter(as_dicts(pairs[at:][:1])), None)
    return Page("duplicates.html", {"pair": pair, "offset": at, "count": len(pairs)})


@post(f"{COLLECTION}/duplicates")
def settle_pair(visit: Visit) -> Response:
    screening, pair = _screening(visit), (visit.needed("first"), visit.needed("second"))
    if visit.text("verdict") == "merge":
        return visit.changed(screening.merge(*pair), "Merged them into one article.")
    return visit.changed(screening.keep_apart(*pair), "Kept them apart.")


@get(f"{COLLECTION}/full-texts")
def full_texts(visit: Visit) -> Page:
    return Page("full_texts.html", {"missing": as_dicts(_screening(visit).missing_full_texts())})


@post(f"{COLLECTION}/full-texts")
def fetch(visit: Visit) -> Response:
    return visit.done(visit.url(f"/jobs/{_screening(visit).fetch_full_texts().id}"))


@get(f"{COLLECTION}/records")
def records(visit: Visit) -> Page:
    reviewer, offset = _screening(visit).reviewer, max(0, visit.number("offset") or 0)
    wanted = visit.text("words"), visit.text("outcome")
    rows = list_records(visit.lab, visit.scope, reviewer, *wanted, offset, _PAGE)
    return Page("records.html", {"records": rows, "offset": offset, "page_size": _PAGE})


@get(COLLECTION + "/records.{suffix}")
def export(visit: Visit, suffix: str) -> Response:
    if suffix not in ("ris", "csv"):
        raise NotFound("There is no such format.")
    with tempfile.TemporaryDirectory() as folder:
        path = visit.lab.export_articles(Path(folder, f"records.{suffix}"), visit.scope.collection)
        return download(path.read_bytes(), f"{visit.scope.title}.{suffix}")
