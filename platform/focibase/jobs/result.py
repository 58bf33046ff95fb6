"""What a finished job stored."""

import json
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import column, select, table

from focibase.db.arrays import unpack_arrays
from focibase.db.connection import Database, run
from focibase.db.readonly import Rows, read_rows
from focibase.errors import NotFound
from focibase.files import PathLike, inert_cell, safe_file_name, whole_file, write_text
from focibase.jobs.maps import Maps
from focibase.jobs.spec import Analysis, spec_class
from focibase.wording import listed


class Result:
    """`maps` are Nifti1Images, `tables` DataFrames, `summary` a dict, `warnings` sentences."""

    def __init__(self, database: Database, job_id: int) -> None:
        self._database = database
        with database.transaction() as connection:
            job = run(
                connection,
                """select j.*, s.name as snapshot, s.content_hash
                   from jobs j left join snapshots s on s.id = j.snapshot_id where j.id = :id""",
                id=job_id,
            ).one()
        self.job_id = job_id
        self.kind: str = job.kind
        self.snapshot_id: int | None = job.snapshot_id
        self.summary: dict[str, Any] = job.summary
        self.warnings: list[str] = job.warnings
        self.provenance: dict[str, Any] = {
            "id": job_id,
            "kind": job.kind,
            "snapshot": job.snapshot,
            "snapshot_hash": job.content_hash,
            "parameters": job.spec,
            "seed": job.seed,
            "engine_version": job.engine_version,
            "author": job.author,
            "finished_at": job.finished_at.isoformat(timespec="seconds"),
        }

    @cached_property
    def spec(self) -> Analysis:
        """The analysis as it ran. Submit it again to repeat it on another snapshot."""
        return spec_class(self.kind)(**self.provenance["parameters"])

    @cached_property
    def maps(self) -> Maps:
        return Maps(self._database, self.job_id)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        with self._database.transaction() as connection:
            query = "select * from job_tables where job_id = :id order by position"
            for entry in run(connection, query, id=self.job_id).all():
                rows: Any = connection.execute(
                    select(*map(column, entry.columns))
                    .select_from(table(entry.relation))
                    .where(column("job_id") == self.job_id)
                    .order_by(*map(column, entry.order_by))
                )
                tables[entry.name] = Rows(entry.columns, list(map(tuple, rows))).frame()
        return tables

    @cached_property
    def model(self) -> Any:
        """The fitted model, for methods that store one."""
        with self._database.transaction() as connection:
            query = "select arrays from models where job_id = :id"
            arrays = run(connection, query, id=self.job_id).scalar()
        if arrays is None:
            raise NotFound(f"Job {self.job_id} is of the kind {self.kind}, which fits no model.")
        return self.spec.load_model(unpack_arrays(arrays), self)

    def sql(self, query: str, /, **parameters: Any) -> pd.DataFrame:
        """Like Lab.sql, with :job_id and :snapshot_id filled in."""
        known = {"job_id": self.job_id, "snapshot_id": self.snapshot_id}
        with self._database.transaction() as connection:
            return read_rows(connection, query, known | parameters).frame()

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
        from focibase.reports.rendering import render_result

        return write_text(path, render_result(self))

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
