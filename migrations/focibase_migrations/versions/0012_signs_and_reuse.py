"""Snapshots of one sign, and jobs that reuse another's numbers."""

from focibase_migrations.scripts import run_script

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    run_script(__file__)
