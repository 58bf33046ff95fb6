"""Tell which files together make one data set."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from focibase_ingestion import bundles, compression, limits
from focibase_ingestion.datasets import json_files
from focibase_ingestion.datasets.file_names import PUBGET_FILES, RELEASE_FILE, SDM_PEAKS, SDM_TABLE
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.inputs.entries import Entry

_PUBGET_BY_PRODUCTS = re.compile(r"links\.csv|neurovault_\w+\.csv")
# The folders of pubget's steps; group 1 is the folder of the whole run.
_PUBGET_STEP = re.compile(
    r"(.*?)/(articlesets/|articles/([0-9a-f]{3}/pmcid_\d+/|info\.json$)"
    r"|subset_(allArticles|articlesWithCoords)[^/]*/)",
    re.DOTALL,
)
_FAILURES = (UnreadableInput, *compression.DAMAGE)


@dataclass(slots=True)
class DataSet:
    kind: bundles.BundleKind
    name: str
    files: dict[str, Entry]  # by name in the bundle
    covers: list[Entry] = field(default_factory=list)  # its files that no reader needs

    def pack(self) -> bytes:
        largest = max(self.files.values(), key=lambda entry: entry.size)
        limits.check_file_size(
            sum(entry.size for entry in self.files.values()),
            f"the data set, whose largest file is {largest.location.name!a},",
        )
        return bundles.pack(self.kind, {name: _load(entry) for name, entry in self.files.items()})


def may_belong(entry: Entry) -> bool:
    """Whether the file has to wait until its neighbours are known."""
    name = entry.plain_name
    return bool(
        name.endswith((".json", ".parquet"))
        or name in PUBGET_FILES
        or _is_of_sdm(entry)
        or _PUBGET_BY_PRODUCTS.fullmatch(name)
        or RELEASE_FILE.fullmatch(entry.location.name)
        or _PUBGET_STEP.match(str(entry.location))
    )


def group(entries: list[Entry]) -> tuple[list[DataSet], list[Entry]]:
    """The data sets among the entries, and the entries that stand alone."""
    wanted = {entry.location for entry in entries if not entry.spare}
    free = [entry for entry in entries if not (entry.spare and entry.location in wanted)]
    data_sets = []
    for find in (_releases, _neurostore_folders, _pubget_runs, _nimads_studysets, _sdm_folders):
        taken: set[PurePosixPath] = set()
        for data_set in find(free):
            members = [*data_set.files.values(), *data_set.covers]
            if not all(entry.spare for entry in members):
                data_sets.append(data_set)
                taken.update(entry.location for entry in members)
        free = [entry for entry in free if entry.location not in taken]
    return data_sets, [entry for entry in free if not entry.spare]


def _load(entry: Entry) -> bytes:
    limits.check_file_size(entry.size)
    with entry.open() as stream:
        return compression.read_whole(stream)


def _by_folder(entries: list[Entry]) -> dict[PurePosixPath, dict[str, Entry]]:
    folders: dict[PurePosixPath, dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        folders[entry.location.parent][entry.plain_name] = entry
    return folders


def _folder_name(entry: Entry) -> str:
    return str(PurePosixPath(entry.name).parent)


def _releases(entries: list[Entry]) -> Iterator[DataSet]:
    releases: dict[tuple[PurePosixPath, str], dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        if match := RELEASE_FILE.fullmatch(entry.location.name):
            releases[entry.location.parent, match["release"]][entry.location.name] = entry
    for (_, release), files in releases.items():
        # Naming several files is a choice among the features.
        if sum(not entry.spare for entry in files.values()) > 1:
            files = {
                name: entry
                for name, entry in files.items()
                if not (entry.spare and name.endswith(".npz"))
            }
        first = next(iter(files.values()))
        yield DataSet("release", str(PurePosixPath(_folder_name(first), release)), files)


def _neurostore_folders(entries: list[Entry]) -> Iterator[DataSet]:
    for folder in _by_folder(entries).values():
        files = {name: entry for name, entry in folder.items() if name.endswith(".parquet")}
        manifest = folder.get("studyset.json")
        if manifest and json_files.kind_of(_parse(manifest)) == "neurostore":
            yield DataSet("neurostore", _folder_name(manifest), files | {"studyset.json": manifest})
        elif {"studies.parquet", "coordinates.parquet"} <= files.keys():
            yield DataSet("neurostore", _folder_name(files["studies.parquet"]), files)


def _pubget_runs(entries: list[Entry]) -> Iterator[DataSet]:
    steps: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if step := _PUBGET_STEP.match(str(entry.location)):
            steps[step[1]].append(entry)
    runs_done = set()
    # By name, the subset of all articles comes before the subset of those with coordinates.
    for path, folder in sorted(_by_folder(entries).items()):
        coordinates = folder.get("coordinates.csv")
        is_step = path.name.endswith("_extractedData")
        if coordinates is None or not (is_step or "coordinate_space.csv" in folder):
            continue
        covers = [entry for name, entry in folder.items() if _PUBGET_BY_PRODUCTS.fullmatch(name)]
        if step := _PUBGET_STEP.match(str(coordinates.location)):
            if step[1] in runs_done or all(entry.spare for entry in folder.values()):
                continue
            runs_done.add(step[1])
            # The run's articles and other steps would bring the same foci a second time.
            covers += [entry for entry in steps[step[1]] if not entry.named]
        files = {name: entry for name, entry in folder.items() if name in PUBGET_FILES}
        yield DataSet("pubget", _folder_name(coordinates), files, covers)


def _nimads_studysets(entries: list[Entry]) -> Iterator[DataSet]:
    """An annotation joins each studyset that it describes, beside it or named with it."""
    documents = {entry.location: entry for entry in entries if entry.plain_name.endswith(".json")}
    if len(documents) < 2 or all(entry.spare for entry in documents.values()):
        return
    outlines = [
        (entry, outline)
        for entry in documents.values()
        if (outline := json_files.outline(_parse(entry)))
    ]
    studysets = [pair for pair in outlines if pair[1].kind == "studyset"]
    annotations: dict[Entry, list[Entry]] = defaultdict(list)
    for entry, annotation in outlines:
        if annotation.kind != "annotation":
            continue
        near = [
            (other, studyset)
            for other, studyset in studysets
            if other.location.parent == entry.location.parent or (other.named and entry.named)
        ]
        by_id = [other for other, studyset in near if annotation.names(studyset)]
        by_analyses = [other for other, studyset in near if annotation.fits(studyset)]
        for owner in by_id or (by_analyses if len(by_analyses) == 1 else []):
            annotations[owner].append(entry)
    for studyset_entry, members in annotations.items():
        chosen = [entry for entry in members if not entry.spare] or members
        files = {
            f"annotation-{number}.json": entry
            for number, entry in enumerate(sorted(chosen, key=lambda e: e.location.name), 1)
        }
        yield DataSet("nimads", studyset_entry.name, files | {"studyset.json": studyset_entry})


def _is_of_sdm(entry: Entry) -> bool:
    name = entry.location.name
    return name.lower() == SDM_TABLE or SDM_PEAKS.fullmatch(name) is not None


def _sdm_folders(entries: list[Entry]) -> Iterator[DataSet]:
    folders: dict[PurePosixPath, dict[str, Entry]] = defaultdict(dict)
    for entry in filter(_is_of_sdm, entries):
        name = SDM_TABLE if entry.plain_name == SDM_TABLE else entry.location.name
        folders[entry.location.parent][name] = entry
    for files in folders.values():
        yield DataSet("sdm", _folder_name(next(iter(files.values()))), files)


def _parse(entry: Entry) -> object:
    try:
        return json_files.parse(compression.decompress(_load(entry)))[0]
    except _FAILURES:
        return None  # it stands alone, and is refused with the cause when it is read
