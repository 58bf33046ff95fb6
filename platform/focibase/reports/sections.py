"""The sections that show a job's snapshots, whatever its method."""

import numpy as np

from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Figure, Section, Table


def analysed_section(result: StoredResult) -> Section:
    query = "select x, y, z from snapshot_foci where snapshot = :name"
    first, other = result.provenance["snapshot"], result.parameters.get("other")
    foci = result.sql(query, name=first).to_numpy()
    if other is None:
        figure = Figure(figures.foci_on_glass(foci), "All foci of the snapshot.")
        return Section("The foci", [figure])
    others = result.sql(query, name=other).to_numpy()
    colours = np.repeat(["#b2182b", "#2166ac"], [len(foci), len(others)])
    order = np.random.default_rng(0).permutation(len(colours))  # or one colour covers the other
    source = figures.foci_on_glass(np.vstack([foci, others])[order], colours=list(colours[order]))
    caption = f"The foci of “{first}” in red, and of “{other}” in blue."
    return Section("The foci", [Figure(source, caption)])


def studies_section(result: StoredResult) -> Section:
    studies = result.sql(
        """select s.snapshot, a.label, a.pmid, s.name, s.sample_size, s.focus_count, s.status,
                  s.experiment_id
           from snapshot_experiments s join articles a on a.id = s.article_id
           where s.snapshot_id in (select snapshot_id from job_snapshots where job_id = :job_id)
           order by s.snapshot_id, s.experiment_id"""
    )
    headings = {"snapshot": "Snapshot"} if studies.snapshot.nunique() > 1 else {}
    headings |= {"experiment_id": "Id", "label": "Article", "pmid": "PMID", "name": "Experiment"}
    headings |= {"sample_size": "N", "focus_count": "Foci", "status": "Status"}
    table = Table(studies, headings, most_rows=2000)
    return Section(f"Experiments in the snapshot ({len(studies):,})", [table], folded=True)
