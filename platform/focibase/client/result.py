"""A handle on what a finished job stored: draw it, report it, save it."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

from focibase.analyses.catalogue import page_of, spec_class
from focibase.corpus.snapshots.concerns import with_current_retractions
from focibase.db.connection import Database
from focibase.db.results import StoredResult
from focibase.errors import NotFound
from focibase.files import PathLike, inert_cell, safe_file_name, whole_file, write_text
from focibase.jobs.spec import Analysis
from focibase.wording import listed


class Result(StoredResult):
    """`maps` are Nifti1Images, `tables` DataFrames, `summary` a dict, `warnings` sentences."""

    def __init__(self, database: Database, job_id: int) -> None:
        super().__init__(database, job_id)
        if self.snapshot_id is not None:
            self.parameters = spec_class(self.kind).as_it_ran(self.parameters)
            with database.transaction() as connection:
                self.warnings = with_current_retractions(connection, job_id, self.warnings)

    @cached_property
    def spec(self) -> Analysis:
        """The analysis as it ran. Submit it again to repeat it on another snapshot."""
        return spec_class(self.kind)(**self.parameters)

    @cached_property
    def model(self) -> Any:
        """The fitted model, for methods that store one."""
        arrays = self.model_arrays()
        return self.spec.load_model(arrays, self)

    def plot(self, name: str | None = None, **options: Any) -> Any:
        """Draw a map, by default the first, on a glass brain. Options go to nilearn."""
        from nilearn.plotting import plot_glass_brain

        from focibase.reports.figures import glass_options

        if not self.maps:
            raise NotFound(f"Job {self.job_id} has no maps to plot. See its tables.")
        image = self.maps[name or next(iter(self.maps))]
        return plot_glass_brain(image, **glass_options(image) | options)

    def report(self, path: PathLike) -> Path:
        """Write one HTML file that opens offline."""
        from focibase.reports import fetch_page, ingest_page
        from focibase.reports.rendering import render_result

        accounts = {"ingest": ingest_page.page, "fetch": fetch_page.page}
        page = accounts.get(self.kind, page_of)(self)
        return write_text(path, render_result(page, self))

    def save(self, folder: PathLike) -> Path:
        """Write <map>.nii.gz, <table>.tsv, summary.json and report.html."""
        folder = Path(folder).expanduser()
        taken: set[str] = set()
        for name in self.maps:
            file_name = safe_file_name(name)
            while file_name.casefold() in taken:
                file_name += "_"
            taken.add(file_name.casefold())
            with whole_file(folder / f"{file_name}.nii.gz") as draft:
                self.maps[name].to_filename(draft)
        for name, frame in self.tables.items():
            texts = frame.select_dtypes(exclude="number")
            inert = frame.assign(**{key: texts[key].map(inert_cell) for key in texts})
            text = inert.to_csv(sep="\t", index=False)
            write_text(folder / f"{safe_file_name(name)}.tsv", text)
        summary = self.summary | {"warnings": self.warnings, "job": self.provenance}
        write_text(folder / "summary.json", json.dumps(summary, indent=2) + "\n")
        self.report(folder / "report.html")
        return folder

    def __repr__(self) -> str:
        lines = [f"Result of job {self.job_id} ({self.kind})"]
        lines += [f"  {key}: {value}" for key, value in self.summary.items()]
        lines += [f"  maps: {listed(self.maps)}"] if self.maps else []
        lines += [f"  tables: {listed(self.tables)}"]
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings])
