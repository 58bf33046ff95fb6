"""Open a shared lab with a person's own database login, so that their role holds."""

from dataclasses import replace

from sqlalchemy import make_url

from focibase.client.lab import Lab
from focibase.client.reviewing.scopes import read
from focibase.db.connection import Database, driver
from focibase.errors import FocibaseError, LabUnavailable
from focibase.settings import Servers

# These would take the place of the name and password that were typed.
_CREDENTIALS = ("user", "password", "passfile", "service")


class Refused(FocibaseError):
    """The database did not let that login in."""


def sign_in(servers: Servers, user: str, password: str) -> Lab:
    # With no password, libpq would try that of whoever runs the workbench.
    if not (user and password and user.isprintable() and password.isprintable()):
        raise Refused("Give your name and password.")
    url = make_url(servers.database_url).difference_update_query(_CREDENTIALS)
    url = url.set(username=user, password=password)
    own = replace(servers, database_url=url.render_as_string(hide_password=False))
    confirm_login(own)
    return Lab(own, user)


def confirm_login(servers: Servers) -> None:
    """On a new connection, since an open one outlives a change of password."""
    try:
        with Database(servers.database_url, pooled=False).transaction() as connection:
            was_asked = driver(connection).pgconn.used_password
    except LabUnavailable as error:
        # A refusal by the server is marked FATAL; a failure to reach it is not.
        if "FATAL" in str(error) and "the database system" not in str(error):
            raise Refused("The database did not accept that name and password.") from None
        raise LabUnavailable("The lab's database does not answer. Tell its owner.") from None
    if not was_asked:
        raise Refused(
            "The database lets that name in without a password, so it cannot tell who you are. "
            "Its owner must set scram-sha-256 in pg_hba.conf."
        )


def may_curate(lab: Lab) -> bool:
    query = "select has_table_privilege('snapshot_entries', 'insert') as may"
    return bool(read(lab, query)[0]["may"])


def for_one_request(lab: Lab, author: str) -> Lab:
    """Two tabs of one person can be as stale to each other as two people."""
    return lab._afresh(author)
