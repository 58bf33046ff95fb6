"""Finished jobs and the history are guarded by the database, and name the login."""

from focibase_migrations.scripts import run_script

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    run_script(__file__)
