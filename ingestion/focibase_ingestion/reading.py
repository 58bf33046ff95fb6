"""Read any input: tell its format from its content, and hand it to that format's reader.

The readers of articles are imported where they are used, as they take long to load.
"""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

from focibase_ingestion import bundles, compression, limits
from focibase_ingestion.citations import own_export
from focibase_ingestion.citations.medline import read_medline
from focibase_ingestion.citations.ris import read_ris
from focibase_ingestion.citations.sheets import read_citation_text, read_citation_workbook
from focibase_ingestion.citations.tagged import tagged_format
from focibase_ingestion.citations.web_of_science import read_web_of_science
from focibase_ingestion.datasets import json_files
from focibase_ingestion.datasets.delimited import read_delimited, starts_as_table
from focibase_ingestion.datasets.excel_files import XLS_MAGIC, Sheet, xls_sheets, xlsx_sheets
from focibase_ingestion.datasets.neurostore import read_neurostore
from focibase_ingestion.datasets.nimads import read_nimads
from focibase_ingestion.datasets.nimare import read_nimare
from focibase_ingestion.datasets.pubget import COORDINATES_HEADER, read_pubget
from focibase_ingestion.datasets.releases import read_release
from focibase_ingestion.datasets.sdm import read_sdm
from focibase_ingestion.datasets.sleuth import is_sleuth, read_sleuth
from focibase_ingestion.datasets.unnamed_tables import name_of_file
from focibase_ingestion.datasets.workbooks import names_studies, read_workbook
from focibase_ingestion.decoding import decode, opening
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.pdf.opening import is_pdf
from focibase_ingestion.records import WITHOUT_METADATA, Problem, Reading, Space
from focibase_ingestion.spaces import settle_spaces

_NOT_READ = {
    b"{\\rtf": "it is rich text (RTF); save it as plain text",
    b"PAR1": "it is one parquet table; give the NeuroStore folder, with its studyset.json",
    b"7z\xbc\xaf": "it is a 7-Zip archive; unpack it and give the folder",
    b"Rar!": "it is a RAR archive; unpack it and give the folder",
    b"\x28\xb5\x2f\xfd": "it is packed with Zstandard; unpack it and give the result",
    b"\x80\x04\x95": "it is a Python pickle, which is never loaded; export it as NIMADS JSON",
    b"version https://git-lfs": "it is a Git LFS pointer and not the file; run `git lfs pull`",
}
_FOLDER_READERS = {
    "release": read_release,
    "neurostore": read_neurostore,
    "pubget": read_pubget,
    "sdm": read_sdm,
}
_TAGGED_READERS = {"ris": read_ris, "medline": read_medline, "wos": read_web_of_science}


def read(
    data: bytes, space: Space | None = None, path: str | None = None, supplement: bool = False
) -> Reading:
    """All that a file or bundle holds. `space` applies where the source states none. `path` names
    the experiment of a table that names none, and may show the file to be a `supplement`.

    Raises `UnreadableInput`, or its subclass `UnknownFormat`, and nothing else.
    """
    try:
        reading = read_format(data, path, supplement)
        if reading.origin == "extracted":
            _finish_articles(reading, _is_supplement(path, supplement))
    except UnreadableInput:
        raise
    except Exception as error:  # one odd file must not end a batch
        raise UnreadableInput(
            f"its reader failed unexpectedly ({ascii(error)[:200]}); if the file opens in other "
            "programs, please report this"
        ) from error
    settle_spaces(reading, space)
    return reading


def read_format(data: bytes, path: str | None = None, supplement: bool = False) -> Reading:
    """As `read`, but spaces are as stated and a fault in a reader is not caught."""
    limits.check_file_size(len(data))
    data = compression.decompress(data)
    for magic, cause in _NOT_READ.items():
        if data.startswith(magic):
            raise UnknownFormat(cause)
    if bundles.is_tar(data):
        return _read_bundle(*bundles.unpack(data))
    if data.startswith(b"PK\x03\x04"):
        return _read_zip(data, path, supplement)
    if data.startswith(XLS_MAGIC):
        return _read_workbook("xls", xls_sheets(data), path, supplement)
    if is_pdf(data):
        from focibase_ingestion.articles.pdf import read_pdf

        return read_pdf(data)
    start = opening(data)
    if start.startswith("<") or "multipart/related" in start.lower():
        from focibase_ingestion.articles.html import is_web_page, read_web_page

        if is_web_page(data):
            return read_web_page(data)
    if start.startswith("<") and not tagged_format(start):  # Ovid may start with "<1>"
        from focibase_ingestion.articles import read_articles

        return read_articles(data)
    if start.startswith("{") or start.replace(" ", "").replace("\n", "").startswith("[{"):
        document, problems = json_files.parse(data)
        return _with_problems(_read_json(document), problems)
    if start.startswith(COORDINATES_HEADER):
        return read_pubget({"coordinates.csv": data})
    text, problems = decode(data)
    return _with_problems(_read_text(text, path and name_of_file(path)), problems)


