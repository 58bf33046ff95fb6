"""The review queue, the history and the checks on a corpus."""

from focibase_migrations.scripts import run_script

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    run_script(__file__)
