"""Review: an article's tables as printed, beside what was taken from them."""

from pathlib import PurePosixPath
from urllib.parse import quote

from starlette.responses import Response

from focibase.client.reviewing import articles, pasting, queue
from focibase.files import safe_file_name
from focibase.web.guards import POLICY
from focibase.web.visits import COLLECTION, Page, Visit, download, get, post
from focibase_ingestion.pdf.opening import is_pdf

_PAGE = 100


@get(f"{COLLECTION}/review")
def next_to_review(visit: Visit) -> Response:
    lab, scope = visit.lab, visit.scope
    if (later := visit.number("before")) is not None:
        article = queue.article_before(lab, scope, later)
    else:
        article = next(queue.waiting_articles(lab, scope, visit.number("after")), None)
    return visit.done(visit.url("/articles" if article is None else f"/articles/{article}"))


@get(f"{COLLECTION}/articles")
def article_list(visit: Visit) -> Page:
    offset = max(0, visit.number("offset") or 0)
    rows = queue.list_articles(visit.lab, visit.scope, visit.text("words"), offset, _PAGE)
    return Page("articles.html", {"articles": rows, "offset": offset, "page_size": _PAGE})


@get(COLLECTION + "/articles/{article:id}")
def review(visit: Visit, article: int) -> Page:
    desk = articles.open_article(visit.lab, visit.scope, article, visit.number("experiment"))
    taken: dict[str, list[tuple[int, int]]] = {}
    for number, experiment in enumerate(desk.experiments):
        for focus in experiment["foci"]:
            row = f"{focus['table_id']}:{focus['line']}"
            taken.setdefault(row, []).append((number, focus["position"]))
    reasons = articles.exclusion_reasons(visit.lab, visit.scope)
    return Page("review.html", {"desk": desk, "taken": taken, "reasons": reasons})


@post("/pasted", curates=False)
def preview_pasted(visit: Visit) -> Page:
    lines = pasting.read_pasted(visit.text("text"), visit.text("html"), visit.number("x_at"))
    return Page("parts/pasted.html", {"lines": lines})


@get("/tables/{table:id}/{part:id}.png")
def picture(visit: Visit, table: int, part: int) -> Response:
    png = articles.picture(visit.lab, table, part)
    return Response(
        png, media_type="image/png", headers={"Cache-Control": "private, max-age=43200"}
    )


@get("/sources/{source:id}")
def source_file(visit: Visit, source: int) -> Response:
    """Only a PDF is shown. Anything else, and above all a web page, is a file to save."""
    path, content = articles.source_file(visit.lab, source)
    name = PurePosixPath(path).name
    if not is_pdf(content):
        return download(content, name)
    headers = {
        "Content-Disposition": f"inline; filename*=UTF-8''{quote(safe_file_name(name))}",
        POLICY: "frame-ancestors 'none'",  # a stricter one stops some browsers' own viewers
    }
    return Response(content, media_type="application/pdf", headers=headers)
