"""PDFs, web pages and supplements, and the groups and threshold that an article states."""

from focibase_migrations.scripts import run_script

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    run_script(__file__)
