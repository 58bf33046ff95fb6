"""What jobs must know of a snapshot, counted once."""

from focibase_migrations.scripts import run_script

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    run_script(__file__)
