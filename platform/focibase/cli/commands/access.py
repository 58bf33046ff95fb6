"""Set up who may do what in a shared lab."""

import os
import secrets
from typing import Annotated

import typer

from focibase.cli.app import command
from focibase.cli.output import show
from focibase.errors import UsageError


@command("Run the lab")
def roles(
    user: Annotated[str | None, typer.Option(help="Also make or reset this login.")] = None,
    role: Annotated[str | None, typer.Option(help="Its role: reader, curator or worker.")] = None,
) -> None:
    """Set up the reader, curator and worker roles on a shared server.

    A user's password is FOCIBASE_NEW_PASSWORD, or else is made up and printed once.
    """
    from focibase.client.operating import open_database
    from focibase.db.roles import set_up_roles, set_user
    from focibase.db.schema import require_current

    if (user is None) != (role is None):
        raise UsageError("--user and --role go together.")
    given = os.environ.get("FOCIBASE_NEW_PASSWORD")
    password = given or secrets.token_hex(16)
    database = open_database()
    require_current(database)
    with database.transaction() as connection:
        names = set_up_roles(connection)
        if user is not None and role is not None:
            set_user(connection, user, role, password)
    show(f"The roles are set up: {', '.join(names.values())}.")
    if user is not None:
        show(
            f"{user} is a {role}." if given else f"{user} is a {role}, with the password {password}"
        )
