"""Import and list vocabularies."""

from pathlib import Path
from typing import Annotated

import typer

from focibase.cli.app import FormatOption, command, open_lab
from focibase.cli.output import Format, show, show_frame
from focibase.wording import counted, listed


@command("Atlases and word lists")
def add_vocabulary(
    name: str,
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Word lists, sheets, Cognitive Atlas JSON or CSV, or MeSH."),
    ] = None,
    branch: Annotated[
        list[str] | None, typer.Option(help="Keep this MeSH tree number or category of the files.")
    ] = None,
    term: Annotated[list[str] | None, typer.Option(help="Add this term.")] = None,
    atlas: Annotated[list[str] | None, typer.Option(help="Add this atlas's regions.")] = None,
    vocabulary: Annotated[list[str] | None, typer.Option(help="Add this vocabulary.")] = None,
    synonyms: Annotated[bool, typer.Option(help="Count a term's other names as the term.")] = True,
) -> None:
    """Import and combine word lists, for use with --set vocabulary=NAME."""
    with open_lab() as lab:
        terms = lab.add_vocabulary(
            name,
            files or (),
            terms=term or (),
            atlas=atlas or (),
            vocabulary=vocabulary or (),
            branch=branch or (),
            synonyms=synonyms,
        ).term
    show(f"The vocabulary {name} has {counted(len(terms), 'term')}: {listed(terms, most=4)}.")


@command("Atlases and word lists")
def vocabularies(
    name: Annotated[str | None, typer.Argument(help="List this vocabulary's terms.")] = None,
    style: FormatOption = Format.table,
) -> None:
    """List the imported vocabularies, or the terms of one."""
    with open_lab() as lab:
        show_frame(lab.vocabulary_terms(name) if name else lab.vocabularies(), style)


@command("Atlases and word lists")
def delete_vocabulary(name: str) -> None:
    """Delete a vocabulary. Finished jobs keep their results."""
    with open_lab() as lab:
        lab.delete_vocabulary(name)
    show(f"Deleted the vocabulary {name}.")
