"""Open the workbench."""

from contextlib import suppress
from typing import Annotated

import typer

from focibase.cli.app import command
from focibase.cli.output import say

_SHARED = "On a shared server"


@command("Start here")
def serve(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default 8642; 0 takes a free one.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    upload_mb: Annotated[int, typer.Option(min=1, help="The limit of one upload.")] = 500,
    logins: Annotated[
        bool,
        typer.Option(
            "--logins", help="People sign in with their database logins.", rich_help_panel=_SHARED
        ),
    ] = False,
    host: Annotated[
        str, typer.Option(help="The address to listen at.", rich_help_panel=_SHARED)
    ] = "127.0.0.1",
    url: Annotated[
        str | None,
        typer.Option(help="Where a proxy serves it: https://NAME.", rich_help_panel=_SHARED),
    ] = None,
) -> None:
    """Open the workbench: screen, review, code and analyse in a browser."""
    from focibase.web import server

    def announce(link: str) -> None:
        print(f"The workbench is at {link}", flush=True)
        warning = "" if logins else "Whoever has this link can change the lab. "
        say(f"{warning}Ctrl-C stops the workbench; jobs go on.")

    with suppress(KeyboardInterrupt):
        server.serve(
            announce,
            host=host,
            port=port,
            logins=logins,
            url=url,
            browser=not no_browser,
            upload_mb=upload_mb,
        )
