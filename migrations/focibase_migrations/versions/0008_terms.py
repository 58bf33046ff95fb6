"""Vocabularies, reverse inference and decoding."""

from focibase_migrations.scripts import run_script

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    run_script(__file__)
