"""The ASGI application: each route behind the same checks, and errors in plain words."""

import asyncio
import importlib
import logging
import pkgutil
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any

from starlette import routing
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.convertors import Convertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.types import ASGIApp

from focibase.client.reviewing.corrections import changed_since
from focibase.errors import FocibaseError, LabUnavailable, NotFound, StaleEdit
from focibase.web import pages
from focibase.web.guards import Guard, limited
from focibase.web.rendering import as_json, render, static_files
from focibase.web.signing import cookie_name, login, sign_in_page
from focibase.web.visitors import Door, Visitor, is_same
from focibase.web.visits import CSRF_HEADER, ROUTES, Page, Route, Visit

MOST_UPLOAD_MB = 500
_MOST_FORM_BYTES = 4_000_000
_MOST_FILES = 2000
_STATUSES = {NotFound: 404, StaleEdit: 409, LabUnavailable: 503}
_OTHER_FORM = (
    "This page is from an earlier sign-in or another site, so nothing was saved. Load it again."
)
_READ_ONLY = "Your login may read the lab, but not change it. Ask its owner for a curator's role."
_FAULT = "focibase met a fault of its own. The terminal of `focibase serve` has the details."


class _Id(Convertor[Any]):
    regex = "[0-9]{1,15}"

    def convert(self, value: str) -> int | None:
        return None if value == "all" else int(value)


class _CollectionId(_Id):
    regex = "[0-9]{1,15}|all"


def all_routes() -> list[Route]:
    for module in pkgutil.iter_modules(pages.__path__):
        importlib.import_module(f"{pages.__name__}.{module.name}")
    return ROUTES


def build_app(door: Door, public: str | None = None, upload_mb: int = MOST_UPLOAD_MB) -> ASGIApp:
    register_url_convertor("id", _Id())
    register_url_convertor("scope", _CollectionId())
    absent = Route("GET", "/{path:path}", _absent, curates=False, takes_files=False)
    routes = [
        routing.Route("/login", login, methods=["GET", "POST"]),
        routing.Route("/static/{stamp}/{name}", _static),
        routing.Route("/favicon.ico", _static),
        *(
            routing.Route(each.path, _endpoint(each, upload_mb), methods=[each.method])
            for each in [*all_routes(), absent]
        ),
    ]
    app = Starlette(routes=routes)
    app.state.door, app.state.public = door, public
    return Guard(app, public)


def _endpoint(route: Route, upload_mb: int) -> Callable[[Request], Awaitable[Response]]:
    most_bytes = upload_mb * 1_000_000 if route.takes_files else _MOST_FORM_BYTES

    async def endpoint(request: Request) -> Response:
        key, visitor = request.cookies.get(cookie_name(request), ""), None
        try:
            if not (visitor := await run_in_threadpool(request.app.state.door.recognise, key)):
                return sign_in_page(request)
            if route.method == "GET":
                return await run_in_threadpool(_answer, route, Visit(request, visitor, None))
            if route.curates and not visitor.may_curate:
                raise HTTPException(403, _READ_ONLY)
            files = _MOST_FILES if route.takes_files else 0
            body = limited(request, most_bytes)
            async with body.form(max_files=files, max_part_size=_MOST_FORM_BYTES) as form:
                token = request.headers.get(CSRF_HEADER) or str(form.get("csrf", ""))
                if not is_same(token, visitor.csrf):
                    # A page of this site may read the new token; another site's may not.
                    raise HTTPException(403, _OTHER_FORM, {CSRF_HEADER: visitor.csrf})
                return await run_in_threadpool(_answer, route, Visit(request, visitor, form))
        except HTTPException as error:
            refusal = _refusal(request, visitor, error.detail, error.status_code)
            refusal.headers.update(error.headers or {})
            return refusal
        except FocibaseError as error:
            status = next((n for kind, n in _STATUSES.items() if isinstance(error, kind)), 400)
            return _refusal(request, visitor, str(error), status)
        except (ClientDisconnect, asyncio.CancelledError):  # the latter when the server stops
            return Response(status_code=503)
        except Exception:
            logging.getLogger(__name__).exception("%s %s failed", route.method, route.path)
            return _refusal(request, visitor, _FAULT, 500)

    return endpoint


def _answer(route: Route, visit: Visit) -> Response:
    request, visitor = visit.request, visit.visitor
    arguments = {name: v for name, v in request.path_params.items() if name != "collection"}
    scope = visit.scope if "collection" in request.path_params else None
    try:
        page = route.view(visit, **arguments)
    except StaleEdit as error:
        differences = changed_since(visit.lab, dict(visit.pairs("seen")))
        message = "Someone changed this after your page was loaded. Nothing was saved."
        return _refusal(request, visitor, message if differences else str(error), 409, differences)
    if isinstance(page, Response):
        return page
    if request.query_params.get("format") == "json":
        return JSONResponse(as_json(page.values), page.status)
    notice = ""
    if not page.template.startswith("parts/") and "x-ahead" not in request.headers:
        notice, visitor.notice = visitor.notice, ""
    common = _around(request, visitor) | {"scope": scope, "url": visit.url, "notice": notice}
    return HTMLResponse(render(page.template, **common | page.values), page.status)


def _refusal(
    request: Request, visitor: Visitor | None, message: str, status: int, differences: Any = ()
) -> Response:
    if request.query_params.get("format") == "json":
        return JSONResponse({"error": message}, status)
    shown = partial(render, message=message, differences=differences)
    if CSRF_HEADER in request.headers:
        return HTMLResponse(shown("parts/refusal.html"), status)
    return HTMLResponse(shown("refusal.html", **_around(request, visitor)), status)


def _around(request: Request, visitor: Visitor | None) -> dict[str, Any]:
    return {
        "visitor": visitor,
        "takes_logins": request.app.state.door.takes_logins,
        "here": f"{request.url.path}?{request.url.query}".rstrip("?"),
        "query": dict(request.query_params),
        "scope": None,
        "notice": "",
    }


def _absent(visit: Visit, path: str) -> Page:
    raise NotFound("There is no such page.")


async def _static(request: Request) -> Response:
    if (file := static_files().get(request.path_params.get("name", "icon.svg"))) is None:
        return Response(status_code=404)
    return Response(file[0], media_type=file[1], headers={"Cache-Control": "max-age=604800"})
