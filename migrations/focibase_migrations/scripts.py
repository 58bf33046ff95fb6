"""Run the SQL file that lies beside a revision."""

from pathlib import Path

from alembic import op


def run_script(revision_file: str) -> None:
    script = Path(revision_file).with_suffix(".sql").read_text(encoding="utf-8")
    # The driver's own cursor takes several statements, and leaves colons and percent signs alone.
    op.get_bind().connection.cursor().execute(script)
