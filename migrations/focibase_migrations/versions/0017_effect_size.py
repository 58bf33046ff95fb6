"""Results of the effect-size analysis."""

from focibase_migrations.scripts import run_script

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    run_script(__file__)
