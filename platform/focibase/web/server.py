"""Run the workbench."""

import gc
import importlib
import re
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing

import uvicorn

from focibase.analyses.catalogue import method_names, spec_class
from focibase.client.lab import Lab
from focibase.errors import FocibaseError, UsageError
from focibase.settings import Servers, locate_lab
from focibase.web.app import MOST_UPLOAD_MB, build_app
from focibase.web.guards import LOOPBACK
from focibase.web.rendering import static_files, templates
from focibase.web.visitors import Door

DEFAULT_PORT = 8642


def serve(
    announce: Callable[[str], None],
    *,
    host: str = "127.0.0.1",
    port: int | None = None,
    logins: bool = False,
    url: str | None = None,
    browser: bool = False,
    upload_mb: int = MOST_UPLOAD_MB,
) -> None:
    """Until it is interrupted. `announce` gets the link to sign in with, once that works."""
    public = _checked_address(url) if url else None
    location = locate_lab()
    if logins and not isinstance(location, Servers):
        raise UsageError(
            "--logins is for a shared server; the embedded lab has no logins. Set "
            "FOCIBASE_DATABASE_URL and FOCIBASE_BROKER_URL, or leave out --logins."
        )
    if not logins and (public or host not in LOOPBACK):
        raise UsageError(
            "Other machines may reach the workbench only with --logins, so that each person has "
            "a role. For yourself alone, use an SSH tunnel; see docs/workbench.md."
        )
    with _listen(host, port) as listener:
        lab = location if logins and isinstance(location, Servers) else Lab(location)
        with closing(Door(lab)) as door:
            server = server_for(door, public, upload_mb)
            name = "[::1]" if listener.family == socket.AF_INET6 else "127.0.0.1"
            page = f"{public or f'http://{name}:{listener.getsockname()[1]}'}/login"
            _warm_up()
            announce(page if logins else f"{page}?token={door.secret}")
            if browser:
                link = page if logins else f"{page}?token={door.secret_for_one_use()}"
                threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
            server.run([listener])


def server_for(door: Door, public: str | None, upload_mb: int) -> uvicorn.Server:
    config = uvicorn.Config(
        build_app(door, public, upload_mb),
        access_log=False,  # it would hold the login link
        log_config=None,
        server_header=False,
        proxy_headers=public is not None,
        lifespan="off",
        ws="none",
        timeout_graceful_shutdown=3,
    )
    return uvicorn.Server(config)


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server(
            (host, DEFAULT_PORT if port is None else port), family=family
        )
    except OSError as error:
        if port is None:
            return _listen(host, 0)
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise FocibaseError(
            f"Cannot listen at {host}, port {port}: {cause}. --port 0 takes a free one."
        ) from None
    # Connections inherit this. Without it, each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _checked_address(url: str) -> str:
    """As a browser gives it in Origin."""
    parts = re.fullmatch(r"(https?)://([a-z0-9.-]+|\[[0-9a-f:]+\])(:\d{1,5})?/?", url.lower())
    if parts is None:
        raise UsageError(
            f'--url must look like https://lab.example.org, with no path, not "{url}".'
        )
    scheme, name, port = parts.groups("")
    return f"{scheme}://{name}{'' if port == {'http': ':80', 'https': ':443'}[scheme] else port}"


def _warm_up() -> None:
    """What would make the first page or key slow, or be imported by two requests at once."""
    for module in ("corpus.screening.ranking", "corpus.screening.flow", "client.result", "images"):
        importlib.import_module(f"focibase.{module}")
    static_files()
    for name in templates().list_templates():
        templates().get_template(name)
    for method in method_names():
        spec_class(method)
    gc.freeze()  # or a full collection walks all of this in the middle of a page
