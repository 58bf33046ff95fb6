"""Save a co-activation pattern as an image."""

from pathlib import Path
from typing import Annotated

import typer

from focibase.cli.app import Format, FormatOption, JobArgument, command, open_lab
from focibase.cli.output import say, show_frame
from focibase.errors import UsageError


@command("Analyse")
def pattern(
    job: JobArgument,
    regions: Annotated[str, typer.Argument(help="The numbers of its regions, as 1,3,4.")],
    out: Annotated[Path | None, typer.Option(help="A .nii.gz file for its Gaussians.")] = None,
    fwhm: Annotated[
        float, typer.Option(help="How wide they are cut, in full widths at half maximum.")
    ] = 1.0,
    labels: Annotated[
        bool, typer.Option("--labels", help="Write the regions' numbers, not the heights.")
    ] = False,
    style: FormatOption = Format.table,
) -> None:
    """List the experiments behind a pattern of a pamini job, and save it as NIfTI."""
    with open_lab() as lab:
        handle = lab.job(job)
        if handle.kind != "pamini":
            raise UsageError(f"Job {job} is of the kind {handle.kind}. Give a pamini job.")
        model = handle.result().model
        if out:
            say(f"Saved {model.save(regions, out, fwhm=fwhm, labels=labels)}.")
        show_frame(model.experiments(regions), style)
