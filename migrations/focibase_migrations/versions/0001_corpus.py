"""Sources, articles, experiments, foci and term features."""

from focibase_migrations.scripts import run_script

revision = "0001"
down_revision = None


def upgrade() -> None:
    run_script(__file__)
