"""Versions of files, coordinate files that add up, and variables."""

from focibase_migrations.scripts import run_script

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    run_script(__file__)
