"""Use a fitted model: map a text, read a map, score experiments, or save a pattern."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from focibase.cli.app import FormatOption, JobArgument, command, open_lab
from focibase.cli.output import Format, say, show, show_frame
from focibase.errors import UsageError
from focibase.wording import listed

if TYPE_CHECKING:
    from pandas import DataFrame

    from focibase.analyses.neuroquery.saving import Prediction, Reading

_MOST_ROWS = 8


@command("Use a fitted model")
def predict(
    job: JobArgument,
    text: Annotated[
        str | None, typer.Argument(help="A word, a sentence or more; - reads standard input.")
    ] = None,
    file: Annotated[
        Path | None, typer.Option(help="Take the text from a plain file or an article's XML.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="The map's file: .nii.gz or .nii.")] = None,
    report: Annotated[Path | None, typer.Option(help="An HTML file for the report.")] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Also keep it as a job, with its map and terms in SQL.")
    ] = False,
) -> None:
    """Predict the brain map of a text, with the model of a neuroquery or gclda job."""
    from focibase.analyses.neuroquery.neuroquery_prediction_spec import require_model_job
    from focibase.analyses.neuroquery.queries import read_text
    from focibase.analyses.neuroquery.saving import check_map_name

    if (text is None) == (file is None):
        raise UsageError("Give one text: in quotes after the job's id, or with --file.")
    if out:
        check_map_name(out)
    query = read_text(file) if file else str(text)
    if text == "-":
        query = sys.stdin.buffer.read().decode(errors="replace")
    with open_lab() as lab:
        fit = lab.job(job)
        require_model_job(job, fit.kind)
        prediction = fit.result().model.predict(query)
        _show_prediction(prediction)
        if out:
            show(f"Map: {prediction.save(out)}")
        if report:
            show(f"Report: {prediction.report(report)}")
        if keep:
            show(f"Kept as job {lab.predict(job, query).wait().id}.")
    if not (out or report or keep):
        say("Save the map with --out FILE.nii.gz, and a report with --report FILE.html.")


@command("Use a fitted model")
def nearest(
    job: JobArgument,
    image: Annotated[Path | None, typer.Argument(help="A NIfTI map in MNI space.")] = None,
    focus: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y,Z", help="An MNI focus, in place of a map. Repeat it for more."),
    ] = None,
    report: Annotated[Path | None, typer.Option(help="An HTML file for the report.")] = None,
    keep: Annotated[
        bool, typer.Option("--keep", help="Also keep it as a job, with its tables in SQL.")
    ] = False,
) -> None:
    """Find the terms and articles nearest to a map or to foci, by a retrieval or GCLDA model."""
    from focibase.analyses.neuroquery.map_to_text_spec import MapToText
    from focibase.analyses.neuroquery.neuroquery_prediction_spec import require_model_job

    if (image is None) == (not focus):
        raise UsageError("Give a map after the job's id, or foci as in --focus 42,-50,-20.")
    foci = [_point(each) for each in focus] if focus else None
    with open_lab() as lab:
        fit = lab.job(job)
        require_model_job(job, fit.kind)
        result = fit.result()
        reading = result.model.decode(image, foci=foci)
        _show_tables(reading.terms, reading)
        for warning in reading.warnings:
            say(f"Warning: {warning}")
        if report:
            show(f"Report: {reading.report(report)}")
        if keep:
            question = MapToText(model=job, image=image, foci=foci)  # type: ignore[arg-type]
            show(f"Kept as job {lab.submit(question, result.provenance['snapshot']).wait().id}.")


@command("Use a fitted model")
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


@command("Use a fitted model")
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


def _show_prediction(prediction: "Prediction") -> None:
    show(f"Recognised: {listed(prediction.recognised, most=20) or 'nothing'}\n")
    if prediction.recognised:
        terms = prediction.terms.drop(columns=["occurrences", "closeness"])
        if not prediction.is_of_tfidf:
            terms = terms[terms.weight_in_map > 0][["term", "weight_in_map", "articles"]]
        _show_tables(terms, prediction)
    for warning in prediction.warnings:
        say(f"Warning: {warning}")


def _show_tables(terms: "DataFrame", answer: "Prediction | Reading") -> None:
    frames = [terms, answer.articles[["similarity", "article_id", "pmid", "title"]]]
    if answer.topics is not None:
        frames.insert(1, answer.topics.assign(terms=answer.topics.terms.map(", ".join)))
    for frame in frames:
        show_frame(frame.head(_MOST_ROWS).round(3).dropna(axis=1, how="all"))
        show("")


def _point(text: str) -> list[float]:
    try:
        x, y, z = map(float, text.replace("−", "-").replace(",", " ").split())
    except ValueError:
        raise UsageError(f'--focus takes three numbers, as in 42,-50,-20, not "{text}".') from None
    return [x, y, z]
