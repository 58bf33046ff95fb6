"""Evaluations of NeuroQuery, and GCLDA."""

from focibase_migrations.scripts import run_script

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    run_script(__file__)
