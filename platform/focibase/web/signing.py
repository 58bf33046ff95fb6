"""The only pages that a stranger can open: signing in."""

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from focibase.client.reviewing.logins import Refused
from focibase.errors import FocibaseError
from focibase.web.guards import limited
from focibase.web.rendering import render
from focibase.web.visitors import Door, Visitor
from focibase.web.visits import CSRF_HEADER, local_path


def cookie_name(request: Request) -> str:
    """Browsers share cookies among a host's ports, where other labs may be served."""
    return f"focibase-{request.scope['server'][1]}"


def sign_in_page(request: Request, problem: str = "", status: int = 401, **typed: str) -> Response:
    if CSRF_HEADER in request.headers:
        message = "You are signed out, so nothing was saved. Sign in in another tab, and try again."
        return HTMLResponse(render("parts/refusal.html", message=message, differences=[]), status)
    asked = f"{request.scope['raw_path'].decode('latin-1')}?{request.url.query}".rstrip("?")
    goes_back = request.method == "GET" and request.url.path != "/login"
    values = {"name": "", "next": asked if goes_back else "/"} | typed
    takes_logins = request.app.state.door.takes_logins
    page = render("sign_in.html", problem=problem, takes_logins=takes_logins, **values)
    return HTMLResponse(page, status)


async def login(request: Request) -> Response:
    door: Door = request.app.state.door
    address = request.client.host if request.client else ""
    typed: dict[str, str] = {}
    try:
        if request.method == "POST":
            async with limited(request, 20_000).form(max_files=0) as form:
                typed = {key: str(form.get(key, "")) for key in ("name", "next")}
                password = str(form.get("password", ""))
            visitor = await run_in_threadpool(door.enter_by_login, typed["name"], password, address)
        elif secret := request.query_params.get("token"):
            visitor = await run_in_threadpool(door.enter_by_link, secret, address)
        else:
            return sign_in_page(request, status=200)
    except FocibaseError as error:
        return sign_in_page(
            request, str(error), 401 if isinstance(error, Refused) else 503, **typed
        )
    except HTTPException as error:
        page = sign_in_page(request, error.detail, error.status_code, **typed)
        page.headers.update(error.headers or {})
        return page
    return await run_in_threadpool(_welcome, request, visitor, typed.get("next", ""))


def _welcome(request: Request, visitor: Visitor, wanted: str) -> Response:
    door: Door = request.app.state.door
    response = Response(status_code=303, headers={"Location": local_path(wanted, "/")})
    earlier = door.recognise(request.cookies.get(cookie_name(request), ""))
    if earlier and not door.takes_logins:
        door.leave(visitor)  # the link was opened again, and the open tabs stay good
        return response
    if earlier:
        door.leave(earlier)
    is_secure = (request.app.state.public or "").startswith("https:")
    response.set_cookie(cookie_name(request), visitor.key, httponly=True, secure=is_secure)
    return response
