"""Checks of every request's Host, Origin and size, and the headers of every answer."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = ("127.0.0.1", "localhost", "::1")
POLICY = "Content-Security-Policy"
_HEADERS = {
    POLICY: "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """`public` is the address that a proxy serves the workbench at, if one does."""

    def __init__(self, app: ASGIApp, public: str | None) -> None:
        self._app, self._public = app, public

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope["method"], Headers(scope=scope))
        await (refusal or self._app)(scope, receive, send_with_headers)

    def _refusal(self, method: str, headers: Headers) -> PlainTextResponse | None:
        host = headers.get("host", "")
        # Another site can point its own name at this machine, but cannot hide that name.
        # The port is free, since an SSH tunnel may change it.
        is_local = _name_of(f"//{host}") in LOOPBACK
        if not is_local and not (self._public and _name_of(f"//{host}") == _name_of(self._public)):
            advice = "The workbench does not answer to that host name. Start it with --url."
            return PlainTextResponse(advice, 400)
        own = {None, self._public, f"http://{host}" if is_local else None}
        if method not in ("GET", "HEAD") and headers.get("origin") not in own:
            return PlainTextResponse("That came from another site, so nothing was done.", 403)
        return None


def limited(request: Request, most_bytes: int) -> Request:
    """The same request, whose body cannot be read past the limit."""
    refusal = HTTPException(
        413,
        f"That is over the limit of {most_bytes / 1e6:,g} MB, so nothing was saved. Send less at "
        "a time; `focibase ingest` takes larger files.",
    )
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > most_bytes:
        raise refusal
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > most_bytes:
            raise refusal
        return message

    return Request(request.scope, receive)


def _name_of(url: str) -> str | None:
    try:
        return None if "@" in url else urlsplit(url).hostname
    except ValueError:
        return None
