"""Jobs, their steps, and what they store."""

from focibase_migrations.scripts import run_script

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    run_script(__file__)
