"""Score experiments with a fitted author-topic model."""

from typing import Annotated

import typer

from focibase.cli.app import Format, FormatOption, JobArgument, command, open_lab
from focibase.cli.output import show_frame
from focibase.errors import UsageError


@command("Analyse")
def score(
    job: JobArgument,
    snapshot: Annotated[str, typer.Option(help="The snapshot whose experiments are scored.")],
    components: Annotated[
        int | None, typer.Option(metavar="K", help="The model to use; else the best by BIC.")
    ] = None,
    style: FormatOption = Format.table,
) -> None:
    """Score a snapshot's experiments with the model of an author-topic job."""
    with open_lab() as lab:
        result = lab.job(job).result()
        if result.kind != "author-topic":
            raise UsageError(f"Job {job} is of the kind {result.kind}. Give an author-topic job.")
        show_frame(result.model.score(snapshot, components), style)