def _is_supplement(path: str | None, is_declared: bool) -> bool:
    from focibase_ingestion.articles.supplements import is_named_as_supplement

    return is_declared or is_named_as_supplement(path or "")


def _finish_articles(reading: Reading, supplement: bool) -> None:
    from focibase_ingestion.articles.mentions import offered_table
    from focibase_ingestion.articles.supplements import has_only_supplementary_tables

    for article in reading.articles:
        if reading.format in WITHOUT_METADATA:
            article.is_supplement = supplement or has_only_supplementary_tables(article)
        if offered := offered_table(article):
            article.tables.append(offered)


def _read_workbook(kind: str, sheets: list[Sheet], path: str | None, supplement: bool) -> Reading:
    """A supplement that lists studies belongs to a meta-analysis, and is a coordinate file."""
    from focibase_ingestion.articles.supplements import read_supplement_workbook

    if _is_supplement(path, supplement) and not names_studies(sheets):
        return read_supplement_workbook(kind, sheets)
    return read_citation_workbook(sheets) or read_workbook(
        kind, sheets, path and name_of_file(path)
    )


def _with_problems(reading: Reading, problems: list[Problem]) -> Reading:
    reading.problems[:0] = problems
    return reading


def _read_text(text: str, name: str | None) -> Reading:
    if not text.strip():
        raise UnknownFormat("it is empty; save or download it again")
    if kind := tagged_format(text):
        return _TAGGED_READERS[kind](text)
    if is_sleuth(text) and not (starts_as_table(text) or text.startswith(own_export.HEADER)):
        return read_sleuth(text)
    if json_files.has_telling_key(text[:10_000]) and "{" in text[:1000]:
        raise UnreadableInput("other text stands before its JSON; remove all before the first {")
    if reading := read_citation_text(text) or read_delimited(text, name):
        return reading
    raise UnknownFormat(
        "it is not article XML, Sleuth text (//Reference=MNI, then // names and x y z rows) "
        "or a table with columns headed x, y and z, parted by commas, semicolons or tabs; "
        "if it holds foci, put it in one of these forms, and if it is a search, export it as RIS"
    )


def _read_json(document: Any) -> Reading:
    kind = json_files.kind_of(document)
    if kind == "studyset":
        return read_nimads(document)
    if kind == "study":
        return read_nimads({"studies": [document]})
    if kind == "nimare":
        return read_nimare(document)
    if kind == "annotation":
        raise UnreadableInput(
            "it is a NIMADS annotation, and its studyset was not found; put the two in one folder"
        )
    if kind == "neurostore":
        raise UnreadableInput("it only lists a NeuroStore studyset's tables; give their folder")
    raise UnknownFormat("it is JSON, but neither a NIMADS studyset nor a NiMARE dataset")


def _read_zip(data: bytes, path: str | None, supplement: bool) -> Reading:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            names = package.namelist()
            if "xl/workbook.xml" in names:
                return _read_workbook("xlsx", xlsx_sheets(data, package), path, supplement)
            if any(member.startswith("word/document") for member in names):
                from focibase_ingestion.articles.docx import read_docx

                return read_docx(data, package)
    except compression.DAMAGE as error:
        raise UnreadableInput(compression.describe_damage(error)) from error
    if all(member.endswith(".npy") for member in names):
        raise UnknownFormat("it is a NumPy file; give it in its release's folder, under its name")
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise UnknownFormat("it is an office document; save it as .docx, .xlsx, CSV or PDF")
    raise UnknownFormat("it is an archive of separate files; ingest it to read each of them")


def _read_bundle(kind: bundles.BundleKind, files: Mapping[str, bytes]) -> Reading:
    if kind != "nimads":
        return _FOLDER_READERS[kind](files)
    problems: list[Problem] = []
    documents: dict[str | None, list[Any]] = {"studyset": [], "annotation": []}
    for data in files.values():
        document, own = json_files.parse(compression.decompress(data))
        documents.setdefault(json_files.kind_of(document), []).append(document)
        problems += own
    if len(documents["studyset"]) != 1 or len(documents) > 2:
        raise UnknownFormat("it is an archive of separate files; ingest it to read each of them")
    return _with_problems(read_nimads(documents["studyset"][0], documents["annotation"]), problems)
