"""Atlases, and what the rest of the ALE and MKDA family stores."""

from focibase_migrations.scripts import run_script

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    run_script(__file__)
