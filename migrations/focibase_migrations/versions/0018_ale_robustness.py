"""Results of ALE's moderator, fail-safe, subsample and clustering analyses."""

from focibase_migrations.scripts import run_script

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    run_script(__file__)
