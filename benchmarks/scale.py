"""Time and memory on a simulated corpus of 140,000 articles, and on a tenth of that."""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from focibase.analyses.catalogue import spec_class
from focibase.images import brain_mask
from focibase.methods import grid
from labs import Usage, metered, scratch_lab

FOCI_PER_ARTICLE = 36
TERMS, TERMS_PER_ARTICLE = 3000, 60


def write_release(folder: Path, articles: int) -> None:
    """In NeuroQuery's layout: three tables an article, and term counts for its abstract."""
    random = np.random.default_rng(0)
    prefix = folder / "data-neuroquery_version-1"
    pmids = 10_000_000 + np.arange(articles)
    points = random.choice(
        grid.voxel_centres(np.argwhere(brain_mask())), articles * FOCI_PER_ARTICLE
    )
    foci = pd.DataFrame(points.astype(int), columns=["x", "y", "z"])
    foci.insert(0, "id", np.repeat(pmids, FOCI_PER_ARTICLE))
    foci.insert(1, "table_id", np.arange(len(foci)) // (FOCI_PER_ARTICLE // 3) % 3)
    foci.insert(2, "table_name", "Table")
    options = {"sep": "\t", "index": False, "compression": {"method": "gzip", "compresslevel": 1}}
    foci.to_csv(f"{prefix}_coordinates.tsv.gz", **options)
    titles = pd.DataFrame({"id": pmids, "title": [f"Simulated article {pmid}" for pmid in pmids]})
    titles.to_csv(f"{prefix}_metadata.tsv.gz", **options)

    weights = 1 / (20 + np.arange(TERMS))
    terms = random.choice(TERMS, articles * TERMS_PER_ARTICLE, p=weights / weights.sum())
    rows = np.repeat(np.arange(articles), TERMS_PER_ARTICLE)
    counts = sparse.csr_matrix((np.ones(len(rows)), (rows, terms)), shape=(articles, TERMS))
    sparse.save_npz(f"{prefix}_vocab-simulated_source-abstract_type-count_features.npz", counts)
    names = "".join(f"term{number}\n" for number in range(TERMS))
    Path(f"{prefix}_vocab-simulated_vocabulary.txt").write_text(names)


def measure(articles: int) -> dict[str, Usage]:
    usages = {}
    with tempfile.TemporaryDirectory() as folder, scratch_lab(processes=1) as lab:
        write_release(Path(folder), articles)
        with metered() as usages["ingest"]:
            lab.ingest(folder).wait(progress=False)
        with metered() as usages["snapshot"]:
            snapshot = lab.snapshot("all")
            snapshot.describe()
        assert snapshot.counts["foci"] == articles * FOCI_PER_ARTICLE
        with lab.database.engine.connect() as connection:  # as autovacuum would, amid the timing
            connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("vacuum")
        times = []
        with metered() as usages["point query"]:
            for x in range(-44, -35):
                with metered() as one:
                    lab.rows("select * from experiments_near('all', :x, 20, 30, 10)", x=x)
                times.append(one.seconds)
        usages["point query"].seconds = statistics.median(times)
        analysis = spec_class("reverse-inference")(terms=["term0"])
        lab.submit(analysis, snapshot.derive("warm-up", where="id <= 3000")).wait(progress=False)
        with metered() as usages["reverse inference"]:
            lab.submit(analysis, snapshot).wait(progress=False)
    return usages


if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 140_000
    small, large = measure(size // 10), measure(size)
    print(f"| | {size // 10:,} articles | {size:,} articles | Time ratio | Memory ratio |")
    for name, few in small.items():
        many = large[name]
        cells = [f"{usage.seconds:.3g} s, {usage.peak_mb:,.0f} MB" for usage in (few, many)]
        ratios = f"{many.seconds / few.seconds:.1f} | {many.peak_mb / max(few.peak_mb, 1):.1f}"
        print(f"| {name} | {cells[0]} | {cells[1]} | {ratios} |")
