"""Start, stop and look at the lab's servers and workers."""

import os
from typing import Annotated

import typer

from focibase.cli.app import FAILURE, command
from focibase.cli.output import say, show
from focibase.wording import counted

Processes = Annotated[
    int | None,
    typer.Option(
        "--processes",
        "--workers",
        min=1,
        help="Steps run at once; by default a core each, up to 8.",
    ),
]


@command("Run the lab")
def up(processes: Processes = None) -> None:
    """Start the embedded lab. Other commands do this when they need it."""
    from focibase.client.operating import bring_up
    from focibase.settings import locate_lab

    bring_up(locate_lab(), processes)
    status()


@command("Run the lab")
def down() -> None:
    """Stop the embedded lab. Nothing is lost: unfinished jobs go on at the next start."""
    from focibase.local.lab import EmbeddedLab
    from focibase.settings import Servers, locate_lab

    location = locate_lab()
    if isinstance(location, Servers):
        say("This lab is on outside servers, which focibase does not stop.")
        return
    EmbeddedLab(location).stop()
    show(f"The lab in {location} is down.")


@command("Run the lab")
def status(
    worker: Annotated[
        bool, typer.Option("--worker", help="Fail also if no worker is live on this machine.")
    ] = False,
) -> None:
    """Show the servers, workers and open jobs.

    It starts nothing, and exits with 1 if one is down or stuck.
    """
    from focibase.client.operating import lab_status
    from focibase.settings import locate_lab

    lines, is_up = lab_status(locate_lab(), worker)
    for name, state in lines:
        show(f"{name + ':':<10} {state}")
    if not is_up:
        raise typer.Exit(FAILURE)


@command("Run the lab")
def doctor(
    online: Annotated[bool, typer.Option("--online", help="Also try to reach NCBI.")] = False,
) -> None:
    """Check the installation, the lab and the settings. Exits with 1 if it finds a problem.

    It starts nothing. The report has no password, key, host or user name, so it is safe to share.
    """
    from focibase.client.doctor import examine

    checks = examine(online)
    for state, subject, finding in checks:
        show(f"{state:<8}{subject + ':':<10} {finding}")
    if any(check.state == "problem" for check in checks):
        raise typer.Exit(FAILURE)


@command("Run the lab")
def worker(processes: Processes = None) -> None:
    """Run a worker in the foreground. On another machine it needs only the two URLs."""
    from focibase.client.session import reach_servers
    from focibase.local.lab import WORKER_COMMAND
    from focibase.settings import locate_lab

    environment = os.environ | reach_servers(locate_lab()).as_environment()
    if processes:
        environment["FOCIBASE_WORKER_PROCESSES"] = str(processes)
    size = f" with {counted(processes, 'process')}" if processes else ""
    say(f"Starting a worker{size}. Ctrl-C stops it once its current steps are done.")
    os.execve(WORKER_COMMAND[0], WORKER_COMMAND, environment)


@command("Run the lab")
def migrate() -> None:
    """Bring the lab's schema up to this version of focibase."""
    from focibase.client.operating import open_database
    from focibase.db import schema

    before, after = schema.migrate(open_database())
    if before == after:
        show(f"The schema is up to date ({after}).")
    else:
        show(f"Migrated from schema {before} to {after}." if before else f"Set up schema {after}.")
